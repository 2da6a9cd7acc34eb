"""Ties: linear equations between positions, the same along x and y, that keep a structure while it moves.

A module ties two elements, t₁ - t₂ = d. An overlap or a step of the row ties two channels, t₁ + r₁ - t₂ - r₂
= d. No search stores which elements form what: the ties are read from the layout, which is all there is to a
start, a checkpoint or a hop.
"""

from dataclasses import dataclass, field

import numpy as np

from mimoplace.arrays import Bools, Floats, Ints
from mimoplace.board.structure import NONE, Structure, Survey, copies_of, join

_ZERO = 1e-9


@dataclass(frozen=True, eq=False)
class Ties:
    """`equations @ xy == offsets`, for a layout `xy` (elements, 2)."""

    equations: Floats
    """(ties, elements)"""
    offsets: Floats
    """(ties, 2)"""
    modes: Floats
    """(modes, elements) the ties hold if each element moves by its weight times one step. Few are not 0."""
    units: Floats
    """(units, elements) the same for the modules alone: 1 for the elements of a copy, or for a single one."""
    _inverses: dict[bytes, Floats] = field(default_factory=dict)

    @property
    def loose(self) -> Ints:
        """The elements that can move on their own."""
        return np.asarray(np.nonzero(self.modes[np.count_nonzero(self.modes, axis=1) == 1])[1])

    def projector(self, sliding: Bools) -> Floats:
        """(2, elements, elements) onto the moves that keep the ties, of elements `sliding` (elements, 2)."""
        return np.array([np.diag(own) - self._inverse(own) @ (self.equations * own) for own in sliding.T])

    def tightened(self, xy: Floats, sliding: Bools) -> Floats:
        """`xy` after the least move that makes what counts as equal exactly so."""
        errors = self.equations @ xy - self.offsets
        if np.abs(errors).max(initial=0.0) < _ZERO / 100:
            return xy
        moves: Floats = np.column_stack(
            [self._inverse(own) @ each for own, each in zip(sliding.T, errors.T, strict=True)]
        )
        return xy - moves

    def _inverse(self, sliding: Bools) -> Floats:
        if (key := sliding.tobytes()) not in self._inverses:
            self._inverses[key] = np.linalg.pinv(self.equations * sliding, _ZERO) * sliding[:, None]
        return self._inverses[key]


def read_ties(
    structure: Structure, xy: Floats, survey: Survey, fixed: Bools, rng: np.random.Generator
) -> Ties | None:
    """Few ties that keep all that `xy` has of the structure, by its `survey`. None if a module is broken."""
    needs, tx_count = structure.needs, len(survey.group)
    elements, rx_count = np.eye(len(xy)), len(xy) - tx_count
    system = _System(elements[~fixed], rng)
    for first, last, module in zip((0, tx_count), (tx_count, len(xy)), structure.modules, strict=True):
        if (copies := copies_of(module, xy[first:last])) is None:
            return None
        between = elements[first + copies[:, 1:]] - elements[first + copies[:, :1]]
        system.add(between.reshape(-1, len(xy)), np.tile(module[1:] - module[0], (len(copies), 1)))
    units = system.modes

    def between_channels(one: Ints, other: Ints) -> Floats:
        ends = [elements[each // rx_count] + elements[tx_count + each % rx_count] for each in (one, other)]
        return np.asarray(ends[0] - ends[1])

    if needs.row:
        row = row_of(survey)
        system.add(between_channels(row[1:], row[:-1]), np.array([needs.pitch, 0.0]))
    pairs = rng.permutation(np.flatnonzero(survey.twin != NONE))
    equations = between_channels(pairs, survey.twin[pairs])
    links = np.column_stack([pairs, survey.twin[pairs]]) // rx_count
    while len(pairs) and (needs.overlaps or needs.linked):
        # Overlaps that follow from the ties so far cost no freedom.
        held, group = system.implies(equations), np.arange(tx_count)
        for link in links[held] if needs.linked else ():
            join(group, *link)
        linking = (tie for tie in np.flatnonzero(~held) if needs.linked and join(group, *links[tie]))
        wanted = np.flatnonzero(~held)[: int(held.sum() < needs.overlaps)]
        if (tie := next(linking, next(iter(wanted), None))) is None:
            break
        system.add(equations[tie : tie + 1], np.zeros(2))
    return Ties(
        np.reshape(system.equations, (-1, len(xy))), np.reshape(system.offsets, (-1, 2)), system.modes, units
    )


def row_of(survey: Survey) -> Ints:
    """The channels of the longest row, from left to right."""
    row = [survey.row[0]]
    while len(row) < survey.row[1]:
        row.append(survey.neighbour[row[-1]])
    return np.array(row)


class _System:
    """Independent equations, and by elimination the modes that they leave."""

    def __init__(self, modes: Floats, rng: np.random.Generator) -> None:
        self.modes, self._rng = modes, rng
        self.equations: list[Floats] = []
        self.offsets: list[Floats] = []

    def implies(self, equations: Floats) -> Bools:
        return np.asarray((np.abs(equations @ self.modes.T) < _ZERO).all(axis=1))

    def add(self, equations: Floats, offsets: Floats) -> None:
        """Each that is news takes one mode away, picked at random so that hops differ."""
        offsets, start = np.broadcast_to(offsets, (len(equations), 2)), 0
        while (news := np.flatnonzero(~self.implies(equations[start:]))).size:
            start += news[0]
            self.equations.append(equations[start])
            self.offsets.append(offsets[start])
            change = self.modes @ equations[start]
            # A pivot of 1 keeps the weights whole, so that a mode leads from sites to sites.
            pivot = np.where(
                np.abs(change) > _ZERO, np.abs(change) + self._rng.random(len(change)) / 2, np.inf
            ).argmin()
            modes = np.delete(self.modes - np.outer(change / change[pivot], self.modes[pivot]), pivot, axis=0)
            self.modes = np.where(np.abs(modes) > _ZERO, modes, 0.0)
