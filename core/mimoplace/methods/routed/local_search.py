"""The moves of the free search, each followed by the router. Every candidate that they return can be fed."""

import math
from dataclasses import replace

import numpy as np

from mimoplace.arrays import Floats
from mimoplace.board.lines import banks_of
from mimoplace.methods.free.lags import Lags
from mimoplace.methods.free.layouts import fixed_first
from mimoplace.methods.free.local_search import Candidate, Descent, LocalSearch
from mimoplace.methods.free.space import Space
from mimoplace.methods.free.state import TRIAL
from mimoplace.methods.routed.starts import routable
from mimoplace.problem.model import Layout, Problem, RoutedLayout
from mimoplace.routing.router import Router, Routing

_LINE_NS = 4e4  # of routing in a hop, for planning
_HOP_NS = 2.5e5  # of Python round one
_GIVING_UP_NS = 1.5e8  # for each antenna, in which to find a first layout
_RETRIES = 4  # of a descent, each with more antennas held still
_HOLD = 20  # hops for which antennas are held still, after a descent has closed a way between them
_SPREAD = 10.0  # pitches by which lines that are to be matched may differ; longer loops seldom find room
_LENGTH_PRICE = 0.0005  # of cost, for a wavelength of line. At four times this, layouts begin to get worse


class RoutedSearch(LocalSearch):
    """A candidate's `routing` is that of the legal layout nearest to it. Its `cost` includes their length."""

    hops_a_square = 50  # each takes three times as long, and someone is waiting
    plain, slow_to_start = False, True
    unfound = (
        "No layout was found in which every antenna can be fed, though one may exist. Try another seed, "
        "more room before the pins, more feed_edges, a larger feeds.max_length or feeds.match, or a "
        "smaller feeds.clearance. An evaluation of a layout names the antennas that cannot be fed."
    )

    def __init__(self, problem: Problem, space: Space, seed: int = 0) -> None:
        super().__init__(problem, space, seed)
        assert problem.lines is not None
        self.router = Router(problem.lines, problem.counts, seed)
        self.hop_work += _HOP_NS + _LINE_NS * sum(problem.counts)
        self._rng = np.random.default_rng([seed, 1])
        self._pins_in = np.array([len(bank) for bank in banks_of(problem.lines.pins)])
        self._holds = np.zeros(sum(problem.counts), np.int64)
        """For how many more hops each antenna stands still."""
        self._giving_up = _GIVING_UP_NS * sum(problem.counts)

    @property
    def work(self) -> float:
        return super().work + self.router.work

    @property
    def given_up(self) -> bool:
        """On finding a first layout."""
        return self.work > self._giving_up

    def start(self, xy: Floats, kept: Layout | None = None) -> Candidate | None:
        """Antennas that cannot be fed are moved, unless the layout is one to be `kept`."""
        self._holds[:], self.space.constraints.mobility[:] = 0, self._mobility
        if (legal := super().legalise(self.candidate(xy))) is None or self.given_up:
            return None
        if kept is None:
            routing = routable(self.router, self.problem, self.space, legal.xy, self._rng)
        else:
            routing = self.router.recover(legal.xy, kept.lines if isinstance(kept, RoutedLayout) else ())
        if routing is None:
            return None
        self._giving_up = math.inf
        return self._with(legal._replace(xy=routing.xy), routing)

    def resume(self, layout: Layout) -> Candidate | None:
        return self.start(fixed_first(self.problem, layout), layout)

    def result(self, legal: Candidate) -> Layout:
        return RoutedLayout.of(self.layout(legal.xy), self.router.drawn(legal.routing), legal.routing)

    def jumper(self, current: Candidate) -> int:
        movable = self.space.constraints.movable
        return int(movable[self._rng.integers(len(movable))])

    def enter(self, space: Space) -> None:
        """With a mobility of its own, so that it can hold antennas still."""
        self._mobility = space.constraints.mobility
        super().enter(replace(space, constraints=space.constraints._replace(mobility=self._mobility.copy())))

    def descend(self, start: Candidate, how: Descent, lags: Lags | None = None) -> Candidate:
        """If it closes the way of a line, it is made again with the antennas round that line held still."""
        self._holds[:] = 0
        for _ in range(_RETRIES):
            trial = super().descend(self._held(start), how, lags)
            if routing := self._follow(start.routing):
                return self._with(trial, routing)
            self._holds[self.router.surroundings(start.routing)] = _HOLD
        trial = super().descend(self._held(start), how._replace(iterations=0), lags)
        self._scalars["iterations"] = how.iterations
        return self._with(trial, start.routing)

    def hop(
        self, start: Candidate, temperature: float, squeeze: float, work: float
    ) -> tuple[Candidate, Candidate]:
        """If a descent closes a way far from the jump, the next would too: the antennas there are held."""
        current, best, until = start, None, self.work + work
        while self.work < until:
            self.charge(_HOP_NS)
            self._scalars["next"] = jumper = self.jumper(current)
            self._holds -= 1
            price, still = self._price(current.routing), self._held(current, jumper)
            trial, _ = super().hop(still._replace(cost=current.cost - price), temperature, squeeze, 1.0)
            if self._scalars["best_cost"] == math.inf:
                continue
            if (routing := self._follow(current.routing)) is None:
                if jumper not in self.router.culprits():
                    self._holds[self.router.surroundings(current.routing)] = _HOLD
            elif (trial := self._with(trial, routing)).cost < self._scalars["threshold"] + price:
                current, best = trial, trial if best is None or trial.cost < best.cost else best
        return current, best or current

    def _held(self, candidate: Candidate, but: int = -1) -> Candidate:
        """Takes the mobility of the held antennas, and puts them where their lines were routed to."""
        held = (self._holds > 0) & (np.arange(len(self._holds)) != but)
        self.space.constraints.mobility[:] = self._mobility * ~held[:, None]
        return candidate._replace(xy=np.where(held[:, None], candidate.routing.xy, candidate.xy))

    def legalise(self, start: Candidate) -> Candidate:
        return start._replace(xy=start.routing.xy)

    def nudge(self, legal: Candidate, xy: Floats) -> Candidate | None:
        self._load(legal._replace(xy=xy), TRIAL)
        routing = self._follow(legal.routing)
        return routing and self._with(legal._replace(xy=routing.xy), routing)

    def _follow(self, earlier: Routing) -> Routing | None:
        """Legalises the kernel's trial layout, and routes that."""
        if (xy := self._legalise_trial()) is None:
            return None
        feeds = self._state.feeds
        jumps = {int(element): int(feeds["bank"][element]) for element in np.flatnonzero(feeds["jumped"])}
        return self.router.follow(xy, earlier, jumps)

    def _price(self, routing: Routing) -> float:
        return _LENGTH_PRICE * routing.burden

    def _with(self, candidate: Candidate, routing: Routing) -> Candidate:
        chips = self.space.constraints.banks["chip"][self.router.bank_of[routing.lines["pin"]]]
        return candidate._replace(cost=candidate.cost + self._price(routing), chips=chips, routing=routing)

    def _load(self, candidate: Candidate, row: int) -> None:
        super()._load(candidate, row)
        if (routing := candidate.routing) is None:
            self._state.feeds["bank"] = -1
            return
        lines, feeds, constraints = routing.lines, self._state.feeds, self.space.constraints
        feeds["bank"] = banks = self.router.bank_of[lines["pin"]]
        feeds["edge"], feeds["jumped"] = lines["edge"], False
        # An antenna may slide as much further from its bank as its line may grow.
        rules, lengths = self.router.rules, lines["bare_length"]
        leads = lines["centre"] + constraints.leads["offset"][lines["side"], lines["edge"]]
        ways = np.abs(leads - constraints.banks["at"][banks])
        least, most = np.zeros(len(lines)), np.full(len(lines), min(rules.max_length - rules.pitch / 4, 1e30))
        feeds["jump_near"], feeds["jump_far"] = 0.0, math.inf
        if rules.match < math.inf:
            groups, spread = 2 * candidate.chips + lines["side"], rules.match + _SPREAD * rules.pitch
            mates = (groups[:, None] == groups) & ~np.eye(len(lines), dtype=bool)
            least = np.where(mates, lengths, 0.0).max(axis=1) - spread
            most = np.minimum(most, np.where(mates, lengths, math.inf).min(axis=1) + spread)
            ends = constraints.banks["ends"][banks]
            feeds["jump_near"], feeds["jump_far"] = np.maximum(least - ends, 0), np.maximum(most - ends, 0)
        feeds["near"] = ways + np.minimum(least - lengths, -rules.slack)
        feeds["far"] = ways + np.maximum(most - lengths, rules.slack)
        self._state.spare_pins[:] = self._pins_in - np.bincount(banks, minlength=len(self._pins_in))
