"""Stage 2: flatten a tree of components into numbered slots and groups of equations."""
