"""Builds the problem from a request, and refuses requests that no layout can satisfy."""

import numpy as np

from mimoplace.arrays import Floats
from mimoplace.board.sites import (
    refuse_crowding,
    usable_sites,
)
from mimoplace.board.spacing import SIDE_NAMES, clearances_of
from mimoplace.errors import FieldError, InvalidRequestError
from mimoplace.problem.ambiguity import refuse_blind_sites
from mimoplace.problem.defaults import with_defaults
from mimoplace.problem.model import Problem
from mimoplace.problem.proof_size import require_proof_size
from mimoplace.problem.size import estimate_size, refuse_vast
from mimoplace.radar.bounds import lower_bound
from mimoplace.radar.lags import region_of
from mimoplace.radar.units import wavelength_in
from mimoplace.schema.methods import Exact
from mimoplace.schema.placement import PlacementRequest


def prepare_placement(request: PlacementRequest) -> PlacementRequest:
    """`request` with its defaults filled in, once it has passed every check that needs no solver."""
    request = with_defaults(request)
    build_problem(request)
    return request


def build_problem(request: PlacementRequest) -> Problem:
    """The problem of a request whose defaults are filled in."""
    assert request.objective is not None
    _refuse_counts(request)
    wavelength = wavelength_in(request.unit, request.frequency_hz)
    clearances = clearances_of(request, wavelength)
    sides = usable_sites(request, clearances, wavelength)
    for side, sites in enumerate(sides):
        refuse_crowding(SIDE_NAMES[side], sites, clearances[2 * side])

    region = region_of(request.objective)
    bound = lower_bound(request.objective, region, request.tx.count * request.rx.count)
    if all(_on_half_wavelengths(sites.xy[:, 0]) for sites in sides):
        region = region.folded()
    problem = Problem(sides, clearances, region, bound)
    refuse_blind_sites(request, problem)
    if isinstance(request.method, Exact):
        require_proof_size(problem)
    return problem


def _refuse_counts(request: PlacementRequest) -> None:
    errors = []
    for name, side in zip(SIDE_NAMES, (request.tx, request.rx), strict=True):
        if side.count > side.site_count:
            detail = (
                f"{side.count} elements do not fit on {side.site_count} sites. Lower count to "
                f"{side.site_count} or fewer, or offer more sites in {'grid' if side.grid else 'candidates'}."
            )
            errors.append(FieldError(f"/{name}/count", detail))
        if len(side.fixed) > side.count:
            detail = f"count includes the {len(side.fixed)} fixed elements: raise count, or fix fewer."
            errors.append(FieldError(f"/{name}/fixed", detail))
    if errors:
        raise InvalidRequestError(errors)
    refuse_vast(estimate_size(request), "Use fewer sites or directions.")


def _on_half_wavelengths(x: Floats) -> bool:
    steps = 2 * (x - x[0])
    return bool(np.abs(steps - np.round(steps)).max() < 1e-11)
