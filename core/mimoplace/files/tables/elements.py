"""Picks the TX and the RX rows of a table, each in channel order."""

import re
from collections.abc import Sequence

from mimoplace.errors import InvalidRequestError
from mimoplace.files.tables.table import Row, Table, fault, quoted

_Key = tuple[int, str]


def by_role(table: Table) -> tuple[list[Row], list[Row]]:
    """Our CSV: every row is an element. They are ordered by `index`, or else as they stand."""
    sides: dict[str, list[tuple[_Key, Row]]] = {"tx": [], "rx": []}
    indexed = any(row.cells.get("index") for row in table.rows)
    for row in table.rows:
        role, index = row.cells["role"].lower(), row.cells["index"] if indexed else str(row.line)
        if role not in sides:
            raise fault(
                row.line, f"The role is {quoted(row.cells['role'])}. Use tx or rx, or remove the line."
            )
        if not (whole := re.fullmatch(r"'?\+?([0-9]{1,9})(?:[.,]0*)?", index)):
            raise fault(row.line, f"The index is {quoted(index)}. Use a whole number, or remove the column.")
        sides[role].append(((int(whole[1]), ""), row))
    for role, rows in sides.items():
        if not rows:
            raise fault(table.header_line, f"No row under this header has the role {role}. Add at least one.")
    return _ordered(sides["tx"], "index"), _ordered(sides["rx"], "index")


def by_reference(table: Table, tx_prefix: str, rx_prefix: str) -> tuple[list[Row], list[Row]]:
    """A position file: the parts named by a prefix and a number, such as TX1, in the order of the numbers."""
    tx, rx = _named(table, tx_prefix, "tx"), _named(table, rx_prefix, "rx")
    if shared := {row.line for row in tx} & {row.line for row in rx}:
        raise fault(min(shared), "This reference fits both prefixes. Give two that tell TX from RX.")
    first, *others = tx + rx
    for row in others:
        if row.cells.get("side", "").lower() != first.cells.get("side", "").lower() and not row.misfit:
            raise fault(
                row.line,
                f"{quoted(row.cells['ref'])} and {quoted(first.cells['ref'])} are on different sides of the "
                "board. Keep only the antennas of one side.",
            )
    return tx, rx


def _named(table: Table, prefix: str, role: str) -> list[Row]:
    # TXCO1 or RXD1 is another part. TX? is an antenna that is yet to be numbered.
    pattern = re.compile(re.escape(prefix) + r"[ _-]?(?:([0-9]{1,9})([\w.-]*)|[?*]*)", re.IGNORECASE)
    buried = re.compile(rf"\b{re.escape(prefix)}[ _-]?[0-9]", re.IGNORECASE)
    for row in table.rows:
        if buried.search(ref := row.cells["ref"]) and not pattern.fullmatch(ref):
            raise fault(row.line, f"Is {quoted(ref)} an antenna? Leave only its reference, or rename it.")
    matches = [(match, row) for row in table.rows if (match := pattern.fullmatch(row.cells["ref"]))]
    if not matches:
        present = sorted({re.split("[0-9]", row.cells["ref"][:20])[0] for row in table.rows} - {""})
        raise InvalidRequestError.at(
            f"/{role}_prefix",
            f"No reference is {quoted(prefix)} and a number. Give the prefix of the {role.upper()} antennas; "
            f"the file has {', '.join(map(quoted, present[:30])) or 'no parts'}.",
        )
    # TX1A and TX1B may both be antennas, but beside TX1, TX1_TP or a bare TX is likely a test point.
    plain = {int(match[1]) for match, _ in matches if match[1] and not match[2]}
    for match, row in matches:
        if (match[2] and int(match[1]) in plain) or (plain and len(match[0]) == len(prefix)):
            raise fault(
                row.line, f"Is {quoted(match[0])} an antenna? Give it a number of its own, or remove it."
            )
    return _ordered([((int(match[1] or 0), (match[2] or "").lower()), row) for match, row in matches], "ref")


def _ordered(rows: Sequence[tuple[_Key, Row]], column: str) -> list[Row]:
    seen: dict[_Key, Row] = {}
    for key, row in rows:
        if seen.setdefault(key, row) is not row:
            raise fault(
                row.line,
                f"The {column} {quoted(row.cells[column])} is that of line {seen[key].line} again. "
                "Remove or renumber one of the two.",
            )
    return [seen[key] for key in sorted(seen)]
