"""Keeps a job's trace within a budget of bytes, however long the job runs."""

import math

from mimoplace.schema.results import TraceRow

_PER_SITE = ("tx_weights", "rx_weights", "tx_eliminated", "rx_eliminated")
_STAGES = 32


class TraceBudget:
    """Chooses the rows to store, as they arrive.

    Rows are kept whole until half the budget is spent. Later rows lose their per-site lists and are
    thinned: the stride between them doubles with each 32nd of the other half. A row that lowers the
    coherence is kept off the stride too, and so is the last row of all.
    """

    def __init__(self, max_bytes: int) -> None:
        self._half = max_bytes // 2
        self._whole_bytes = 0
        self._brief_bytes = 0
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
