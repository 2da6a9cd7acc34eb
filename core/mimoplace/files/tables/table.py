"""Splits a table into its rows and its remarks."""

import itertools
import re
from collections import Counter
from dataclasses import dataclass

from mimoplace.files.incoming import File, fault, quoted
from mimoplace.files.parts import Part
from mimoplace.files.tables.cells import SPACES, lined_up, split
from mimoplace.files.tables.header import Header, find_header
from mimoplace.files.tables.headerless import assume_header
from mimoplace.files.units import Statement, unit_named

ROLES = {"tx": "tx", "rx": "rx", "virtual": "virtual"} | {
    word: role
    for role, words in (("tx", "t transmit transmitter"), ("rx", "r receive receiver"))
    for word in words.split()
}

_NUMBER = re.compile(r"\W*[0-9]")
_COMMENT = re.compile(r"#|```|%\s|//|[-=:]{3,}$")
_ANTENNA = re.compile(r"[tr]x[ _-]?[0-9]+", re.IGNORECASE)
_FIRST_COLUMNS = ("role", "index", "ref", "side", "x", "y", "z")


@dataclass(frozen=True)
class Table:
    header: Header
    columns: dict[str, int]
    """The place of each key of a `Part`'s cells that the table has."""
    remarks: list[tuple[int, str]]
    """The line and the text of all that stands above the header, and of each comment under it."""
    units: list[Statement]
    """Those in the titles of `x` and `y`, or right under them."""
    rows: list[Part]
    all_cells: dict[int, list[str]]
    """Of each row, by its line."""


def read_table(file: File) -> Table:
    lines = file.lines
    header = find_header(lines) or assume_header(lines)
    columns = _with_roles(header, lines)
    remarks = list(enumerate(lines[: header.line], 1))
    if not header.assumed:  # of the header itself, only the cells that are no titles
        remarks[-1:] = [(header.line, title) for title in header.titles if _is_remark(title)]
    rows, all_cells, counts = [], {}, Counter[str]()
    last = max(columns[key] for key in _FIRST_COLUMNS if key in columns)
    for line, cells in split(lines[header.line :], header.delimiter, header.line):
        if not any(cells) or cells == header.titles:
            continue
        width = len(header.titles)
        fitted = (
            lined_up(lines[line - 1], width, columns, header.spans) if header.delimiter == SPACES else cells
        )
        padded = (fitted or cells) + [""] * (width + 1)
        misfit = fitted is None or any(padded[width:])
        row = Part(line, {key: padded[place] for key, place in columns.items()}, misfit, padded[last + 1])
        has_number = _NUMBER.match(row.cells["x"])
        if _COMMENT.match(next(filter(None, cells[:2]), "") if header.delimiter == "|" else cells[0]):
            if has_number and 0 not in columns.values():
                raise fault(
                    line, f"{quoted(cells[0])} could be a cell or a comment. Remove the #, or the line."
                )
            remarks.append((line, lines[line - 1]))
            continue
        if misfit or not has_number:  # perhaps a footer, which may name the unit
            remarks.append((line, lines[line - 1]))
        rows.append(row)
        all_cells[line] = padded[:width]
        if side := _side_counted(row):
            counts[side] += 1
            file.check_count(side, counts[side])
    units = [(header.line, unit) for key, unit in header.meanings() if key in ("x", "y") and unit]
    if rows and not (rows[0].cells.get("role") or rows[0].ref):
        under = [rows[0].cells.get(axis, "").strip("()[]").lower() for axis in "xy"]
        if under[0][:1].isalpha() and under[0] not in ("nan", "inf"):  # a row of units
            units += [(rows[0].line, unit) for unit in under if unit]
            del rows[0]
    return Table(header, columns, remarks, units, rows, all_cells)


def _is_remark(title: str) -> bool:
    return bool(
        re.match(r"(?i)\W*(?:units?\W+\w|in |all )", title)
        or (re.fullmatch(r"[(\[].*[)\]]", title) and unit_named(title[1:-1]))
    )


def _with_roles(header: Header, lines: list[str]) -> dict[str, int]:
    """The header's columns. One of any title that holds roles, or names such as TX1, is known by those."""
    columns = header.columns()
    if "role" in columns or "rotation" in columns:
        return columns
    rows = split(lines[header.line :], header.delimiter, header.line)
    first = list(
        itertools.islice((cells for _, cells in rows if any(cells) and not _COMMENT.match(cells[0])), 3)
    )
    for place, cells in enumerate(itertools.zip_longest(*first, fillvalue="")):
        if (
            any(cells)
            and all(cell.lower() in ROLES for cell in cells if cell)
            and (place != columns.get("side") or len(max(cells)) > 1)
        ):
            return {key: each for key, each in columns.items() if each != place} | {"role": place}
    named = "ref" in columns and not all("".join(cells[columns["ref"] :][:1]).isdigit() for cells in first)
    for place, cells in enumerate(itertools.zip_longest(*first, fillvalue="")):
        if all(map(_ANTENNA.fullmatch, cells)) and not named:
            return columns | {"ref": place}
    return columns


def _side_counted(row: Part) -> str | None:
    """The side that a row is sure to be on, so that a list that is too long is refused before its end."""
    if "role" in row.cells:
        return ROLES.get(row.cells["role"].lower(), "").replace("virtual", "rx") or None
    if not row.ref or row.ref.isdigit():
        return None if "rotation" in row.cells else "rx"
    return row.ref[:2].lower() if _ANTENNA.fullmatch(row.ref) else None
