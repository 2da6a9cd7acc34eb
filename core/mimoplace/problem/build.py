"""Builds the problem from a request, and refuses requests that no layout can satisfy."""

import numpy as np

from mimoplace.arrays import Floats
from mimoplace.board.ports import Ports
from mimoplace.board.sides import usable_sides
from mimoplace.board.sites import (
    Sites,
)
from mimoplace.board.spacing import SIDE_NAMES, clearances_of
from mimoplace.errors import FieldError, InvalidRequestError
from mimoplace.problem.ambiguity import refuse_fine_resolution, refuse_grating_lobe
from mimoplace.problem.defaults import with_defaults
from mimoplace.problem.model import Problem, SiteProblem
from mimoplace.problem.proof_size import require_proof_size
from mimoplace.problem.size import estimate_size, refuse_vast
from mimoplace.radar.bounds import lower_bound
from mimoplace.radar.elements import cuts_of
from mimoplace.radar.lags import region_of
from mimoplace.radar.units import wavelength_in
from mimoplace.schema.base import MAX_SEED
from mimoplace.schema.methods import Auto, Exact, Search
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
    ports = Ports.of(request, "tx", wavelength), Ports.of(request, "rx", wavelength)
    tx, rx = usable_sides(request, clearances, ports, wavelength)

    region = region_of(request.objective, cuts_of(request.tx.pattern, request.rx.pattern))
    bound = lower_bound(request.objective, region, request.tx.count * request.rx.count)
    if not (isinstance(tx, Sites) and isinstance(rx, Sites)):
        problem = Problem((tx, rx), clearances, ports, region, bound)
        refuse_fine_resolution(request, problem)
        return problem
    if all(_on_half_wavelengths(sites.xy[:, 0]) for sites in (tx, rx)):
        region = region.folded()
    problem = SiteProblem((tx, rx), clearances, ports, region, bound)
    refuse_fine_resolution(request, problem)
    refuse_grating_lobe(request, problem)
    if isinstance(request.method, Exact):
        require_proof_size(problem)
    return problem


def _refuse_counts(request: PlacementRequest) -> None:
    errors = []
    for name, side in zip(SIDE_NAMES, (request.tx, request.rx), strict=True):
        if not side.free and side.count > side.site_count:
            detail = (
                f"{side.count} elements do not fit on {side.site_count} sites. Lower count to "
                f"{side.site_count} or fewer, or offer more sites in {'grid' if side.grid else 'candidates'}."
            )
            errors.append(FieldError(f"/{name}/count", detail))
        if len(side.fixed) > side.count:
            detail = f"count includes the {len(side.fixed)} fixed elements: raise count, or fix fewer."
            errors.append(FieldError(f"/{name}/fixed", detail))
        if request.chips and (ports := sum(getattr(chip, name) for chip in request.chips)) < side.count:
            detail = (
                f"The chips have {ports} {name} ports, too few for {side.count} elements. "
                f"Add ports or a chip, or lower {name}.count."
            )
            errors.append(FieldError("/chips", detail))
        if side.free and not isinstance(request.method, Auto | Search):
            detail = (
                f"Method {request.method.name} needs sites, and {name} is free. "
                f'Give {name} a grid or candidates, or use "auto" or "search".'
            )
            errors.append(FieldError("/method/name", detail))
    if request.seed + request.runs - 1 > MAX_SEED:
        errors.append(
            FieldError("/seed", f"The last run's seed would be above {MAX_SEED}. Use a lower seed.")
        )
    if errors:
        raise InvalidRequestError(errors)
    refuse_vast(estimate_size(request), "Use fewer sites or directions.")


def _on_half_wavelengths(x: Floats) -> bool:
    steps = 2 * (x - x[0])
    return bool(np.abs(steps - np.round(steps)).max() < 1e-11)
