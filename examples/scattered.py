"""What the design studies share: scattered starts, which show whether an optimum is the only one, and saving."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.stats import qmc

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Bounds = Mapping[str, tuple[float, float]]


def scattered_starts(over: Bounds, count: int = 5) -> Iterator[dict[str, float]]:
    """A Latin hypercube over the logarithms of the bounds."""
    low, high = np.array(list(over.values())).T
    for shares in qmc.LatinHypercube(len(over), seed=1).random(count):
        yield dict(zip(over, low * (high / low) ** shares, strict=True))


def check_agreement(objectives: Any) -> None:
    """`objectives` has a number or an array for each start."""
    spread = np.max(np.ptp(objectives, axis=0) / np.abs(objectives).min(axis=0))
    print(f"The starts agree within {spread:.1e}")
    if spread > 1e-3:
        raise SystemExit("The starts reach different optima")


def from_scattered_starts(design: Callable[[dict[str, float]], Any], over: Bounds) -> Any:
    optima = []
    for start in scattered_starts(over):
        optima.append(design(start))
        print(f"Objective {optima[-1].objective:.7g} after {optima[-1].evaluations} designs", flush=True)
    check_agreement([best.objective for best in optima])
    return min(optima, key=lambda best: best.objective)


def save(figure: Figure, name: str) -> None:
    figure.savefig(name, dpi=130)
    print(f"Saved {name}")
