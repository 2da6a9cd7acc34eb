"""Checks an evaluation request, fills in its defaults, and says how large it is."""

import numpy as np

from mimoplace.analysis.recovery import DirectionGrid, batch_size
from mimoplace.analysis.virtual import SAME_PLACE
from mimoplace.arrays import Floats
from mimoplace.board.rules import refuse_tangled_shapes
from mimoplace.errors import InvalidRequestError
from mimoplace.problem.size import Size, refuse_vast
from mimoplace.problem.taper_checks import optimal_taper_bytes, refuse_unfit_taper
from mimoplace.radar.correlation import sample_density
from mimoplace.radar.lags import LagGrid, LagWindow, region_of, suited_directions
from mimoplace.radar.units import refuse_odd_pitch, refuse_odd_span, unit_slip, wavelength_in
from mimoplace.schema.base import as_pair
from mimoplace.schema.evaluation import Elements, EvaluationRequest, Recovery
from mimoplace.schema.objectives import DEFAULT_FOV_DEG, CoherenceObjective, SidelobeObjective
from mimoplace.schema.tapers import OptimalTaper

_PROCESS_BYTES, _SCIPY_BYTES = 140 << 20, 50 << 20  # between a bare interpreter and a worker with its solvers
_MOST_SAMPLES = 1_000_000_000
_MOST_ATOMS = 10_000_000
_MOST_REFINED = 64


def positions_of(elements: Elements) -> Floats:
    """(n, 2) positions in the request's unit."""
    return np.array([as_pair(position, 0.0) for position in elements.positions], dtype=np.float64)


def in_wavelengths(request: EvaluationRequest) -> tuple[Floats, Floats]:
    """The TX and the RX positions."""
    wavelength = wavelength_in(request.unit, request.frequency_hz)
    return positions_of(request.tx) / wavelength, positions_of(request.rx) / wavelength


def band_spread(request: EvaluationRequest) -> float:
    """Half the bandwidth, as a fraction of the centre frequency."""
    if request.bandwidth_hz is None:
        return 0.0
    if request.frequency_hz is None:
        raise InvalidRequestError.at(
            "/frequency_hz", "bandwidth_hz needs the centre frequency: add frequency_hz."
        )
    if request.bandwidth_hz < 1000:
        raise InvalidRequestError.at(
            "/bandwidth_hz",
            f"The field is in hertz: for {request.bandwidth_hz:g} GHz, write {request.bandwidth_hz:g}e9.",
        )
    if request.bandwidth_hz >= 2 * request.frequency_hz:
        raise InvalidRequestError.at(
            "/bandwidth_hz", "The band reaches 0 Hz: use less than twice frequency_hz."
        )
    return request.bandwidth_hz / request.frequency_hz / 2


def prepare_evaluation(request: EvaluationRequest) -> EvaluationRequest:
    """`request` with its defaults filled in, once it has passed every check."""
    request = _with_defaults(request)
    refuse_tangled_shapes(request)
    refuse_unfit_taper(request.taper, len(request.tx.positions), len(request.rx.positions))
    size = estimate_evaluation_size(request)
    refuse_vast(size, "Use fewer elements or directions, and check the unit.")
    if size.lags > _MOST_SAMPLES:
        raise InvalidRequestError.at(
            "",
            f"The pattern of so wide a plane has too many lobes to search: {size.lags:.2g} samples. "
            "Check the unit, or give fov_deg as one number, for the azimuth cut alone.",
        )
    wavelength = wavelength_in(request.unit, request.frequency_hz)
    for name, needed in (
        ("tolerance gives the spread of the coherence, which", request.tolerance is not None),
        ("An optimal taper lowers the coherence, which", isinstance(request.taper, OptimalTaper)),
    ):
        if needed and request.objective is None:
            raise InvalidRequestError.at(
                "/objective",
                f"{name} needs an objective. Add one, such as "
                '{"name": "sidelobe", "fov_deg": 60, "resolution_deg": 5}.',
            )
    if request.tolerance is not None and request.tolerance.position > wavelength:
        detail = unit_slip("The position error", request.tolerance.position, request.unit, wavelength)
        raise InvalidRequestError.at("/tolerance/position", detail)
    if request.range_m is not None:
        _refuse_odd_range(request.range_m, request.frequency_hz)
    if request.recovery is not None:
        assert request.fov_deg is not None
        channels = len(request.tx.positions) * len(request.rx.positions)
        _refuse_crowded_scenes(
            request.recovery, DirectionGrid.of(request.recovery, request.fov_deg), channels
        )
    return request


def _refuse_odd_range(range_m: float, frequency_hz: float | None) -> None:
    if frequency_hz is None:
        raise InvalidRequestError.at(
            "/frequency_hz",
            "range_m is in metres, which needs the wavelength: add frequency_hz, such as 77e9.",
        )
    if range_m < (wavelength := wavelength_in("m", frequency_hz)):
        raise InvalidRequestError.at(
            "/range_m", f"The target is less than a wavelength away. Use at least {wavelength * 1.005:.3g} m."
        )


def _refuse_crowded_scenes(options: Recovery, grid: DirectionGrid, channels: int) -> None:
    if grid.most(options.oversampling) > _MOST_ATOMS:
        raise InvalidRequestError.at(
            "/recovery",
            f"The dictionary would have {grid.most(options.oversampling):,} directions, and may have "
            f'{_MOST_ATOMS:,}. Use fewer, or less oversampling and "refine": true.',
        )
    in_view = len(grid.directions())
    for entry, targets in enumerate(options.targets):
        if targets > min(channels, in_view):
            raise InvalidRequestError.at(
                f"/recovery/targets/{entry}",
                f"With {channels} channels and {in_view} directions in the field of view, "
                f"use at most {min(channels, in_view)} targets.",
            )
        if options.refine and targets > _MOST_REFINED:
            raise InvalidRequestError.at(
                f"/recovery/targets/{entry}",
                f"refine moves all picks at once, and takes at most {_MOST_REFINED} targets. "
                "Use fewer, or oversampling instead.",
            )


def estimate_evaluation_size(request: EvaluationRequest) -> Size:
    """The size of `request`, by arithmetic on its positions alone. `lags` counts the coarse pass."""
    request = _with_defaults(request)
    assert request.fov_deg is not None
    tx, rx = in_wavelengths(request)
    channels, elements = len(tx) * len(rx), max(len(tx), len(rx))
    region = None if request.objective is None else region_of(request.objective)
    planar = isinstance(request.fov_deg, tuple) or (isinstance(region, LagWindow) and region.planar)
    columns, rows = sample_density(tx, rx) * (1 + band_spread(request)) * (2, 1) + 1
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
    scipy = _SCIPY_BYTES if request.recovery or isinstance(request.taper, OptimalTaper) else 0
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
    if options.elevation_directions is not None and not options.elevation:
        raise InvalidRequestError.at(
            "/recovery/elevation_directions", 'This needs targets in elevation: add "elevation": true.'
        )
    if options.elevation and extent[1] <= SAME_PLACE:
        raise InvalidRequestError.at(
            "/recovery/elevation", "All channels have the same y, so they measure no elevation. Leave it out."
        )
    if options.elevation and not planar:
        raise InvalidRequestError.at(
            "/fov_deg", "Targets in elevation need a field of view there: give [azimuth, elevation]."
        )
    filled = {"directions": options.directions or directions or suited_directions(extent[0])}
    if options.elevation:
        filled["elevation_directions"] = options.elevation_directions or suited_directions(extent[1])
    return options.model_copy(update=filled)
