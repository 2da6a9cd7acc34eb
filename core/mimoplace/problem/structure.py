"""Whether a problem's sides can hold its structure, as far as that can be told with no search."""

import math

import numpy as np
import shapely

from mimoplace.arrays import Floats
from mimoplace.board.rooms import Room
from mimoplace.board.rows import Bench, can_fill, longest_fill
from mimoplace.board.sites import Sites
from mimoplace.board.spacing import RX, SIDE_NAMES, TOUCH, TX
from mimoplace.board.structure import SAME, Needs, new_survey, shortfall
from mimoplace.problem.model import Problem
from mimoplace.radar.virtual import distinct, filled_row, overlaps, virtual_array
from mimoplace.refusals import structure as refusals

_FEW_CHANNELS = 36  # among so few, a search finds irregular ways to fill a row too
_MOST_SUMS = 100_000  # of the sites' x, to look for a row among them


def benches(problem: Problem) -> tuple[Bench, Bench]:
    """What each side can give to the filled row."""
    assert problem.structure is not None
    pitch = problem.structure.needs.pitch

    def bench(side: int) -> Bench:
        own, clearance = problem.sides[side], problem.clearances[2 * side]
        gap = math.ceil((max(clearance.distance, clearance.width) - TOUCH) / pitch)
        return Bench(own.count, int((np.ptp(_bounds(own)[:, 0]) + SAME) / pitch), max(gap, 1))

    return bench(TX), bench(RX)


def check_structure(problem: Problem, wavelength: float) -> None:
    if problem.clearances[TX + RX].box_width:
        _check_box(problem, wavelength)
    if problem.structure is None:
        return
    for side, module in enumerate(problem.structure.modules):
        if len(module) > 1:
            _check_module(problem, side, module)
    needs = problem.structure.needs
    if problem.settled:
        _check_only_layout(problem, needs)
        return
    if (needs.overlaps or needs.linked) and not _can_overlap(problem):
        refusals.refuse_no_overlap("overlaps" if needs.overlaps else "linked_tx")
    if needs.row:
        _check_row(problem, needs)


def _bounds(own: Sites | Room) -> Floats:
    """(2, 2) the corners of a box round every place that a side's elements may take."""
    if isinstance(own, Sites):
        xy = own.xy
    else:
        xy = np.vstack([own.pinned, shapely.get_coordinates(own.snug)]) if own.movable else own.pinned
    return np.array([xy.min(axis=0), xy.max(axis=0)])


def _check_box(problem: Problem, wavelength: float) -> None:
    clearance, (tx, rx) = problem.clearances[TX + RX], map(_bounds, problem.sides)
    furthest = np.abs(tx - rx[::-1]).max(axis=0)
    if (furthest < np.array([clearance.box_width, clearance.box_height]) - TOUCH).all():
        refusals.refuse_large_box(*(furthest * wavelength))


def _can_overlap(problem: Problem) -> bool:
    """Two TX must be as far apart, and the same way, as two RX. False if the rooms are too small for that."""
    step = np.minimum(*(np.ptp(_bounds(own), axis=0) for own in problem.sides))
    clashing = any(problem.clearances[2 * side].clashes(step + SAME) for side in (TX, RX))
    return bool(step.any() and not clashing)


def _check_module(problem: Problem, side: int, module: Floats) -> None:
    own, name = problem.sides[side], SIDE_NAMES[side]
    for entry, other in np.argwhere(
        np.tril(problem.clearances[2 * side].clashes(module[:, None] - module), -1)
    ):
        refusals.refuse_crowded_module(name, int(entry), int(other))
    copies, offsets = own.count // len(module), module - module[0]
    if not own.movable and not problem.allows(side, own.pinned):
        refusals.refuse_fixed_module(name)
    if (needed := _copies_for(own.pinned, module)) > copies:
        refusals.refuse_scattered_fixed(name, copies, needed)
    if isinstance(own, Sites):
        from scipy.spatial import KDTree

        tree, anchors = KDTree(own.xy), own.xy
        for offset in offsets[1:]:
            anchors = anchors[tree.query(anchors + offset, p=np.inf)[0] <= SAME]
        if len(anchors) < copies:
            refusals.refuse_homeless_module(name, copies, len(anchors))
    elif (np.ptp(module, axis=0) > own.extent + SAME).any():
        refusals.refuse_homeless_module(name, copies, 0)


def _copies_for(pinned: Floats, module: Floats) -> int:
    """At least so many copies are needed to hold the `pinned` elements: no two of those counted share one."""
    steps, count = (module[:, None] - module).reshape(-1, 2), 0
    while len(pinned):
        shared = [np.abs(steps - step).max(axis=1).min() <= 2 * SAME for step in pinned - pinned[0]]
        pinned, count = pinned[~np.array(shared)], count + 1
    return count


def _check_only_layout(problem: Problem, needs: Needs) -> None:
    xy = np.vstack(
        [own.xy if isinstance(own, Sites) and own.movable else own.pinned for own in problem.sides]
    )
    survey = new_survey(*problem.counts)
    if lacking := shortfall(Needs(needs.row, needs.pitch), xy, survey):
        refusals.refuse_settled("filled_row", needs.row - lacking)
    if lacking := shortfall(Needs(overlaps=needs.overlaps), xy, survey):
        refusals.refuse_settled("overlaps", needs.overlaps - lacking)
    if shortfall(Needs(linked=needs.linked), xy, survey):
        refusals.refuse_settled("linked_tx", 0)


def _check_row(problem: Problem, needs: Needs) -> None:
    sides, (tx, rx) = benches(problem), (_rigid_groups(problem, side) for side in (TX, RX))
    bounds = {
        "channels": problem.channels,
        "groups": sum(m * n * _most_in_row(virtual_array(a, b), needs.pitch) for a, m in tx for b, n in rx),
        "overlaps": problem.channels - max(needs.overlaps, needs.linked * (problem.counts[TX] - 1)),
        "width": int((problem.extent[0] + 2 * SAME) / needs.pitch) + 1,
        "sites": _longest_among_sites(problem, needs.pitch),
    }
    limit = min(bounds, key=bounds.__getitem__)
    if needs.row > (most := int(bounds[limit])):
        tx_bench, rx_bench = (
            bench._replace(elements=sum(copies * _most_in_row(xy, needs.pitch) for xy, copies in groups))
            for bench, groups in zip(sides, (tx, rx), strict=True)
        )
        refusals.refuse_long_row(needs.row, most, longest_fill(most, (tx_bench, rx_bench)), limit)
    # With no channel to spare, the known ways are all that there are.
    sure = needs.row == problem.channels or problem.channels > _FEW_CHANNELS
    if sure and not can_fill(needs.row, sides) and not any(len(own.pinned) for own in problem.sides):
        refusals.refuse_long_row(needs.row, needs.row, longest_fill(needs.row, sides), "ways")


def _rigid_groups(problem: Problem, side: int) -> list[tuple[Floats, int]]:
    """Each shape (n, 2) that a side consists of, and how many copies of it there are."""
    assert problem.structure is not None
    own, module = problem.sides[side], problem.structure.modules[side]
    if len(own.pinned) and (len(module) == 1 or not own.movable):
        return [(own.pinned, 1), (module, own.movable)]
    return [(module, own.count // len(module))]


def _most_in_row(xy: Floats, pitch: float) -> int:
    """How many distinct positions of `xy` (n, 2) can have one y and be whole pitches apart."""
    x, y = distinct(xy).T
    wound = np.exp(2j * np.pi * x / pitch) * pitch / (2 * np.pi)  # on a circle that is one pitch round
    return int(np.bincount(overlaps(np.column_stack([wound.real, wound.imag, y]), 2 * SAME)).max())


def _longest_among_sites(problem: Problem, pitch: float) -> float:
    """The row that there would be if all sites were used and had one y; or infinity."""
    places = [
        own.xy if isinstance(own, Sites) else None if own.movable else own.pinned for own in problem.sides
    ]
    tx, rx = (None if xy is None else np.unique(xy[:, :1].round(9) * (1, 0), axis=0) for xy in places)
    if tx is None or rx is None or len(tx) * len(rx) > _MOST_SUMS:
        return math.inf
    return len(filled_row(np.unique(virtual_array(tx, rx).round(8), axis=0), pitch))
