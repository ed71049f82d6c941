import math
import pickle

import numpy as np
import pytest
import sympy
from builders import SIGMA, attach, box_temperature, radiating_box, system
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from eqlib import (
    Component,
    ConvergenceError,
    Discrete,
    Eq,
    InputError,
    Parameter,
    Table,
    Variable,
    When,
    der,
    quantity,
    time,
)
from eqlib.components import Conductor, FixedTemperature, HeatSource, ThermalMass

SECOND = quantity(1, "s")


def model_of(equations, initial=lambda self: [], events=lambda self: [], **declarations):
    return type(
        "Mine", (Component,), {**declarations, "equations": equations, "initial": initial, "events": events}
    )().compile()


def cooling_mass(**mass):
    s = system(mass=ThermalMass(**{"C": 100, "T0": 400, **mass}), link=Conductor(G=1), sink=FixedTemperature(T=300))
    s.connect(s.mass.port, s.link.a)
    s.connect(s.link.b, s.sink.port)
    return attach(s, "load", HeatSource(Q=0), s.mass.port)


@pytest.fixture(scope="module")
def cooling():
    return cooling_mass().compile()


@pytest.fixture(scope="module")
def box():
    return radiating_box().compile()


@given(T0=st.floats(50, 1500), C=st.floats(1, 1e5))
def test_body_radiating_to_zero_kelvin(box, T0, C):
    run = box.simulate("2 h", {"load.Q": 0, "space.T": 0, "box.T0": T0, "box.C": C})
    assert run["box.T"] == pytest.approx((T0**-3 + 3 * SIGMA * 0.2 * run.t / C) ** (-1 / 3), rel=1e-5)
    assert (np.diff(run.t) > 0).all() and (run.t[0], run.t[-1], run.t_stop) == (0, 7200, None)
    assert run.balance.energy.error < 1e-4


def test_times_until_and_reading(cooling):
    run = cooling.simulate(100, times=[0, 50, "100 s"])
    assert list(run.t) == [0, 50, 100]
    assert run["link.Q"] == pytest.approx(100 * np.exp(-run.t / 100), rel=1e-5)
    assert run.to("mass.T", "degC")[0] == pytest.approx(126.85) and list(run["link.G"]) == [1, 1, 1]
    assert list(run.to_dataframe().columns) == ["mass.T"] and "mass.T" in str(run)
    assert len(run.plot(["mass.T", "sink.T", "link.Q"]).axes) == 2
    assert list(pickle.loads(pickle.dumps(run))["link.Q"]) == list(run["link.Q"])
    for level in (350, 320):
        stopped = cooling.simulate("1 h", until=cooling["mass.T"] <= level)
        assert stopped.t_stop == stopped.t[-1] == pytest.approx(100 * math.log(100 / (level - 300)), rel=1e-5)
        assert stopped["mass.T"][-1] == pytest.approx(level, abs=1e-9)
    assert cooling.simulate(10, until=cooling["link.Q"] < 50).t_stop is None
    assert cooling.simulate(10, until=cooling["mass.T"] > 350).t_stop == 0
    assert cooling.simulate(10, until=time >= 4).t_stop == pytest.approx(4)


def test_starts(box):
    steady = box.simulate(1000, start="steady")
    assert steady["box.T"] == pytest.approx(box_temperature(), rel=1e-9)
    stepped = box.simulate(2e4, {"load.Q": 80}, start=box.solve())
    assert stepped["box.T"][[0, -1]] == pytest.approx([box_temperature(), box_temperature(80)])
    halves = box.simulate(500, start=box.simulate(500, start={"box.T": "100 degC"}))
    assert halves["box.T"][-1] == pytest.approx(box.simulate(1000, {"box.T0": 373.15})["box.T"][-1], rel=1e-5)


def test_robertson_as_a_dae():
    def equations(c):
        yield Eq(SECOND * der(c.a), -0.04 * c.a + 1e4 * c.b * c.c)
        yield Eq(SECOND * der(c.b), 0.04 * c.a - 1e4 * c.b * c.c - 3e7 * c.b**2)
        yield Eq(c.a + c.b + c.c, 1)

    def rates(t, y):
        return [-0.04 * y[0] + 1e4 * y[1] * y[2], 0.04 * y[0] - 1e4 * y[1] * y[2] - 3e7 * y[1] ** 2, 3e7 * y[1] ** 2]

    model = model_of(equations, lambda c: [Eq(c.a, 1), Eq(c.b, 0)], a=Variable("1"), b=Variable("1"), c=Variable("1"))
    times = 0.4 * 10.0 ** np.arange(7)
    run = model.simulate(times[-1], times=times)
    expected = solve_ivp(rates, (0, times[-1]), [1, 0, 0], "Radau", times, rtol=1e-10, atol=1e-16).y
    assert np.array([run[name] for name in "abc"]) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("second_order", [False, True])
def test_cartesian_pendulum_of_index_three(second_order):
    def equations(c):
        yield Eq(der(c.x), c.u)
        yield Eq(der(c.y), c.v)
        yield Eq(der(der(c.x)) if second_order else der(c.u), -c.pull * c.x)
        yield Eq(der(der(c.y)) if second_order else der(c.v), -c.pull * c.y - c.gravity)
        yield Eq(c.x**2 + c.y**2, 1)

    def initial(c):
        return [Eq(c.x, math.sqrt(0.75)), Eq(c.y, -0.5), Eq(c.u, 0), Eq(c.v, 0)]

    model = model_of(
        equations,
        initial,
        x=Variable("m"),
        y=Variable("m"),
        u=Variable("m/s"),
        v=Variable("m/s"),
        pull=Variable("1/s^2"),
    )
    run = model.simulate(10 if second_order else 100)
    assert abs(np.hypot(run["x"], run["y"]) - 1).max() < 1e-6
    angle = solve_ivp(
        lambda t, y: [y[1], -9.80665 * math.sin(y[0])],
        (0, 100),
        [math.pi / 3, 0],
        "DOP853",
        run.t,
        rtol=1e-11,
        atol=1e-12,
    )
    assert run["x"] == pytest.approx(np.sin(angle.y[0]), abs=5e-3)


def test_derivatives_of_expressions_implicit_and_on_both_sides():
    def equations(c):
        yield Eq(SECOND * der(c.x**2), 2)
        yield Eq((SECOND * der(c.y)) ** 3 + SECOND * der(c.y), 2 * SECOND * der(c.x) * c.x)
        yield Eq(c.z, SECOND * der(sympy.sin(time / SECOND) + c.y))

    run = model_of(
        equations, lambda c: [Eq(c.x, 1), Eq(c.y, 0)], x=Variable("1"), y=Variable("1"), z=Variable("1")
    ).simulate(4)
    assert run["x"] == pytest.approx(np.sqrt(1 + 2 * run.t), rel=1e-5)
    assert run["y"] == pytest.approx(run.t, abs=1e-5)
    assert run["z"] == pytest.approx(np.cos(run.t) + 1, abs=1e-4)


def test_tied_masses_add_and_a_default_gives_way():
    s = cooling_mass()
    s.tied = [ThermalMass(C=0.1) for _ in range(1000)]
    s.connect([mass.port for mass in s.tied], s.mass.port)
    model = s.compile()
    run = model.simulate(200)
    assert run["tied[7].T"] == pytest.approx(300 + 100 * np.exp(-run.t / 200), rel=1e-5)
    with pytest.raises(InputError, match=r"conflict: .*tied\[3\].T0.*mass.T0"):
        model.simulate(200, {"tied[3].T0": 350})
    assert model.simulate(1, {"tied[3].T0": 400})["mass.T"][0] == 400


def test_mass_on_a_prescribed_temperature():
    s = system(mass=ThermalMass(C=50))
    model = attach(s, "wall", FixedTemperature(T=Table([0, 10, 20], [300, 320, 320])), s.mass.port).compile()
    run = model.simulate(30, times=[0, 5, 15, 30])
    assert (*run["mass.T"], *run["wall.Q"]) == pytest.approx((300, 310, 320, 320, 100, 100, 0, 0), abs=1e-6)


@pytest.mark.parametrize(
    ("pulse", "energy"),
    [
        (Table([5000, 5000, 5010, 5010], [0, 100, 100, 0]), 1000),
        (Table([5000, 5001, 5002], [0, 1000, 0]), 1000),
        (sympy.Piecewise((100, (time > 5000) & (time < 5010)), (0, True)), 1000),
        (1e6 * (sympy.Heaviside(time - 5000) - sympy.Heaviside(time - 5000.001)), 1000),
        (sympy.Piecewise((100, sympy.Mod(time, 900) < 1.25), (0, True)), 1000),
        (sympy.Piecewise((100, sympy.sin(time / 2000) > math.cos(1 / 400)), (0, True)), 1000),
    ],
)
def test_a_short_pulse_in_a_long_run_is_seen_whole(cooling, pulse, energy):
    run = cooling.simulate("2 h", {"load.Q": pulse, "link.G": 0}, times=[0, 7200])
    assert 100 * (run["mass.T"][-1] - 400) == pytest.approx(energy, rel=1e-4)


def thermostat(band):
    def events(c):
        yield When(c.T > 300 + band, {c.on: 0}, name="off")
        yield When(c.T < 300 - band, {c.on: 1})

    return model_of(
        lambda c: [Eq(der(c.T), quantity(2 * c.on - 1, "K/s"))],
        lambda c: [Eq(c.T, 299.5)],
        events,
        T=Variable("K"),
        on=Discrete(1),
    )


def test_every_switch_between_two_output_times_is_seen():
    run = thermostat(1).simulate(78, times=[0, 78])
    assert [event.time for event in run.events] == pytest.approx(1.5 + 2 * np.arange(39), abs=1e-7)
    assert (run.events[0].name, run.events[0].changes, run.events[1].name) == ("off", {"on": 0}, "T < 299")


def test_a_thermostat_with_no_dead_band_ends_quickly():
    with pytest.raises(ConvergenceError, match=r"t = 0.5 s: .*T [<>] 300 chatters.*hysteresis") as caught:
        thermostat(0).simulate(1000)
    assert caught.value.run["T"][-1] == pytest.approx(300)


def test_an_outflow_that_jumps_at_a_level_ends_quickly():
    def equations(c):
        yield Eq(der(c.level), quantity(1 - sympy.Piecewise((2, c.level > 1), (0, True)), "m/s"))

    with pytest.raises(ConvergenceError, match=r"level > 1 chatters.*hysteresis"):
        model_of(equations, level=Variable("m")).simulate(10)


def test_an_event_may_reset_a_state():
    def equations(c):
        return [Eq(der(c.h), c.v), Eq(der(c.v), -quantity(2, "m/s^2"))]

    ball = model_of(
        equations,
        lambda c: [Eq(c.h, 1)],
        lambda c: [When(c.h < 0, {c.v: -c.v / 2})],
        h=Variable("m"),
        v=Variable("m/s"),
    )
    assert [event.time for event in ball.simulate(2.6).events] == pytest.approx([1, 2, 2.5], rel=1e-5)


def test_a_failed_run_keeps_its_trajectory_and_names_time_and_variable(cooling):
    with pytest.raises(ConvergenceError, match=r"t = .* s: mass.T has passed its least value, 0 K") as caught:
        cooling.simulate(1000, {"load.Q": -1000, "link.G": 0})
    assert caught.value.run["mass.T"] == pytest.approx(400 - 10 * caught.value.run.t)
    assert caught.value.run.t[-1] == pytest.approx(40, rel=1e-3)
    with pytest.raises(ConvergenceError, match=r"t = (1|0.9999).* x, then at") as caught:
        model_of(lambda c: [Eq(SECOND * der(c.x), c.x**2)], lambda c: [Eq(c.x, 1)], x=Variable("1")).simulate(2)
    assert caught.value.run["x"][-1] > 1e6


@pytest.mark.parametrize(
    ("method", "order"), [("explicit-euler", 1), ("implicit-euler", 1), ("crank-nicolson", 2), ("hybrid", 1)]
)
def test_order_of_the_fixed_step_schemes(box, method, order):
    values = {"load.Q": 0, "space.T": 0, "box.T0": 400}
    exact = (400**-3 + 3 * SIGMA * 0.2 * 600 / 900) ** (-1 / 3)
    coarse, fine = (box.simulate(600, values, method=method, step=step) for step in (10, 5))
    assert list(coarse.t) == list(range(0, 601, 10)) and not coarse.warnings
    assert math.log2((coarse["box.T"][-1] - exact) / (fine["box.T"][-1] - exact)) == pytest.approx(order, abs=0.05)


def test_explicit_euler_warns_past_its_stability_limit(cooling):
    (warning,) = cooling.simulate(600, method="explicit-euler", step=150).warnings
    assert "stability limit, 100 s, set by mass.T" in warning


def test_periodic_steady_state_of_a_slow_mass(cooling):
    square_wave = sympy.Piecewise((20, sympy.Mod(time, 60) < 30), (0, True))
    run = cooling.periodic(60, {"load.Q": square_wave, "mass.C": 3000}, times=[0, 30, 60])
    low = 300 + 20 / (1 + math.exp(30 / 3000))
    assert run["mass.T"] == pytest.approx([low, 620 - low, low], abs=5e-3)


def test_a_binding_in_time_may_read_parameters():
    s = cooling_mass()
    s.ramp = Parameter("W/s", default=1)
    s.load.Q = s.ramp * time
    run = s.compile().simulate(10, {"ramp": 2, "link.G": 0})
    assert run["mass.T"] == pytest.approx(400 + run.t**2 / 100, abs=1e-4)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"t_end": -1}, "t_end"),
        ({"t_end": "3 kg"}, "t_end"),
        ({"times": [5, 1]}, "must rise"),
        ({"times": [0, 20]}, "from 0 to t_end"),
        ({"until": True}, "plain True"),
        ({"method": "euler", "step": 1}, "Did you mean"),
        ({"method": "hybrid"}, "needs its step"),
        ({"start": "cold"}, "steady"),
        ({"start": {"link.G": 1}}, "neither"),
        ({"rtol": 0}, "rtol"),
    ],
)
def test_bad_arguments(cooling, arguments, words):
    with pytest.raises(InputError, match=words):
        cooling.simulate(**{"t_end": 10, **arguments})


def test_progress_bar(cooling, capsys):
    cooling.simulate(10, progress=True)
    assert "100%" in capsys.readouterr().err


def test_a_narrow_window_and_a_brief_peak_are_seen(cooling):
    window = (cooling["mass.T"] > 450) & (cooling["mass.T"] < 450.01)
    assert cooling.simulate(1e4, {"load.Q": 1, "link.G": 0}, until=window).t_stop == pytest.approx(5000)

    def events(c):
        yield When(c.y < -0.999, {c.dips: c.dips + 1})
        yield When(Eq(c.dips, 16), {}, name="sixteen")

    wave = model_of(
        lambda c: [Eq(c.y, sympy.sin(c.x)), Eq(SECOND * der(c.x), 1)],
        events=events,
        x=Variable("1"),
        y=Variable("1"),
        dips=Discrete(),
    )
    run = wave.simulate(100, step=1)
    assert run["dips"][-1] == 16 and run.events[-1].name == "sixteen"


def test_a_small_state_keeps_its_relative_accuracy():
    run = model_of(lambda c: [Eq(SECOND * der(c.m), -c.m)], lambda c: [Eq(c.m, 1e-12)], m=Variable("kg")).simulate(3)
    assert run["m"][-1] == pytest.approx(1e-12 * math.exp(-3), rel=1e-4, abs=0)
