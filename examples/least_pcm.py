"""The least phase-change material with which `PcmBuffer` never quite runs out of solid in its periodic state."""

from __future__ import annotations

from typing import Any

from scattered import from_scattered_starts, save

from eqlib import Model
from eqlib.systems import PcmBuffer

OVER = {"pcm_mass": (0.2, 2.0)}


def design(model: Model, start: dict[str, float]) -> Any:
    # A cell's `charge` is its melt fraction unclipped, which still has a slope once it has melted.
    # The cell at the radiator melts last.
    last_cell = model["pcm.cell[1].charge"]
    return model.optimize(
        minimize="pcm_mass", over=OVER, subject_to=[last_cell <= 1], period="90 min", rtol=1e-5, start=start
    )


if __name__ == "__main__":
    buffer = PcmBuffer(cells=2)
    model = buffer.compile()
    best = from_scattered_starts(lambda start: design(model, start), OVER)
    print(best)
    save(buffer.plot(best), "least_pcm.png")
