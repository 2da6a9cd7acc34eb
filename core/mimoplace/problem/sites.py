"""The sites of a request, in its own unit, and the sites that its fixed elements mean."""

from decimal import Decimal

import numpy as np

from mimoplace.arrays import Floats
from mimoplace.errors import InvalidRequestError
from mimoplace.problem.model import TOUCH
from mimoplace.schema.base import as_pair
from mimoplace.schema.placement import Side

_LEAST_ROUNDING, _MOST_ROUNDING = 0.005, 0.05  # wavelengths


def site_positions(side: Side) -> Floats:
    """(sites, 2) positions in site order, for a side whose defaults are filled in."""
    if side.grid is None:
        return np.array(side.candidates, dtype=np.float64)
    assert side.pitch is not None and side.origin is not None
    iy, ix = np.divmod(np.arange(side.site_count), as_pair(side.grid, 1)[0])
    return np.asarray(np.column_stack([ix, iy]) * as_pair(side.pitch) + side.origin, dtype=np.float64)


def show(point: Floats | tuple[float, float]) -> str:
    """A position as it would be typed into a request."""
    return f"[{point[0]:.8g}, {point[1]:.8g}]"


def refuse_repeats(name: str, positions: Floats, wavelength: float) -> None:
    """Two candidates on one spot would let two elements share it."""
    first: dict[tuple[float, ...], int] = {}
    for number, key in enumerate(map(tuple, np.round(positions / wavelength, 7).tolist())):
        if first.setdefault(key, number) != number:
            raise InvalidRequestError.at(
                f"/{name}/candidates/{number}",
                f"{show(positions[number])} is candidate {first[key]} again: remove one of the two.",
            )


def fixed_sites(name: str, side: Side, positions: Floats, wavelength: float) -> list[int]:
    """The site number of each fixed element, in the order given."""
    numbers: list[int] = []
    for entry, point in enumerate(side.fixed):
        pointer = f"/{name}/fixed/{entry}"
        distances = np.hypot(*(positions - point).T)
        site = int(distances.argmin())
        runner_up = np.partition(distances, 1)[1] if len(distances) > 1 else np.inf
        rounding = np.clip(
            [_typed_rounding(value) for value in point],
            _LEAST_ROUNDING * wavelength,
            _MOST_ROUNDING * wavelength,
        )
        near = (np.abs(positions[site] - point) <= rounding + TOUCH * wavelength).all()
        if not near or 3 * distances[site] > runner_up:
            raise InvalidRequestError.at(
                pointer,
                f"{show(point)} is not on a site. The nearest is site {site} at {show(positions[site])}: "
                "use that, or change the sites so that one lies here.",
            )
        if site in numbers:
            raise InvalidRequestError.at(
                pointer,
                f"Site {site} is already fixed by entry {numbers.index(site)}: remove one of the two.",
            )
        numbers.append(site)
    return numbers


def _typed_rounding(value: float) -> float:
    """Half a step of the last digit typed; a whole number counts as having one decimal."""
    return 0.5 * 10.0 ** min(int(Decimal(repr(value)).as_tuple().exponent), -1)
