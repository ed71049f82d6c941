"""The last stage: results, listings, plots and the command line."""
