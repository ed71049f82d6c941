"""Dymola's results for examples of the Modelica Standard Library 4.0.0."""

import numpy as np
import pandas
import pytest
from builders import in_series, system

from eqlib import Liquid, Table, magnitude
from eqlib.components import (
    Boundary,
    Conductor,
    FixedTemperature,
    FlowSource,
    HeatSource,
    Pipe,
    ThermalMass,
    Thermostat,
)

AMBIENT = 293.15
MEDIUM = Liquid(rho=1, cp=1, mu=1e-3, k=1)


def two_masses():
    s = system(mass1=ThermalMass(C=15, T0=373.15), mass2=ThermalMass(C=15, T0=273.15), link=Conductor(G=10))
    s.connect(s.mass1.port, s.link.a)
    s.connect(s.link.b, s.mass2.port)
    return s


def controlled_temperature():
    s = system(heatCapacitor=ThermalMass(C=1, T0=AMBIENT), loss=Conductor(G=0.1), room=FixedTemperature(T=AMBIENT))
    T = s.heatCapacitor.T
    s.thermostat = Thermostat(measured=T, setpoint=Table([2, 8], [298.15, 323.15]), dead_band=2, on0=1)
    s.heater = HeatSource(Q=s.thermostat.on * 10**2 / (10 * (1 + (magnitude(T) - AMBIENT) / 255)))
    s.connect(s.heater.port, s.heatCapacitor.port, s.loss.a)
    s.connect(s.loss.b, s.room.port)
    return s


def open_ends(m_flow):
    return system(source=FlowSource(fluid=MEDIUM, m_flow=m_flow, T=AMBIENT), sink=Boundary(p=1e5, T=AMBIENT))


def add_pipe(s, suffix="", Q=None, T0=AMBIENT, friction="none"):
    """A stirred volume of 0.1 kg, joined by 1 W/K to a body that takes `Q`."""
    pipe = Pipe(length=0.1, diameter=0.4, flow_area=1, h=1, mixing="stirred", friction=friction, T0=AMBIENT)
    s.add(f"pipe{suffix}", pipe)
    if Q is not None:
        body, source = ThermalMass(C=0.1, T0=T0), HeatSource(Q=Q)
        s.connect(s.add(f"heatCapacitor{suffix}", body).port, s.add(f"heat{suffix}", source).port, pipe.wall)
    return pipe


def one_pipe(m_flow, Q, T0=AMBIENT):
    s = open_ends(m_flow)
    return in_series(s, s.source, add_pipe(s, Q=Q, T0=T0), s.sink)


def parallel_cooling():
    s = open_ends(1)
    branches = [add_pipe(s, 1, Q=5, friction=1.0), add_pipe(s, 2, Q=10, friction=1.0)]
    s.connect(s.source.port, [pipe.inlet for pipe in branches])
    s.connect([pipe.outlet for pipe in branches], add_pipe(s, 3).inlet)
    return in_series(s, s.pipe3, s.sink)


CASES = {
    "TwoMasses": two_masses,
    "ControlledTemperature": controlled_temperature,
    "SimpleCooling": lambda: one_pipe(1, Q=10),
    "PumpDropOut": lambda: one_pipe(Table([0.2, 0.4, 0.6, 0.8], [1, 0, 0, 1]), Q=10),
    "ParallelCooling": parallel_cooling,
    "OneMass": lambda: one_pipe(Table([0.2, 0.4, 0.6, 0.8], [0, 1, 1, -1]), Q=0, T0=313.15),
}


def largest_miss(name, folder):
    expected = pandas.read_csv(folder / "modelica" / f"{name}.csv").set_index("time_s").filter(like="T_K")
    run = CASES[name]().compile().simulate(expected.index[-1], times=expected.index.to_numpy())
    return max(abs(np.ravel(run[column.removesuffix("_K")]) - values).max() for column, values in expected.items())


@pytest.mark.parametrize("name", CASES)
def test_temperatures(name, reference_data):
    assert largest_miss(name, reference_data) < 0.02


def test_switch_times(reference_data):
    expected = pandas.read_csv(reference_data / "modelica" / "ControlledTemperature_switch_events.csv")
    events = controlled_temperature().compile().simulate(10).events
    assert len(events) == len(expected) == 18
    assert [event.time for event in events] == pytest.approx(list(expected.time_s), abs=5e-3)
    assert [event.name.endswith("on") for event in events] == list(expected.heater_on_after_bool == 1)
