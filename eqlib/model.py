"""The compiled model: the one door from a declared system to its answers."""

from __future__ import annotations

import gc
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from . import units
from .analyse.faults import ClosedLoopError
from .analyse.steady import check_in_time
from .assemble.assembler import assemble
from .assemble.flat import Flat
from .compile.batch import LOCK
from .declare.component import Component
from .errors import StructureError
from .present.listing import Listing
from .present.result import Result
from .solve.cases import Case, Cases, as_mapping


class Model:
    """A system, compiled once by `System.compile()`. No call changes it or depends on an earlier one."""

    def __init__(self, system: Component) -> None:
        with _without_garbage_collection():
            self._open(assemble(system))
            self._cases.knowns(frozenset())({})
            self._check_structure()

    def _open(self, flat: Flat) -> None:
        self._flat = flat
        self._cases = Cases(flat)

    def _check_structure(self) -> None:
        """A fault of the steady problem alone waits for `solve`: the model may still run in time."""
        try:
            self._cases.problem(Case())
        except StructureError as steady_fault:
            try:
                check_in_time(self._flat)
            except StructureError as fault:
                raise (steady_fault if isinstance(steady_fault, ClosedLoopError) else fault) from None

    def __getstate__(self) -> Flat:
        return self._flat

    def __setstate__(self, flat: Flat) -> None:
        self._open(flat)

    def __getitem__(self, name: Any) -> Any:
        """The symbol of a variable, parameter or named expression, for conditions and objectives."""
        slots = self._flat.slots(name)
        return self._flat.tree.ref(slots) if isinstance(slots, int) else tuple(map(self._flat.tree.ref, slots))

    def __repr__(self) -> str:
        tree = self._flat.tree
        return f"<Model of {tree.label(0)}: {len(tree.components) - 1} parts>"

    def equations(self, part: str | None = None) -> Listing:
        """The equations as text, with `.latex` for LaTeX. `part` keeps those of one part."""
        return Listing.of(self._flat, part)

    def solve(
        self,
        values: Mapping[Any, Any] | None = None,
        *,
        fix: Mapping[Any, Any] | None = None,
        free: Iterable[Any] | None = None,
        start: Result | Mapping[Any, Any] | None = None,
    ) -> Result:
        """The steady state.

        `values` sets parameters for this call. `fix` prescribes unknowns or named expressions, and
        `free` names as many parameters to solve for instead. `start` chooses where the search begins.
        Raises `InputError`, `StructureError` or `ConvergenceError`; it never returns an unchecked answer.
        """
        with LOCK:
            case = self._cases.read(values, fix, free)
            return Result(self._cases.solve(case, self._start(start)))

    def _start(self, start: Result | Mapping[Any, Any] | None) -> np.ndarray | dict[int, float] | None:
        if start is None:
            return None
        flat = self._flat
        if isinstance(start, Result):
            if start._flat.tree is flat.tree:
                return start._slots()[: flat.tree.size]
            theirs = start._by_name()
            return {s: theirs[name] for s in range(flat.tree.size) if (name := flat.name(s)) in theirs}
        slots = {flat.slot(name): (name, value) for name, value in as_mapping(start, "start").items()}
        return {slot: units.read(value, flat.unit(slot), str(name)) for slot, (name, value) in slots.items()}


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Each full collection walks all components, which makes a large build take more than linear time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
