"""Checks an evaluation request, fills in its defaults, and says how large it is."""

import math

import numpy as np

from mimoplace.analysis.recovery import direction_grid
from mimoplace.analysis.virtual import SAME_PLACE
from mimoplace.arrays import Floats
from mimoplace.board.rules import refuse_tangled_shapes
from mimoplace.errors import InvalidRequestError
from mimoplace.problem.size import PROCESS_BYTES, Size, refuse_vast
from mimoplace.radar.correlation import sample_density
from mimoplace.radar.lags import LagGrid, region_of, suited_directions
from mimoplace.radar.units import refuse_odd_pitch, refuse_odd_span, unit_slip, wavelength_in
from mimoplace.schema.base import as_pair
from mimoplace.schema.evaluation import Elements, EvaluationRequest, Recovery
from mimoplace.schema.objectives import DEFAULT_FOV_DEG, CoherenceObjective, SidelobeObjective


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
    refuse_vast(estimate_evaluation_size(request), "Use fewer elements or directions, and check the unit.")
    wavelength = wavelength_in(request.unit, request.frequency_hz)
    if request.tolerance is not None:
        if request.objective is None:
            raise InvalidRequestError.at(
                "/objective",
                "tolerance gives the spread of the coherence, which needs an objective. Add one, such as "
                '{"name": "sidelobe", "fov_deg": 60, "resolution_deg": 5}.',
            )
        if request.tolerance.position > wavelength:
            detail = unit_slip("The position error", request.tolerance.position, request.unit, wavelength)
            raise InvalidRequestError.at("/tolerance/position", detail)
    if request.recovery is not None:
        assert request.recovery.directions is not None and request.fov_deg is not None
        channels = len(request.tx.positions) * len(request.rx.positions)
        in_view = len(direction_grid(request.recovery.directions, as_pair(request.fov_deg)[0]))
        for entry, targets in enumerate(request.recovery.targets):
            if targets > min(channels, in_view):
                raise InvalidRequestError.at(
                    f"/recovery/targets/{entry}",
                    f"With {channels} channels and {in_view} directions in the field of view, "
                    f"use at most {min(channels, in_view)} targets.",
                )
    return request


def estimate_evaluation_size(request: EvaluationRequest) -> Size:
    """The size of `request`, by arithmetic on its positions alone."""
    request = _with_defaults(request)
    assert request.fov_deg is not None
    tx, rx = in_wavelengths(request)
    density = sample_density(tx, rx) * (1 + band_spread(request))
    region = None if request.objective is None else region_of(request.objective)
    planar = isinstance(request.fov_deg, tuple) or (
        region is not None and not isinstance(region, LagGrid) and region.planar
    )
    columns, rows = 4 * density[0] + 33, 2 * density[1] + 17
    samples = int(columns * rows if planar else columns + rows)
    lags = region.last if isinstance(region, LagGrid) else 0
    channels = len(tx) * len(rx)
    memory = PROCESS_BYTES + 40 * (samples + lags) + channels * int(400 + 48 * (rows + math.sqrt(samples)))
    if request.recovery is not None:
        lags = max(lags, request.recovery.directions or 0)
        memory += 40 * (request.recovery.directions or 0) * channels + 64 * request.recovery.trials * max(
            request.recovery.targets
        )
    return Size(max(len(tx), len(rx)), max(len(tx), len(rx)), max(lags, samples // 16), memory)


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
    if recovery is not None and recovery.directions is None:
        given = objective.directions if isinstance(objective, CoherenceObjective) else None
        recovery = Recovery(**{**dict(recovery), "directions": given or suited_directions(extent[0])})
    return request.model_copy(update={"fov_deg": fov_deg, "recovery": recovery})
