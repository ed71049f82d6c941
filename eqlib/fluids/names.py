"""Fluids by name."""

from __future__ import annotations

import re
from typing import Any

from ..errors import InputError, suggest


def as_fluid(value: Any, label: str) -> Any:
    """The fluid that a user means by a name or an object."""
    from .base import Medium
    from .liquid import GALDEN_HT80

    if isinstance(value, Medium):
        return value
    if not isinstance(value, str):
        raise InputError(f"{label} = {value!r}: give a fluid's name, or Liquid(rho=, cp=, mu=, k=)")
    if re.sub(r"[\s_-]", "", value).lower() in ("galden", "galdenht80", "ht80"):
        return GALDEN_HT80
    raise InputError(f"{label} = {value!r} is not a known fluid.{suggest(value, [GALDEN_HT80.name])}")
