"""What a placement returns, while it runs and when it ends."""

from typing import Literal

from mimoplace.schema.base import Output, Shown, Unit
from mimoplace.schema.feeds import Route
from mimoplace.schema.methods import MethodName
from mimoplace.schema.metrics import AtCentre, Metrics
from mimoplace.schema.requirements import Judged
from mimoplace.schema.structure import Channels
from mimoplace.schema.tapers import TaperResult

StopReason = Literal[
    "completed", "converged", "max_iterations", "budget", "proved", "lower_bound", "time_limit", "cancelled"
]


class PlacedSide(Output):
    """The elements of one side."""

    indices: list[int] | None
    """Site numbers, counted from 0, ascending; null on a free side."""
    positions: list[tuple[float, float]]
    """[x, y] of each, in the request's unit."""
    chips: list[int] | None = None
    """The chip that feeds each, as an index into the request's `chips`; null if it has none."""
    feed_lengths: list[float] | None = None
    """With `feeds`, the length of each one's route. Else the straight line to the centre of its chip."""
    routes: list[Route] | None = None
    """With `feeds`, the line to each."""
    start_indices: list[int] | None = None
    """With a `start`, the entry of it that each comes from. A free side keeps the order of its start."""


class Placement(Output):
    """A legal layout and its true coherence."""

    tx: PlacedSide
    rx: PlacedSide
    unit: Unit
    coherence: float
    """Highest correlation over the objective's region and the band, from 0 to 1. Lower is better."""


class PlacementResult(Judged, Placement, Shown):
    """The layout that a method ended with."""

    coherence_db: float
    """20 log10(coherence), and -300 for a coherence of zero."""
    off_grid_coherence: float | None
    """For the coherence objective: the same maximum with targets anywhere between the directions."""
    lower_bound: float
    """No layout can do better: the Welch bound. It is seldom reachable."""
    optimal: bool
    """True only when it is proved that no layout is better."""
    method: MethodName
    """The method that ran."""
    stop_reason: StopReason
    seconds: float
    """Wall-clock time of the solve; of several runs, their sum."""
    seed: int | None = None
    """Of the run that gave this layout."""
    virtual: list[tuple[float, float]]
    """TX + RX position of each channel; channel `tx * rx_count + rx`."""
    structure: Channels | None = None
    """Null unless `structure` was given."""
    metrics: Metrics
    at_centre: AtCentre | None = None
    """Null unless `bandwidth_hz` was given."""
    taper: TaperResult | None = None
    warnings: list[str]
    version: str
    """Of mimoplace."""


class TraceRow(Output):
    """One round of DIAP or RIAP, or one better placement from any method."""

    iteration: int
    """Row number, counted from 1."""
    seconds: float
    coherence: float | None
    """Of the best placement so far; null while there is none."""
    moves: int | None = None
    """search: moves scored so far."""
    restart: int | None = None
    """DIAP: the run that this round belongs to, counted from 0."""
    relaxed_coherence: float | None = None
    """DIAP and RIAP: the objective for the fractional weights."""
    tx_active: int | None = None
    """DIAP: TX sites not yet eliminated. RIAP: TX sites with a weight above zero."""
    rx_active: int | None = None
    tx_weights: list[float] | None = None
    """DIAP and RIAP: the weight of every TX site after this round."""
    rx_weights: list[float] | None = None
    tx_eliminated: list[int] | None = None
    """DIAP: the TX sites eliminated in this round."""
    rx_eliminated: list[int] | None = None


class Progress(Output):
    """What `place` tells its observer, at every trace row and otherwise about ten times a second."""

    fraction: float
    """Estimated share of the work that is done, from 0 to 1."""
    row: TraceRow | None = None
    """A new trace row, if there is one."""
    best: Placement | None = None
    """A new best placement, if there is one."""
