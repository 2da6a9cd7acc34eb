"""What can be done to a layout, as calls of the kernel: descend, hop, and legalise."""

import math
from typing import Any, NamedTuple

import numpy as np

from mimoplace.arrays import Floats, Ints
from mimoplace.methods.free.destinations import new_maps
from mimoplace.methods.free.hopping import DESCEND, HOP, LEGALISE, advance
from mimoplace.methods.free.lags import Lags, Scratch, new_scratch, work_to_score
from mimoplace.methods.free.layouts import SCATTER_NS, fixed_first, scatter
from mimoplace.methods.free.space import Space, longest_lags
from mimoplace.methods.free.state import BEST, CURRENT, TRIAL, new_state
from mimoplace.methods.packing import UNPACKED
from mimoplace.problem.model import Layout, Problem

_CALL_NS = 6e4  # of Python round a call of the kernel
_LONGEST_CALL_NS = 3e8  # a stop has to wait for the kernel
_STEPS_A_HOP = 12  # of descent, on average
_MAP_NS = 4  # for each destination, which counts where the lags are few
_CALIBRATING_STEPS = 4  # they take off the worst of a random layout
_NORM_EXCESS = 1.8  # over 2 ^ sharpness: a norm exceeds the peak as if some 36 lags were as high
_LEAST_LEVEL, _LEAST_LEVERAGE = 1e-3, 0.01  # or a perfect array would have rigid springs and no temperature
_CURVATURE = 40  # about (2π)²
_FIRST_STEP = 150  # some times Newton's step for that curvature, as most directions are flatter


class Candidate(NamedTuple):
    """A layout that may still break the rules a little."""

    cost: float
    xy: Floats
    """(elements, 2), TX and fixed ones first."""
    chips: Ints
    routing: Any = None
    """Its feed lines, in a search that has them."""
    ties: Any = None
    """What keeps its structure, in a search that has one."""


class Descent(NamedTuple):
    """How to descend."""

    sharpness: int
    """The norm is 2 ^ (sharpness + 1)."""
    firmness: float
    """Of the springs, against that of the pattern."""
    iterations: int
    tolerance: float


_SQUEEZING = Descent(sharpness=1, firmness=30.0, iterations=200, tolerance=1e-4)  # the springs all but alone


class LocalSearch:
    """One thread's handle on the kernel. It counts its work in nominal nanoseconds."""

    hops_a_square = 150
    """By default n elements get this many times n² hops, as each must find its place anew."""
    scatters = 4
    """A roomy board takes the first."""
    plain = True
    """Whether any layout that keeps its spacing will do, such as an exact fit or one on a coarse lattice."""
    slow_to_start = False
    unfound = UNPACKED
    """What to say if no start turns up."""

    def __init__(self, problem: Problem, space: Space, seed: int = 0) -> None:
        self.problem, self.seed, self.movable = problem, seed, len(space.constraints.movable)
        own = space.constraints
        self._state = new_state(int(own.ends[-1]), own.movable, len(own.chips), len(own.banks), seed)
        self._scalars = self._state.scalars[0]
        self._scratch: dict[int, Scratch] = {}
        self._reach = float(longest_lags(problem)[0])
        self._level = problem.typical_peak
        """About the coherence that layouts have, which sets how stiff the pattern is."""
        self.hop_work = self._descent_work = _STEPS_A_HOP * self.scoring_work(space.lags)
        self.enter(space)

    @property
    def work(self) -> float:
        return float(self._scalars["work"])

    def charge(self, nanoseconds: float) -> None:
        self._scalars["work"] += nanoseconds

    def scoring_work(self, lags: Lags) -> float:
        """Of one step of a descent, for planning. About a quarter of the rows are live in a usual one."""
        return work_to_score(lags, len(self._state.order), len(lags.scale) // 4)

    def hop_work_in(self, space: Space) -> float:
        """`hop_work` is for the space that the search began in."""
        return (
            self.hop_work
            - self._descent_work
            + _STEPS_A_HOP * self.scoring_work(space.lags)
            + _MAP_NS * len(space.destinations.xy)
        )

    def enter(self, space: Space) -> None:
        self.space, self._maps = space, new_maps(space.destinations)

    def calibrate(self, start: Candidate, how: Descent) -> None:
        """Scales springs and temperatures for layouts that are about as good as `start`."""
        cost = self.descend(start, how._replace(iterations=_CALIBRATING_STEPS)).cost
        self._level = min(max(math.exp(cost - _NORM_EXCESS / 2**how.sharpness), _LEAST_LEVEL), 1.0)

    def leverage(self) -> float:
        """By about what share the move of one element changes a high lobe.

        It has 1 / count of its side's factor. The other side's is the part of the level that it accounts for.
        """
        sides, channels = self.problem.sides, max(self.problem.channels, 2)
        counts = [side.count for side in sides]
        shares = [self._level ** -math.log(count, channels) / count if count > 1 else 0 for count in counts]
        return max(float(np.average(shares, weights=[side.movable for side in sides])), _LEAST_LEVERAGE)

    def candidate(self, xy: Floats) -> Candidate:
        """`xy`, with chips for its elements."""
        chips = [
            ports.assign(own) if len(ports.count) else np.zeros(len(own), dtype=np.int64)
            for ports, own in zip(self.problem.ports, self.layout(xy), strict=True)
        ]
        return Candidate(math.inf, xy, np.concatenate(chips))

    def layout(self, xy: Floats) -> Layout:
        middle = self.problem.sides[0].count
        return xy[:middle], xy[middle:]

    def descend(self, start: Candidate, how: Descent, lags: Lags | None = None) -> Candidate:
        """On the lags of the space, unless others are given."""
        lags, scalars = lags or self.space.lags, self._scalars
        # An element moves a lobe by about 2π reach / count for each wavelength, and the norm sharpens that.
        most = max(side.count for side in self.problem.sides)
        curvature = _CURVATURE * 2**how.sharpness * (self._reach / (self._level * most)) ** 2
        scalars["sharpness"], scalars["tolerance"] = how.sharpness, how.tolerance
        scalars["stiffness"] = how.firmness * curvature
        scalars["step"] = _FIRST_STEP * self._reach**2 / curvature
        scalars["iterations"] = min(how.iterations, max(int(_LONGEST_CALL_NS / self.scoring_work(lags)), 1))
        scalars["threshold"] = math.inf
        self._load(start, TRIAL)
        return self._read(self._call(DESCEND, lags), TRIAL)

    def hop(
        self, start: Candidate, temperature: float, squeeze: float, work: float
    ) -> tuple[Candidate, Candidate]:
        """Hops on, with descents like the last. Returns where it ends, and the best that it moved to."""
        scalars = self._scalars
        self._load(start, CURRENT)
        scalars["cost"], scalars["best_cost"] = start.cost, math.inf
        scalars["temperature"], scalars["squeeze"] = temperature, squeeze
        lowest = self._call(HOP, self.space.lags, float(scalars["work"]) + _CALL_NS + work)
        current = self._read(float(scalars["cost"]), CURRENT)
        return current, self._read(lowest, BEST) if lowest < math.inf else current

    def legalise(self, start: Candidate) -> Candidate | None:
        """The same, pushed until it keeps every rule, if that can be done."""
        self._load(start, TRIAL)
        return None if self._legalise_trial() is None else self._read(start.cost, TRIAL)

    def scatter(self, rng: np.random.Generator) -> Floats | None:
        """A random layout in the space, to make a `start` of."""
        return scatter(self.problem, self.space.positions, rng)

    def restart(self, rng: np.random.Generator) -> Candidate | None:
        """A random legal layout for a run."""
        xy = self.scatter(rng)
        self.charge(SCATTER_NS * self.movable)
        return None if xy is None else self.start(xy)

    def learn_from(self, field: list[Candidate]) -> None:
        """Where starts are of several kinds, the first round of a race says which to try in the next."""

    def resume(self, layout: Layout) -> Candidate | None:
        """A layout that is known to be legal, as it is."""
        return self.candidate(self.problem.in_order(fixed_first(self.problem, layout)))

    def start(self, xy: Floats, kept: Layout | None = None) -> Candidate | None:
        """A legal layout made from any `xy`, if one can be. It may be that of a layout to be `kept`."""
        return self.legalise(self.candidate(xy))

    def squeezed(self, xy: Floats) -> Floats:
        """`xy` after a descent under the springs of the board, which parts elements that pushes cannot."""
        return LocalSearch.descend(self, self.candidate(xy), _SQUEEZING).xy

    def nudge(self, legal: Candidate, xy: Floats) -> Candidate | None:
        """`legal`, moved a little to `xy` and legalised."""
        return self.legalise(legal._replace(xy=xy, chips=self.candidate(legal.xy).chips))

    def result(self, legal: Candidate) -> Layout:
        """The layout to offer."""
        return self.layout(legal.xy)

    def _legalise_trial(self) -> Floats | None:
        return self._state.layouts[TRIAL] if self._call(LEGALISE, self.space.lags) else None

    def _call(self, action: int, lags: Lags, work: float = 0.0) -> float:
        rows, space, state = lags.rows.shape[1], self.space, self._state
        if rows not in self._scratch:
            self._scratch[rows] = new_scratch(lags, len(state.order))
        self.charge(_CALL_NS)
        scratch = self._scratch[rows]
        return advance(lags, scratch, space.constraints, state, space.destinations, self._maps, action, work)

    def _load(self, candidate: Candidate, row: int) -> None:
        self._state.layouts[row] = candidate.xy
        self._state.chips[row] = self._state.chips[TRIAL] = candidate.chips

    def _read(self, cost: float, row: int) -> Candidate:
        return Candidate(cost, self._state.layouts[row].copy(), self._state.chips[row].copy())
