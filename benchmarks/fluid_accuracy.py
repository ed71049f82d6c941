"""The largest errors of the fluid tables against CoolProp at random states, as a Markdown table.

python benchmarks/fluid_accuracy.py              every pure fluid
python benchmarks/fluid_accuracy.py Water CO2    some
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import suppress

import casadi as ca
import CoolProp.CoolProp as coolprop
import numpy as np

from eqlib import Fluid, InputError
from eqlib.fluids.reference import pure_fluids
from eqlib.fluids.tables import tables_of

# T is in kelvin and the others are relative.
TARGETS = {
    "T": 0.01,
    "rho": 1e-4,
    "drho/dp": 0.01,
    "drho/dh": 0.01,
    "cp": 0.01,
    "mu": 0.01,
    "k": 0.01,
    "sigma": 0.01,
    "rho above 1.05 p_crit": 1e-3,
}
AWAY = 1.0  # K from saturation, for derivatives and transport


def _states(fluid: Fluid, count: int, seed: int) -> Iterator[tuple[str, coolprop.AbstractState]]:
    """Liquid, two-phase, vapour and supercritical states; half of the pressures are even in p, half in ln p."""
    random = np.random.default_rng(seed)
    state = coolprop.AbstractState("HEOS", fluid.name)
    low, high = 1.01 * fluid.p_triple, 0.98 * fluid.p_crit
    for i in range(count):
        p = random.uniform(low, high) if i % 2 else low * (high / low) ** random.random()
        state.unspecify_phase()
        try:
            state.update(coolprop.PQ_INPUTS, p, random.random())
        except ValueError:
            continue
        T_sat = state.T()
        if not fluid.T_min <= T_sat <= fluid.T_crit:  # the flash fails silently at the very lowest pressures
            continue
        yield "dome", state
        for phase, end in ((coolprop.iphase_liquid, fluid.T_min), (coolprop.iphase_gas, fluid.T_max)):
            T = T_sat + (end - T_sat) * random.random() ** 2
            with suppress(ValueError):
                state.specify_phase(phase)
                state.update(coolprop.PT_INPUTS, p, T)
                yield "away" if abs(T - T_sat) > AWAY else "near", state
        end = fluid.T_min if i % 2 else fluid.T_max
        with suppress(ValueError):
            state.unspecify_phase()
            T = fluid.T_crit + (end - fluid.T_crit) * random.random() ** 2
            state.update(
                coolprop.PT_INPUTS, fluid.p_crit * 1.05 * (fluid.p_max / 1.05 / fluid.p_crit) ** random.random(), T
            )
            yield "supercritical", state


def _expected(region: str, state: coolprop.AbstractState) -> dict[str, float]:
    if region == "supercritical":
        return {"rho above 1.05 p_crit": state.rhomass()}
    readers = {"T": state.T, "rho": state.rhomass}
    if region == "dome":
        readers["sigma"] = state.surface_tension
    if region == "away":
        readers |= {
            "drho/dp": lambda: state.first_partial_deriv(coolprop.iDmass, coolprop.iP, coolprop.iHmass),
            "drho/dh": lambda: state.first_partial_deriv(coolprop.iDmass, coolprop.iHmass, coolprop.iP),
            "cp": state.cpmass,
            "mu": state.viscosity,
            "k": state.conductivity,
        }
    values = {}
    for name, read in readers.items():
        with suppress(ValueError):
            values[name] = read()
    return values


def errors(name: str, count: int = 1000, seed: int = 0) -> dict[str, tuple[float, float, float]]:
    """For each quantity that the fluid has: the largest error, and the p and T where it is."""
    fluid = Fluid(name)
    tables = tables_of(fluid.name)
    p, h = ca.SX.sym("p"), ca.SX.sym("h")
    formulas = {key: tables.lower(key, p, h) for key in ("T", "rho", "cp", "mu", "k") if fluid.has(key)}
    rho = formulas["rho above 1.05 p_crit"] = formulas["rho"]
    formulas |= {"drho/dp": ca.jacobian(rho, p), "drho/dh": ca.jacobian(rho, h)}
    if fluid.has("sigma"):
        formulas["sigma"] = tables.sigma(p)
    samples = [((s.p(), s.hmass(), s.T()), _expected(region, s)) for region, s in _states(fluid, count, seed)]
    pressures, enthalpies, temperatures = np.array([where for where, _ in samples]).T
    found = ca.Function("found", [p, h], list(formulas.values())).map(len(samples))(pressures, enthalpies)
    worst = {}
    for key, values in zip(formulas, found, strict=True):
        expected = np.array([known.get(key, np.nan) for _, known in samples])
        misses = abs(values.full().ravel() - expected) / (1 if key == "T" else abs(expected))
        i = int(np.argmax(np.where(np.isfinite(expected), misses, 0)))
        worst[key] = (float(misses[i]), float(pressures[i]), float(temperatures[i]))
    return worst


def main(names: list[str]) -> None:
    print("| Fluid |", " | ".join(TARGETS), "| Falls short in |")
    print("|---" * (len(TARGETS) + 2) + "|")
    for name in names or pure_fluids():
        try:
            worst = errors(name)
        except InputError as error:
            print(f"| {name} |" + " |" * len(TARGETS), error, "|")
            continue
        cells = [f"{worst[key][0]:.1e}" if key in worst else "none" for key in TARGETS]
        short = [f"{key} at {p:.3g} Pa, {T:.1f} K" for key, (miss, p, T) in worst.items() if not miss <= TARGETS[key]]
        print(f"| {name} |", " | ".join(cells), "|", "; ".join(short), "|", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
