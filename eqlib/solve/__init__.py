"""Stage 5: solve the compiled equations."""
