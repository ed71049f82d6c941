"""The ready systems by their names on the command line."""

from __future__ import annotations

from typing import Any

from .single_phase_loop import SinglePhaseLoop
from .two_phase_loop import SeparatedFlowLoop, TwoPhaseLoop

CATALOGUE: dict[str, Any] = {
    "single-phase-loop": SinglePhaseLoop,
    "two-phase-loop": TwoPhaseLoop,
    "separated-flow-loop": SeparatedFlowLoop,
}
