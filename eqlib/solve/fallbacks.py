"""Ways to a solution when Newton's method does not get there from the start."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .newton import Linearisation, Outcome, Square, newton

_LEAST_ADVANCE = 1e-4
_MOST_ADVANCES = 80
_MOST_PSEUDO_STEPS = 400


def by_stages(stages: Sequence[Square], whole: Square, z: np.ndarray, nominal: np.ndarray) -> Outcome:
    """Solves block by block. A block that fails keeps its start, for the whole system to mend."""
    for stage in stages:
        outcome = newton(stage, z, nominal, patience=25)
        if outcome.converged:
            z = outcome.z
    return newton(whole, z, nominal)


def by_continuation(square: Square, solved: np.ndarray, target: np.ndarray, nominal: np.ndarray) -> Outcome:
    """Follows a solution while the known slots move from their values in `solved` to those in `target`."""
    reached, advance, x, slope = 0.0, 0.25, solved[square.slots], 0.0
    for _ in range(_MOST_ADVANCES):
        share = min(reached + advance, 1.0)
        z = target.copy() if share == 1 else solved + share * (target - solved)
        z[square.slots] = x + slope * (share - reached)
        outcome = newton(square, z, nominal, patience=8)
        if outcome.converged and share == 1:
            return outcome
        if outcome.converged:
            slope = (outcome.z[square.slots] - x) / (share - reached)
            reached, advance, x = share, 2 * advance, outcome.z[square.slots]
        elif (advance := (share - reached) / 4) < _LEAST_ADVANCE:
            break
    z = target.copy()
    z[square.slots] = x
    return newton(square, z, nominal, patience=8)


def by_pseudo_time(square: Square, z: np.ndarray, nominal: np.ndarray) -> Outcome:
    """Relaxes each unknown by its own equation, in implicit steps that grow into Newton's."""
    z, slots = z.copy(), square.slots
    own = square.matched[square.rows] == square.columns
    inertia = 1.0
    with np.errstate(all="ignore"):
        for _ in range(_MOST_PSEUDO_STEPS):
            linear = Linearisation(square, z, nominal[slots])
            residual = square.residual(z) / linear.row_sizes
            if inertia < 1e-9 or inertia > 1e9 or not linear.finite or abs(residual).max() < 1e-9:
                break
            solve = square.factoriser(linear.scaled + inertia * own * np.where(linear.scaled < 0, -1, 1))
            step = np.full(len(slots), math.inf) if solve is None else solve(-residual)
            trial = z.copy()
            trial[slots] = np.clip(z[slots] + step * linear.sizes, square.lower, square.upper)
            after = square.residual(trial) / linear.row_sizes
            if abs(step).max() < 0.5 and after @ after < 4 * residual @ residual:
                z, inertia = trial, inertia / (3 if abs(step).max() < 0.1 else 1)
            else:
                inertia *= 4
    return newton(square, z, nominal)
