"""The lightest radiator of `SinglePhaseLoop` whose inlet stays at or below 150 °C, from five scattered starts."""

from __future__ import annotations

from typing import Any

from scattered import from_scattered_starts, save

from eqlib import Model
from eqlib.systems import SinglePhaseLoop

OVER = {
    "tube_length": (0.1, 0.5),
    "fin_height": (0.005, 0.4),  # two fins make a width of 0.01 to 0.8 m for each tube
    "fin_thickness": (0.2e-3, 3e-3),
    "panels": (1, 10),
    "tubes": (2, 20),
    "tube_diameter": (3.5e-3, 8.5e-3),
    "tube_outer_diameter": (4e-3, 10e-3),
}


def design(model: Model, start: dict[str, float]) -> Any:
    return model.optimize(
        minimize="radiator.mass",
        over=OVER,
        integers=["panels", "tubes"],
        subject_to={"radiator.T_in": (None, "150 degC"), "radiator.wall_thickness": ("0.25 mm", None)},
        start=start,
    )


if __name__ == "__main__":
    loop = SinglePhaseLoop()
    model = loop.compile()
    best = from_scattered_starts(lambda start: design(model, start), OVER)
    print(best)
    save(loop.plot(best), "least_mass_radiator.png")
