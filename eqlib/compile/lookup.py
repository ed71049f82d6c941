"""Table look-ups inside CasADi expressions."""

from __future__ import annotations

from functools import lru_cache

import casadi as ca
import numpy as np

_MOST_INLINE = 12  # pieces; beyond this a search beats a chain of comparisons


def row_reader(rows: np.ndarray) -> ca.Function:
    """A function from a whole number to that row of a table.

    Its argument should come from `floor`: the row is then constant to the derivatives, which stay exact
    and cost no further look-up.
    """
    padded = np.vstack([rows, rows[-1:]])
    options = {"lookup_mode": ["exact"], "never_inline": True}
    return ca.interpolant("row", "linear", [np.arange(len(padded), dtype=float)], padded.ravel(), options)


def horner(coefficients: list[ca.SX], x: ca.SX) -> ca.SX:
    """A polynomial, highest power first."""
    value = coefficients[0]
    for coefficient in coefficients[1:]:
        value = value * x + coefficient
    return value


def piecewise_polynomial(starts: np.ndarray, coefficients: np.ndarray, x: ca.SX) -> ca.SX:
    rows = np.column_stack([starts, coefficients])
    if len(starts) <= _MOST_INLINE:
        row = ca.SX(rows[0])
        for start, following in zip(starts[1:], rows[1:], strict=True):
            row = ca.if_else(x >= start, ca.SX(following), row)
    else:
        position, read = _searchers(rows.tobytes(), rows.shape[1])
        piece = ca.fmin(ca.fmax(ca.floor(position(x)), 0), len(starts) - 1)
        # Rounding may carry a point just short of a jump across it.
        piece = ca.fmax(piece - (x < read(piece)[0]), 0)
        row = read(piece)
    start, *terms = ca.vertsplit(row)
    return horner(terms, x - start)


@lru_cache(maxsize=32)
def _searchers(data: bytes, width: int) -> tuple[ca.Function, ca.Function]:
    rows = np.frombuffer(data).reshape(-1, width)
    options = {"lookup_mode": ["binary"], "never_inline": True}
    return ca.interpolant("position", "linear", [rows[:, 0]], np.arange(len(rows), dtype=float), options), row_reader(
        rows
    )
