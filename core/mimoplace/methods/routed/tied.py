"""Feed lines under ties: the router follows each move of the tied search."""

from dataclasses import replace

import numpy as np

from mimoplace.arrays import Bools, Floats, Ints
from mimoplace.methods.free.local_search import Candidate, LocalSearch
from mimoplace.methods.free.space import Space
from mimoplace.methods.free.state import TRIAL
from mimoplace.methods.routed.local_search import RoutedSearch
from mimoplace.methods.routed.plainness import PlainLines
from mimoplace.methods.routed.starts import routable
from mimoplace.methods.tied.local_search import TiedSearch
from mimoplace.methods.tied.moves import Wish, away
from mimoplace.methods.tied.starts import ASIDE
from mimoplace.problem.model import Layout, Problem
from mimoplace.routing.router import Routing

_PATIENCE = 6  # moves that mend no line, after which another layout is the better bet
_CULPRIT, _NEAR = 0.6, 4  # the chance that an unfed antenna moves itself, and not one of so many near it
_LOOSE_ROUNDS = 25
_MENDING_TRIES = 10  # for each antenna


class TiedRoutedSearch(RoutedSearch, TiedSearch):
    unfound = (
        "No layout was found that has the structure and in which every antenna can be fed, though one may "
        "exist. Try another seed, less structure or a larger max_move, more room before the pins, more "
        "feed_edges, a larger feeds.max_length or feeds.match, or a smaller feeds.clearance."
    )

    def __init__(self, problem: Problem, space: Space, seed: int = 0) -> None:
        super().__init__(problem, space, seed)
        self._plain = PlainLines(self.router, space.constraints, self._rng)

    def jumper(self, current: Candidate) -> int:
        return TiedSearch.jumper(self, current)

    def scatter(self, rng: np.random.Generator, wish: Wish | None = None) -> Floats | None:
        return None if self.given_up else super().scatter(rng, self._plain)

    def start(self, xy: Floats, kept: Layout | None = None) -> Candidate | None:
        """Rigid groups are fed first, then the loose antennas, and last come the overlaps."""
        xy = self.problem.in_order(xy)
        if kept is not None or self.given_up or (ties := self.mover.ties(xy)) is None:
            return kept and super().start(xy, kept)
        self._holds[:], self.space.constraints.mobility[:] = 0, self._mobility
        loose = ties.loose[: 0 if len(self.problem.homes) else None]  # `routable` knows no max_move
        if not (legal := self._pushed(xy)) or not (routing := self._feed_groups(legal, loose)):
            return None
        if len(loose):
            space = replace(self.space, constraints=self.space.constraints._replace(movable=loose))
            routing = routable(self.router, self.problem, space, routing.xy, self._rng, _LOOSE_ROUNDS)
        if not (routing := routing and self._mend(routing)):
            return None
        self._giving_up = np.inf
        return self._with(self.candidate(routing.xy)._replace(xy=routing.xy), routing)

    def _pushed(self, xy: Floats) -> Candidate | None:
        """Legal, but for what it lacks of the structure."""
        self._load(candidate := self.candidate(xy), TRIAL)
        pushed = LocalSearch._legalise_trial(self)
        return (
            None
            if pushed is None or not self.mover.is_clear(pushed)
            else candidate._replace(xy=pushed.copy())
        )

    def _feed_groups(self, legal: Candidate, loose: Ints) -> Routing | None:
        """Moves what is tied to an unfed antenna, or to one near it. The `loose` ones wait off the board."""
        mover, rng, xy = self.mover, self._rng, legal.xy.copy()
        xy[loose] = ASIDE * (1 + loose[:, None])
        modes = legal.ties.modes[~legal.ties.modes[:, loose].any(axis=1)]

        def unfed(routing: Routing) -> Bools:
            return np.asarray((xy[:, 0] < ASIDE) & (routing.lines["fault"] != 0))

        routing, idle = next(self.router.attempts(xy)), 0
        while (faults := unfed(routing)).any():
            if (idle := idle + 1) > _PATIENCE or not len(modes):
                return None
            culprit = rng.choice(np.flatnonzero(faults))
            near = np.argsort(np.hypot(*(xy - xy[culprit]).T))[:_NEAR]
            own = modes[modes[:, culprit if rng.random() < _CULPRIT else rng.choice(near)] != 0]
            mode = rng.choice(own if len(own) else modes)
            if landed := mover.land(xy, mode, away(mover.scattered_steps(xy, mode)), self._plain):
                tried = next(self.router.attempts(landed[0]))
                if (left := unfed(tried).sum()) <= faults.sum():
                    xy, routing, idle = landed[0], tried, idle * (left == faults.sum())
        return routing

    def _mend(self, routing: Routing) -> Routing | None:
        """Gains what is lacking of the structure by the shortest steps that the lines can follow."""

        def shortest(xy: Floats, members: Ints, places: Floats, nearest: Ints) -> Floats:
            steps = np.abs(places - xy[members]).max(axis=(1, 2))
            return np.asarray(steps * self._rng.lognormal(size=len(steps)))

        def followed(xy: Floats) -> bool:
            nonlocal routing
            routing = self.router.follow(xy, routing, {}) or routing
            return bool((routing.xy == xy).all())

        tries = _MENDING_TRIES * len(routing.xy)
        return None if self.mover.mended(routing.xy, tries, shortest, followed) is None else routing

    def _held(self, candidate: Candidate, but: int = -1) -> Candidate:
        """A mix of two layouts would break the ties."""
        held = super()._held(candidate, but)
        return held if (held.xy == candidate.xy).all() else held._replace(xy=candidate.routing.xy)

    def _load_jumped(self, current: Candidate, trial: Candidate) -> None:
        self._load(trial._replace(routing=current.routing, chips=current.chips), TRIAL)
        feeds, moved = self._state.feeds, np.abs(trial.xy - current.xy).max(axis=1) > self.router.rules.slack
        feeds["jumped"], feeds["near"][moved] = moved, 0.0
        feeds["far"][moved] = self.space.constraints.banks["reach"][feeds["bank"][moved]]
