"""The gradient of one output by 100 parameters, beside a warm solve of the same model."""

from __future__ import annotations

import itertools

from heated_pipes import LOAD, PIPES, build
from timing import best_of


def main() -> None:
    model, _ = build()
    bores = [f"pipes[{i}].diameter" for i in range(PIPES)]
    # No two calls are at the same point, or the kernels would skip what they have just worked out.
    points = ({"load": (1.05 + 1e-5 * i) * LOAD} for i in itertools.count())
    model.sensitivity("sink.p", bores)  # prepares it
    solve, _ = best_of(10, lambda: model.solve(next(points)))
    gradient, _ = best_of(10, lambda: model.sensitivity("sink.p", bores, next(points)))
    print(f"With the gradient: {gradient * 1e3:.1f} ms, {gradient / solve:.1f} warm solves of {solve * 1e3:.1f} ms")


if __name__ == "__main__":
    main()
