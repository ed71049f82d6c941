"""How much of a tube the vapour fills. `phases` has `rho_l` and `rho_v`; `slip` is the ratio of their velocities."""

from __future__ import annotations

from typing import Any

import sympy

from eqlib import if_below, maximum


def no_slip(phases: Any) -> Any:
    """Homogeneous flow."""
    return 1


def zivi_slip(phases: Any) -> Any:
    """S = (ρ_l/ρ_v)^(1/3), for the least flux of kinetic energy (Zivi, 1964)."""
    return (phases.rho_l / phases.rho_v) ** (1 / 3)


SLIP = {"homogeneous": no_slip, "zivi": zivi_slip}


def void_fraction(x: Any, phases: Any, slip: Any = 1) -> Any:
    """α = x/(x + S (1 − x) ρ_v/ρ_l)."""
    return x / (x + (1 - x) * slip * phases.rho_v / phases.rho_l)


def mean_void_fraction(low: Any, high: Any, phases: Any, slip: Any = 1) -> sympy.Expr:
    """The exact mean of α between two qualities."""
    c = slip * phases.rho_v / phases.rho_l
    start = c + (1 - c) * low
    w = (1 - c) * (high - low) / start
    safe = maximum(w, 1e-3)
    bend = if_below(w, 1e-3, 1 / 2 - w / 3 + w**2 / 4 - w**3 / 5, (safe - sympy.log(1 + safe)) / safe**2)
    return low / start + c * (high - low) / start**2 * bend


def momentum_volume(x: Any, phases: Any, slip: Any = 1) -> Any:
    """The momentum flux over G², in m³/kg."""
    return (x / phases.rho_v + slip * (1 - x) / phases.rho_l) * (x + (1 - x) / slip)
