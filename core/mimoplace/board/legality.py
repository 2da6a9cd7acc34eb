"""The last check of a layout before it leaves the core.

It works from the request's own numbers, and shares no code or geometry library with what builds and solves a
problem, so that a fault there cannot hide itself.
"""

import itertools
import math
from collections.abc import Iterator
from typing import Literal

import numpy as np

from mimoplace.arrays import Bools, Floats
from mimoplace.board.line_legality import line_fault
from mimoplace.board.structure_legality import structure_faults
from mimoplace.errors import SolverError
from mimoplace.radar_terms import wavelength_in
from mimoplace.schema.base import as_pair
from mimoplace.schema.board import Hardware
from mimoplace.schema.evaluation import BrokenRule
from mimoplace.schema.placement import PlacementRequest, Side
from mimoplace.schema.results import PlacedSide
from mimoplace.schema.shapes import Area, Circle, Rectangle

_Name = Literal["tx", "rx"]
_PAIRS_AT_ONCE = 1 << 18


def check_layout(request: PlacementRequest, tx: PlacedSide, rx: PlacedSide) -> None:
    """Raises `SolverError` unless the layout keeps every rule of `request` (defaults filled in)."""
    _withhold(first_fault(request, tx, rx))


def check_lines(request: Hardware, tx: PlacedSide, rx: PlacedSide) -> None:
    """Raises `SolverError` unless the routes keep every rule of `request`, wherever the elements lie."""
    _withhold(first_line_fault(request, tx, rx))


def _withhold(fault: str | None) -> None:
    if fault:
        raise SolverError(
            f"The layout found is illegal and was withheld: {fault}. This is a fault in mimoplace; "
            "please report it with the request."
        )


def first_fault(request: PlacementRequest, tx: PlacedSide, rx: PlacedSide) -> str | None:
    """A rule of `request` that the layout breaks, if there is one."""
    faults = itertools.chain(
        _side_faults("tx", request.tx, tx, _slack(request)),
        _side_faults("rx", request.rx, rx, _slack(request)),
        (f"{rule.side} element {rule.element} {rule.detail}" for rule in broken_rules(request, tx, rx)),
    )
    return next(faults, None) or first_line_fault(request, tx, rx)


def first_line_fault(request: Hardware, tx: PlacedSide, rx: PlacedSide) -> str | None:
    """A rule of `feeds` that the routes break, if there is one. Having none breaks it too."""
    for name, placed in (("tx", tx), ("rx", rx)):
        routed = (
            [route.chip for route in placed.routes or []],
            [route.length for route in placed.routes or []],
        )
        if placed.routes and (placed.chips, placed.feed_lengths) != routed:
            return f"the chips and feed_lengths of {name} are not those of its routes"
    positions, routes = {"tx": tx.positions, "rx": rx.positions}, {"tx": tx.routes, "rx": rx.routes}
    return line_fault(request, positions, routes, _slack(request))


def broken_rules(request: Hardware, tx: PlacedSide, rx: PlacedSide) -> Iterator[BrokenRule]:
    """Each element that breaks a rule, those of feed lines aside. A chip of -1 is none."""
    sides: dict[_Name, PlacedSide] = {"tx": tx, "rx": rx}
    yield from structure_faults(request, np.array(tx.positions), np.array(rx.positions))
    for name, placed in sides.items():
        for broken, detail in itertools.chain(
            _shape_rules(request, name, placed), _feed_rules(request, name, placed)
        ):
            for element in np.flatnonzero(broken):
                yield BrokenRule(side=name, element=element, detail=detail)
        for other, others in sides.items():
            yield from _spacing_rules(request, name, placed, other, others)


def _slack(request: Hardware) -> float:
    return 1.5e-9 * wavelength_in(request.unit, request.frequency_hz)


def _site(side: Side, index: int) -> tuple[float, float]:
    if side.candidates is not None:
        return side.candidates[index]
    assert side.grid is not None and side.pitch is not None and side.origin is not None
    nx, (px, py) = as_pair(side.grid, 1)[0], as_pair(side.pitch)
    return side.origin[0] + index % nx * px, side.origin[1] + index // nx * py


def _side_faults(name: str, side: Side, placed: PlacedSide, slack: float) -> Iterator[str]:
    if side.free:
        if placed.indices is not None or {len(placed.positions), len(set(placed.positions))} != {side.count}:
            yield f"{name} does not have {side.count} distinct free positions"
        for point in set(side.fixed) - set(placed.positions):
            yield f"{name} leaves out the fixed element at {point}"
        return
    indices = placed.indices or []
    if indices != sorted(set(indices)) or {len(indices), len(placed.positions)} != {side.count}:
        yield f"{name} does not have {side.count} distinct sites in ascending order"
        return
    for index, position in zip(indices, placed.positions, strict=True):
        if not 0 <= index < side.site_count or math.dist(position, _site(side, index)) > slack:
            yield f"{name} site {index} is not at {position}"
    if side.fixed:
        sites = np.array([_site(side, index) for index in range(side.site_count)])
        for point in side.fixed:
            if np.linalg.norm(sites - point, axis=1).argmin() not in indices:
                yield f"{name} leaves out the fixed element at {point}"


def _shape_rules(request: Hardware, name: _Name, placed: PlacedSide) -> Iterator[tuple[Bools, str]]:
    side, slack, xy = getattr(request, name), _slack(request), np.array(placed.positions)
    half = np.divide(side.element_size or (0.0, 0.0), 2)
    if request.board is not None:
        yield _strays(request.board, xy, half, slack)[1], "is not wholly on the board"
    if side.area is not None:
        yield _strays(side.area, xy, np.zeros(2), slack)[1], "lies outside its area"
    for number, shape in enumerate(request.keep_out):
        yield _strays(shape, xy, half, slack)[0], f"reaches into keep-out {number}"
    for number, chip in enumerate(request.chips):
        if chip.size is not None:
            gaps = np.abs(xy - chip.at) - half - np.divide(chip.size, 2)
            yield gaps.max(axis=1) < -slack, f"reaches into the body of chip {chip.name or f'U{number + 1}'}"


def _strays(shape: Area, xy: Floats, half: Floats, slack: float) -> tuple[Bools, Bools]:
    """For each footprint: whether some of it is inside `shape`, and whether some of it is outside."""
    if isinstance(shape, Rectangle):
        low, high = np.transpose([shape.x, shape.y])
        gap = np.maximum(low - (xy + half), (xy - half) - high).max(axis=1)
        overhang = np.maximum(low - (xy - half), (xy + half) - high).max(axis=1)
        return gap < -slack, overhang > slack
    if isinstance(shape, Circle):
        nearest = np.linalg.norm(np.clip(shape.centre, xy - half, xy + half) - shape.centre, axis=1)
        furthest = np.linalg.norm(np.abs(xy - shape.centre) + half, axis=1)
        return nearest < shape.radius - slack, furthest > shape.radius + slack
    corners = np.array(shape.polygon)
    parts = np.array_split(xy, min(1 + len(xy) * len(corners) // _PAIRS_AT_ONCE, len(xy)))
    inside, outside = np.hstack([_polygon_strays(corners, part, half, slack) for part in parts])
    return inside, outside


def _polygon_strays(corners: Floats, xy: Floats, half: Floats, slack: float) -> tuple[Bools, Bools]:
    start = corners - xy[:, None]
    end = np.roll(start, -1, axis=1)
    along = end - start
    turn = start[..., 0] * end[..., 1] - start[..., 1] * end[..., 0]
    # A ray from the centre towards +x crosses the outline an odd number of times if it starts inside.
    centre_in = (((start[..., 1] > 0) != (end[..., 1] > 0)) & ((turn > 0) == (along[..., 1] > 0))).sum(
        axis=1
    ) % 2 == 1

    def met(reach: Floats) -> Bools:
        """Whether an edge enters the box: if none of its two axes and the edge's normal separates them."""
        boxes_meet = ((np.minimum(start, end) < reach) & (np.maximum(start, end) > -reach)).all(axis=2)
        return np.asarray((boxes_meet & (np.abs(turn) < np.abs(along) @ reach[::-1])).any(axis=1))

    if (half > slack).all():
        cut = met(half - slack)
        return centre_in | cut, ~centre_in | cut
    on_edge = met(np.full(2, slack))
    return centre_in & ~on_edge, ~centre_in & ~on_edge


def _feed_rules(request: Hardware, name: _Name, placed: PlacedSide) -> Iterator[tuple[Bools, str]]:
    if request.feeds or not request.chips:  # with feeds, the ports are checked with the lines
        return
    chips, lengths = placed.chips or [], placed.feed_lengths or []
    if {len(chips), len(lengths)} != {len(placed.positions)}:
        chips, lengths = [-1] * len(placed.positions), [0.0] * len(placed.positions)

    def is_fed(position: tuple[float, float], number: int, length: float) -> bool:
        if not 0 <= number < len(request.chips):
            return False
        chip = request.chips[number]
        true_length = math.dist(position, chip.at)
        return (
            chips.count(number) <= getattr(chip, name)
            and true_length <= (chip.max_feed or math.inf) + _slack(request)
            and abs(true_length - length) <= _slack(request)
        )

    feeds = zip(placed.positions, chips, lengths, strict=True)
    yield np.array([not is_fed(*feed) for feed in feeds]), "has no free port within reach"


def _spacing_rules(
    request: Hardware, name: _Name, placed: PlacedSide, other: _Name, others: PlacedSide
) -> Iterator[BrokenRule]:
    a, b, slack = getattr(request, name), getattr(request, other), _slack(request)
    spacing = a.min_spacing if name == other else request.min_tx_rx_spacing
    if not (spacing or a.element_size or b.element_size):
        return
    touching = np.add(a.element_size or (0, 0), b.element_size or (0, 0)) / 2
    apart = np.abs(np.array(placed.positions)[:, None] - np.array(others.positions))
    if name == other:
        apart[np.diag_indices(len(apart))] = np.inf
    if isinstance(spacing, tuple):
        near, least = (
            (apart < np.subtract(spacing, slack)).all(axis=2),
            "{:g} along x and {:g} along y".format(*spacing),
        )
    else:
        near, least = np.linalg.norm(apart, axis=2) < (spacing or 0) - slack, f"{spacing or 0:g}"
    for element, neighbour in np.argwhere(near):
        yield BrokenRule(side=name, element=element, detail=f"is closer than {least} to {other} {neighbour}")
    for element, neighbour in np.argwhere((apart < touching - slack).all(axis=2)):
        yield BrokenRule(side=name, element=element, detail=f"overlaps the footprint of {other} {neighbour}")
