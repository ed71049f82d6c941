"""Ready systems. With no arguments, each is its reference design."""

from .single_phase_loop import SinglePhaseLoop

__all__ = ["SinglePhaseLoop"]
