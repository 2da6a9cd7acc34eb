"""The geometry of a job, in one unit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np

from mimoplace.analysis.metrics import virtual_array
from mimoplace.arrays import Floats
from mimoplace.radar.units import METRES, wavelength_in
from mimoplace.schema.base import Unit

SideName = Literal["tx", "rx", "virtual"]
REAL_SIDES: tuple[SideName, ...] = ("tx", "rx")


@dataclass(frozen=True)
class Design:
    """x is the azimuth axis and y the elevation axis. Seen from the front, x runs right and y up."""

    unit: Unit
    frequency_hz: float | None
    tx: Floats
    """(M, 2) centres."""
    rx: Floats
    """(N, 2) centres."""
    sizes: Mapping[str, Floats]
    """[width, height] of a footprint, for each side that has one."""
    keep_outs: Floats
    """(K, 2, 2): the lower left and the upper right corner of each."""

    @classmethod
    def of(cls, job: Mapping[str, Any], frequency_hz: float | None = None) -> Self:
        """The layout of a placement or an evaluation. `frequency_hz` turns wavelengths into millimetres."""
        request = job["request"]
        layout = request if job["kind"] == "evaluation" else job["result"] or job["best"]
        tx, rx = (
            np.array([xy if np.ndim(xy) else (xy, 0) for xy in layout[side]["positions"]], dtype=np.float64)
            for side in REAL_SIDES
        )
        sizes = {side: request[side].get("element_size") for side in REAL_SIDES}
        areas = np.array([(area["x"], area["y"]) for area in request.get("keep_out", ())], dtype=np.float64)
        design = cls(
            request["unit"],
            frequency_hz or request.get("frequency_hz"),
            tx,
            rx,
            {side: np.array(size, dtype=np.float64) for side, size in sizes.items() if size},
            areas.reshape(-1, 2, 2).transpose(0, 2, 1),
        )
        return design.to("mm") if frequency_hz and design.unit == "wavelength" else design

    def to(self, unit: Unit) -> Self:
        """The same board in another unit."""
        if unit in METRES and self.unit in METRES:
            scale = METRES[self.unit] / METRES[unit]
        else:
            scale = wavelength_in(unit, self.frequency_hz) / wavelength_in(self.unit, self.frequency_hz)
        sizes = {side: size * scale for side, size in self.sizes.items()}
        tx, rx, keep_outs = self.tx * scale, self.rx * scale, self.keep_outs * scale
        return replace(self, unit=unit, tx=tx, rx=rx, sizes=sizes, keep_outs=keep_outs)

    def positions(self, side: SideName) -> Floats:
        """(n, 2) centres. Virtual channel `m * N + n` is at TX m + RX n, overlaps included."""
        if side == "virtual":
            return virtual_array(self.tx, self.rx)
        return self.tx if side == "tx" else self.rx

    def footprints(self, side: SideName) -> Floats:
        """(n, 2, 2) corners as in `keep_outs`; empty for a side with no size."""
        if side not in self.sizes:
            return np.empty((0, 2, 2))
        return np.asarray(self.positions(side)[:, None] + np.outer((-0.5, 0.5), self.sizes[side]))


def outlines(boxes: Floats) -> Floats:
    """(n, 4, 2) corners, anticlockwise, of (n, 2, 2) boxes."""
    return np.stack([boxes[:, [0, 1, 1, 0], 0], boxes[:, [0, 0, 1, 1], 1]], axis=-1)
