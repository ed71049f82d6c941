"""The ranges of correlations, in a form that components can check."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import sympy

from eqlib import Limit

Correlation = TypeVar("Correlation", bound=Callable[..., Any])


def valid(**ranges: tuple[float, float]) -> Callable[[Correlation], Correlation]:
    """Records, as `.ranges` and in the docstring, where a correlation holds."""

    def record(correlation: Correlation) -> Correlation:
        correlation.ranges = ranges  # type: ignore[attr-defined]
        spans = ", ".join(f"{name} from {low:g} to {high:g}" for name, (low, high) in ranges.items())
        correlation.__doc__ = f"{correlation.__doc__}\n\nHolds for {spans}."
        return correlation

    return record


def range_limits(correlation: Any, when: Any = None, **values: Any) -> Iterator[Limit]:
    """Limits that keep `values` within the ranges of a correlation, wherever `when` holds."""
    for name, (low, high) in getattr(correlation, "ranges", {}).items():
        if isinstance(value := values.get(name), sympy.Expr) and value.free_symbols:
            message = f"{name} is outside the range of the {correlation.__name__} correlation"
            if low > 0:
                yield Limit(f"{correlation.__name__}_{name}_low", value >= low, message, when=when)
            if high < math.inf:
                yield Limit(f"{correlation.__name__}_{name}_high", value <= high, message, when=when)
