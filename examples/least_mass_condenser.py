"""The lightest condenser of `TwoPhaseLoop` that works at the start and at the end of the generator's life.

It must condense all the vapour and hold its pressure, and no component may pass a limit.
"""

from __future__ import annotations

from typing import Any

from scattered import from_scattered_starts, save

from eqlib import Model
from eqlib.systems import TwoPhaseLoop

OVER = {
    "fin_height": (5e-3, 60e-3),
    "fin_thickness": (0.1e-3, 1e-3),
    "condenser_diameter": (4e-3, 14e-3),
    "condenser_wall": (0.1e-3, 1e-3),
    "condenser_length": (2.0, 15.0),
}
CASES = {"new": {"Q": 1976}, "aged": {"Q": 1778}}


def design(model: Model, start: dict[str, float]) -> Any:
    return model.optimize(
        minimize="condenser.mass",
        over=OVER,
        cases=CASES,
        subject_to=[model["condenser.x_out"] <= 0, model["condenser_wall"] >= model["least_condenser_wall"]],
        limits=True,
        start=start,
    )


if __name__ == "__main__":
    loop = TwoPhaseLoop()
    model = loop.compile()
    best = from_scattered_starts(lambda start: design(model, start), OVER)
    print(best)
    save(loop.plot(best.cases["new"]), "least_mass_condenser.png")
