import numpy as np
import pandas
import pytest
from builders import system
from hypothesis import given
from hypothesis import strategies as st

from eqlib import Liquid
from eqlib.components import Boundary, FlowSource, Radiator, expansion_volume
from eqlib.systems import SinglePhaseLoop


@pytest.fixture(scope="module")
def loop():
    return SinglePhaseLoop().compile()


def test_reference_design(loop):
    result = loop.solve()
    assert (result["radiator.T_in"], result["radiator.T_out"]) == pytest.approx((446.4, 414.7), abs=0.06)
    assert (result["line.velocity"], result["line.Re"]) == pytest.approx((1.2508, 14151), rel=5e-5)
    assert result["line.dp"] == pytest.approx(553590, abs=1)
    assert result["pump.power"] == pytest.approx(97, abs=0.5)
    assert (result["radiator.area"], result["radiator.pipe.Re"]) == pytest.approx((8 * 0.66, 222), rel=1e-3)
    assert result.balance.energy.error < 1e-8
    assert any("boiling margin is unchecked" in warning for warning in result.warnings)
    assert expansion_volume(1, result["expansivity"], 30) == pytest.approx(0.033)


@pytest.mark.parametrize(("sun", "temperatures"), [(1361, (438.16, 407.93)), (0, (413.99, 383.76))])
def test_radiator_rejecting_2000_watts(loop, sun, temperatures):
    result = loop.solve({"sun": sun}, fix={"radiator.Q": -2000}, free=["source.Q"])
    assert (result["radiator.T_in"], result["radiator.T_out"]) == pytest.approx(temperatures, abs=0.01)


def test_published_simplifications():
    s = SinglePhaseLoop(friction=0.025, heat_transfer="colburn", pump_efficiency=1)
    s.lift = s.line.T_out - s.line.T_in
    model = s.compile()
    result = model.solve()
    assert result["line.h"] == pytest.approx(1186.6, abs=0.05)
    assert result["line.dp"] == pytest.approx(490552, abs=1)
    assert result["pump.power"] == pytest.approx(19.74, abs=0.005)
    assert model.solve(fix={"lift": 30}, free=["m_flow"])["m_flow"] == pytest.approx(0.06852, abs=5e-6)


@given(Q=st.floats(0, 2e4), m_flow=st.floats(1e-3, 0.3), bypass=st.floats(0, 0.99), height=st.floats(0.005, 0.4))
def test_any_operating_point_closes_its_balance(loop, Q, m_flow, bypass, height):
    result = loop.solve({"Q": Q, "m_flow": m_flow, "bypass": bypass, "fin_height": height})
    assert result.balance.energy.error < 1e-8
    assert result["radiator.Q"] == pytest.approx(-Q - result["pump.power"], rel=1e-8, abs=1e-8)


def test_shuttle_radiator_with_nothing_fitted(reference_data):
    T, rho, cp, mu, k = pandas.read_csv(reference_data / "r21_properties.csv").to_numpy().T
    s = system(outlet=Boundary(fluid=Liquid(T=T, rho=rho, cp=cp, mu=mu, k=k), p=1.5e6, T=300))
    tube = {
        "diameter": 3.175e-3,
        "outer_diameter": 4.851e-3,
        "fin_height": (0.1524 - 4.851e-3) / 2,
        "fin_thickness": 0.508e-3,
    }
    s.tubes = [Radiator(length=0.914 + 0.6096 * i, **tube, k=201, emissivity=0.9, T_sink=0) for i in range(11)]
    s.orifices = [FlowSource(m_flow=0.005, T=340) for _ in s.tubes]
    s.connect([orifice.port for orifice in s.orifices], [tube.inlet for tube in s.tubes])
    s.connect([tube.outlet for tube in s.tubes], s.outlet.port)
    panel = s.compile()

    misses, T_out = [], None
    for run in pandas.read_csv(reference_data / "shuttle_radiator.csv").itertuples():
        faces = 1.67 if run.sides_radiating == 2 else 1
        values = {
            "orifices.T": run.T_leg_inlet_K if run.position_in_leg == 1 else T_out,
            "orifices.m_flow": run.leg_mass_flow_kg_per_s / 11,
            "tubes.faces": faces,
            "tubes.absorbed": run.absorbed_flux_W_per_m2,
        }
        T_out = panel.solve(values)["outlet.T_port"]
        misses.append(T_out - run.T_out_measured_K)
    assert len(misses) == 44 and np.sqrt(np.mean(np.square(misses))) < 2.2
