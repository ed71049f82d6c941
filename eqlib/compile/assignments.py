"""Computes defined slots, such as bound parameters and named expressions, in order."""

from __future__ import annotations

import numpy as np

from ..analyse.definitions import evaluation_levels
from ..analyse.equations import definitions_of
from ..assemble.flat import Flat
from ..assemble.template import Formulas
from .batch import Values


class Assignments:
    """Fills the marked defined slots of `z` from slots that already have their values."""

    def __init__(self, flat: Flat, wanted: np.ndarray) -> None:
        wanted = wanted & (flat.definer >= 0)
        self._steps: list[tuple[np.ndarray, np.ndarray | Values]] = []
        for level in evaluation_levels(flat, wanted):
            copies, sources, targets, batch = [], [], [], []
            for group, symbols in definitions_of(flat, level):
                template = group.template
                formulas = []
                for symbol in symbols:
                    source = template.definitions[symbol]
                    if source in template.columns and source not in template.definitions:
                        copies.append(group.slots_of(symbol))
                        sources.append(group.slots_of(source))
                    else:
                        formulas.append(symbol)
                if formulas:
                    batch.append(Formulas(group, tuple(formulas)))
                    targets.append(group.slots[:, [template.columns[symbol] for symbol in formulas]].ravel())
            if copies:
                self._steps.append((np.concatenate(copies), np.concatenate(sources)))
            if batch:
                self._steps.append((np.concatenate(targets), Values(batch)))

    def __call__(self, z: np.ndarray, keep: np.ndarray | None = None) -> None:
        """`keep` lists slots whose values stay, whatever they are bound to."""
        kept = None if keep is None else z[keep]
        for targets, source in self._steps:
            z[targets] = source(z) if isinstance(source, Values) else z[source]
            if kept is not None:
                z[keep] = kept
