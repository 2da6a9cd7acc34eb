"""Reads the coordinates of a table: their unit, and numbers with a decimal point or comma."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from mimoplace.errors import InvalidRequestError
from mimoplace.files.tables.table import Row, Table, fault, quoted
from mimoplace.files.units import SPELLINGS, unit_named

_IN_MM = {"cm": Decimal(10), "um": Decimal("0.001"), "in": Decimal("25.4"), "mil": Decimal("0.0254")}
"""The units that a request cannot have."""

_UNIT_LINE = re.compile(r'[#"\s]*units?\s*[=:]\s*(\w+)', re.IGNORECASE)
_LENGTH = re.compile(r"'?([+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[+-]?[0-9]{1,3})?) ?([^\W\d]*)")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_DASHES = dict.fromkeys(map(ord, "\u2212\u2013\u2010"), "-")


class _Length(NamedTuple):
    line: int
    digits: str
    unit: str


def read_positions(
    table: Table, rows: Sequence[Row], given_unit: str | None
) -> tuple[str, list[list[float]]]:
    """The unit of the request, and [x, y] of each row in it."""
    lengths = [_length(row, axis) for row in rows for axis in "xy"]
    _refuse_unclear_marks(lengths, table.delimiter)
    _refuse_spill(rows, lengths, table.delimiter)
    _refuse_depth(rows)
    unit = _one_unit(table, lengths, given_unit)
    values = [float(Decimal(length.digits.replace(",", ".")) * _IN_MM.get(unit, 1)) for length in lengths]
    return "mm" if unit in _IN_MM else unit, [values[at : at + 2] for at in range(0, len(values), 2)]


def _length(row: Row, axis: str) -> _Length:
    if row.misfit:
        raise fault(
            row.line,
            "The cells do not line up with the header. Give one for each column, and put semicolons "
            "between them if the numbers have decimal commas.",
        )
    cell = row.cells.get(axis, "0")
    if not cell:
        raise fault(row.line, f"{axis} is empty. Fill it in.")
    if len(cell) > 60 or not (match := _LENGTH.fullmatch(cell.lower().translate(_DASHES))):
        raise fault(
            row.line,
            f"{axis} is {quoted(cell)}. Write a plain number, such as 1234.5, with no thousands mark.",
        )
    return _Length(row.line, match[1], match[2])


def _refuse_unclear_marks(lengths: Sequence[_Length], delimiter: str) -> None:
    commas, points = ([length for length in lengths if mark in length.digits] for mark in ",.")
    if commas and points:
        raise fault(
            commas[0].line,
            f"{quoted(commas[0].digits)} has a comma, but {quoted(points[0].digits)} on line "
            f"{points[0].line} has a point. Use one decimal mark throughout, and no thousands mark.",
        )
    # Semicolons are the sign of a decimal comma; so is one number that cannot be read the other way.
    if commas and delimiter != ";" and all(_MAYBE_THOUSANDS.fullmatch(length.digits) for length in commas):
        raise fault(
            commas[0].line,
            f"The comma in {quoted(commas[0].digits)} could be a decimal or a thousands mark. "
            "Write a decimal point, or remove it.",
        )


def _refuse_spill(rows: Sequence[Row], lengths: Sequence[_Length], delimiter: str) -> None:
    """An unquoted decimal comma pushes a number into the next column, unnoticed if that one is empty."""
    if delimiter != "," or any(mark in length.digits for length in lengths for mark in ",."):
        return
    spilled = [row for row in rows if _LENGTH.fullmatch(row.following)]
    if 0 < len(spilled) < len(rows):
        raise fault(
            spilled[0].line,
            f"{quoted(spilled[0].following)} stands where other rows have no number, as if a decimal comma "
            "had split a coordinate. Write the coordinates with decimal points, such as 7.0.",
        )


def _refuse_depth(rows: Sequence[Row]) -> None:
    heights = [
        Decimal(_length(row, "z").digits.replace(",", ".")) if row.cells.get("z") else 0 for row in rows
    ]
    for row, height in zip(rows, heights, strict=True):
        if height != heights[0]:
            raise fault(
                row.line, f"z differs from that of line {rows[0].line}. The array must lie in one xy plane."
            )


def _one_unit(table: Table, lengths: Sequence[_Length], given: str | None) -> str:
    unit = given
    source = f"the unit given is {given}"
    for line, spelling in _stated_units(table, lengths):
        stated = unit_named(spelling)
        if stated is None:
            raise fault(line, f"{quoted(spelling)} is not a known unit. Use one of: {', '.join(SPELLINGS)}.")
        if unit is None:
            unit, source = stated, f"line {line} has {stated}"
        elif stated != unit:
            raise fault(line, f"The unit here is {stated}, but {source}. Use one unit throughout.")
    if unit is None:
        raise InvalidRequestError.at(
            "/unit",
            f"Line {table.header_line}: The header names no unit. Give the unit (mm, m, in or wavelength), "
            "or put it in the column titles, as in x_mm.",
        )
    return unit


def _stated_units(table: Table, lengths: Sequence[_Length]) -> Iterator[tuple[int, str]]:
    for line, text in table.remarks:
        if match := _UNIT_LINE.match(text):
            yield line, match[1].lower()
    yield from table.units
    yield from ((length.line, length.unit) for length in lengths if length.unit)
