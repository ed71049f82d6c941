"""Reading tables of measurements as people and spreadsheets save them."""

from __future__ import annotations

import codecs
import csv
import io
import math
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError

# An index, as in "wall.T[2]", is not a unit.
_HEADING = re.compile(r"(.*?)(?:\s+\[([^\[\]]*)\]|\[(?!-?\d+\]|:\])([^\[\]]*)\])", re.DOTALL)
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_PREAMBLE = re.compile(r'\s*(?:#|"?sep=.\s*"?$|$)')
_MISSING = ("", "nan", "na", "n/a", "#n/a")


@dataclass
class DataTable:
    """Cells by heading. `places` says where each row is, for messages."""

    columns: dict[str, list[Any]]
    places: list[str]
    decimal_mark: str | None = "."  # None where the file does not show it

    def numbers(self, heading: str) -> list[float]:
        """A column, with NaN for its empty cells."""
        cells = zip(self.columns[heading], self.places, strict=True)
        return [self._number(cell, f"{place}, column {heading!r}") for cell, place in cells]

    def _number(self, cell: Any, place: str) -> float:
        text = str(cell).strip().replace("−", "-")
        if cell is None or text.lower() in _MISSING:
            return math.nan
        if _GROUPED.fullmatch(text) and self.decimal_mark != text[-4]:
            raise InputError(f"{place}: the mark in {text!r} may be for thousands or decimals. Drop it, or add a 0.")
        plain = text if self.decimal_mark == "." else text.replace(",", ".")
        if not _NUMBER.fullmatch(plain) or not math.isfinite(float(plain)):
            raise InputError(f"{place}: {cell!r} is not a number. A unit goes in the heading, as in 'box.T [degC]'.")
        return float(plain)


def split_heading(heading: str) -> tuple[str, str]:
    """Name and unit of "box.T [degC]"; the unit is empty if there is none."""
    match = _HEADING.fullmatch(heading.strip())
    return (match[1], (match[2] or match[3] or "").strip()) if match else (heading.strip(), "")


def read_table(data: Any) -> DataTable:
    """From the path of a CSV file, a DataFrame, or a dict of columns."""
    import pandas

    if isinstance(data, str | os.PathLike):
        return read_csv(Path(data))
    if not isinstance(data, pandas.DataFrame | dict):
        raise InputError(f"`data` is a DataFrame or the path of a CSV file, not a {type(data).__name__}")
    try:
        frame = pandas.DataFrame(data)
    except ValueError as error:
        raise InputError(f"`data` is not a table: {error}") from None
    headings = [str(heading) for heading in frame.columns]
    _check_headings(headings, "The data")
    cells = frame.astype(object).where(frame.notna(), None)
    columns = {heading: cells.iloc[:, i].tolist() for i, heading in enumerate(headings)}
    return DataTable(columns, [f"Row {label}" for label in frame.index])


def read_csv(path: Path) -> DataTable:
    lines = io.StringIO(_text(path), newline=None).readlines()
    top = next((i for i, line in enumerate(lines) if not _PREAMBLE.match(line)), len(lines))
    lines[:top] = ["\n"] * top  # blanked and not dropped, so that rows keep their numbers
    first = "".join(lines[top : top + 1])
    delimiter = next((mark for mark in ";\t|" if mark in first), ",")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader if "".join(row).strip()]
    except csv.Error as error:
        raise InputError(f"{path}, row {reader.line_num}: {error}") from None
    if len(rows) < 2:
        raise InputError(f"{path} needs a row of headings and at least one row of numbers")
    (heading_row, headings), body = rows[0], rows[1:]
    named = [i for i, heading in enumerate(headings) if heading]
    _check_headings([headings[i] for i in named], str(path))
    for number, row in body:
        if len(row) <= named[-1]:
            raise InputError(f"{path}, row {number} ends before column {headings[named[-1]]!r}")
        for i, cell in enumerate(row):
            if cell and i not in named:
                raise InputError(f"{path}, row {number}, column {i + 1}: {cell!r} has no heading in row {heading_row}")
    columns = {headings[i]: [row[i] for _, row in body] for i in named}
    mark = "." if delimiter == "," else _decimal_mark([cell for _, row in body for cell in row])
    return DataTable(columns, [f"{path}, row {number}" for number, _ in body], mark)


def _decimal_mark(cells: list[str]) -> str | None:
    """That of the numbers in which it cannot set off thousands."""
    clear = [cell for cell in cells if _NUMBER.fullmatch(cell.replace(",", ".")) and not _GROUPED.fullmatch(cell)]
    return next((mark for mark in ",." if any(mark in cell for cell in clear)), None)


def _text(path: Path) -> str:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}") from None
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    else:
        encoding = {0: "utf-16-be", 1: "utf-16-le"}.get(raw[:2].find(0), "utf-8-sig")
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as error:
        row = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, row {row} is not UTF-8 or UTF-16 text. Save the file as 'CSV UTF-8'.") from None


def _check_headings(headings: list[str], source: str) -> None:
    names = [split_heading(heading)[0] for heading in headings]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{source} has two columns for {name}")
