"""A structure, a module or a start that no layout can keep to. `name` is that of a side."""

from typing import NoReturn

import numpy as np

from mimoplace.radar.virtual import SAME_PLACE
from mimoplace.refusals import refuse
from mimoplace.schema.base import as_pair
from mimoplace.schema.board import Hardware
from mimoplace.schema.placement import PlacementRequest
from mimoplace.schema.structure import Structure

_NAMES = ("tx", "rx")
_FINEST_PITCH = 0.05  # wavelengths; any finer, and positions that count as equal would run together
_MOST_CHANNELS, _MOST_ELEMENTS = 16_384, 512
_MOST_NODES = 4_000_000


def refuse_malformed(request: Hardware, counts: tuple[int, int], wavelength: float) -> None:
    """What makes no sense in a placement or in an evaluation."""
    tied = request.structure or request.tx.module or request.rx.module or request.max_move is not None
    if tied and (counts[0] * counts[1] > _MOST_CHANNELS or sum(counts) > _MOST_ELEMENTS):
        refuse(
            f"/{_NAMES[counts[1] > counts[0]]}",
            f"structure, module and max_move take up to {_MOST_ELEMENTS} elements and {_MOST_CHANNELS:,} "
            "channels. Use fewer, or leave them out.",
        )
    for name, count in zip(_NAMES, counts, strict=True):
        side = getattr(request, name)
        if side.start is not None and len(side.start) != count:
            detail = f"This lists {len(side.start)} positions for {count} elements. Give one for each."
            refuse(f"/{name}/start", detail)
        module = np.reshape(side.module or [], (-1, 2)) / wavelength
        apart = np.abs(module[:, None] - module).max(axis=2, initial=0.0)
        for entry, earlier in np.argwhere(np.tril(apart <= 2 * SAME_PLACE, -1)):
            refuse(f"/{name}/module/{entry}", f"This is on the spot of entry {earlier}. Move or remove one.")
    if request.max_move is not None and request.tx.start is None and request.rx.start is None:
        refuse("/max_move", "max_move is measured from a layout: add tx.start or rx.start, or remove it.")
    structure = request.structure or Structure()
    for field in ("row_pitch", "lattice"):
        if (given := getattr(structure, field)) and (
            pitch := min(as_pair(given)) / wavelength
        ) < _FINEST_PITCH:
            refuse(
                f"/structure/{field}",
                f"This is {pitch:.2g} wavelengths, and must be at least {_FINEST_PITCH}. Give it in the "
                "request's unit.",
            )


def refuse_counts_for_structure(request: PlacementRequest) -> None:
    """What the numbers of elements alone rule out."""
    _refuse_method(request)
    for name, side in zip(_NAMES, (request.tx, request.rx), strict=True):
        if side.module and side.count % (size := len(side.module)):
            fewer = side.count // size * size
            refuse(
                f"/{name}/count",
                f"count is of elements, and {side.count} is no multiple of the module's {size}. "
                f"Use {f'{fewer} or ' * (fewer > 0)}{fewer + size}.",
            )
    structure, (m, n) = request.structure or Structure(), (request.tx.count, request.rx.count)
    if structure.lattice and not (request.tx.free or request.rx.free):
        refuse("/structure/lattice", "A lattice is for free sides, and both have sites. Remove it, or them.")
    if structure.linked_tx and m > 1 and n == 1:
        refuse(
            "/structure/linked_tx", "With one RX no two channels can overlap. Use 2 or more, or remove it."
        )
    # Two even rows with one pitch have the fewest distinct positions of all layouts.
    if structure.overlaps > (most := (m - 1) * (n - 1)):
        refuse(
            "/structure/overlaps",
            f"{m} TX and {n} RX can have at most {most} overlaps. Lower overlaps, or add elements.",
        )


def _refuse_method(request: PlacementRequest) -> None:
    if (method := request.method.name) not in ("diap", "riap"):
        return
    structure = request.structure or Structure()
    given = {
        f"structure.{field}": getattr(structure, field) for field in ("filled_row", "overlaps", "linked_tx")
    }
    given |= {
        f"{name}.{field}": getattr(getattr(request, name), field)
        for name in _NAMES
        for field in ("module", "start")
    }
    for field in filter(given.get, given):
        refuse(
            "/method/name",
            f'Method {method} cannot keep {field}. Use "auto", "search" or "exact", or remove it.',
        )


def refuse_long_row(asked: int, most: int, known: int, limit: str) -> NoReturn:
    """No row is longer than `most`, and one of `known` can be built. `limit` is a key of the reasons."""
    why, fix = {
        "channels": ("There are too few channels", "add elements"),
        "groups": (
            "The modules or the fixed elements leave too few channels on one line and whole pitches apart",
            "put their elements in line",
        ),
        "overlaps": ("Beside the overlaps and links there are too few channels", "ask for fewer overlaps"),
        "width": ("The board, the areas or the sites are too narrow", "give the sides more width"),
        "sites": ("The sites do not add up to so many positions row_pitch apart", "make the pitches agree"),
        "ways": ("No known way to fill it fits the width and the spacing", "give more width or elements"),
    }[limit]
    what = (
        f"at most {most} can be filled" if known == most else f"the longest that is known to fit has {known}"
    )
    refuse("/structure/filled_row", f"{why} for a row of {asked}: {what}. Lower filled_row, or {fix}.")


def refuse_no_overlap(field: str) -> NoReturn:
    refuse(
        f"/structure/{field}",
        "Channels overlap where two TX are as far apart, and the same way, as two RX. The sides' rooms and "
        f"spacings allow no such step, so there are at most 0 overlaps. Remove {field}, or give more room.",
    )


def refuse_large_box(across: float, up: float) -> NoReturn:
    refuse(
        "/min_tx_rx_spacing",
        f"A TX and an RX can be at most {across:.4g} apart along x and {up:.4g} along y. Lower one of the "
        "two, or give more room.",
    )


def refuse_settled(field: str, most: int) -> NoReturn:
    has = {
        "filled_row": f"a row of {most}",
        "overlaps": f"{most} overlaps",
        "linked_tx": "TX that are not linked",
    }
    refuse(
        f"/structure/{field}",
        f"No element is free to move, and the one layout that is left has {has[field]}. Ask for no more, "
        "or fix fewer elements.",
    )


def refuse_crowded_module(name: str, entry: int, other: int) -> NoReturn:
    refuse(
        f"/{name}/module/{entry}",
        f"This element clashes with entry {other}. Move it, or lower min_spacing or element_size.",
    )


def refuse_homeless_module(name: str, copies: int, most: int) -> NoReturn:
    refuse(
        f"/{name}/module",
        f"At most {most} copies of this module fit the room, the sites or the lattice of {name}, and "
        f"{copies} are needed. Make its offsets whole steps of their pitch, give more room, or lower count.",
    )


def refuse_off_lattice(name: str, entry: int) -> NoReturn:
    refuse(
        f"/{name}/fixed/{entry}",
        "This fixed element is no whole number of steps of structure.lattice from the first. Move it, or "
        "change the lattice.",
    )


def refuse_fine_lattice(name: str, nodes: float) -> None:
    if nodes > _MOST_NODES:
        refuse(
            "/structure/lattice",
            f"This puts about {nodes:,.0f} nodes in the room of {name}, and the most is {_MOST_NODES:,}. "
            f"Use a coarser lattice, or give {name} a smaller area.",
        )


def refuse_few_nodes(name: str, count: int, nodes: int) -> NoReturn:
    refuse(
        "/structure/lattice",
        f"At most {nodes} elements of {name} find a node of this lattice, not {count}. Use a finer lattice, "
        "or give more room.",
    )


def refuse_stranded(name: str, entry: int, needed: float) -> NoReturn:
    refuse(
        f"/{name}/start/{entry}",
        f"No legal spot is within max_move of this element. Raise max_move to at least {needed * 1.001:.4g}, "
        "or move it.",
    )


def refuse_fixed_module(name: str) -> NoReturn:
    refuse(
        f"/{name}/module",
        f"All of {name} is fixed, and not as copies of this module. Change one or the other.",
    )


def refuse_scattered_fixed(name: str, copies: int, needed: int) -> NoReturn:
    refuse(
        f"/{name}/fixed",
        f"These lie in at least {needed} copies of the module, and count allows at most {copies}. Fix fewer, "
        "or raise count.",
    )


def refuse_fixed_far_from_start(name: str, entry: int) -> NoReturn:
    refuse(
        f"/{name}/fixed/{entry}",
        f"No entry of {name}.start is within max_move of this fixed element. List it in start too.",
    )
