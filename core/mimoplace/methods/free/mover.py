"""What can be done to a layout, as calls of the kernel."""

import math
from typing import NamedTuple

import numpy as np

from mimoplace.arrays import Floats, Ints
from mimoplace.methods.free.arena import Arena, longest_lags
from mimoplace.methods.free.hopper import BEST, CURRENT, TRIAL, new_hopper
from mimoplace.methods.free.hopping import DESCEND, HOP, PUSH, advance
from mimoplace.methods.free.spectrum import Scratch, Spectrum, new_scratch, work_to_score
from mimoplace.methods.free.spots import new_maps
from mimoplace.problem.model import Layout, Problem

_CALL_NS = 6e4
_LONGEST_CALL_NS = 3e8  # a stop has to wait for the kernel


class Draft(NamedTuple):
    """A layout that may still break the rules a little."""

    cost: float
    xy: Floats
    """(elements, 2), TX and fixed ones first."""
    chips: Ints


class Descent(NamedTuple):
    """How to descend."""

    sharpness: int
    """The norm is 2 ^ (sharpness + 1)."""
    firmness: float
    """Of the springs, against that of the pattern."""
    iterations: int
    tolerance: float


class Mover:
    """One thread's handle on the kernel. It counts its work in nominal nanoseconds."""

    def __init__(self, problem: Problem, arena: Arena, seed: int) -> None:
        self._problem, self._hopper = problem, new_hopper(arena.terrain, seed)
        self._state = self._hopper.scalars
        self._scratch: dict[int, Scratch] = {}
        self._reach = float(longest_lags(problem)[0])
        self.level = 2 / math.sqrt(problem.channels)
        """About the coherence that layouts have, which sets how stiff the pattern is."""
        self.enter(arena)

    @property
    def work(self) -> float:
        return float(self._state["work"][0])

    def charge(self, nanoseconds: float) -> None:
        self._state["work"] += nanoseconds

    def scoring_work(self, spectrum: Spectrum) -> float:
        """Of one step of a descent, for planning. About a quarter of the rows are live in a usual one."""
        return work_to_score(spectrum, len(self._hopper.order), len(spectrum.scale) // 4)

    def leverage(self) -> float:
        """By about what share the move of one element changes a high lobe.

        It has 1 / count of its side's factor. The other side's is the part of the level that it accounts for.
        """
        sides, channels = self._problem.sides, max(self._problem.channels, 2)
        shares = [
            self.level ** -math.log(side.count, channels) / side.count * (side.count > 1) for side in sides
        ]
        return max(float(np.average(shares, weights=[side.movable for side in sides])), 0.01)

    def enter(self, arena: Arena) -> None:
        self._arena, self._maps = arena, new_maps(arena.spots)

    def draft(self, xy: Floats) -> Draft:
        """`xy`, with chips for its elements."""
        chips = [
            ports.assign(own) if len(ports.count) else np.zeros(len(own), dtype=np.int64)
            for ports, own in zip(self._problem.ports, self.layout(xy), strict=True)
        ]
        return Draft(math.inf, xy, np.concatenate(chips))

    def layout(self, xy: Floats) -> Layout:
        middle = self._problem.sides[0].count
        return xy[:middle], xy[middle:]

    def descend(self, draft: Draft, how: Descent, spectrum: Spectrum | None = None) -> Draft:
        """On the arena's spectrum, unless another is given."""
        spectrum = spectrum or self._arena.spectrum
        self._tune(how, spectrum)
        self._load(draft, TRIAL)
        return self._read(self._act(DESCEND, spectrum), TRIAL)

    def legalise(self, draft: Draft) -> Draft | None:
        """The same, pushed until it keeps every rule, if that can be done."""
        self._load(draft, TRIAL)
        return self._read(draft.cost, TRIAL) if self._act(PUSH, self._arena.spectrum) else None

    def hop(
        self, draft: Draft, temperature: float, squeeze: float, work: float
    ) -> tuple[Draft, Draft | None]:
        """Hops on, with descents like the last. Returns where it ends, and the best that it moved to."""
        state = self._state
        self._load(draft, CURRENT)
        state["cost"], state["best_cost"] = draft.cost, math.inf
        state["temperature"], state["squeeze"] = temperature, squeeze
        cost = self._act(HOP, self._arena.spectrum, self.work + _CALL_NS + max(work, 1.0))
        return self._read(float(state["cost"][0]), CURRENT), self._read(
            cost, BEST
        ) if cost < math.inf else None

    def _tune(self, how: Descent, spectrum: Spectrum) -> None:
        # An element moves a lobe by about 2π reach / count for each wavelength, and the norm sharpens that.
        most = max(side.count for side in self._problem.sides)
        bend = 40 * 2**how.sharpness * (self._reach / (self.level * most)) ** 2
        state = self._state
        state["sharpness"], state["stiffness"], state["tolerance"] = (
            how.sharpness,
            how.firmness * bend,
            how.tolerance,
        )
        state["iterations"] = min(how.iterations, max(int(_LONGEST_CALL_NS / self.scoring_work(spectrum)), 1))
        state["step"] = 150 * self._reach**2 / bend

    def _act(self, action: int, spectrum: Spectrum, work: float = 0.0) -> float:
        rows, arena = spectrum.rows.shape[1], self._arena
        if rows not in self._scratch:
            self._scratch[rows] = new_scratch(spectrum, len(self._hopper.order))
        self.charge(_CALL_NS)
        return advance(
            spectrum, self._scratch[rows], arena.terrain, self._hopper, arena.spots, self._maps, action, work
        )

    def _load(self, draft: Draft, row: int) -> None:
        self._hopper.layouts[row] = draft.xy
        self._hopper.chips[row] = self._hopper.chips[TRIAL] = draft.chips

    def _read(self, cost: float, row: int) -> Draft:
        return Draft(cost, self._hopper.layouts[row].copy(), self._hopper.chips[row].copy())
