"""Porous wicks."""

from __future__ import annotations

from typing import Any

import sympy


def capillary_pressure(sigma: Any, pore_radius: Any, contact_angle: Any = 0) -> Any:
    """2 σ cos θ/r, the most that a meniscus can carry, in Pa (Young and Laplace)."""
    return 2 * sigma * sympy.cos(contact_angle) / pore_radius


def wick_conductivity(porosity: Any, k_liquid: Any, k_solid: Any) -> Any:
    """k_parallel^0.43 k_series^0.57 of a sintered wick full of liquid, in W/m/K."""
    parallel = porosity * k_liquid + (1 - porosity) * k_solid
    series = k_liquid * k_solid / (porosity * k_solid + (1 - porosity) * k_liquid)
    return series * (parallel / series) ** 0.43


def blake_kozeny(grain_diameter: Any, porosity: Any) -> Any:
    """The permeability of a packed bed, d² φ³/(122 (1 − φ)²), in m²."""
    return grain_diameter**2 * porosity**3 / (122 * (1 - porosity) ** 2)


def radial_darcy(m_flow: Any, mu: Any, rho: Any, permeability: Any, length: Any, bore: Any, outside: Any) -> Any:
    """m μ ln(D_o/D_i)/(2π ρ K L), in Pa, for flow outwards through a tubular wick."""
    return m_flow * mu * sympy.log(outside / bore) / (2 * sympy.pi * rho * permeability * length)


def axial_darcy(m_flow: Any, mu: Any, rho: Any, permeability: Any, length: Any, bore: Any, outside: Any) -> Any:
    """1.3 m μ L/(ρ K A), in Pa, for flow along a tubular wick; the 1.3 allows for its winding path."""
    return 1.3 * m_flow * mu * length / (rho * permeability * sympy.pi / 4 * (outside**2 - bore**2))


DARCY = {"radial": radial_darcy, "axial": axial_darcy}
