"""Stage 3: find the structure of a problem, shrink it, and explain its faults."""
