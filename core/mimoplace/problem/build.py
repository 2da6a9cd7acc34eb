"""Builds the problem from a request, and refuses requests that no layout can satisfy."""

import numpy as np

from mimoplace.arrays import Bools, Floats
from mimoplace.errors import FieldError, InvalidRequestError
from mimoplace.problem.bounds import lower_bound
from mimoplace.problem.census import require_census
from mimoplace.problem.defaults import with_defaults
from mimoplace.problem.model import RX, SIDE_NAMES, TOUCH, TX, Clearance, Problem, Sites
from mimoplace.problem.optics import refuse_blind_sites
from mimoplace.problem.sites import fixed_sites, refuse_repeats, show, site_positions
from mimoplace.problem.size import estimate_size, refuse_vast
from mimoplace.region import region_of
from mimoplace.schema.methods import Exact
from mimoplace.schema.placement import PlacementRequest, Side
from mimoplace.units import wavelength_in


def prepare(request: PlacementRequest) -> PlacementRequest:
    """`request` with its defaults filled in, once it has passed every check that needs no solver."""
    request = with_defaults(request)
    build_problem(request)
    return request


def build_problem(request: PlacementRequest) -> Problem:
    """The problem of a request whose defaults are filled in."""
    assert request.objective is not None
    _refuse_counts(request)
    wavelength = wavelength_in(request.unit, request.frequency_hz)
    clearances = _clearances(request, wavelength)
    sides = _usable_sites(request, clearances, wavelength)
    for side, sites in enumerate(sides):
        _refuse_crowding(SIDE_NAMES[side], sites, clearances[2 * side])

    region = region_of(request.objective)
    bound = lower_bound(request.objective, region, request.tx.count * request.rx.count)
    if all(_on_half_wavelengths(sites.xy[:, 0]) for sites in sides):
        region = region.folded()
    problem = Problem(sides, clearances, region, bound)
    refuse_blind_sites(request, problem)
    if isinstance(request.method, Exact):
        require_census(problem)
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


def _clearances(request: PlacementRequest, wavelength: float) -> tuple[Clearance, Clearance, Clearance]:
    def between(first: Side, second: Side, distance: float | None) -> Clearance:
        width, height = (_half_size(first) + _half_size(second)) / wavelength
        # However small the spacing asked for, it forbids sharing a position.
        least = max(distance / wavelength, 2 * TOUCH) if distance else 0.0
        return Clearance(least, float(width), float(height))

    tx, rx = request.tx, request.rx
    return (
        between(tx, tx, tx.min_spacing),
        between(tx, rx, request.min_tx_rx_spacing),
        between(rx, rx, rx.min_spacing),
    )


def _half_size(side: Side) -> Floats:
    return np.divide(side.element_size or (0.0, 0.0), 2)


def _usable_sites(
    request: PlacementRequest, clearances: tuple[Clearance, ...], wavelength: float
) -> tuple[Sites, Sites]:
    sides = (request.tx, request.rx)
    positions = [site_positions(side) for side in sides]
    fixed, usable = [], []
    for name, given, xy in zip(SIDE_NAMES, sides, positions, strict=True):
        if given.candidates is not None:
            refuse_repeats(name, xy, wavelength)
        fixed.append(fixed_sites(name, given, xy, wavelength))
        usable.append(_clear_of_keep_outs(request, name, xy, fixed[-1], wavelength))

    for side in (TX, RX):
        for entry, site in enumerate(fixed[side]):
            for other in (TX, RX):
                blocked = clearances[side + other].clashes(
                    (positions[other] - positions[side][site]) / wavelength
                )
                blocked[[site] if other == side else []] = False
                for clashing in np.flatnonzero(blocked[fixed[other]]):
                    raise InvalidRequestError.at(
                        f"/{SIDE_NAMES[other]}/fixed/{clashing}",
                        f"This fixed element clashes with /{SIDE_NAMES[side]}/fixed/{entry} at "
                        f"{show(positions[side][site])}. Move one of them, or lower "
                        f"{'min_spacing' if other == side else 'min_tx_rx_spacing'} or element_size.",
                    )
                usable[other] &= ~blocked

    def sites(side: int) -> Sites:
        # A side whose elements are all fixed has no use for its other sites.
        complete = len(fixed[side]) == sides[side].count
        numbers = np.sort(fixed[side]) if complete else np.flatnonzero(usable[side])
        xy = positions[side][numbers] / wavelength
        return Sites(sides[side].count, xy, numbers, np.isin(numbers, fixed[side]), len(positions[side]))

    return sites(TX), sites(RX)


def _clear_of_keep_outs(
    request: PlacementRequest, name: str, positions: Floats, fixed: list[int], wavelength: float
) -> Bools:
    reach = _half_size(getattr(request, name)) - TOUCH * wavelength
    x, y = np.ascontiguousarray(positions.T)
    clear = np.ones(len(positions), dtype=bool)
    for number, area in enumerate(request.keep_out):
        inside = (x > area.x[0] - reach[0]) & (x < area.x[1] + reach[0])
        inside &= (y > area.y[0] - reach[1]) & (y < area.y[1] + reach[1])
        for entry in np.flatnonzero(inside[fixed]):
            raise InvalidRequestError.at(
                f"/{name}/fixed/{entry}",
                f"This fixed element reaches into /keep_out/{number}. Move it, or shrink the keep-out.",
            )
        clear &= ~inside
    return clear


def _refuse_crowding(name: str, sites: Sites, clearance: Clearance) -> None:
    if len(sites) < sites.count:
        raise InvalidRequestError.at(
            f"/{name}/count",
            f"Only {len(sites)} of the {sites.offered} sites are free of keep-outs and clear of fixed "
            f"elements, too few for {sites.count}. Lower count, offer more sites, or shrink keep_out.",
        )
    if any(clearance) and np.ptp(sites.xy, axis=0).min() == 0:
        # On a line, taking each site that fits from one end packs the most, so this is a proof.
        axis = int(np.ptp(sites.xy, axis=0).argmax())
        row = np.sort(sites.xy[:, axis])
        step = max(clearance.distance, (clearance.width, clearance.height)[axis]) - TOUCH
        room = site = 0
        while site < len(row) and room < sites.count:
            room, site = room + 1, max(int(np.searchsorted(row, row[site] + step)), site + 1)
        if room < sites.count:
            raise InvalidRequestError.at(
                f"/{name}/count",
                f"At most {room} elements fit on this row of sites with this min_spacing and element_size, "
                f"not {sites.count}. Lower count or the spacing, or lengthen the row.",
            )


def _on_half_wavelengths(x: Floats) -> bool:
    steps = 2 * (x - x[0])
    return bool(np.abs(steps - np.round(steps)).max() < 1e-11)
