"""Stage 6: studies on top of solutions: gradients, optimisation, calibration and sweeps."""
