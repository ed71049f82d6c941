"""Stage 4: turn formulas into CasADi kernels that run over many instances at once."""
