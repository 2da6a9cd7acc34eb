"""Checks an evaluation request, fills in its defaults, and says how large it is."""

import numpy as np

from mimoplace.analysis.built.array import BuiltArray, bytes_of
from mimoplace.analysis.recovery import DirectionGrid, batch_size
from mimoplace.arrays import Floats
from mimoplace.board.lines import line_rules
from mimoplace.board.rules import refuse_tangled_shapes
from mimoplace.problem.size import Size, optimal_taper_bytes
from mimoplace.radar.correlation import sample_density
from mimoplace.radar.lags import LagGrid, LagWindow, suited_directions
from mimoplace.radar.virtual import SAME_PLACE
from mimoplace.radar_terms import band_spread, region_of, wavelength_in
from mimoplace.refusals.processing import (
    refuse_crowded_scenes,
    refuse_unfit_elevation,
    refuse_unfit_options,
    refuse_unfit_taper,
)
from mimoplace.refusals.size import refuse_vast_dictionary, refuse_vast_evaluation
from mimoplace.refusals.structure import refuse_malformed
from mimoplace.refusals.units import refuse_odd_pitch, refuse_odd_span
from mimoplace.schema.base import as_pair
from mimoplace.schema.evaluation import Elements, EvaluationRequest, Recovery
from mimoplace.schema.objectives import DEFAULT_FOV_DEG, CoherenceObjective, SidelobeObjective
from mimoplace.schema.tapers import OptimalTaper

_PROCESS_BYTES, _SCIPY_BYTES = 140 << 20, 50 << 20  # between a bare interpreter and a worker with its solvers


def positions_of(elements: Elements) -> Floats:
    """(n, 2) positions in the request's unit."""
    return np.array([as_pair(position, 0.0) for position in elements.positions], dtype=np.float64)


def in_wavelengths(request: EvaluationRequest) -> tuple[Floats, Floats]:
    """The TX and the RX positions."""
    wavelength = wavelength_in(request.unit, request.frequency_hz)
    return positions_of(request.tx) / wavelength, positions_of(request.rx) / wavelength


def prepare_evaluation(request: EvaluationRequest) -> EvaluationRequest:
    """`request` with its defaults filled in, once it has passed every check."""
    request = _with_defaults(request)
    refuse_tangled_shapes(request)
    refuse_unfit_taper(request.taper, len(request.tx.positions), len(request.rx.positions))
    size = estimate_evaluation_size(request)
    refuse_vast_evaluation(size.memory_bytes, size.lags)
    wavelength = wavelength_in(request.unit, request.frequency_hz)
    refuse_unfit_options(request, wavelength)
    refuse_malformed(request, (len(request.tx.positions), len(request.rx.positions)), wavelength)
    line_rules(request, (len(request.tx.positions), len(request.rx.positions)), wavelength)
    BuiltArray.of(request, *in_wavelengths(request))
    if request.recovery is not None:
        assert request.fov_deg is not None
        grid = DirectionGrid.of(request.recovery, request.fov_deg)
        refuse_vast_dictionary(grid.most(request.recovery.oversampling))
        channels = len(request.tx.positions) * len(request.rx.positions)
        refuse_crowded_scenes(request.recovery, channels, len(grid.directions()))
    return request


def estimate_evaluation_size(request: EvaluationRequest) -> Size:
    """The size of `request`, by arithmetic on its positions alone. `lags` counts the coarse pass."""
    request = _with_defaults(request)
    assert request.fov_deg is not None
    tx, rx = in_wavelengths(request)
    channels, elements = len(tx) * len(rx), max(len(tx), len(rx))
    region = None if request.objective is None else region_of(request.objective)
    planar = isinstance(request.fov_deg, tuple) or (isinstance(region, LagWindow) and region.planar)
    spread = band_spread(request.bandwidth_hz, request.frequency_hz)
    columns, rows = sample_density(tx, rx) * (1 + spread) * (2, 1) + 1
    samples = int(columns * rows if planar else columns + rows)
    lags = region.last if isinstance(region, LagGrid) else 0

    # The steps run in turn, and a plane is sampled tile by tile, so only the largest step counts.
    steps = [
        50 * min(samples, 600_000) + 500 * int(columns + rows),
        (200 if request.bandwidth_hz else 40) * lags,
    ]
    if request.recovery is not None:
        options = request.recovery
        atoms = DirectionGrid.of(options, request.fov_deg).most(options.oversampling)
        targets = max(options.targets)
        scenes = min(batch_size(targets, channels, atoms), options.trials)
        a_scene = targets * channels * (200 if options.refine else 32) + 32 * atoms + 48 * targets**2
        steps.append(atoms * (16 * channels + 48) + scenes * a_scene)
    if isinstance(request.taper, OptimalTaper):
        steps.append(optimal_taper_bytes(channels))
    steps.append(built := bytes_of(request, tx, rx))
    scipy = _SCIPY_BYTES if built or request.recovery or isinstance(request.taper, OptimalTaper) else 0
    return Size(elements, elements, max(lags, samples), _PROCESS_BYTES + scipy + 500 * channels + max(steps))


def trial_count(request: EvaluationRequest) -> int:
    """Boards and scenes to simulate, in all."""
    recovery = request.recovery
    scenes = recovery.trials * len(recovery.targets) * len(recovery.snr_db) if recovery else 0
    return scenes + (request.tolerance.trials if request.tolerance else 0)


def _with_defaults(request: EvaluationRequest) -> EvaluationRequest:
    wavelength = wavelength_in(request.unit, request.frequency_hz)
    extent, spacings = np.zeros(2), {}
    for name, elements in (("tx", request.tx), ("rx", request.rx)):
        span = np.ptp(positions_of(elements), axis=0)
        refuse_odd_span(f"/{name}/positions", float(span.max()), request.unit, wavelength)
        extent += span / wavelength
        if span.any():
            spacings[f"/{name}/positions"] = float(span.max()) / (len(elements.positions) - 1)
    # One side may be very sparse, but not both.
    for pointer in sorted(spacings, key=spacings.__getitem__)[:1]:
        refuse_odd_pitch(pointer, spacings[pointer], request.unit, wavelength)

    objective, recovery = request.objective, request.recovery
    fov_deg = request.fov_deg
    if fov_deg is None and isinstance(objective, SidelobeObjective):
        fov_deg = objective.fov_deg
    elif fov_deg is None:
        planar = extent[1] > SAME_PLACE and objective is None
        fov_deg = (DEFAULT_FOV_DEG, DEFAULT_FOV_DEG) if planar else DEFAULT_FOV_DEG
    if recovery is not None:
        given = objective.directions if isinstance(objective, CoherenceObjective) else None
        recovery = _recovery_with_defaults(recovery, given, extent, isinstance(fov_deg, tuple))
    return request.model_copy(update={"fov_deg": fov_deg, "recovery": recovery})


def _recovery_with_defaults(
    options: Recovery, directions: int | None, extent: Floats, planar: bool
) -> Recovery:
    refuse_unfit_elevation(options, extent[1] <= SAME_PLACE, planar)
    filled = {"directions": options.directions or directions or suited_directions(extent[0])}
    if options.elevation:
        filled["elevation_directions"] = options.elevation_directions or suited_directions(extent[1])
    return options.model_copy(update=filled)
