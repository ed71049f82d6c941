"""Ready systems. With no arguments, each is its reference design."""

from .single_phase_loop import SinglePhaseLoop
from .two_phase_loop import SeparatedFlowLoop, TwoPhaseLoop
from .two_phase_studies import compare_loops, operating_window, passive_margin, size_condenser

__all__ = [
    "SeparatedFlowLoop",
    "SinglePhaseLoop",
    "TwoPhaseLoop",
    "compare_loops",
    "operating_window",
    "passive_margin",
    "size_condenser",
]
