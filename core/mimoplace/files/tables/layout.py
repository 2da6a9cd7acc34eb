"""Reads a layout from a table."""

from typing import Any

from mimoplace.files.incoming import File
from mimoplace.files.tables import elements
from mimoplace.files.tables.lengths import read_positions
from mimoplace.files.tables.table import read_table


def read(file: File) -> dict[str, Any]:
    table, options = read_table(file.text), file.options
    if "role" in table.columns:
        tx, rx = elements.by_role(table)
    else:
        tx, rx = elements.by_reference(table, options.tx_prefix, options.rx_prefix)
    unit, positions = read_positions(table, tx + rx, options.unit)
    sides = {"tx": {"positions": positions[: len(tx)]}, "rx": {"positions": positions[len(tx) :]}}
    return {"unit": unit, **sides}
