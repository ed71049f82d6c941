"""A radiating plate as a `ThermalNetwork`, build included, beside hand-written SciPy: steady and in time."""

from __future__ import annotations

import resource
from functools import partial

import numpy as np
import scipy.sparse as sparse
from plate import GR, T_SPACE, G, by_hand, grid
from scipy.integrate import solve_ivp
from timing import best_of

from eqlib import Model, System
from eqlib.components import ThermalNetwork
from eqlib.components.correlations import STEFAN_BOLTZMANN

C, T_START, RTOL = 10.0, 293.15, 1e-6
TIMES = np.linspace(0, 3600, 61)


def model_of(nodes: int) -> Model:
    pairs, loads = grid(nodes)
    s = System()
    s.net = ThermalNetwork(
        nodes={
            "kind": np.repeat(["D", "B"], [nodes, 1]),
            "C": C,
            "T": np.repeat([T_START, T_SPACE], [nodes, 1]),
            "Q": np.append(loads, 0),
        },
        conductors={"a": pairs[:, 0], "b": pairs[:, 1], "G": G},
        radiation={"a": np.arange(nodes), "b": nodes, "GR": GR},
    )
    return s.compile()


def steady(nodes: int) -> float:
    return model_of(nodes).solve()["net.T"][0]


def in_time(nodes: int) -> np.ndarray:
    return model_of(nodes).simulate(TIMES[-1], times=TIMES, rtol=RTOL)["net.T"][:, :nodes]


def in_time_by_hand(nodes: int) -> np.ndarray:
    pairs, loads = grid(nodes)
    links = sparse.coo_array((np.full(len(pairs), G), tuple(pairs.T)), shape=(nodes, nodes))
    conduction = sparse.csr_array(sparse.diags_array((links + links.T).sum(axis=1)) - links - links.T)

    def rates(t: float, T: np.ndarray) -> np.ndarray:
        return (loads - conduction @ T - STEFAN_BOLTZMANN * GR * (T**4 - T_SPACE**4)) / C

    def jacobian(t: float, T: np.ndarray) -> sparse.csc_array:
        return sparse.csc_array(-(conduction + sparse.diags_array(4 * STEFAN_BOLTZMANN * GR * T**3)) / C)

    start = np.full(nodes, T_START)
    return solve_ivp(rates, (0, TIMES[-1]), start, "BDF", TIMES, jac=jacobian, rtol=RTOL).y.T


def main() -> None:
    in_time(1_000)  # imports and the unit registry are paid once in a process
    for title, ours, theirs, tolerance in (
        ("Steady", steady, partial(by_hand, shroud=False), 1e-6),
        ("One hour", in_time, in_time_by_hand, 1e-2),
    ):
        seconds, answer = best_of(3, partial(ours, 10_000))
        peer, expected = best_of(3, partial(theirs, 10_000))
        difference = np.max(abs(answer - expected))
        assert difference < tolerance
        print(
            f"{title}, 10,000 nodes: {seconds:.2f} s, {seconds / peer:.1f} times the hand-written {peer:.3f} s; "
            f"they differ by {difference:.0e} K"
        )
    huge, _ = best_of(1, partial(steady, 100_000))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(f"Steady, 100,000 nodes: {huge:.1f} s, {peak:.2f} GB at the peak")


if __name__ == "__main__":
    main()
