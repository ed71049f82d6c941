"""Closed-form sizing rules. They take numbers or expressions, in SI."""

from __future__ import annotations

from typing import Any


def expansion_volume(loop_volume: Any, expansivity: Any, temperature_range: Any) -> Any:
    """The volume in m³ that a liquid loop's accumulator must take up: V β ΔT, with β in 1/K."""
    return loop_volume * expansivity * temperature_range
