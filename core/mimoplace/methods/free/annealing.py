"""One thread's search: runs that anneal from random layouts. Times are in nanoseconds of `Budget.now`."""

import bisect
import math
from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

import numpy as np

from mimoplace.methods.budget import Budget
from mimoplace.methods.free.lags import Sampling
from mimoplace.methods.free.local_search import Candidate, Descent, LocalSearch
from mimoplace.methods.free.polishing import Best, Polisher, Steps
from mimoplace.methods.free.space import Space

# Low norms and soft springs make a smooth landscape, in which elements can squeeze past each other.
_NORM_8 = Descent(sharpness=2, firmness=0.04, iterations=80, tolerance=3e-4)
_NORM_16 = _NORM_8._replace(sharpness=3)
_SQUEEZE = 0.1  # the share of a clearance that a jump may land within, for the springs to undo
_MOST_FIRMING = 200.0  # springs any stiffer would stall the descents

_HOPS_A_CUBE, _LEAST_HOPS = 0.8, 60  # a run of n elements gains little after this many times n³ hops
_SHORT_RUN_HOPS = 150  # enough to leave the basin of the best layout
# Shares of a run. The first stage gets more on a lattice, where it does most of the work.
_FIRST_SHARE, _LATTICE_SHARE, _SHARPENING_SHARE, _MOST_POLISHING_SHARE = 0.25, 0.55, 0.08, 0.25

_HOT, _COLD = 0.055, 0.04  # temperatures, as shares of what one element can change
_FULL_RUN_HEAT, _HEAT_POWER = 2, 4  # a full run is hotter by this much; a shorter one could not cool in time
_FIRST_HEAT = 1.3  # a random layout has nothing to lose
_WARM_START_HEAT = 0.5  # a good one has
_LAST_COLD = 0.5  # a run ends in the bottom of a basin

# Where starts differ for good, a run is this many times longer, and spends a share on a race between them.
_RACING_RUN, _RACE_SHARE = 6, 0.7
_HEAT_HOPS, _MORE_HOPS = 20, 2  # for each start, as fewer say little of where it would end; and each round
_RANKING = _NORM_16._replace(sharpness=4)  # nearer to the peak, as such layouts have a few high lobes

_SLICES = 30  # steps of temperature in a stage
_LEAST_SLICE_NS, _MOST_SLICE_NS = 1e6, 2e7  # long for a call, and short for a stop
_POOL = 24  # the best layouts of a stage; under a higher norm their order may change
_SAME_COST = 4e-4  # about a descent's tolerance, so closer layouts are probably the same


class Step(NamedTuple):
    work: float
    """So far, in nominal nanoseconds."""
    ended: bool
    best: Best | None


class Annealer:
    def __init__(
        self,
        local: LocalSearch,
        lattice: Space | None,
        near: list[Space],
        fine: Sampling,
        budget: Budget,
        reserve: float,
    ) -> None:
        self._local, self._open, self._lattice, self._near = local, local.space, lattice, near
        self._end = budget.end * (1 - reserve)
        self._now: Callable[[], float] = lambda: budget.now(local.work)
        self._polisher = Polisher(local, fine, self._now)
        self._rng = np.random.default_rng(local.seed)
        self._firming = 1.0
        """Grows on a crowded board, where soft springs lead to layouts that cannot be made legal."""

    def steps(self, start: Candidate, warm: bool) -> Iterator[Step]:
        """`start` is legal. With `warm` it is good too, and the first run carries on from it."""
        for best in self._search(start, warm):
            yield Step(self._local.work, False, best)
        while True:  # other threads may still be at work
            yield Step(self._local.work, True, None)

    def _search(self, start: Candidate, warm: bool) -> Steps:
        """Splits the budget into about as many full runs as it holds."""
        hop = self._local.hop_work
        full = max(max(_HOPS_A_CUBE * self._local.movable**3, _LEAST_HOPS) * hop, _MOST_SLICE_NS)
        full *= _RACING_RUN if self._near else 1
        runs = 2
        while runs > 1:
            left = max(self._end - self._now(), 1.0)
            runs = max(round(left / full), 1)
            yield from self._run(start, warm, left / runs, min(left / full, 1.0))
            warm = False
        # Polishing may have left time for short runs from the best.
        while self._polisher.best is not None and self._end - self._now() > _SHORT_RUN_HOPS * hop:
            yield from self._run(self._polisher.best, True, _SHORT_RUN_HOPS * hop, 0.0)

    def _run(self, start: Candidate, warm: bool, length: float, fullness: float) -> Steps:
        """Anneals in two stages, and polishes. It has time for the share `fullness` of a full run."""
        began, polisher = self._now(), self._polisher
        polishing = min(polisher.usual_work, _MOST_POLISHING_SHARE * length)
        annealing = length * (1 - _SHARPENING_SHARE)
        if fullness < 1:  # there is no later run to take the time from
            annealing -= polishing
        hot, cold = ((1 + _FULL_RUN_HEAT * fullness**_HEAT_POWER) * each for each in (_HOT, _COLD))

        if warm:
            hot *= _WARM_START_HEAT
        elif self._near:
            start = yield from self._race(start, cold, began + _RACE_SHARE * annealing)
        else:
            start, space = self._random_start() or (start, self._open)
            how, share = (_NORM_8, _FIRST_SHARE) if space is self._open else (_NORM_16, _LATTICE_SHARE)
            until = began + share * annealing
            start, *_ = yield from self._anneal(start, space, how, _FIRST_HEAT * hot, cold, until)
        pool = yield from self._anneal(start, self._open, _NORM_16, hot, _LAST_COLD * cold, began + annealing)

        firmness, until = _NORM_16.firmness * self._firming, began + annealing + length * _SHARPENING_SHARE
        if chosen := (yield from polisher.choose(pool, firmness, until)):
            yield from polisher.polish(chosen, firmness, max(self._end - self._now(), polishing / 2))

    def _race(
        self, start: Candidate, temperature: float, until: float
    ) -> Generator[Best | None, None, Candidate]:
        """Many random starts get a few hops, and the best of them more, on ever more of the lags."""
        local, began, rounds = self._local, self._now(), [*self._near, self._open]
        field: list[Candidate] = []
        for done, space in enumerate(rounds):
            end = began + (until - began) * (done + 1) / len(rounds)
            heat = _HEAT_HOPS * _MORE_HOPS**done * local.hop_work_in(space)
            places, runners, field = max(round((end - self._now()) / heat), 1), field, []
            places = min(places, math.ceil(len(runners) / _MORE_HOPS) or places)
            while len(field) < places and not (field and self._now() > end):
                runner = runners[len(field)] if runners else local.restart(self._rng) or start
                finish = self._now() + (end - self._now()) / (places - len(field))
                pool = yield from self._anneal(runner, space, _RANKING, temperature, temperature, finish)
                bisect.insort(field, pool[0], key=lambda each: each.cost)
                self._firming = 1.0  # one start's crowded corner says nothing of the others
            if not done:
                local.learn_from(field)
        return field[0]

    def _random_start(self) -> tuple[Candidate, Space] | None:
        local, space = self._local, self._lattice or self._open
        if local.slow_to_start and self._polisher.best is None:
            return None  # the search's own start is as random as any
        local.enter(space)
        legal = local.restart(self._rng)
        return legal and (legal, space)

    def _anneal(
        self, start: Candidate, space: Space, how: Descent, hot: float, cold: float, until: float
    ) -> Generator[Best | None, None, list[Candidate]]:
        """Hops while it cools. Returns the best distinct legal layouts on the way, best first."""
        local, began = self._local, self._now()
        local.enter(space)
        local.calibrate(start, how)
        yield None
        work = min(_MOST_SLICE_NS, max((until - began) / _SLICES, _LEAST_SLICE_NS))
        pool: list[Candidate] = []
        legal, current = start, None
        while not pool or self._now() < until:
            if current is None:
                current = best = local.descend(legal, how._replace(firmness=how.firmness * self._firming))
            else:
                cooled = min((self._now() - began) / (until - began), 1.0)
                temperature = local.leverage() * hot * (cold / hot) ** cooled
                current, best = local.hop(current, temperature, _SQUEEZE / self._firming, work)
            if pushed := local.legalise(best):
                legal = pushed
                if all(abs(best.cost - each.cost) > _SAME_COST for each in pool):
                    bisect.insort(pool, pushed, key=lambda each: each.cost)
                    del pool[_POOL:]
            else:
                # The springs have let more into some corner than fits there.
                self._firming, current = min(2 * self._firming, _MOST_FIRMING), None
                pool = pool or [legal._replace(cost=math.inf)]
            yield from self._polisher.preview(pool[0])
            yield None
        return pool
