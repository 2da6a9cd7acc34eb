"""Finds the header of a layout file, whatever stands above it, and splits the rows under it."""

import csv
import json
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from mimoplace.errors import InvalidRequestError
from mimoplace.files.units import unit_named

SPACES = " "

_DELIMITERS = (",", ";", "\t", "|", SPACES)
_MOST_LINES_ABOVE = 500
_NAMES = {
    "role": "role",
    "index": "index",
    "ref": "ref",
    "reference": "ref",
    "designator": "ref",
    "side": "side",
    "layer": "side",
}
_COORDINATE = re.compile(r"(?:pos|mid)?[ _-]?([xyz])(?:[ _/-]*[(\[]([^()\[\]]+)[)\]]|[ _/-]+(\w+))?")
_INVISIBLE = re.compile(
    r"[\ufeff\u200b-\u200f\u2060\x00\x1a]|\x1b\[[0-9;]*m"
)  # the last: a terminal's colours
_NUMBER = re.compile(r"\W*[0-9]")
_ANTENNA = re.compile(r"(?:^|[,;|\t])\W*[tr]x[_0-9]*\W*[,;|\t]", re.IGNORECASE)
_COMMENT = re.compile(r"#|```")
_BOARD_SIDE = re.compile(r"top|bottom|front|back|[fb]\.cu", re.IGNORECASE)


def fault(line: int, detail: str) -> InvalidRequestError:
    return InvalidRequestError.at("", f"Line {line}: {detail}")


def quoted(text: str) -> str:
    """A user's text, cut short and made safe for a message."""
    return json.dumps(text[:40], ensure_ascii=False)


@dataclass(frozen=True)
class Row:
    line: int
    """Counted from 1, as an editor does."""
    cells: dict[str, str]
    """By the keys of `Table.columns`."""
    misfit: bool
    """Its cells do not line up with the header's."""
    following: str
    """The cell after the last that is read."""


@dataclass(frozen=True)
class Table:
    header_line: int
    remarks: list[tuple[int, str]]
    """The line and the text of all that stands above the header, and of each comment under it."""
    delimiter: str
    columns: dict[str, int]
    """The place of each of `role`, `index`, `ref`, `side`, `x`, `y` and `z` that the header has."""
    units: list[tuple[int, str]]
    """The line and the text of each unit in the titles of `x` and `y`, or right under them."""
    rows: list[Row]


def read_table(text: str) -> Table:
    text = _INVISIBLE.sub("", unicodedata.normalize("NFKC", text))
    lines = re.split(r"\r*\n|\r", text)
    number, delimiter, header = _find_header(lines)
    keys = _keys(header)
    columns = _columns(keys, header, number + 1)
    remarks = list(enumerate(lines[:number], 1))
    rows = []
    for line, cells in _split(lines[number + 1 :], delimiter, number + 1):
        if not any(cells) or cells == header:
            continue
        row = _row(line, cells, len(header), columns, delimiter)
        if not _COMMENT.match(cells[0]):
            rows.append(row)
        elif 0 not in columns.values() and _NUMBER.match(row.cells["x"]):
            raise fault(line, f"{quoted(cells[0])} could be a cell or a comment. Remove the #, or the line.")
        else:
            remarks.append((line, lines[line - 1]))
    units = [(number + 1, unit) for key, unit in keys if key in ("x", "y") and unit]
    if rows and not (rows[0].cells.get("role") or rows[0].cells.get("ref")):
        under = [rows[0].cells.get(axis, "").strip("()[]").lower() for axis in "xy"]
        if under[0].isalpha():  # a row of units
            units += [(rows[0].line, unit) for unit in under if unit]
            del rows[0]
    return Table(number + 1, remarks, delimiter, columns, units, rows)


def _find_header(lines: Sequence[str]) -> tuple[int, str, list[str]]:
    """Its place in `lines`, its delimiter and its titles.

    A title such as "3 x 4 ref design" looks like a header, so a fuller one before the first row wins.
    """
    best, best_rank, x_place = None, (0, False), 0
    for number, line in enumerate(lines[:_MOST_LINES_ABOVE]):
        for delimiter in _DELIMITERS:
            _, cells = next(_split([line[:10_000].lstrip("# ")], delimiter, number))
            keys = [key for key, _ in _keys(cells)]
            rank = len(set(keys) - {None}), delimiter != SPACES
            if "x" in keys and {"role", "ref"} & set(keys) and rank > best_rank:
                best, best_rank, x_place = (number, delimiter, cells), rank, keys.index("x")
                break
            if best and delimiter == best[1] and any(map(_NUMBER.match, cells[x_place:])):
                return best
    if best is None:
        raise InvalidRequestError.at(
            "",
            "This is neither a JSON object nor a layout file. A layout file needs a header, such as "
            "role,index,x_mm,y_mm or KiCad's Ref,Val,Package,PosX,PosY,Rot,Side.",
        )
    return best


def _split(lines: Sequence[str], delimiter: str, before: int) -> Iterator[tuple[int, list[str]]]:
    """The line number and the cells of each row. A quoted cell may span lines."""
    if delimiter == SPACES:
        yield from ((number, line.split()) for number, line in enumerate(lines, before + 1))
        return
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    start = before + 1
    try:
        for cells in reader:
            # An open quote takes in the rows after it, which would then be lost without a word.
            spanned = lines[start - before - 1 : reader.line_num]
            antennas = sum(bool(_ANTENNA.search(line)) for line in spanned)
            if len(spanned) > 1 and (antennas > 1 or "".join(spanned).count('"') % 2):
                raise csv.Error
            yield start, [cell.strip() for cell in cells]
            start = before + reader.line_num + 1
    except csv.Error:
        raise fault(start, "A double quote is opened and not closed. Close it, or remove it.") from None


def _keys(header: Sequence[str]) -> list[tuple[str | None, str | None]]:
    """`_key` of each title. Beside a coordinate, `x_tol` is an extra column, as `Z (ohm)` always is."""
    keys = [_key(title) for title in header]
    is_length = [unit is None or unit_named(unit) is not None for _, unit in keys]
    taken = {"z"} | {key for (key, _), length in zip(keys, is_length, strict=True) if length}
    return [
        (key, unit) if length or key not in taken else (None, None)
        for (key, unit), length in zip(keys, is_length, strict=True)
    ]


def _key(title: str) -> tuple[str | None, str | None]:
    """What a column holds, and the unit in its title."""
    title = " ".join(title.lower().split()[:4])
    if len(title) < 40 and (match := _COORDINATE.fullmatch(title)):
        return match[1], match[2] or match[3]
    return _NAMES.get(title), None


def _columns(
    keys: Sequence[tuple[str | None, str | None]], header: Sequence[str], line: int
) -> dict[str, int]:
    columns: dict[str, int] = {}
    for place, (key, _) in enumerate(keys):
        if key and columns.setdefault(key, place) != place:
            both = f"{quoted(header[columns[key]])} and {quoted(header[place])}"
            raise fault(line, f"The columns {both} could both be the {key}. Remove or rename one.")
    others = [title for title, (key, _) in zip(header, keys, strict=True) if title and not key]
    if "y" not in columns and others:
        raise fault(
            line, f"There is no y column. Rename {quoted(others[0])} if it is that, or add one of zeros."
        )
    return columns


def _row(line: int, cells: list[str], width: int, columns: dict[str, int], delimiter: str) -> Row:
    misfit = any(cells[width:])
    if delimiter == SPACES and "ref" in columns:
        # Between the reference and the numbers, a value or a package may be empty or hold spaces.
        tail = width - columns["x"]
        if columns.get("side") == max(columns.values()):  # notes may follow it, in the header too
            tail = columns["side"] + 1 - columns["x"]
            ends = (place + 1 for place in range(tail, len(cells)) if _BOARD_SIDE.fullmatch(cells[place]))
            cells = cells[: next(ends, None)]
        misfit = len(cells) <= tail
        cells = [*cells[:1], *[""] * (columns["x"] - 1), *cells[-tail:]]
    cells = cells + [""] * (width + 1)
    return Row(
        line, {key: cells[place] for key, place in columns.items()}, misfit, cells[max(columns.values()) + 1]
    )
