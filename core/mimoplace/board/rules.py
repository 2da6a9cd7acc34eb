"""The shapes that bind one side: those it must lie within, and those it must stay out of."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mimoplace.arrays import Bools, Floats
from mimoplace.board.shapes import bounds_of, holds, reached_into
from mimoplace.board.spacing import SIDE_NAMES, TOUCH, half_size
from mimoplace.progress import may_stop
from mimoplace.refusals.board import refuse_misplaced, refuse_tangled
from mimoplace.schema.board import Hardware
from mimoplace.schema.shapes import Area, Rectangle


class Rule(NamedTuple):
    """In the request's unit."""

    pointer: str
    shape: Area
    within: bool
    """Else the shape is to be kept out of."""
    half: Floats
    """(2,) half the footprint that the rule is for; zero if it is for the centre."""

    def kept_at(self, xy: Floats, wavelength: float) -> Bools:
        slack = TOUCH * wavelength
        return (
            holds(self.shape, xy, self.half, slack)
            if self.within
            else ~reached_into(self.shape, xy, self.half, slack)
        )


def rules_of(request: Hardware, name: str) -> Iterator[Rule]:
    """The rules of side `name`: the board, its area, the keep-outs and the bodies of the chips."""
    side = getattr(request, name)
    half = half_size(side)
    if request.board is not None:
        yield Rule("/board", request.board, True, half)
    if side.area is not None:
        yield Rule(f"/{name}/area", side.area, True, np.zeros(2))
    for number, shape in enumerate(request.keep_out):
        yield Rule(f"/keep_out/{number}", shape, False, half)
    for number, chip in enumerate(request.chips):
        if chip.size is not None:
            x, y = ((at - size / 2, at + size / 2) for at, size in zip(chip.at, chip.size, strict=True))
            yield Rule(f"/chips/{number}", Rectangle.model_construct(x=x, y=y), False, half)


def refuse_tangled_shapes(request: Hardware) -> None:
    shapes = {rule.pointer: rule.shape for name in SIDE_NAMES for rule in rules_of(request, name)}
    for pointer, shape in shapes.items():
        refuse_tangled(pointer, shape)


def keeps_rules(request: Hardware, name: str, xy: Floats, fixed: list[int], wavelength: float) -> Bools:
    """(n,) which of `xy` keep every rule. The rows `fixed`, in the order of the request, have to."""
    kept = np.ones(len(xy), dtype=bool)
    if not len(xy):
        return kept
    xy = np.asfortranarray(xy)
    for rule in rules_of(request, name):
        may_stop()
        here = rule.kept_at(xy, wavelength)
        for entry in np.flatnonzero(~here[fixed]):
            refuse_misplaced(name, int(entry), rule.pointer, rule.within)
        kept &= here
    return kept


def widest_box(request: Hardware, name: str) -> Floats:
    """(2, 2) corners of a box that holds every centre of a side, by arithmetic alone. It may be infinite."""
    boxes = [np.array([[-np.inf] * 2, [np.inf] * 2])]
    boxes += [
        bounds_of(rule.shape) + np.outer((1, -1), rule.half)
        for rule in rules_of(request, name)
        if rule.within
    ]
    if (start := getattr(request, name).start) and request.max_move is not None:
        boxes.append(
            np.array([np.min(start, axis=0) - request.max_move, np.max(start, axis=0) + request.max_move])
        )
    if feeding := [chip for chip in request.chips if getattr(chip, name)]:
        at, reach = (
            np.array([chip.at for chip in feeding]),
            np.array([[chip.max_feed or np.inf] for chip in feeding]),
        )
        boxes.append(np.array([(at - reach).min(axis=0), (at + reach).max(axis=0)]))
    return np.array([np.max(boxes, axis=0)[0], np.min(boxes, axis=0)[1]])
