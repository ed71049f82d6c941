"""The Pareto front of `SinglePhaseLoop`'s mass against its pump's power, over the bore of the line.

A narrow line holds little liquid, but takes more power, whose heat needs longer radiator tubes.
"""

from __future__ import annotations

from typing import Any

import sympy
from scattered import check_agreement, save, scattered_starts

from eqlib import Model, quantity
from eqlib.systems import SinglePhaseLoop

OVER = {"line_diameter": (5e-3, 14e-3), "tube_length": (0.3, 2.0)}
LINE_WALL = quantity(0.5e-3, "m")
ALUMINIUM, GALDEN = quantity(2700, "kg/m^3"), quantity(1690, "kg/m^3")


def front(model: Model, start: dict[str, float]) -> Any:
    line = ALUMINIUM * sympy.pi * (model["line_diameter"] + LINE_WALL) * LINE_WALL * model["line_length"]
    liquid = GALDEN * (model["line.volume"] + model["radiator.pipe.volume"])
    return model.pareto(
        minimize={"loop mass": model["radiator.mass"] + line + liquid, "pump power": "pump.power"},
        over=OVER,
        subject_to=[sympy.Eq(model["radiator.T_in"], 423.15)],
        start=start,
    )


if __name__ == "__main__":
    model = SinglePhaseLoop().compile()
    fronts = [front(model, start) for start in scattered_starts(OVER)]
    print(fronts[0])
    check_agreement([found[["loop mass", "pump power"]].to_numpy() for found in fronts])
    save(fronts[0].plot_front(), "mass_against_pump_power.png")
