"""Radiative couplings between grey surfaces, as `GR` in m² for `Radiation`."""

from __future__ import annotations

from typing import Any

from eqlib import quantity

STEFAN_BOLTZMANN = 5.670374419e-8
SIGMA = quantity(STEFAN_BOLTZMANN, "W/m^2/K^4")


def grey_exchange(area_a: Any, emissivity_a: Any, area_b: Any, emissivity_b: Any, view_factor: Any = 1) -> Any:
    """GR = 1/((1−ε_a)/(ε_a A_a) + 1/(A_a F) + (1−ε_b)/(ε_b A_b)), for two surfaces that form an enclosure."""
    surfaces = (1 - emissivity_a) / (emissivity_a * area_a) + (1 - emissivity_b) / (emissivity_b * area_b)
    return 1 / (surfaces + 1 / (area_a * view_factor))


def parallel_plates(area: Any, emissivity_a: Any, emissivity_b: Any) -> Any:
    """GR = A/(1/ε_a + 1/ε_b − 1), for plates much wider than their gap."""
    return area / (1 / emissivity_a + 1 / emissivity_b - 1)
