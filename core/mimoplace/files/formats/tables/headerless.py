"""Tells the columns of a table with no header: Eagle's position files, and plain lists."""

import re
from collections.abc import Sequence

from mimoplace.errors import InvalidRequestError
from mimoplace.files.formats.tables.header import MOST_LINES_ABOVE, Header, candidate
from mimoplace.files.incoming import fault, quoted, refusal
from mimoplace.files.steps.cells import COMMENT, DELIMITERS, LENGTH, SPACES, cells_of
from mimoplace.files.steps.units import unit_named

_SHAPES = {  # n: a number; t: a text; e: an empty cell
    r"t..nnnt": (["ref", "value", "package", "x", "y", "rotation", "side"], "mm"),
    r"tnnn(?:t|..+)": (["ref", "x", "y", "rotation", "value", "package"], "mm"),
    r"tnn": (["name", "x", "y"], None),
    r"nnn": (["x", "y", "z"], None),
    r"nn": (["x", "y"], None),
    r"n": (["x"], None),
}
_COLUMNS = (
    "A layout has columns such as role,x_mm,y_mm or KiCad's Ref,Val,Package,PosX,PosY,Rot,Side; "
    "a pattern: angle,gain_db; responses: angle,element,gain_db,phase_deg."
)
_REMARK = re.compile(rf"\s*(?:{COMMENT.pattern}|[%!]|sep=|$)", re.IGNORECASE)


def assume_header(lines: Sequence[str]) -> Header:
    """From the first line that looks like a row."""
    for number, line in enumerate(lines[:MOST_LINES_ABOVE]):
        if _REMARK.match(line):
            continue
        for delimiter in (";", "\t", "|", ",", SPACES):
            cells = cells_of(line, delimiter)
            shape = "".join(map(_kind, cells)).rstrip("e")
            if len(cells) == 1 and delimiter != SPACES:
                continue
            for form, (titles, unit) in _SHAPES.items():
                if re.fullmatch(form, shape) and (unit is None or cells[0].lower() not in ("tx", "rx")):
                    _refuse_lost_row(lines[:number], delimiter, len(cells), lines)
                    return Header(number, delimiter, titles, usual_unit=unit, assumed=True)
    raise _no_table(lines)


def _kind(cell: str) -> str:
    match = LENGTH.fullmatch(cell)
    return "n" if match and (not match[2] or unit_named(match[2].lower())) else "t" if cell else "e"


def _refuse_lost_row(above: Sequence[str], delimiter: str, width: int, lines: Sequence[str]) -> None:
    """A title is passed over, but not a header that is not understood, nor a faulty first row."""
    for number, line in enumerate(above, 1):
        if _REMARK.match(line) or re.match(r"(?i)\W*units?\b", line):
            continue
        cells = [cell for cell in cells_of(line, delimiter) if cell]
        numbers = "".join(map(_kind, cells)).count("n")
        if len(cells) == width > 1 and not numbers:
            raise _no_table(lines, number)
        if cells and (2 * numbers >= len(cells) or re.fullmatch(r"(?i)(?:[tr]x|ae)[0-9]+", cells[0])):
            raise fault(number, "This line is unlike the rows under it. Mend it, or start it with #.")


def _no_table(lines: Sequence[str], header_line: int | None = None) -> InvalidRequestError:
    """Says what is missing."""

    def likeness(header: Header) -> tuple[int, bool, int]:
        return sum(bool(key) for key, _ in header.meanings()), header.delimiter != SPACES, len(header.titles)

    for number, line in enumerate(lines[:50], 1):
        header = max((candidate(number, line, delimiter) for delimiter in DELIMITERS), key=likeness)
        keys = {key for key, _ in header.meanings()}
        if number == header_line or (len(header.titles) > 1 and {"role", "ref", "name", "y"} & keys):
            missing = "x column" if "y" in keys else "x and y columns"
            missing = "rows of numbers under it" if "x" in keys else missing
            return fault(
                number,
                f"This seems to be a table's header ({', '.join(map(quoted, header.titles[:8]))}), but it "
                f"has no {missing}. {_COLUMNS}",
            )
    return refusal(
        "This is neither a JSON object nor a file that can be told by its content. A table needs a header, "
        f"with rows under it. {_COLUMNS}"
    )
