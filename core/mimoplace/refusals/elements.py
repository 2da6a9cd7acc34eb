"""Counts, sites and fixed elements that do not go together. `name` is that of a side."""

from typing import NoReturn

import numpy as np

from mimoplace.arrays import Floats
from mimoplace.errors import FieldError, InvalidRequestError
from mimoplace.refusals import refuse
from mimoplace.refusals.feeds import refuse_method
from mimoplace.refusals.structure import refuse_counts_for_structure
from mimoplace.schema.base import MAX_SEED
from mimoplace.schema.methods import Auto, Search
from mimoplace.schema.placement import PlacementRequest


def refuse_unbounded_sides(request: PlacementRequest) -> None:
    for name, side in (("tx", request.tx), ("rx", request.rx)):
        if side.free and side.area is None and request.board is None:
            refuse(
                f"/{name}",
                'Say where elements may go: add a grid, such as "grid": 100, or candidates; or, for free '
                'positions, a board or an area, such as "area": {"x": [0, 20], "y": [0, 0]}.',
            )


def refuse_counts(request: PlacementRequest) -> None:
    refuse_method(request)
    refuse_counts_for_structure(request)
    errors = []
    for name, side in (("tx", request.tx), ("rx", request.rx)):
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


def refuse_repeats(name: str, positions: Floats, wavelength: float) -> None:
    """Two candidates on one spot would let two elements share it."""
    first: dict[tuple[float, ...], int] = {}
    for number, key in enumerate(map(tuple, np.round(positions / wavelength, 7).tolist())):
        if first.setdefault(key, number) != number:
            refuse(
                f"/{name}/candidates/{number}",
                f"{show(positions[number])} is candidate {first[key]} again: remove one of the two.",
            )


def refuse_off_site(name: str, entry: int, point: tuple[float, float], nearest: int, at: Floats) -> NoReturn:
    refuse(
        f"/{name}/fixed/{entry}",
        f"{show(point)} is not on a site. The nearest is site {nearest} at {show(at)}: "
        "use that, or change the sites so that one lies here.",
    )


def refuse_fixed_twice(name: str, entry: int, site: int, first: int) -> NoReturn:
    refuse(f"/{name}/fixed/{entry}", f"Site {site} is already fixed by entry {first}: remove one of the two.")


def refuse_clash(name: str, entry: int, other: str, other_entry: int, at: Floats) -> NoReturn:
    refuse(
        f"/{name}/fixed/{entry}",
        f"This fixed element clashes with /{other}/fixed/{other_entry} at {show(at)}. Move one of them, or "
        f"lower {'min_spacing' if other == name else 'min_tx_rx_spacing'} or element_size.",
    )


def show(point: Floats | tuple[float, float]) -> str:
    """A position as it would be typed into a request."""
    return f"[{point[0]:.8g}, {point[1]:.8g}]"
