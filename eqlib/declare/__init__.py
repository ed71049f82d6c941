"""Stage 1: the language in which components state their equations."""
