"""From a table of measurements to the experiments that a fit repeats."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import units
from ..assemble.flat import Flat
from ..declare.curves import Table
from ..errors import InputError
from .data_file import DataTable, read_table, split_heading

_TIME_HEADINGS = ("t", "time")
_RUN_HEADING = "run"


@dataclass
class Experiment:
    """One steady state or one run in time."""

    run: str
    place: str
    inputs: dict[str, Any]
    rows: np.ndarray
    times: np.ndarray | None  # of each row


@dataclass
class Measurements:
    """`table` has a row for each row of the data and a column for each of `slots`, in SI; NaN is not measured."""

    slots: list[int]
    table: np.ndarray
    experiments: list[Experiment]


def read_measurements(flat: Flat, data: Any) -> Measurements:
    table = read_table(data)
    runs, times, inputs, measured = None, None, {}, {}
    for heading in table.columns:
        name, unit = split_heading(heading)
        if name.lower() == _RUN_HEADING:
            runs = _run_labels(table, heading)
        elif name in _TIME_HEADINGS or name.lower() == "time":
            if times is not None:
                raise InputError("The data has two columns for the time")
            times = _filled(table, heading, _in_si(table, heading, unit, "s"))
        else:
            try:
                slot = flat.slot(name)
            except InputError as error:
                raise InputError(
                    f"Column {heading!r}: {error}\nA heading is 'run', 'time' or a name in the model, "
                    "with any unit in square brackets."
                ) from None
            flat.check_has_value(slot)
            column = _in_si(table, heading, unit, flat.unit(slot))
            if flat.tree.locate(slot)[1].is_parameter:
                inputs[flat.name(slot)] = _filled(table, heading, column)
            else:
                measured[slot] = column
    values = np.transpose(list(measured.values()))
    if not np.isfinite(values).any():
        raise InputError("The data holds no measurement: a column must name a variable or a named expression")
    if times is None:
        labels = runs or [str(row + 1) for row in range(len(values))]
        experiments = [
            Experiment(label, place, {name: column[row] for name, column in inputs.items()}, np.array([row]), None)
            for row, (label, place) in enumerate(zip(labels, table.places, strict=True))
        ]
    else:
        labels = runs or ["1"] * len(values)
        experiments = [
            _in_time(table, label, np.flatnonzero(np.array(labels) == label), times, inputs)
            for label in dict.fromkeys(labels)
        ]
    return Measurements(list(measured), values, [e for e in experiments if np.isfinite(values[e.rows]).any()])


def _in_time(table: DataTable, run: str, rows: np.ndarray, times: np.ndarray, inputs: dict[str, Any]) -> Experiment:
    times = times[rows]
    for row in rows[np.diff(times, prepend=0) < 0]:
        raise InputError(
            f"{table.places[row]}: the time must not fall, or be below 0. Tell several runs apart by a column 'run'."
        )
    if times[-1] == 0:
        raise InputError(f"Run {run} has no time after 0. Steady data has no column for the time.")
    courses = {name: _course(times, column[rows]) for name, column in inputs.items()}
    return Experiment(run, f"Run {run}", courses, rows, times)


def _course(times: np.ndarray, values: np.ndarray) -> float | Table:
    if not np.ptp(values):
        return float(values[0])
    changes = np.diff(values) != 0
    corners = np.append(changes, True) | np.append(True, changes)
    return Table(times[corners].tolist(), values[corners].tolist())


def _in_si(table: DataTable, heading: str, unit: str, declared: str) -> np.ndarray:
    try:
        scale, offset = units.conversion(unit, declared) if unit else (1.0, 0.0)
    except InputError as error:
        raise InputError(f"Column {heading!r}: {error}") from None
    return scale * np.array(table.numbers(heading)) + offset


def _filled(table: DataTable, heading: str, column: np.ndarray) -> np.ndarray:
    for row in np.flatnonzero(np.isnan(column)):
        raise InputError(f"{table.places[row]}, column {heading!r} is empty; only a measurement may be left out")
    return column


def _run_labels(table: DataTable, heading: str) -> list[str]:
    labels = ["" if cell is None else str(cell).strip() for cell in table.columns[heading]]
    if "" in labels:
        raise InputError(f"{table.places[labels.index('')]}, column {heading!r} is empty")
    return labels
