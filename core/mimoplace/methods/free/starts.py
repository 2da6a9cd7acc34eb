"""The first legal layout of a search."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mimoplace.board.rooms import Room
from mimoplace.methods.free.layouts import fixed_first, packings, shuffled_packings
from mimoplace.methods.free.local_search import Candidate, LocalSearch
from mimoplace.methods.free.space import open_space
from mimoplace.problem.model import Layout, Problem

_SQUEEZES = 100  # a full board needs luck


def legal_starts(
    kind: type[LocalSearch], problem: Problem, known: Layout | None, rng: np.random.Generator, seed: int
) -> Iterator[tuple[LocalSearch, Candidate] | None]:
    """Attempts at a legal layout: at random and packed from the corners, then the same with no margins.

    A `known` one comes first, or else the request's start.
    """
    tx, rx = (replace(side, shape=side.snug) if isinstance(side, Room) else side for side in problem.sides)
    snug = replace(problem, sides=(tx, rx))
    for each in (problem, snug) if known or (problem.start and problem.start.whole) else ():
        local = kind(each, open_space(each), seed)
        legal = local.start(fixed_first(each, known), known) if known else local.start(each.begun())
        yield legal and (local, legal)
    for each, squeezes in ((problem, 0), (snug, _SQUEEZES)):
        local = kind(each, open_space(each), seed)
        scatters = (local.scatter(rng) for _ in range(kind.scatters))
        for xy in itertools.chain(scatters, packings(each)):
            legal = None if xy is None else local.start(xy)
            yield legal and (local, legal)
        for _ in range(squeezes):
            xy = local.scatter(rng)
            legal = None if xy is None else local.start(local.squeezed(xy))
            yield legal and (local, legal)
    for xy in shuffled_packings(snug, rng) if kind.plain else ():
        legal = None if xy is None else local.start(xy)
        yield legal and (local, legal)
