"""Finds the header of a layout file, whatever stands above it, and splits the rows under it."""

import csv
import itertools
import json
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from mimoplace.errors import InvalidRequestError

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


@dataclass(frozen=True)
class Table:
    above: list[str]
    """The lines before the header."""
    delimiter: str
    columns: dict[str, int]
    """The place of each of `role`, `index`, `ref`, `side`, `x`, `y` and `z` that the header has."""
    units: list[tuple[int, str]]
    """The line and the text of each unit in the titles of `x` and `y`, or right under them."""
    rows: list[Row]

    @property
    def header_line(self) -> int:
        return len(self.above) + 1


def read_table(text: str) -> Table:
    text = _INVISIBLE.sub("", unicodedata.normalize("NFKC", text))
    lines = re.split(r"\r*\n|\r", text)
    for number, delimiter in itertools.product(range(min(len(lines), _MOST_LINES_ABOVE)), _DELIMITERS):
        _, header = next(_split([lines[number][:10_000].lstrip("# ")], delimiter, number))
        keys = [_key(title) for title in header]
        found = {key for key, _ in keys}
        if "x" in found and found & {"role", "ref"}:
            break
    else:
        raise InvalidRequestError.at(
            "",
            "This is neither a JSON object nor a layout file. A layout file needs a header, such as "
            "role,index,x_mm,y_mm or KiCad's Ref,Val,Package,PosX,PosY,Rot,Side.",
        )
    columns = _columns(keys, header, number + 1)
    rows = []
    for line, cells in _split(lines[number + 1 :], delimiter, number + 1):
        if any(cells) and not _COMMENT.match(cells[0]) and cells != header:
            rows.append(_row(line, cells, len(header), columns, delimiter))
    units = [(number + 1, unit) for key, unit in keys if key in ("x", "y") and unit]
    if rows and not (rows[0].cells.get("role") or rows[0].cells.get("ref")):
        under = [rows[0].cells.get(axis, "").strip("()[]").lower() for axis in "xy"]
        if under[0].isalpha():  # a row of units
            units += [(rows[0].line, unit) for unit in under if unit]
            del rows[0]
    return Table(lines[:number], delimiter, columns, units, rows)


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
            if len(spanned) > 1 and "".join(spanned).count('"') % 2:
                raise csv.Error
            yield start, [cell.strip() for cell in cells]
            start = before + reader.line_num + 1
    except csv.Error:
        raise fault(start, "A double quote is opened and not closed. Close it, or remove it.") from None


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
    return Row(
        line, {key: cells[place] if place < len(cells) else "" for key, place in columns.items()}, misfit
    )
