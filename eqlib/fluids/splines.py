"""Interpolating splines on whole-numbered nodes, as a polynomial for each cell."""

from __future__ import annotations

import math

import numpy as np
from scipy.interpolate import make_interp_spline


def cells(values: np.ndarray, degree: int, joint: int = 0) -> np.ndarray:
    """The spline along the first axis, as (cell, power, ...), with a straight line beyond each end.

    It may have a kink at the node `joint`.
    """
    parts = [values[: joint + 1], values[joint:]] if joint else [values]
    inner = np.concatenate([_pieces(part, degree) for part in parts])
    below, above = np.zeros((2, 1, *inner.shape[1:]))
    below[0, -2:] = inner[0, -2:]
    above[0, -2] = np.tensordot(np.arange(degree, -1, -1), inner[-1], 1)
    above[0, -1] = values[-1]
    return np.concatenate([below, inner, above])


def patches(along_second: np.ndarray, degree: int, joint: int = 0) -> np.ndarray:
    """A surface, from `cells` along its second axis, as (first cell, second cell, quantity, power, power).

    `along_second` is (second cell, power, first node, quantity). The last power is that of the first axis.
    """
    return np.ascontiguousarray(cells(along_second.transpose(2, 0, 3, 1), degree, joint).transpose(0, 2, 3, 4, 1))


def surface(values: np.ndarray, degrees: tuple[int, int], joint: int = 0) -> np.ndarray:
    """`patches` through values given as (first node, second node, quantity)."""
    return patches(cells(values.swapaxes(0, 1), degrees[1]), degrees[0], joint)


def curve(values: np.ndarray, degree: int, joint: int = 0) -> np.ndarray:
    """Curves through values given as (node, quantity), as (cell, quantity, power)."""
    return np.ascontiguousarray(cells(values, degree, joint).swapaxes(1, 2))


def _pieces(values: np.ndarray, degree: int) -> np.ndarray:
    nodes = np.arange(len(values), dtype=float)
    spline = make_interp_spline(nodes, values, k=degree if len(values) > degree else 3)
    pieces = np.stack([spline(nodes[:-1], nu=n) / math.factorial(n) for n in range(degree, -1, -1)], axis=1)
    pieces[:, -1] = values[:-1]
    return pieces
