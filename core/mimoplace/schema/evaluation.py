"""The evaluation of a given layout: request and result."""

from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from mimoplace.schema.base import (
    NUMERIC,
    Angle,
    Coordinate,
    Count,
    Flag,
    Length,
    Model,
    NumberOrPair,
    Output,
    Point,
    Seconds,
    Seed,
    Shown,
    Unit,
    number_or_pair,
)
from mimoplace.schema.board import Antennas, Hardware
from mimoplace.schema.faults import fault_at
from mimoplace.schema.feeds import Routes
from mimoplace.schema.metrics import AtCentre as AtCentre
from mimoplace.schema.metrics import AzEl, Metrics
from mimoplace.schema.objectives import Directions, Objective
from mimoplace.schema.requirements import Judged, check_sources
from mimoplace.schema.responses import AsBuilt, Responses
from mimoplace.schema.structure import Channels
from mimoplace.schema.tapers import Taper, TaperResult

Position = Annotated[
    Annotated[Coordinate, Tag("<number>")] | Annotated[Point, Tag("<pair>")], Discriminator(number_or_pair)
]


class Elements(Antennas):
    """The TX or the RX elements of a layout."""

    positions: Annotated[list[Position], Field(min_length=1, fail_fast=True)]
    """[x, y] of each element, or x alone."""
    responses: Responses | None = None
    """Each element's simulated or measured gain and phase. They give the result's `as_built`."""

    @model_validator(mode="after")
    def _a_response_for_each(self) -> Self:
        if self.responses and (given := len(self.responses.gain_db)) != (count := len(self.positions)):
            raise fault_at(
                ["responses", "gain_db"], f"Give a list for each of the {count} positions, not {given}."
            )
        return self


class Tolerance(Model):
    """Random errors of each element, as standard deviations, that the processing does not know of."""

    position: Length = 0
    """Along x and along y, in the request's unit."""
    gain_db: Annotated[float, Field(ge=0, le=20), NUMERIC] = 0
    phase_deg: Annotated[float, Field(ge=0, le=180), NUMERIC] = 0
    trials: Count = 200
    """Boards simulated."""


class Recovery(Model):
    """Scenes of point targets, recovered by orthogonal matching pursuit."""

    targets: Annotated[list[Count], Field(min_length=1, max_length=100)] = Field(default=[1, 2, 4])
    """Numbers of targets, K, to try."""
    snr_db: Annotated[
        list[Annotated[float, Field(ge=-100, le=200), NUMERIC]], Field(min_length=1, max_length=100)
    ] = Field(default=[-10, 0, 10])
    """Signal-to-noise ratios to try: of the strongest target, in one channel."""
    off_grid: Flag = False
    """Let targets lie between the grid's directions."""
    directions: Directions | None = None
    """Size of the direction grid. Default: the objective's, or else one direction a beamwidth or so."""
    trials: Count = 200
    """Scenes for each number of targets and each ratio."""
    oversampling: Annotated[int, Field(ge=1, le=64), NUMERIC] = 1
    """Entries of the dictionary across each cell of the grid. The scenes and what counts as found stay."""
    refine: Flag = False
    """After each pick, move all picks off the dictionary to where they fit best."""
    dynamic_range_db: Annotated[float, Field(ge=0, le=120), NUMERIC] = 0
    """One target has the full strength, and each other lies anywhere down to this far below it."""
    elevation: Flag = False
    """Spread the targets over the field of view in elevation too. Both angles must then be found."""
    elevation_directions: Directions | None = None
    """Size of the grid in elevation. Default: one direction a beamwidth or so."""


class EvaluationRequest(Hardware):
    """A layout, and what is to be found out about it. Any rules that are given are checked."""

    tx: Elements
    rx: Elements
    objective: Objective | None = None
    """If given, the result has the `coherence` that a placement with this objective would report."""
    fov_deg: NumberOrPair[Angle] | None = None
    """Half angle for the metrics: azimuth, or [azimuth, elevation]. Default: the objective's, or else 60."""
    tolerance: Tolerance | None = None
    """Needs an objective."""
    recovery: Recovery | None = None
    taper: Taper | None = None
    """Weights on the virtual channels. They give the result's `taper`, and change no other figure."""
    range_m: Annotated[float, Field(gt=0, le=1e9), NUMERIC] | None = None
    """Of a target for the result's `near_field`: in metres, whatever the `unit`. Needs `frequency_hz`."""
    seed: Seed = 0
    """Of the tolerance and recovery simulations."""
    time_limit_s: Seconds | None = None
    """The evaluation stops after this long, and returns what was finished."""
    warnings: Annotated[
        list[Annotated[str, Field(max_length=2000)]], Field(max_length=200, fail_fast=True)
    ] = Field(default=[])
    """From reading the files that this request was made of. They come first in the result's `warnings`."""

    @model_validator(mode="after")
    def _limits_have_figures(self) -> Self:
        scored = ("coherence", "off_grid_coherence", "taper.coherence", "as_built.coherence")
        lacking = {
            "as_built.": None if self.tx.responses or self.rx.responses else "tx.responses or rx.responses",
            **dict.fromkeys(("taper.", "as_built.taper."), None if self.taper else "a taper"),
            "tolerance.": None if self.tolerance else "a tolerance",
            "near_field.": None if self.range_m else "range_m",
        }
        check_sources(
            self.requirements, lacking | dict.fromkeys(scored, None if self.objective else "an objective")
        )
        return self


class NearField(Output):
    """A near target at broadside, as processing for the far field sees it."""

    peak_loss_db: float
    """How far its highest response in the field of view is below that of a focused beam."""
    peak_sidelobe_db: float | None
    """Highest other lobe, against that response, over the lags of `metrics.peak_sidelobe_db`."""
    broadside_sidelobe_db: float | None
    """The same within the field of view."""


class Spread(Output):
    """The coherence and the pointing of boards with errors."""

    trials: int
    mean: float
    std: float
    median: float
    p95: float
    """95 boards in 100 are at or below this."""
    max: float
    pointing_rms_deg: AzEl = (None, None)
    """[azimuth, elevation] error of the peak for a target at broadside; null on an axis with no beam."""


class RecoveryPoint(Output):
    """How well one number of targets is recovered at one signal-to-noise ratio."""

    targets: int
    snr_db: float
    trials: int
    detection_rate: float
    """Share of all targets that were found."""
    detection_interval: tuple[float, float]
    """95% confidence interval of that rate."""
    scene_rate: float
    """Share of scenes in which every target was found."""
    rms_error_deg: float
    """Angle error over all targets, so that misses dominate it."""
    detected_rms_error_deg: float | None
    """Angle error over the targets that were found."""


class BrokenRule(Output):
    """An element that breaks a rule of the board."""

    side: Literal["tx", "rx"]
    element: int
    """Its place in `positions`, from 0."""
    detail: str


class EvaluationResult(Judged, Shown):
    """What was found out about a layout."""

    unit: Unit
    virtual: list[tuple[float, float]]
    """TX + RX position of each channel; channel `tx * rx_count + rx`, in the order given."""
    structure: Channels | None = None
    """Null unless `structure` was given."""
    metrics: Metrics
    coherence: float | None
    """Highest correlation over the objective's region; null with no objective."""
    coherence_db: float | None
    off_grid_coherence: float | None
    """For the coherence objective: the same maximum with targets anywhere between the directions."""
    at_centre: AtCentre | None
    """Null unless `bandwidth_hz` was given."""
    tolerance: Spread | None
    recovery: list[RecoveryPoint] | None
    taper: TaperResult | None = None
    near_field: NearField | None = None
    """Null unless `range_m` was given."""
    as_built: AsBuilt | None = None
    """Null unless a side has `responses`."""
    routes: Routes | None = None
    """With `feeds`. Null if none were found, and `broken_rules` then names the antennas."""
    broken_rules: list[BrokenRule] = Field(default=[])
    """Of the board, keep-outs, areas, spacings, chips and structure in the request; the first 1,000."""
    stop_reason: Literal["completed", "cancelled", "time_limit"]
    """One that was stopped has only the figures and simulations that were finished; the rest are null."""
    warnings: list[str]
    version: str
    """Of mimoplace."""
