"""Plots of the fluid's state around a loop."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from eqlib import Result
from eqlib.present.figures import new_figure
from eqlib.units import ZERO_CELSIUS

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def along(result: Result, route: Sequence[str], at_inlet: str, at_outlet: str) -> tuple[np.ndarray, np.ndarray]:
    """A quantity at each part's inlet and at the end of each of its cells. Each part takes one unit of position."""
    positions: list[float] = []
    values: list[float] = []
    for start, part in enumerate(route):
        cells = next((cells for cells in (f"{part}.cell", f"{part}.pipe.cell") if f"{cells}.T" in result), part)
        ends = np.atleast_1d(result[f"{cells}.{at_outlet}"])
        positions.extend(start + np.linspace(0, 1, len(ends) + 1))
        values.extend([result[f"{part}.{at_inlet}"], *ends])
    return np.array(positions), np.array(values)


def draw_profiles(axes: Sequence[Any], result: Result, route: Sequence[str]) -> None:
    """Temperature and pressure, on the first two of `axes`."""
    positions, T = along(result, route, "T_in", "T_out")
    axes[0].plot(positions, T - ZERO_CELSIUS, color="tab:red")
    axes[0].set_ylabel("Temperature (°C)")
    axes[1].plot(positions, along(result, route, "inlet.p", "outlet.p")[1] / 1e5, color="tab:blue")
    axes[1].set_ylabel("Pressure (bar)")
    for axis in axes:
        axis.set_xlim(0, len(route))
        axis.set_xticks(range(len(route) + 1), labels=[])
        axis.ticklabel_format(axis="y", useOffset=False)
        axis.grid(alpha=0.3)
    slanted = {"rotation": 35, "ha": "right"} if len(route) > 5 else {}
    axes[-1].set_xticks(np.arange(len(route)) + 0.5, labels=[p.replace("_", " ") for p in route], minor=True, **slanted)


def plot_loop(result: Result, route: Sequence[str], title: str) -> Figure:
    figure = new_figure()
    figure.suptitle(title)
    draw_profiles(figure.subplots(2), result, route)
    return figure
