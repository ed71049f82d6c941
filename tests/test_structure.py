import pytest
from builders import WATER, attach, fed, in_series, radiating_box, system

from eqlib import Component, ConvergenceError, Eq, InputError, StructureError, Variable
from eqlib.components import Accumulator, Conductor, FixedTemperature, HeatSource, Pipe, Pump, ThermalMass


def ring(**pump):
    s = system(pump=Pump(fluid=WATER, **pump), cooler=Pipe(length=2, diameter=0.01))
    return attach(in_series(s, s.pump, s.cooler, s.pump), "wall", FixedTemperature(T=300), s.cooler.wall)


@pytest.mark.parametrize("pump", [{"m_flow": 0.1}, {"dp": 1e4}, {"curve": [(0, 1e5), (1e-3, 0)]}])
def test_closed_ring_needs_an_accumulator(pump):
    with pytest.raises(StructureError, match=r"loop of pump, cooler is closed.*Accumulator"):
        ring(**pump).compile().solve()


def test_two_accumulators_on_one_node():
    s = ring(m_flow=0.1)
    attach(s, "first", Accumulator(p=1e5), s.pump.inlet)
    attach(s, "second", Accumulator(p=2e5), s.pump.inlet)
    with pytest.raises(StructureError, match=r"first.p and second.p set the absolute pressure of one node"):
        s.compile()


def test_open_fluid_port():
    s = system(pump=Pump(fluid=WATER, m_flow=0.1), pipe=Pipe(length=1, diameter=0.01))
    attach(in_series(s, s.pump, s.pipe), "tank", Accumulator(p=1e5), s.pump.inlet)
    with pytest.raises(StructureError, match=r"Open fluid port: pipe.outlet\. Connect"):
        s.compile()


def test_balanced_counts_with_an_over_and_an_under_determined_part():
    s = fed(first=Pipe(length=1, diameter=0.01), second=Pipe(length=1, diameter=0.01))
    attach(s, "duty1", HeatSource(Q=100), s.first.wall)
    attach(s, "duty2", HeatSource(Q=100), s.second.wall)
    with pytest.raises(StructureError) as caught:
        s.compile().solve(fix={"first.T_out": 310}, free=["duty2.Q"])
    over, under = str(caught.value).split("Under-determined")
    assert "Over-determined" in over and "first.T_out" in over
    assert "duty2.Q" in under


def test_missing_and_surplus_equations():
    class Mine(Component):
        x, y, z = Variable("1"), Variable("1"), Variable("1")

        def equations(self):
            yield Eq(self.y, 2 * self.x)
            yield Eq(self.z, 1)
            yield Eq(self.z**3, 2)

    with pytest.raises(StructureError, match=r"(?s)Over-determined, by 1: a.z.*a.z\*\*3 = 2.*by 1: a.x, a.y"):
        system(a=Mine()).compile()


def test_fix_needs_something_free():
    with pytest.raises(StructureError, match="`fix` has 1 and `free` has 0"):
        radiating_box().compile().solve(fix={"box.T": 300})


def test_faults_of_connection():
    s = fed(pipe=Pipe(length=1, diameter=0.01, cells=3))
    with pytest.raises(StructureError, match="only ports of one type"):
        s.connect(s.pipe.wall[0], s.pipe.inlet)
    with pytest.raises(StructureError, match="equally long"):
        s.connect(s.pipe.wall, s.pipe.wall[:2])
    with pytest.raises(InputError, match="Its ports are inlet, outlet, wall"):
        s.connect(s.pipe, s.sink.port)
    s.connect(s.pipe.wall, HeatSource(Q=1).port)
    with pytest.raises(StructureError, match="no part of the system"):
        s.compile()


def test_an_open_state_keeps_its_initial_value_if_its_rate_is_zero():
    s = system(box=ThermalMass(C=10, T0=321))
    model = attach(s, "load", HeatSource(Q=0), s.box.port).compile()
    assert model.solve()["box.T"] == 321
    with pytest.raises(ConvergenceError, match=r"box.T has no steady value: it keeps rising, at 0.5 K/s"):
        model.solve({"load.Q": 5})


def test_an_isolated_network_says_which_state_it_kept():
    s = system(masses=[ThermalMass(C=1, T0=300 + 10 * i) for i in range(3)], links=[Conductor(G=1) for _ in range(3)])
    s.connect([m.port for m in s.masses], [k.a for k in s.links], [k.b for k in s.links[1:] + s.links[:1]])
    result = s.compile().solve()
    assert result["masses.T"] == pytest.approx([300] * 3)
    assert result.warnings[0].name == "masses[0].T"


def test_an_accumulator_in_an_open_line_cannot_be_steady():
    s = fed(pipe=Pipe(length=1, diameter=0.01))
    with pytest.raises(ConvergenceError, match=r"tank.mass has no steady value"):
        attach(s, "tank", Accumulator(p=1.01e5), s.pipe.inlet).compile().solve()


def test_equations_print_as_text_and_latex():
    listing = radiating_box().compile().equations()
    assert "box (ThermalMass)\n  port.T = T\n  C*der(T) = port.Q" in listing
    assert "rad.b.Q + space.port.Q = 0" in listing
    assert r"{C}\,\frac{d}{dt}\left({T}\right) = {Q_\text{port}}" in listing.latex
    assert "space (FixedTemperature)" not in radiating_box().compile().equations("box")
