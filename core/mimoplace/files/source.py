"""What every writer is given."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from mimoplace.report.design import Design, SideName


@dataclass(frozen=True)
class Source:
    """`job` and `trace` are as the API shows them, so those of any release will do."""

    job: Mapping[str, Any]
    trace: Sequence[Mapping[str, Any]]
    side: SideName | None
    frequency_hz: float | None

    @cached_property
    def design(self) -> Design:
        return Design.of(self.job, self.frequency_hz)
