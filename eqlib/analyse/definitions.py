"""The graph of named expressions and bound parameters: what depends on what, and in which order."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sparse

from ..assemble.flat import Flat
from ..errors import InputError, some


def _reach(graph: sparse.csr_array, start: np.ndarray, through: np.ndarray | None = None) -> np.ndarray:
    reached = start.copy()
    frontier = np.flatnonzero(start)
    while frontier.size:
        found = graph[frontier if through is None else frontier[through[frontier]]].indices
        found = np.sort(found[~reached[found]])
        frontier = found[np.diff(found, prepend=-1) > 0]
        reached[frontier] = True
    return reached


def downstream(flat: Flat, slots: np.ndarray) -> np.ndarray:
    """Marks the marked slots and all that is defined from them."""
    return _reach(flat.dependencies.T.tocsr(), slots)


def upstream(flat: Flat, slots: np.ndarray, through: np.ndarray | None = None) -> np.ndarray:
    """Marks the marked slots and all that they are defined from, following only definitions in `through`."""
    return _reach(flat.dependencies, slots, through)


def mark(flat: Flat, slots: np.ndarray | list[int]) -> np.ndarray:
    marked = np.zeros(flat.size, dtype=bool)
    marked[slots] = True
    return marked


def evaluation_levels(flat: Flat, wanted: np.ndarray) -> list[np.ndarray]:
    """The marked defined slots, in rounds that each need only the rounds before."""
    slots = np.flatnonzero(wanted)
    needs = flat.dependencies[slots][:, slots]
    waiting = np.diff(needs.indptr)
    users = needs.T.tocsr()
    levels, ready = [], np.flatnonzero(waiting == 0)
    while ready.size:
        levels.append(slots[ready])
        served, counts = np.unique(users[ready].indices, return_counts=True)
        waiting[served] -= counts
        ready = served[waiting[served] == 0]
    if waiting.any():
        raise InputError(
            f"These are defined from each other in a circle: {some(map(flat.name, slots[waiting > 0][:50]))}. "
            "Give one of them a number."
        )
    return levels
