"""What a run records."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..assemble.layout import TIME
from .events import Event
from .limits import Breach
from .transient import TransientProblem


@dataclass
class Trajectory:
    """The points of a run. Each has the recorded slots, and the clock, which keeps clear of breakpoints."""

    problem: TransientProblem
    known: np.ndarray
    times: list[float] = field(default_factory=list)
    points: list[np.ndarray] = field(default_factory=list)
    clocks: list[float] = field(default_factory=list)
    reported: list[int] = field(default_factory=list)
    pieces: list[list[int]] = field(default_factory=list)  # the steps of each smooth stretch
    events: list[Event] = field(default_factory=list)
    warnings: list[Breach] = field(default_factory=list)
    t_stop: float | None = None

    def slots_at(self, point: int) -> np.ndarray:
        z = self.known.copy()
        z[self.problem.dae.recorded], z[TIME] = self.points[point], self.clocks[point]
        return self.problem.dae.expand(z)
