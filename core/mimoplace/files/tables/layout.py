"""Reads a layout from a table."""

from typing import Any

from mimoplace.files.options import FileOptions
from mimoplace.files.tables import elements
from mimoplace.files.tables.lengths import read_positions
from mimoplace.files.tables.table import read_table
from mimoplace.files.text import decode_text


def recognises(raw: bytes) -> bool:
    """Any text may be a table, so this reader comes last, and its refusal says what a table needs."""
    return True


def read(raw: bytes, options: FileOptions) -> dict[str, Any]:
    table = read_table(decode_text(raw))
    if "role" in table.columns:
        tx, rx = elements.by_role(table)
    else:
        tx, rx = elements.by_reference(table, options.tx_prefix, options.rx_prefix)
    unit, positions = read_positions(table, tx + rx, options.unit)
    sides = {"tx": {"positions": positions[: len(tx)]}, "rx": {"positions": positions[len(tx) :]}}
    return {"unit": unit, **sides}
