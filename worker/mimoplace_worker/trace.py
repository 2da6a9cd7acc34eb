"""Keeps a job's trace within a budget of bytes, however long the job runs."""

import math

from mimoplace.schema.results import TraceRow

_PER_SITE = ("tx_weights", "rx_weights", "tx_eliminated", "rx_eliminated")
_STAGES = 32
_BRIEF_ROW_BYTES = 300


class TraceBudget:
    """Chooses the rows to store, as they arrive.

    Rows are kept whole until half the budget is spent. Later rows lose their per-site lists and are
    thinned: the stride between them doubles with each 32nd of the other half. A row that lowers the
    coherence is kept off the stride too, and so is the last row of all.
    """

    def __init__(self, max_bytes: int, shares: int = 1, used_bytes: int = 0) -> None:
        """The budget is divided among `shares` runs. Earlier attempts at this one stored `used_bytes`."""
        # A small share has no room of its own for the row that fills it, nor for the last row.
        share = max_bytes if shares == 1 else max_bytes // shares - 2 * _BRIEF_ROW_BYTES
        self._half = max(share // 2, 1)
        self._whole_bytes = used_bytes
        self._brief_bytes = max(used_bytes - self._half, 0)
        self._lowest = math.inf
        self._skipped: TraceRow | None = None

    def offer(self, row: TraceRow) -> list[tuple[int, str]]:
        """The iteration and JSON of `row` if it is to be stored, else nothing."""
        improves = row.coherence is not None and row.coherence < self._lowest
        if row.coherence is not None and improves:
            self._lowest = row.coherence
        if self._whole_bytes <= self._half:
            text = row.model_dump_json()
            self._whole_bytes += len(text)
            if self._whole_bytes <= self._half:
                return [(row.iteration, text)]
        self._skipped = row
        stage = self._brief_bytes * _STAGES // self._half
        if stage < _STAGES - 1 and (improves or row.iteration % 2**stage == 0):
            return self.flush()
        return []

    def flush(self) -> list[tuple[int, str]]:
        """The latest row, if `offer` did not return it."""
        row, self._skipped = self._skipped, None
        if row is None:
            return []
        text = row.model_copy(update=dict.fromkeys(_PER_SITE)).model_dump_json()
        self._brief_bytes += len(text)
        return [(row.iteration, text)]
