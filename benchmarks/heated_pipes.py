"""Ammonia boiling in 100 pipes in series, beside TESPy."""

from __future__ import annotations

import itertools
import logging

from tespy.components import Pipe as PeerPipe
from tespy.components import Sink, Source
from tespy.connections import Connection
from tespy.networks import Network
from timing import best_of

from eqlib import Model, Parameter, System
from eqlib.components import Boundary, FlowSource, HeatSource, Pipe

PIPES, LENGTH, BORE, ROUGHNESS, LOAD = 100, 10.0, 8e-3, 1e-6, 5000.0
P_IN, T_IN, FLOW = 10e5, 288.15, 0.01


def build() -> tuple[Model, float]:
    s = System()
    s.load = Parameter("W", default=LOAD)
    s.source, s.sink = Boundary(fluid="Ammonia", p=P_IN, T=T_IN), FlowSource(m_flow=-FLOW, T=T_IN)
    tube = {"length": LENGTH / PIPES, "diameter": BORE, "roughness": ROUGHNESS, "friction": "homogeneous"}
    # TESPy's pipe has friction alone.
    s.pipes = [Pipe(**tube, acceleration=False) for _ in range(PIPES)]
    s.heaters = [HeatSource(Q=s.load / PIPES) for _ in range(PIPES)]
    s.connect([heater.port for heater in s.heaters], [pipe.wall[0] for pipe in s.pipes])
    s.connect([s.source.port, *(pipe.outlet for pipe in s.pipes)], [*(pipe.inlet for pipe in s.pipes), s.sink.port])
    model = s.compile()
    return model, solve(model, LOAD)


def solve(model: Model, load: float) -> float:
    return model.solve({"load": load})[f"pipes[{PIPES - 1}].x_out"]


def build_peer() -> tuple[tuple[Network, list[PeerPipe], Connection], float]:
    network = Network(iterinfo=False)
    pipes = [PeerPipe(f"pipe {i}", L=LENGTH / PIPES, D=BORE, ks=ROUGHNESS) for i in range(PIPES)]
    parts = [Source("source"), *pipes, Sink("sink")]
    links = [Connection(a, "out1", b, "in1") for a, b in itertools.pairwise(parts)]
    network.add_conns(*links)
    links[0].set_attr(fluid={"Ammonia": 1}, p=P_IN, T=T_IN, m=FLOW)
    peer = network, pipes, links[-1]
    return peer, solve_peer(peer, LOAD)


def solve_peer(peer: tuple[Network, list[PeerPipe], Connection], load: float) -> float:
    network, pipes, outlet = peer
    for pipe in pipes:
        pipe.set_attr(Q=load / PIPES)
    network.solve("design", print_results=False)
    assert network.converged
    return outlet.x.val_SI


def main() -> None:
    logging.disable(logging.WARNING)  # TESPy remarks on every bore below 10 mm
    first, (model, x) = best_of(3, build)
    peer_first, (peer, peer_x) = best_of(2, build_peer)
    print(f"Outlet quality {x:.5f}, TESPy {peer_x:.5f}: {abs(x / peer_x - 1):.3%} apart")
    print(f"Build and first solve: {first:.2f} s, TESPy {peer_first:.2f} s, {peer_first / first:.1f} times faster")
    loads = itertools.cycle([1.05 * LOAD, LOAD])
    peer_again, _ = best_of(4, lambda: solve_peer(peer, next(loads)))
    nearby = ((1.05 + 1e-5 * i) * LOAD for i in itertools.count())  # never the same point twice
    again, _ = best_of(10, lambda: solve(model, next(nearby)))
    print(
        f"Again at 5 % more load: {again * 1e3:.1f} ms, TESPy {peer_again:.2f} s, {peer_again / again:.0f} times faster"
    )


if __name__ == "__main__":
    main()
