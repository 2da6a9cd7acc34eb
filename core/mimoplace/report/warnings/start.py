"""Warnings about the layout that a placement begins from."""

from collections.abc import Iterator

import numpy as np

from mimoplace.board.spacing import SIDE_NAMES
from mimoplace.board.structure import SAME
from mimoplace.problem.model import Problem
from mimoplace.schema.placement import PlacementRequest


def about_start(request: PlacementRequest, problem: Problem, fault: str | None) -> Iterator[str]:
    """`fault` is a rule that it breaks, once it lies on the sites and holds the fixed elements."""
    if (start := problem.start) is None:
        return
    if start.whole:
        moves = [
            start.pairs(side, xy)[2] for side, xy in enumerate(np.split(problem.begun(), problem.counts[:1]))
        ]
        if np.concatenate(moves).max() > SAME:
            fault = "it is off the usable sites or the lattice, or leaves out a fixed element"
        if fault:
            yield f"The start is not legal: {fault}. So the result may have a higher coherence than it."
    elif request.max_move is None:
        given, other = SIDE_NAMES if request.tx.start else SIDE_NAMES[::-1]
        yield (
            f"{given}.start alone is no layout to begin from, and was not used. Add {other}.start or "
            f"max_move; or, to keep those elements where they are, give them as {given}.fixed."
        )
