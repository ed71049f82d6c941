"""The errors that eqlib raises, and helpers that word them."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from typing import Any


class EqlibError(Exception):
    """Base of every error that eqlib raises on purpose."""


class InputError(EqlibError):
    """A value, name, unit or declaration is wrong."""


class StructureError(EqlibError):
    """The connections or equations cannot determine the unknowns, whatever the numbers."""


class ConvergenceError(EqlibError):
    """No valid solution was found. From a simulation, `run` holds the trajectory up to the failure."""

    run: Any = None


def suggest(name: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest matches, with a leading space; empty if none is near."""
    by_lower_case: dict[str, list[str]] = {}
    for choice in choices:
        by_lower_case.setdefault(choice.lower(), []).append(choice)
    near = difflib.get_close_matches(name.lower(), by_lower_case, n=3, cutoff=0.5)
    matches = dict.fromkeys(choice for key in near for choice in by_lower_case[key])
    return f" Did you mean {' or '.join(matches)}?" if matches else ""


def some(names: Iterable[str], most: int = 8, separator: str = ", ") -> str:
    """The first few distinct names, and a count of the rest."""
    distinct = list(dict.fromkeys(names))
    rest = [f"and {len(distinct) - most} more"] if len(distinct) > most else []
    return separator.join(distinct[:most] + rest)
