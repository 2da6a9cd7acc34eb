"""Warnings about tapers, the near field, and figures that there was no time for."""

from collections.abc import Iterator

from mimoplace.progress import Watch
from mimoplace.schema.evaluation import NearField
from mimoplace.schema.metrics import Metrics
from mimoplace.schema.tapers import Taper, TaperResult, Window

_HIGHER_DB = 0.5
_NEAR_LOSS_DB = 1.0


def about_taper(taper: Taper | None, result: TaperResult | None, metrics: Metrics) -> Iterator[str]:
    """A window that does harm."""
    if not isinstance(taper, Window) or result is None:
        return
    before, after = metrics.peak_sidelobe_db, result.peak_sidelobe_db
    if before is not None and after is not None and after > before + _HIGHER_DB:
        yield (
            f"The {taper.name} window costs {result.loss_db:.1f} dB and raises the peak sidelobe from "
            f"{before:z.1f} to {after:z.1f} dB. A window assumes a filled array, and widens every "
            'grating lobe. With a sidelobe objective, "taper": {"name": "optimal"} fits this layout.'
        )


def about_near_field(near: NearField | None, range_m: float | None, far_field_m: float) -> Iterator[str]:
    if near is not None and near.peak_loss_db > _NEAR_LOSS_DB:
        yield (
            f"At {range_m:g} m, processing for the far field loses {near.peak_loss_db:.1f} dB. Correct each "
            f"channel's phase for the range, out to the far field at {far_field_m:.3g} m."
        )


def about_unfinished(watch: Watch, placed: bool) -> Iterator[str]:
    """Null must not be read as the absence of a sidelobe."""
    if watch.cuts:
        cause = "The time limit came" if watch.reason == "time_limit" else "The job was cancelled"
        fix = "Evaluate this layout" if placed else "Evaluate it again with more time"
        yield (
            f"{cause} before all figures were worked out. Those that are missing are null, and the weights "
            f"of an optimal taper are the best so far. {fix} to get them all."
        )
