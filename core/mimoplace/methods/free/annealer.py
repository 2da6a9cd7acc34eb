"""One thread's search: annealing runs from random layouts, and the polishing of their best."""

import bisect
import math
from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

import numpy as np

from mimoplace.methods.free.arena import Arena
from mimoplace.methods.free.mover import Descent, Draft, Mover
from mimoplace.methods.free.peaks import Peaks, high_peaks
from mimoplace.methods.free.spectrum import Grid, Spectrum
from mimoplace.methods.free.starts import scatter
from mimoplace.problem.model import Layout, Problem

# Low norms and soft springs make a smooth landscape, in which elements can squeeze past each other.
_ROUGH = Descent(sharpness=2, firmness=0.04, iterations=80, tolerance=3e-4)
_SMOOTH = Descent(sharpness=3, firmness=0.04, iterations=80, tolerance=3e-4)
_SHARPENING = (Descent(4, 0.2, 25, 1e-4), Descent(6, 0.3, 25, 1e-4))
_POLISHING = (6, 7, 8, 9, 9, 10, 10, 11, 11)
_STEPS_A_HOP = 12
_HOPS_A_CUBE = 0.8  # a run of n elements gains little after this many times n³ hops
_ENCORE_HOPS = 150
_GO_ON_HEAT = 0.5
_SCARCE_HOPS = 12  # for each element; with fewer, the first stage keeps to a lattice
_HOT, _COLD = 0.055, 0.04  # of what one element can change
_ROUGH_SHARE, _LATTICE_SHARE, _FINALS_SHARE, _MOST_POLISH_SHARE = 0.25, 0.55, 0.08, 0.25
_SLICE_NS, _PREVIEW_NS = 2e7, 1.5e8
_POOL = 24
_SAME_COST = 4e-4


class Stage(NamedTuple):
    """What all threads search in."""

    open: Arena
    lattice: Arena | None
    fine: Grid
    fine_spectrum: Spectrum


class Find(NamedTuple):
    """A legal layout, and a value that its coherence is at least, and nearly always equal to."""

    layout: Layout
    peak: float


Steps = Iterator[Find | None]
"""Each step is short. Some end with a layout that is this thread's best so far."""


def hop_work(mover: Mover, arena: Arena) -> float:
    return _STEPS_A_HOP * mover.scoring_work(arena.spectrum)


def wants_lattice(mover: Mover, arena: Arena, budget: float) -> bool:
    return budget / hop_work(mover, arena) < _SCARCE_HOPS * len(arena.terrain.movable)


class Annealer:
    """`clock` gives the nanoseconds that count against the budget; by default, those of its work."""

    def __init__(
        self, problem: Problem, stage: Stage, seed: int, clock: Callable[[], float] | None = None
    ) -> None:
        self._problem, self._stage = problem, stage
        self.mover = Mover(problem, stage.open, seed)
        self._now = clock or (lambda: self.mover.work)
        self._rng = np.random.default_rng(seed)
        self._elements = len(stage.open.terrain.movable)
        self._peak = self._finalist = math.inf
        self._best: Draft | None = None
        self._firming = 1.0
        """Grows on a crowded board, where soft springs lead to layouts that cannot be made legal."""
        self._preview_due = 0.0

    def search(self, start: Draft, until: float, go_on: bool) -> Steps:
        """`start` is legal. With `go_on` it is good too, and the first run carries on from it."""
        hop = hop_work(self.mover, self._stage.open)
        enough = max(max(_HOPS_A_CUBE * self._elements**3, 60) * hop, _SLICE_NS)
        runs = 2
        while runs > 1:
            left = max(until - self._now(), 1.0)
            runs = max(round(left / enough), 1)
            yield from self._run(start, left / runs, min(left / enough, 1.0), go_on, until)
            go_on = False
        # Polishing may have left time for short runs from the best.
        while self._best is not None and until - self._now() > _ENCORE_HOPS * hop:
            yield from self._run(self._best, _ENCORE_HOPS * hop, 0.0, True, until)

    def _run(self, start: Draft, size: float, ample: float, go_on: bool, until: float) -> Steps:
        """`ample` is the share of a full run that fits in `size`. A shorter run has to be a colder one."""
        mover, stage, began = self.mover, self._stage, self._now()
        step = mover.scoring_work(stage.fine_spectrum)
        polish = min(len(_POLISHING) * (20 + 2 * self._elements) * step + 1e7, _MOST_POLISH_SHARE * size)
        hopping = size * (1 - _FINALS_SHARE) - polish * (ample < 1)
        hot, cold = ((1 + 2 * ample**4) * each for each in (_HOT, _COLD))
        pool = [start]
        if not go_on:
            arena = stage.lattice or stage.open
            mover.enter(arena)
            xy = scatter(self._problem, arena.places, self._rng)
            mover.charge(1e5 * self._elements)
            first = mover.legalise(mover.draft(xy)) if xy is not None else None
            if first is None:
                arena, first = stage.open, start
                mover.enter(arena)
            share = _ROUGH_SHARE if arena is stage.open else _LATTICE_SHARE
            how = _ROUGH if arena is stage.open else _SMOOTH
            pool = yield from self._anneal(first, how, 1.3 * hot, cold, began + share * hopping, arena)
        pool = yield from self._anneal(
            pool[0], _SMOOTH, hot * (_GO_ON_HEAT if go_on else 1), cold / 2, began + hopping, stage.open
        )

        finalists = []
        for draft in pool:
            if finalist := self._sharpen(draft):
                finalists.append(finalist)
            yield None
            if finalists and self._now() > began + hopping + size * _FINALS_SHARE:
                break
        if finalists and (best := min(finalists, key=lambda each: each.cost)).cost < self._finalist + 0.012:
            self._finalist = min(self._finalist, best.cost)
            yield from self._polish(best, max(until - self._now(), polish / 2))

    def _anneal(
        self, start: Draft, how: Descent, hot: float, cold: float, until: float, arena: Arena
    ) -> Generator[Find | None, None, list[Draft]]:
        """Returns the best distinct drafts on the way, best first."""
        mover, began = self.mover, self._now()
        mover.enter(arena)
        mover.level = min(
            max(
                math.exp(mover.descend(start, how._replace(iterations=4)).cost - 1.8 / 2**how.sharpness), 1e-3
            ),
            1.0,
        )
        yield None
        pool: list[Draft] = []
        legal, current = start, None
        while not pool or self._now() < until:
            if current is None:
                current = best = mover.descend(legal, how._replace(firmness=how.firmness * self._firming))
            else:
                temperature = (
                    mover.leverage() * hot * (cold / hot) ** min((self._now() - began) / (until - began), 1.0)
                )
                work = min(_SLICE_NS, max((until - began) / 30, 1e6))
                current, moved = mover.hop(current, temperature, 0.1 / self._firming, work)
                best = moved or current
            if pushed := mover.legalise(best):
                legal = pushed
                if all(abs(best.cost - each.cost) > _SAME_COST for each in pool):
                    bisect.insort(pool, pushed, key=lambda each: each.cost)
                    del pool[_POOL:]
            else:
                # The springs have let more into some corner than fits there.
                self._firming, current = min(2 * self._firming, 200.0), None
                pool = pool or [legal._replace(cost=math.inf)]
            if self._now() >= self._preview_due:
                yield self._preview(pool[0])
            yield None
        return pool

    def _preview(self, draft: Draft) -> Find | None:
        """Something to show, and to keep if the search is stopped. It is due again only much later."""
        began = self._now()
        _, find = self._look_at(draft)
        self._preview_due = self._now() + max(_PREVIEW_NS, 40 * (self._now() - began))
        return find

    def _sharpen(self, draft: Draft) -> Draft | None:
        for how in _SHARPENING:
            draft = self.mover.descend(
                draft, how._replace(firmness=max(how.firmness, self._firmness)), self._stage.fine_spectrum
            )
        return self.mover.legalise(draft)

    @property
    def _firmness(self) -> float:
        return _SMOOTH.firmness * self._firming

    def _polish(self, draft: Draft, budget: float) -> Steps:
        """Ever higher norms, each with the tops of the lobes as they then are among its lags."""
        mover, until, best = self.mover, self._now() + budget, None
        earlier = np.empty((0, 2))
        for number, sharpness in enumerate((*_POLISHING, 0)):
            began = self._now()
            peaks, find = self._look_at(draft)
            best, looking = find or best, self._now() - began
            left = until - self._now() - looking
            if not sharpness or peaks.highest > self._peak * (1 + 0.025 / (1 + number)) or left < 0:
                break
            yield None
            spectrum, earlier = self._stage.fine.spectrum(np.vstack([peaks.lags, earlier])), peaks.lags
            steps = (left / (len(_POLISHING) - number) - looking) / mover.scoring_work(spectrum)
            how = Descent(
                sharpness, max(0.3, self._firmness), int(np.clip(steps, 12, 20 + 3 * self._elements)), 1e-6
            )
            if (pushed := mover.legalise(mover.descend(draft, how, spectrum))) is None:
                break
            draft = pushed
            yield None
        yield best

    def _look_at(self, legal: Draft) -> tuple[Peaks, Find | None]:
        layout = self.mover.layout(legal.xy)
        peaks = high_peaks(layout, self._problem.region)
        self.mover.charge(peaks.work)
        if peaks.highest >= self._peak:
            return peaks, None
        self._peak, self._best = peaks.highest, legal
        return peaks, Find(layout, peaks.highest)
