"""The one move under ties: some elements take a step together, to where the structure lacks the least.

A layout `xy` is (elements, 2), TX and fixed ones first. A `mode` (elements,) has their shares of the step.
"""

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from mimoplace.arrays import Floats, Ints
from mimoplace.board.ports import OVERBOOKED
from mimoplace.board.rooms import Room
from mimoplace.board.spacing import RX, TX
from mimoplace.board.structure import SAME, Needs, Structure, new_survey
from mimoplace.methods.free.constraints import Constraints
from mimoplace.methods.free.space import Space
from mimoplace.methods.free.state import State
from mimoplace.methods.tied.landing import first_landing
from mimoplace.methods.tied.ties import Ties, read_ties, row_of
from mimoplace.problem.model import Problem
from mimoplace.progress import may_stop

_POINTS = 500  # looked at for a move, over all its elements
_LEAST_STEPS = 40
_MOVE_NS, _POINT_NS, _TIES_NS, _TIE_NS = 2.5e5, 700, 1.5e5, 5e4  # of Python

Wish = Callable[[Floats, Ints, Floats, Ints], Floats]
"""(n,) costs, from a layout, members, their places (n, members, 2) and the destinations nearest to those."""


class Mover:
    """One thread's own."""

    def __init__(self, problem: Problem, space: Space, state: State, rng: np.random.Generator) -> None:
        self.problem, self.space, self.rng, self._state = problem, space, rng, state
        self.structure = problem.structure or Structure.without_modules(Needs())
        self.sides = np.repeat((TX, RX), problem.counts)
        self.fixed = ~np.isin(np.arange(len(self.sides)), space.constraints.movable)
        self._on_sites = np.array([not isinstance(side, Room) for side in problem.sides])[self.sides]
        self._trees = [KDTree(xy) for xy in space.positions]
        corners = [side.corners if isinstance(side, Room) else side.xy for side in problem.sides]
        self._boxes = np.array([[xy.min(axis=0), xy.max(axis=0)] for xy in corners])[self.sides]
        self._survey = new_survey(*problem.counts)

    def shortfall(self, xy: Floats) -> int:
        return self._landing(xy, np.empty(0, np.int64), np.empty((1, 0, 2)), 0.0, self.structure.needs)[1]

    def in_row(self, xy: Floats) -> tuple[int, int]:
        """How many TX and RX the filled row takes."""
        self.shortfall(xy)
        tx, rx = np.divmod(row_of(self._survey), self.problem.counts[RX])
        return len(set(tx)), len(set(rx))

    def is_clear(self, xy: Floats) -> bool:
        """Whether the elements on sites clash with no others, and have ports."""
        members = np.flatnonzero(self._on_sites & ~self.fixed)
        sides = zip(self.problem.ports, np.split(xy, [self.problem.counts[TX]]), strict=True)
        fed = self.problem.lines or all(ports.open_beside(own) != OVERBOOKED for ports, own in sides)
        return bool(fed) and self._landing(xy, members, xy[None, members], 0.0, Needs())[0] == 0

    def ties(self, xy: Floats) -> Ties | None:
        self.shortfall(xy)
        ties = read_ties(self.structure, xy, self._survey, self.fixed, self.rng)
        self._state.scalars["work"] += _TIES_NS + _TIE_NS * (len(ties.equations) if ties else 0)
        return ties

    def scattered_steps(self, xy: Floats, mode: Floats) -> Floats:
        """(n, 2) that take a member to a destination, or as near as the others then stay within bounds."""
        members = np.flatnonzero(mode)
        lead = members[self.rng.integers(len(members))]
        points, homes = self.space.positions[self.sides[lead]], self.space.constraints.homes
        if len(homes) and homes[lead, 2] < np.ptp(self._boxes[lead], axis=0).max():
            near = self._trees[self.sides[lead]].query_ball_point(homes[lead, :2], homes[lead, 2] + SAME)
            points = points[near]
        points = points[self._some(len(points), len(members))]
        limits = np.sort((self._boxes[members] - xy[members, None]) / mode[members, None, None], axis=1)
        steps = (points - xy[lead]) / mode[lead]
        return np.asarray(np.clip(steps, limits[:, 0].max(axis=0), limits[:, 1].min(axis=0)))

    def meeting_steps(self, xy: Floats, mode: Floats) -> Floats:
        """(n, 2) that take a channel onto another, or to an end of the longest row."""
        needs, survey, rng, first_rx = self.structure.needs, self._survey, self.rng, self.problem.counts[TX]
        self.shortfall(xy)
        at, shares = survey.at, (mode[:first_rx, None] + mode[first_rx:]).ravel()
        moving, members, steps = np.flatnonzero(shares), len(np.flatnonzero(mode)), [np.empty((0, 2))]
        if needs.overlaps or needs.linked:
            one, other = np.divmod(self._some(len(moving) * len(at), members), len(at))
            steps.append(_closing(at[other] - at[moving[one]], shares[moving[one]] - shares[other]))
        if needs.row:
            # A move leaves holes where the moving channels were, or beside those that stay.
            row = row_of(survey)
            staying = np.flatnonzero(shares == 0)
            ends = np.concatenate([row[[0, -1]], row[shares[row] == 0][:1], rng.permutation(staying)[:2]])
            beside = (at[ends, None] + np.array([[-needs.pitch, 0], [needs.pitch, 0]])).reshape(-1, 2)
            targets, theirs = np.vstack([beside, at[row[shares[row] != 0]]]), np.repeat(shares[ends], 2)
            theirs = np.pad(theirs, (0, len(targets) - len(theirs)))
            one, other = np.divmod(self._some(len(moving) * len(targets), members), len(targets))
            steps.append(_closing(targets[other] - at[moving[one]], shares[moving[one]] - theirs[other]))
        return np.vstack(steps)

    def land(
        self,
        xy: Floats,
        mode: Floats,
        steps: Floats,
        wish: Wish | None = None,
        squeeze: float = 0.0,
        alone: bool = False,
    ) -> tuple[Floats, int] | None:
        """`xy` after the clear step that leaves the least shortfall, and that. None if no step is clear.

        Of equals it is the cheapest by `wish`, or any. With `alone`, structure and start do not count.
        """
        may_stop()
        members = np.flatnonzero(mode)
        places = xy[members] + steps[:, None] * mode[members, None]
        nearest, kept = np.zeros(places.shape[:2], np.int64), np.ones(len(places), dtype=bool)
        for side in (TX, RX):
            own = self.sides[members] == side
            on_sites = self._on_sites[members[own]].any()
            if own.any() and (on_sites or wish):
                apart, found = self._trees[side].query(places[:, own])
                nearest[:, own] = found + self.space.destinations.ends[side]
                if on_sites:
                    places[:, own], kept = (
                        self.space.positions[side][found],
                        kept & (apart <= 2 * SAME).all(axis=1),
                    )
        self._state.scalars["work"] += _MOVE_NS + _POINT_NS * nearest.size
        places, nearest = places[kept], nearest[kept]
        order = np.argsort(wish(xy, members, places, nearest)) if wish else self.rng.permutation(len(places))
        needs = Needs() if alone else self.structure.needs
        constraints = self.space.constraints._replace(homes=np.empty((0, 3))) if alone else None
        best, lacking = self._landing(xy, members, places[order], squeeze, needs, constraints)
        if best < 0:
            return None
        xy = xy.copy()
        xy[members] = places[order[best]]
        return xy, lacking

    def mended(
        self,
        xy: Floats,
        tries: int,
        wish: Wish | None = None,
        allowed: Callable[[Floats], bool] | None = None,
    ) -> Floats | None:
        """`xy` with all of the structure, by at most `tries` moves that lose none and are `allowed`."""
        lacking, ties = self.shortfall(xy), None
        for _ in range(tries if lacking else 0):
            if (ties := ties or self.ties(xy)) is None or not len(ties.units):
                return None
            modes = ties.modes if len(ties.modes) and self.rng.random() < 0.5 else ties.units
            mode = modes[self.rng.integers(len(modes))]
            landed = self.land(xy, mode, away(self.meeting_steps(xy, mode)), wish)
            if landed and landed[1] <= lacking and (allowed is None or allowed(landed[0])):
                (xy, lacking), ties = landed, None
            if not lacking:
                break
        return None if lacking else xy

    def _some(self, count: int, members: int) -> Ints:
        most = max(_POINTS // members, _LEAST_STEPS)
        return np.arange(count) if count <= most else self.rng.integers(count, size=most)

    def _landing(
        self,
        xy: Floats,
        members: Ints,
        places: Floats,
        squeeze: float,
        needs: Needs,
        constraints: Constraints | None = None,
    ) -> tuple[int, int]:
        constraints, places = constraints or self.space.constraints, np.ascontiguousarray(places)
        return first_landing(
            constraints, self._state, needs, self._survey, xy.copy(), members, places, squeeze
        )


def away(steps: Floats, least: float = 4 * SAME) -> Floats:
    """Those of `steps` (n, 2) that lead somewhere else."""
    return np.asarray(steps[np.abs(steps).max(axis=1, initial=0.0) > least])


def _closing(gaps: Floats, rates: Floats) -> Floats:
    """The steps that close `gaps` (n, 2) between channels that approach each other at these `rates`."""
    return np.asarray(gaps[rates != 0] / rates[rates != 0, None])
