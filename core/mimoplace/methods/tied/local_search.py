"""The moves of the free search under ties. Every candidate has the structure, and the ties that keep it."""

import math

import numpy as np

from mimoplace.arrays import Floats, Ints
from mimoplace.board.spacing import RX, TX
from mimoplace.methods.free.hopping import DESCEND, MAP
from mimoplace.methods.free.jumps import NOISE
from mimoplace.methods.free.local_search import Candidate, LocalSearch
from mimoplace.methods.free.space import Space
from mimoplace.methods.free.state import TRIAL
from mimoplace.methods.tied.moves import Mover, Wish, away
from mimoplace.methods.tied.starts import Builder
from mimoplace.problem.model import Layout, Problem

_HOP_NS = 4e5  # of Python round a hop, for planning
_KERNEL_NS = 1e6  # for hops of loose elements at a time: about what a tied one takes
_SHIFTING = 0.25  # its chance before each; a rigid group that lies near an edge would else stay there
_RETYING = 0.6  # the chance that a tied element leaves its ties, and does not take its partners along
_MENDING_TRIES, _FIRST_TRIES = 2, 12  # after a hop; and for each element of a start


class TiedSearch(LocalSearch):
    hops_a_square = 80
    scatters, plain = 60, False
    unfound = (
        "No layout was found that has the structure and keeps every other rule, though one may exist. Try "
        "another seed, a shorter filled_row, fewer overlaps or fixed ones, a larger max_move, or more room."
    )

    def __init__(self, problem: Problem, space: Space, seed: int = 0) -> None:
        super().__init__(problem, space, seed)
        count = len(self._state.order)
        self._state = self._state._replace(ties=np.zeros((2, count, count)))
        self.mover = Mover(problem, space, self._state, np.random.default_rng([seed, 2]))
        self._builder, self._loaded = Builder(self.mover), (None, b"")
        self._sliding = space.constraints.mobility > 0
        self.hop_work += _HOP_NS
        # What moves as one counts as one. A row takes about the root of its length from each side.
        structure = self.mover.structure
        units = sum(
            side.movable // len(module) for side, module in zip(problem.sides, structure.modules, strict=True)
        )
        self.movable = max(units - max(round(2 * math.sqrt(structure.needs.row)) - 2, 0), min(units, 4), 1)

    def scatter(self, rng: np.random.Generator, wish: Wish | None = None) -> Floats | None:
        start, mover = self.problem.start, self.mover
        if start is None or not (start.whole and len(self.problem.homes)) or rng.random() < 0.2:
            return self._builder.build(wish)
        xy = self.problem.begun()
        if (ties := mover.ties(xy)) is None:
            return self._builder.build(wish)
        for mode in rng.permutation(ties.modes):
            xy, _ = mover.land(xy, mode, mover.scattered_steps(xy, mode), wish) or (xy, 0)
        return xy

    def learn_from(self, field: list[Candidate]) -> None:
        if self.mover.structure.needs.row:
            self._builder.choose_kind([(self.mover.in_row(each.xy), each.cost) for each in field])

    def candidate(self, xy: Floats) -> Candidate:
        ties = self.mover.ties(xy)
        return super().candidate(ties.tightened(xy, self._sliding) if ties else xy)._replace(ties=ties)

    def start(self, xy: Floats, kept: Layout | None = None) -> Candidate | None:
        mended = self.mended(xy)
        return None if mended is None else super().start(mended, kept)

    def mended(self, xy: Floats) -> Floats | None:
        """`xy` with each element in the row of its own start, and with all of the structure."""
        mended = self.mover.mended(self.problem.in_order(xy), _FIRST_TRIES * len(xy))
        return None if mended is None or self.mover.ties(mended) is None else mended

    def squeezed(self, xy: Floats) -> Floats:
        mended = self.mended(xy)
        return xy if mended is None else super().squeezed(mended)

    def nudge(self, legal: Candidate, xy: Floats) -> Candidate | None:
        return super().nudge(legal, legal.ties.tightened(xy, self._sliding))

    def jumper(self, current: Candidate) -> int:
        """A mode is the likelier the fewer it moves, as a long row seldom lands well."""
        rng, modes = self.mover.rng, current.ties.modes if len(current.ties.modes) else current.ties.units
        if not len(modes):
            return int(self.space.constraints.movable[0])
        chances = np.cumsum(1 / np.count_nonzero(modes, axis=1))
        members = np.flatnonzero(modes[np.searchsorted(chances, rng.random() * chances[-1])])
        return int(members[rng.integers(len(members))])

    def hop(
        self, start: Candidate, temperature: float, squeeze: float, work: float
    ) -> tuple[Candidate, Candidate]:
        """The kernel makes the hops of loose elements."""
        current, best, until, scalars = start, None, self.work + work, self._scalars
        while self.work < until:
            if scalars["next"] < 0 and self.mover.rng.random() < _SHIFTING:
                current = self._shifted(current)
            jumper = scalars["next"] = scalars["next"] if scalars["next"] >= 0 else self.jumper(current)
            if jumper in (loose := current.ties.loose):
                self._state.jumpers[: len(loose)], scalars["jumpers"] = loose, len(loose)
                current, lowest = super().hop(current, temperature, squeeze, min(work, _KERNEL_NS))
            else:
                scalars["next"], scalars["best_cost"] = -1, math.inf
                current = lowest = self._tied_hop(current, int(jumper), temperature, squeeze) or current
            if scalars["best_cost"] < (best.cost if best else math.inf):
                best = lowest
        return current, best or current

    def _shifted(self, current: Candidate) -> Candidate:
        """A whole side somewhere else, which keeps the pattern and brings other places within its reach."""
        mover = self.mover
        own = mover.sides == mover.rng.integers(2)
        if mover.fixed[own].any():
            return current
        landed = mover.land(current.xy, 1.0 * own, mover.scattered_steps(current.xy, 1.0 * own))
        if landed is None or (trial := super().candidate(landed[0])).chips.min() < 0:
            return current
        return current._replace(xy=trial.xy, chips=trial.chips)

    def _tied_hop(
        self, current: Candidate, jumper: int, temperature: float, squeeze: float
    ) -> Candidate | None:
        """The candidate that it leads to, if that is accepted."""
        mover, ties, scalars = self.mover, current.ties, self._scalars
        modes, needs = ties.modes[ties.modes[:, jumper] != 0], mover.structure.needs
        retying = needs.any and (not len(modes) or mover.rng.random() < _RETYING)
        modes = ties.units[ties.units[:, jumper] != 0] if retying else modes
        self.charge(_HOP_NS / 4)
        if not len(modes):
            return None
        mode = modes[mover.rng.integers(len(modes))]
        steps = mover.scattered_steps(current.xy, mode)
        if retying:
            steps = np.vstack([steps[: len(steps) // 4], mover.meeting_steps(current.xy, mode)])
        landed = mover.land(current.xy, mode, away(steps), self._map(current, mode), squeeze)
        if (
            landed is None
            or landed[1] > _MENDING_TRIES
            or (xy := mover.mended(landed[0], _MENDING_TRIES * landed[1])) is None
        ):
            return None
        trial = self.candidate(xy) if retying else super().candidate(xy)._replace(ties=ties)
        if trial.ties is None or trial.chips.min() < 0:
            return None
        self._load_jumped(current, trial)
        scalars["threshold"] = current.cost - temperature * math.log(1 - mover.rng.random())
        if not (cost := self._call(DESCEND, self.space.lags)) < scalars["threshold"]:
            return None
        scalars["best_cost"] = cost
        return self._read(cost, TRIAL)

    def _map(self, current: Candidate, mode: Floats) -> Wish:
        """What the elements of `mode` would cost at their places, each as if it were the only one."""
        self._load(current, TRIAL)
        self._scalars["cost"], self._state.lifted[:] = current.cost, mode != 0
        self._call(MAP, self.space.lags)
        self._state.lifted[:] = False

        def wish(xy: Floats, members: Ints, places: Floats, nearest: Ints) -> Floats:
            costs = self._maps.values[nearest].sum(axis=1, dtype=np.float64)
            level = math.sqrt(np.square(costs).sum() / max(len(costs), 1))
            return np.asarray(costs + NOISE * level * self.mover.rng.random(len(costs)) ** 0.25)

        return wish

    def _load_jumped(self, current: Candidate, trial: Candidate) -> None:
        self._load(trial, TRIAL)

    def _legalise_trial(self) -> Floats | None:
        """The kernel looks at neither the structure nor the elements that cannot slide."""
        if (xy := super()._legalise_trial()) is None or self.mover.shortfall(xy):
            return None
        return (
            xy
            if all(map(self.problem.allows, (TX, RX), self.layout(xy))) and self.mover.is_clear(xy)
            else None
        )

    def _load(self, candidate: Candidate, row: int) -> None:
        super()._load(candidate, row)
        sliding = self.space.constraints.mobility > 0
        if self._loaded != (loaded := (candidate.ties, sliding.tobytes())):
            self._loaded, self._state.ties[:] = loaded, candidate.ties.projector(sliding)

    def _read(self, cost: float, row: int) -> Candidate:
        return super()._read(cost, row)._replace(ties=self._loaded[0])
