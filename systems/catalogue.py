"""The ready systems by their names on the command line."""

from __future__ import annotations

from typing import Any

from .single_phase_loop import SinglePhaseLoop

CATALOGUE: dict[str, Any] = {"single-phase-loop": SinglePhaseLoop}
