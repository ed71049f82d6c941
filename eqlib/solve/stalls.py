"""Finds out why a run makes no headway."""

from __future__ import annotations

import numpy as np

from .. import units
from .dae import Form
from .trajectory import Trajectory

_LOOK_BACK = 100  # steps
_SUSPECTS = 5


def chattering_condition(trajectory: Trajectory, latest: np.ndarray) -> str:
    """A condition within the equations that the last steps kept crossing, and at which the equations jump."""
    problem, points = trajectory.problem, trajectory.pieces[-1][-_LOOK_BACK:]
    switches = problem.state_switches
    if len(points) < 10 or not switches.counting.size:
        return ""
    states = [trajectory.slots_at(point) for point in points]
    # A step that failed may have been on the far side of a switch that no good step has crossed.
    states.append(problem.dae.expand(latest.copy()))
    flips = np.diff([switches(z)[1] for z in states], axis=0) != 0
    counts = flips.sum(axis=0) + len(points) * flips[-1]
    for suspect in np.argsort(-counts, kind="stable")[:_SUSPECTS]:
        if counts[suspect] >= len(points) / 10:
            step = np.flatnonzero(flips[:, suspect])[-1]
            if _jumps(trajectory, int(suspect), states[step], states[step + 1]):
                return switches.describe(int(suspect))
    return ""


def _jumps(trajectory: Trajectory, switch: int, one: np.ndarray, other: np.ndarray) -> bool:
    switches, rows = trajectory.problem.state_switches, trajectory.problem.dae.rows
    side = switches(one.copy())[1][switch]
    for _ in range(50):
        middle = (one + other) / 2
        one, other = (middle, other) if switches(middle.copy())[1][switch] == side else (one, middle)
    return bool((abs(rows(one) - rows(other)) > 1e-3 * rows.magnitudes() + 1e-12).any())


def fastest_unknown(trajectory: Trajectory, form: Form, nominal: np.ndarray) -> str:
    """Names the unknown that moved most in the last steps."""
    dae, recent = trajectory.problem.dae, trajectory.pieces[-1][-10:]
    first, last = trajectory.slots_at(recent[0]), trajectory.slots_at(recent[-1])
    slots = form.variables
    moves = abs(last - first)[slots] if len(recent) > 1 else abs(form.read(last)[1])
    slot = slots[np.argmax(np.nan_to_num(moves / np.maximum(abs(first), nominal)[slots], nan=np.inf))]
    return f"The fastest to change was {dae.flat.name(slot)}, then at {units.with_unit(last[slot], dae.flat.unit(slot))}."
