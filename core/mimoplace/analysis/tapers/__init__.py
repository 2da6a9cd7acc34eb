"""Weights on the virtual channels: named windows, given ones, and the best within a loss."""

import math

import numpy as np

from mimoplace.analysis.metrics import View, row_figures, unless_stopped
from mimoplace.analysis.tapers import minimax
from mimoplace.analysis.tapers.optimal import optimal_weights
from mimoplace.analysis.tapers.windows import window_weights
from mimoplace.arrays import Floats
from mimoplace.progress import Watch
from mimoplace.radar.beam import Beam
from mimoplace.radar.correlation import peak_of
from mimoplace.radar.lags import Region
from mimoplace.radar.virtual import distinct, fullest_row, virtual_array
from mimoplace.schema.tapers import (
    GivenTaper,
    OptimalTaper,
    Taper,
    TaperedRow,
    TaperResult,
    Window,
)

__all__ = ["apply_taper", "load_taper", "loss_db", "optimal_weights"]

_FIGURES_S = 0.3


def load_taper(taper: Taper | None) -> None:
    """Imports what `taper` needs of SciPy, which is slow, so that it can come before the clock starts."""
    if isinstance(taper, OptimalTaper):
        minimax.load()


def loss_db(weights: Floats) -> float:
    """What the weights cost in signal-to-noise ratio, against equal ones."""
    return max(10 * math.log10(len(weights) * np.square(weights / weights.sum()).sum()), 0.0)


def apply_taper(
    taper: Taper | None, tx: Floats, rx: Floats, view: View, region: Region | None, watch: Watch
) -> TaperResult | None:
    """The weights, and the figures of their beam at their worst in the band, which `region` must cover."""
    if taper is None:
        return None
    virtual = virtual_array(tx - tx[0], rx - rx[0])
    if isinstance(taper, GivenTaper):
        weights = np.array(taper.weights)
    elif isinstance(taper, OptimalTaper):
        assert region is not None
        weights = optimal_weights(tx, rx, region, taper.max_loss_db)
        watch.allow(_FIGURES_S)  # weights that were cut short are of little use without their figures
    else:
        weights = window_weights(taper, virtual)
    beam = Beam.of_channels(virtual, weights)
    return TaperResult(
        weights=weights.tolist(),
        loss_db=loss_db(weights),
        coherence=region and unless_stopped(lambda: peak_of(beam, region).value),
        beamwidth_deg=unless_stopped(lambda: view.beamwidths(beam)) or (None, None),
        peak_sidelobe_db=unless_stopped(lambda: view.sidelobe_db(beam)),
        row=unless_stopped(lambda: _row(taper, virtual, view)) if isinstance(taper, Window) else None,
    )


def _row(window: Window, virtual: Floats, view: View) -> TaperedRow:
    places = distinct(virtual)
    row = places[fullest_row(places)] * (1, 0)
    beamwidth, sidelobe = row_figures(row[:, 0], view, window_weights(window, row))
    return TaperedRow(beamwidth_deg=beamwidth, peak_sidelobe_db=sidelobe)
