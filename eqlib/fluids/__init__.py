"""Property functions of fluids, as expressions that equations can use."""
