"""Shortens the lines of the best layout by moves that leave its pattern as it is.

The pattern is a product of one factor for each side, and the size of a factor stays when its side is shifted
or turned by 180°. Mirroring both sides mirrors the pattern, and so keeps its peak.
"""

from collections.abc import Iterator

import numpy as np
import shapely

from mimoplace.arrays import Complexes, Floats
from mimoplace.board.leads import bank_table, leads_of
from mimoplace.board.lines import LineRules
from mimoplace.board.rooms import Room
from mimoplace.board.spacing import RX, TOUCH, TX
from mimoplace.board.structure import new_survey, shortfall
from mimoplace.methods import Task
from mimoplace.methods.budget import MOVE_NS, Budget
from mimoplace.problem.model import Problem, RoutedLayout
from mimoplace.routing.router import Router, Routing

_MOVE_NS = 3e5  # of Python, for each move that is tried
_LEAST_MOVES, _PATIENCE = 40, 400  # moves with no gain, after which there is none to be had
_TURNING, _MIRRORING = 0.2, 0.1  # their chances
_SIDE_TURNING = 0.7  # and then that of each side that moves
_MATCHED_POWER = 6  # of the mean of their ways: matched lines are all as long as the longest
_SCATTER = 0.3  # of a shift, in any direction
_BENDS = 0.25  # of their price: the last step makes them gentler, and until then they are mostly noise
_HOPE = 1.02  # a move is routed only if its straight ways are at most this much longer
_LEAST_SHIFT = 0.02  # of a line's mean length; shifts range from this to all of it
_LEAST_GAIN = 1e-3  # of the length, to count as one
_CROWDING_PRICE = 6.0  # short lines must not pull an antenna up against a chip, whose package would shade it
_LEEWAY = 1.1  # lines may grow by this much, to keep away from a chip or to bend more gently
_SMOOTHING_NS = 5e6  # for each antenna, in which to find the plainest lines in the end


def shorten(task: Task[Problem], budget: Budget) -> None:
    """Gives the monitor the same layout with shorter and gentler lines, if there is one."""
    problem, monitor = task.problem, task.monitor
    assert problem.lines is not None and isinstance(monitor.best, RoutedLayout)
    router, earlier = Router(problem.lines, problem.counts, task.seed), monitor.best.lines
    if (best := monitor.best.routing or router.recover(np.vstack(monitor.best), earlier)) is None:
        return
    try:
        for shifted in _shifts(task, budget, router, best):
            best = shifted
            monitor.check()
        best = router.route(best.xy, _SMOOTHING_NS * len(best.xy), best)
    finally:  # a stop keeps what has been gained
        lines, (tx, rx) = router.drawn(best), np.split(best.xy, [problem.counts[TX]])
        if sum(line.length for line in lines) < _LEEWAY * sum(line.length for line in earlier):
            monitor.exchange(RoutedLayout.of((tx, rx), lines))


def _shifts(task: Task[Problem], budget: Budget, router: Router, best: Routing) -> Iterator[Routing]:
    """The best so far after each random move, until the budget or the gains run out."""
    problem, rng, ways = task.problem, task.random(), _Ways(task.problem)
    shiftable = [side for side in (TX, RX) if not len(problem.sides[side].pinned)]
    tried, idle, spent = 0, 0, 0.0
    while shiftable and idle < _PATIENCE and (budget.used < 1 or tried < _LEAST_MOVES):
        router.charge(_MOVE_NS)
        budget.spend((router.work - spent) / MOVE_NS)
        tried, idle, spent = tried + 1, idle + 1, router.work
        xy, turned = _move(problem, best, ways, shiftable, rng)
        if ways.length(xy) <= _HOPE * ways.length(best.xy) and _is_legal(problem, xy):
            routing = None if turned else router.follow(xy, best, {})
            if routing is None and ways.length(xy) < ways.length(best.xy) / _HOPE:
                routing = next(router.attempts(xy))
            if (
                routing
                and not routing.faults
                and (gain := _cost(router.rules, best) - _cost(router.rules, routing)) > 0
            ):
                best, idle = routing, 0 if gain > _LEAST_GAIN * best.burden else idle
        yield best


class _Ways:
    """The straight ways from the antennas to their nearest banks: a quick guess at the lines."""

    def __init__(self, problem: Problem) -> None:
        banks, leads = bank_table(problem.lines), leads_of(problem.lines)
        self._ends = [
            (banks["at"][banks["side"] == side, None] - leads[side]["offset"][leads[side]["allowed"]]).ravel()
            for side in (TX, RX)
        ]
        self._split = [problem.counts[TX]]
        assert problem.lines is not None
        self._power = _MATCHED_POWER if problem.lines.match < np.inf else 1

    def length(self, xy: Floats) -> float:
        sides = enumerate(np.split(xy, self._split))
        ways = [np.abs(self._of(side, own)) for side, own in sides]
        return sum(len(own) * float(np.mean(own**self._power)) ** (1 / self._power) for own in ways)

    def downhill(self, side: int, xy: Floats) -> Floats:
        """(2,) the direction in which a shift of the antennas `xy` of one side shortens their ways most."""
        ways = self._of(side, xy)
        pull = complex((ways * (np.abs(ways) + TOUCH) ** (self._power - 2)).sum())
        return np.array([pull.real, pull.imag], dtype=np.float64) / max(abs(pull), TOUCH)

    def _of(self, side: int, xy: Floats) -> Complexes:
        ways = self._ends[side] - (xy @ np.array([1, 1j]))[:, None]
        return np.asarray(ways[np.arange(len(xy)), np.abs(ways).argmin(axis=1)])


def _move(
    problem: Problem, best: Routing, ways: _Ways, shiftable: list[int], rng: np.random.Generator
) -> tuple[Floats, bool]:
    """A random layout with the same peak, and whether its antennas have changed their order."""
    sides, luck = np.split(best.xy.copy(), [problem.counts[TX]]), rng.random()
    mirrored = luck < _MIRRORING and len(shiftable) == 2
    moving = shiftable if mirrored or rng.random() < _TURNING else [shiftable[rng.integers(len(shiftable))]]
    for side in moving:
        own, room = sides[side], problem.sides[side]
        signs = np.array([-1, 1] if mirrored else [1, 1]) * (
            -1 if luck < _TURNING + _MIRRORING and rng.random() < _SIDE_TURNING else 1
        )
        own[:] = own.mean(axis=0) + (own - own.mean(axis=0)) * signs
        size = best.burden / len(best.xy) * _LEAST_SHIFT ** rng.random()
        shift = size * (rng.random() * ways.downhill(side, own) + _SCATTER * rng.standard_normal(2))
        if isinstance(room, Room):
            own += shift * (room.extent > 0) + (best.xy[side * problem.counts[TX]] - own[0]) * (
                room.extent == 0
            )
        else:
            own += room.xy[room.rows_at(own[:1] + shift)] - own[0]
    return np.vstack(sides), luck < _TURNING + _MIRRORING


def _cost(rules: LineRules, routing: Routing) -> float:
    """The lines, and by how much in all the antennas are nearer to the chips than two margins."""
    bodies = np.array([body for body in rules.bodies if len(body)])
    apart, half = routing.lines["centre"][:, None] - bodies.mean(axis=1), routing.lines["half"][:, None]
    x, y = (abs(part(apart)) - part(half) - np.ptp(part(bodies), axis=1) / 2 for part in (np.real, np.imag))
    length = routing.lines["length"].sum()
    return float(length + _BENDS * (routing.burden - length)) + _CROWDING_PRICE * float(
        np.maximum(2 * rules.margin - np.maximum(x, y), 0).sum()
    )


def _is_legal(problem: Problem, xy: Floats) -> bool:
    """The router sees to the reach of the chips, and a side's own spacing has not changed."""
    tx, rx = np.split(xy, [problem.counts[TX]])
    for room, own in zip(problem.sides, (tx, rx), strict=True):
        if isinstance(room, Room):
            off = shapely.distance(room.shape, shapely.points(own[len(room.pinned) :]))
        else:
            off = np.abs(room.xy[room.rows_at(own)] - own)
        if off.max(initial=0.0) > TOUCH / 100:
            return False
    structure = problem.structure
    if not all(map(problem.allows, (TX, RX), (tx, rx))):
        return False
    # A side that is turned alone keeps the pattern, but not the virtual array.
    if structure and structure.needs.any and shortfall(structure.needs, xy, new_survey(*problem.counts)):
        return False
    return not problem.clearances[TX + RX].clashes(tx[:, None] - rx).any()
