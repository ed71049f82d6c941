"""The pipe: a row of cells, each with a mass, a momentum and an energy balance."""

from __future__ import annotations

import numbers
from collections.abc import Iterator
from typing import Any

import sympy

from eqlib import (
    Balance,
    Eq,
    Guess,
    HeatPort,
    Limit,
    Option,
    Parameter,
    Variable,
    der,
    expression,
)
from eqlib.declare.fields import whole_number

from .correlations import hausen, poiseuille_number, range_limits, tube_nusselt
from .correlations.convection import NU_UNIFORM_TEMPERATURE, TURBULENT_NUSSELT
from .correlations.friction import TURBULENT_FRICTION, TURBULENT_FROM
from .two_port import TwoPort


class Duct(TwoPort):
    """The geometry and the choices that pipes, their cells and finned tubes share."""

    length = Parameter("m", above=0, doc="length")
    diameter = Parameter("m", above=0, doc="bore; the hydraulic diameter of a duct that is not round")
    flow_area = Parameter("m^2", default=float(sympy.pi) / 4 * diameter**2, above=0, doc="cross-section of one tube")
    roughness = Parameter("m", default=0, min=0, doc="absolute roughness")
    rise = Parameter("m", default=0, doc="height of the outlet above the inlet")
    K = Parameter("1", default=0, min=0, doc="sum of the loss coefficients of its fittings")
    parallel = Parameter("1", default=1, above=0, doc="number of identical tubes that share the flow")
    T0 = Parameter("K", default=293.15, above=0, doc="initial temperature")
    friction_factor = Parameter(
        "1", default=0.02, min=0, doc='Darcy factor for friction="given"; giving it chooses that'
    )
    Nu_laminar = Parameter(
        "1", default=NU_UNIFORM_TEMPERATURE, above=0, doc="3.66 at uniform temperature, 4.364 at uniform flux"
    )
    friction = Option("swamee-jain", choices=[*TURBULENT_FRICTION, "given", "none"], doc="turbulent friction")
    heat_transfer = Option("gnielinski", choices=[*TURBULENT_NUSSELT, "laminar"], doc="turbulent film")
    entrance = Option(False, choices=[False, True], doc="whether laminar flow gains from its thermal entrance")
    mixing = Option("exponential", choices=["exponential", "stirred"], doc="temperature profile within a cell")

    def __init__(self, **values: Any) -> None:
        if isinstance(values.get("friction"), numbers.Real):
            values["friction_factor"] = values.pop("friction")
        if values.get("friction_factor") is not None:
            values.setdefault("friction", "given")
        super().__init__(**values)

    def _passed_on(self) -> dict[str, Any]:
        """Arguments that make a part follow this duct."""
        return {name: getattr(self, name) for name in vars(Duct) if isinstance(vars(Duct)[name], Parameter | Option)}


class Cell(Duct):
    """One `share` of a pipe. Its state is that of the fluid at its downstream end."""

    wall = HeatPort()
    share = Parameter("1", above=0, doc="share of the pipe's length")
    h = Parameter("W/m^2/K", optional=True, doc="film coefficient")
    R_outside = Parameter("K/W", default=0, doc="resistance beyond the whole pipe's wall")
    enthalpy = Variable("J/kg", doc="specific enthalpy")

    @expression("m^3")
    def volume(self) -> sympy.Expr:
        """volume"""
        return self.parallel * self.flow_area * self.length * self.share

    @expression("m^2")
    def area(self) -> sympy.Expr:
        """wetted area"""
        return 4 * self.volume / self.diameter

    @expression("Pa")
    def p(self) -> sympy.Expr:
        """mean pressure"""
        return (self.inlet.p + self.outlet.p) / 2

    @expression("kg/s")
    def m_through(self) -> sympy.Expr:
        """size of the flow, never quite zero"""
        return self.inlet.m_in + self.inlet.m_out

    @expression("J/kg")
    def h_upstream(self) -> sympy.Expr:
        """enthalpy of the fluid that arrives"""
        return (self.inlet.m_in * self.inlet.h_in + self.inlet.m_out * self.outlet.h_in) / self.m_through

    @expression("K")
    def T(self) -> sympy.Expr:
        """temperature"""
        return self.fluid.T(self.p, self.enthalpy)

    @expression("K")
    def T_upstream(self) -> sympy.Expr:
        """temperature of the fluid that arrives"""
        return self.fluid.T(self.p, self.h_upstream)

    def _mean(self, name: str) -> sympy.Expr:
        stirred = self.mixing == "stirred"
        return getattr(self.fluid, name)(self.p, self.enthalpy if stirred else (self.h_upstream + self.enthalpy) / 2)

    @expression("kg/m^3")
    def rho(self) -> sympy.Expr:
        """mean density"""
        return self._mean("rho")

    @expression("kg/m^2/s")
    def G(self) -> sympy.Expr:
        """mass flux"""
        return self.m_flow / (self.parallel * self.flow_area)

    @expression("1")
    def Re(self) -> sympy.Expr:
        """Reynolds number"""
        return self.m_through / (self.parallel * self.flow_area) * self.diameter / self._mean("mu")

    @expression("1")
    def Pr(self) -> sympy.Expr:
        """Prandtl number"""
        return self._mean("cp") * self._mean("mu") / self._mean("k")

    @expression("1")
    def Nu(self) -> sympy.Expr:
        """Nusselt number by the correlation"""
        laminar = self.Nu_laminar
        if self.entrance:
            laminar = hausen(self.Re, self.Pr, self.length / self.diameter, laminar)
        if self.heat_transfer == "laminar":
            return laminar
        return tube_nusselt(self.Re, self.Pr, laminar, TURBULENT_NUSSELT[self.heat_transfer])

    @expression("delta_Pa")
    def dp_friction(self) -> sympy.Expr:
        """loss at the wall and in the fittings"""
        dynamic = self.G * self.m_through / (2 * self.parallel * self.flow_area * self.rho)
        if self.friction == "none":
            return sympy.S.Zero
        factor = self.friction_factor
        if self.friction != "given":
            turbulent = TURBULENT_FRICTION[self.friction]
            factor = poiseuille_number(self.Re, self.roughness / self.diameter, turbulent) / self.Re
        return (factor * self.length / self.diameter + self.K) * self.share * dynamic

    @expression("W")
    def Q(self) -> sympy.Expr:
        """heat into the fluid"""
        return self.wall.Q

    def _film(self) -> sympy.Expr:
        return self.h if self.given("h") else self.Nu * self._mean("k") / self.diameter

    def _heat(self) -> sympy.Expr:
        if self.mixing == "stirred":
            return self._film() * self.area * (self.wall.T - self.T)
        # The fluid approaches the temperature beyond R_outside; with none, that of the wall.
        outside = self.R_outside / self.share
        conductance = 1 / (1 / (self._film() * self.area) + outside)
        capacity = self.m_through * self._mean("cp")
        warming = (self.wall.T + outside * self.Q - self.T_upstream) * (1 - sympy.exp(-conductance / capacity))
        # The second term is zero at steady state. At rest it is all that is left.
        return capacity * warming + conductance * (self.T_upstream + warming - self.T)

    def _lift(self) -> sympy.Expr:
        """The power that raises the flow."""
        return self.m_flow * self.gravity * self.rise * self.share if self.fluid.carries_flow_work else sympy.S.Zero

    @expression("kg")
    def mass(self) -> sympy.Expr:
        """fluid held"""
        return self.volume * self.fluid.rho(self.outlet.p, self.enthalpy)

    @expression("J")
    def energy(self) -> sympy.Expr:
        """internal energy held"""
        return self.mass * self.enthalpy - (self.outlet.p * self.volume if self.fluid.carries_flow_work else 0)

    def equations(self) -> Iterator[Eq]:
        yield Eq(der(self.mass), self.inlet.m_flow + self.outlet.m_flow)
        yield Eq(der(self.energy), self.inlet.H_flow + self.outlet.H_flow + self.Q - self._lift())
        yield Eq(self.dp, self.dp_friction + self.rho * self.gravity * self.rise * self.share)
        yield Eq(self.Q, self._heat())
        yield Eq(self.inlet.h_out, self.enthalpy)
        yield Eq(self.outlet.h_out, self.enthalpy)
        if not self.given("h"):
            yield Eq(self.h, self._film())

    def initial(self) -> Iterator[Eq]:
        yield Eq(self.enthalpy, self.fluid.h(self.outlet.p, self.T0))

    def guesses(self) -> Iterator[Guess]:
        yield Guess(self.inlet.m_flow, 100 * self.parallel * self.flow_area, fallback=True)
        yield Guess(self.enthalpy, self.fluid.h(self.outlet.p, self.T0), fallback=True)
        yield Guess(self.wall.T, self.T, fallback=True)

    def limits(self) -> Iterator[Limit]:
        yield from self.fluid.limits(self.outlet.p, self.enthalpy)
        turbulent = self.Re > TURBULENT_FROM
        if self.friction in TURBULENT_FRICTION:
            relative = self.roughness / self.diameter
            yield from range_limits(
                TURBULENT_FRICTION[self.friction], turbulent, Re=self.Re, relative_roughness=relative
            )
        if not self.given("h"):
            heated = abs(self.wall.T - self.T) > 1e-3
            correlation = TURBULENT_NUSSELT.get(self.heat_transfer, hausen)
            yield from range_limits(correlation, turbulent & heated, Re=self.Re, Pr=self.Pr)

    def balance(self) -> Balance:
        return Balance(energy_in=-self._lift(), energy_stored=self.energy, mass_stored=self.mass)


class Pipe(Duct):
    """A tube, or `parallel` identical ones, with friction, gravity and heat transfer, in `cells` cells."""

    cells = Option(1, convert=whole_number, doc="number of cells")
    wall = HeatPort(count=cells, doc="inner surface of each cell, from the inlet on")
    h = Parameter("W/m^2/K", optional=True, doc="film coefficient; if not given, the mean by the correlation")
    R_outside = Parameter(
        "K/W",
        default=0,
        count=cells,
        doc="estimated resistance beyond the whole wall, which lets the wall follow the fluid within a cell",
    )

    def build(self) -> None:
        shared = {**self._passed_on(), "share": 1 / self.cells, "h": self.h if self.given("h") else None}
        self.cell = [Cell(**shared, R_outside=resistance) for resistance in self.R_outside]
        self.connect([self.inlet, *(c.outlet for c in self.cell)], [*(c.inlet for c in self.cell), self.outlet])
        self.connect(self.wall, [cell.wall for cell in self.cell])

    def _mean(self, name: str) -> sympy.Expr:
        return sympy.Add(*(getattr(cell, name) for cell in self.cell)) / self.cells

    @expression("W")
    def Q(self) -> sympy.Expr:
        """heat into the fluid"""
        return sympy.Add(*(port.Q for port in self.wall))

    @expression("K", count=cells)
    def T(self) -> list[sympy.Expr]:
        """temperature of each cell"""
        return [cell.T for cell in self.cell]

    @expression("1")
    def Re(self) -> sympy.Expr:
        """mean Reynolds number"""
        return self._mean("Re")

    @expression("m/s")
    def velocity(self) -> sympy.Expr:
        """mean velocity"""
        return self._mean("G") / self._mean("rho")

    @expression("m^3")
    def volume(self) -> sympy.Expr:
        """volume"""
        return self.parallel * self.flow_area * self.length

    @expression("kg")
    def fluid_mass(self) -> sympy.Expr:
        """fluid held, by the mean density of each cell"""
        return self.volume * self._mean("rho")

    def equations(self) -> Iterator[Eq]:
        if not self.given("h"):
            yield Eq(self.h, self._mean("h"))

    def limits(self) -> Iterator[Limit]:
        yield Limit("rise", abs(self.rise) <= self.length, "it rises further than it is long")
        if self.given("h"):
            yield Limit("h", self.h > 0, "leave the wall open to make it adiabatic", fatal=True)
