"""Routes the layouts of one board: with care from nothing, or quickly from the lines of a similar layout."""

import cmath
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from mimoplace.arrays import Bools, Complexes, Floats, Ints
from mimoplace.board.lines import Line, LineRules, banks_of
from mimoplace.board.pins import OUTWARDS, to_edge
from mimoplace.board.ports import Ports
from mimoplace.progress import may_stop
from mimoplace.routing.negotiation import MEASURE, ROUTE, advance
from mimoplace.routing.scene import EDGES, FED, MOST_PIECES, NONE, chord_count, new_scene

_QUICK_PATIENCE, _PATIENCE = 4, 10  # conflicts between two lines; a bundle settles in two or three
_QUICK_DETOUR = 16.0  # pitches
_TRIES_A_BANK, _LEAST_GAIN = 12, 1e-3  # so many that gain less end the search for plainer lines
_SHORT_LEADS, _SHORTEST_LEAD = (
    0.3,
    0.05,
)  # the chance of trying them, for an antenna that is very near its pin
_PIN_NOISE = 2.0  # pitches, on the lengths by which pins are dealt out
_FEW_NEIGHBOURS = 0.4  # the chance that no further neighbour is lifted
_WIDEST = 5.0  # of the radii to try, against the least
_NEW_PINS = 0.3  # the chance of trying other pins for lines that have no fault
# Pitches of length that a radian of bending is as bad as: any bend, and more so the tightest, which radiates.
_BEND_PRICE, _TIGHT_PRICE = 0.3, 0.7
_RECOVERY_NS, _GIVEN_NS = 1e7, 4e7  # for each antenna, before a known layout or a given one is given up
_TARIFFS = 8.0  # the price of conflicts is tried this many times higher and lower
_CALL_NS, _ATTEMPT_NS = 4e4, 3e5  # of Python
_LONGEST_CALL_NS = 2e8  # a stop has to wait for the kernel
_MEASURED_PINS, _DETOUR = 12, 1.5  # for each antenna; and the guess for the others, against the straight way
_NO_LENGTHS = np.empty(0)


class Routing(NamedTuple):
    """The lines of one layout. It holds none for an antenna with a `fault`."""

    lines: NDArray[Any]
    """(n,) as in `Scene`."""
    pieces: Complexes
    """(pieces, 4) of all lines in turn."""
    obstacles: NDArray[Any]
    """(n,) as in `Scene`, with the `count` of each one's pieces."""
    burden: float
    """The length of all lines, with their bends counted as further length."""

    @property
    def xy(self) -> Floats:
        """(n, 2) the layout."""
        return np.column_stack([self.lines["centre"].real, self.lines["centre"].imag])

    @property
    def faults(self) -> int:
        return int(np.count_nonzero(self.lines["fault"]))

    @property
    def rank(self) -> tuple[int, int, float]:
        """Lower is better. Lengths are matched only once every line has a path."""
        return int(np.count_nonzero(self.lines["pin"] == NONE)), self.faults, self.burden


@cache
def load() -> None:
    """Compiles the kernel, or loads it from the cache."""
    ports = Ports(np.empty((0, 2)), np.empty(0), np.empty(0, np.int64))
    rules = LineRules(1.0, 1.0, 1.0, 1.0, 1.0, (), (ports, ports), (1 + 1j, 1 + 1j), ([], []), [], [], [])
    Router(rules, (1, 1), 0).lone_lengths(np.zeros((2, 2)))


class Router:
    """One thread's handle on the kernel. A layout `xy` is (n, 2) centres, TX first."""

    def __init__(self, rules: LineRules, counts: tuple[int, int], seed: int) -> None:
        self.rules, self._scene = rules, new_scene(rules, counts)
        self._rng = np.random.default_rng(seed)
        self._scene.state["random"] = seed
        self._banks = banks_of(rules.pins)
        self.bank_of = np.zeros(len(rules.pins), np.int64)
        """(pins,) in the order of `banks_of`."""
        for number, bank in enumerate(self._banks):
            self.bank_of[bank] = number
        self._own_side = self._scene.usable.copy()
        self._tx_count, self._rows = counts[0], np.arange(MOST_PIECES)

    @property
    def work(self) -> float:
        """Nominal nanoseconds so far."""
        return float(self._scene.state["work"][0])

    def charge(self, nanoseconds: float) -> None:
        self._scene.state["work"] += nanoseconds

    def follow(self, xy: Floats, earlier: Routing, jumps: Mapping[int, int]) -> Routing | None:
        """Lines for a layout like the `earlier` one, if they come easily.

        `jumps` has the antennas that have moved far, each with its own bank or one that has a pin to spare.
        """
        self._load(xy, earlier.lines)
        lines = self._scene.lines
        for line, bank in jumps.items():
            if bank != self.bank_of[lines["pin"][line]]:
                spare = set(self._banks[bank]) - set(lines["pin"].tolist())
                lines["pin"][line] = min(spare, default=lines["pin"][line])
            self._fan(self._banks[self.bank_of[lines["pin"][line]]], line)
            lines["turn"][line] = -1  # it is the likeliest to fail
        self._keep(
            earlier, (lines["centre"] == earlier.lines["centre"]) & (lines["pin"] == earlier.lines["pin"])
        )
        fed = self._route(_QUICK_PATIENCE, _QUICK_DETOUR * self.rules.pitch, False)
        return self._routing() if fed else None

    def culprits(self) -> list[int]:
        """The lines that the last routing failed on, and those in their way."""
        lines = self._scene.lines
        failed = np.flatnonzero(lines["fault"])
        return [*failed, *lines["rival"][failed]]

    def surroundings(self, earlier: Routing) -> Bools:
        """(n,) the antennas of the `culprits`, and those that their `earlier` lines passed closely."""
        culprits = np.isin(np.arange(len(earlier.lines)), self.culprits())
        ends = earlier.pieces[np.repeat(culprits, earlier.obstacles["count"]), :2]
        points = (ends @ np.array([[1, 0.75, 0.5, 0.25], [0, 0.25, 0.5, 0.75]])).ravel()
        apart, half = earlier.lines["centre"][:, None] - points, earlier.lines["half"][:, None]
        gaps = np.maximum(abs(apart.real) - half.real, abs(apart.imag) - half.imag)
        return np.asarray(culprits | (gaps < self.rules.margin + 2 * self.rules.pitch).any(axis=1))

    def recover(self, xy: Floats, known: Sequence[Line]) -> Routing | None:
        """Any routing of a layout with no fault. The pins of `known` lines, in any order, are tried first."""
        lines, until = self._scene.lines.copy(), self.work + _RECOVERY_NS * len(xy)
        numbers = {(pin.side, pin.chip, pin.number): number for number, pin in enumerate(self.rules.pins)}
        lines["pin"] = NONE
        for side, line in zip(lines["side"].tolist(), known, strict=False):
            centre = line.path[-1] - to_edge(self.rules.halves[side], OUTWARDS[line.edge])
            antenna = np.abs(xy @ np.array([1, 1j]) - centre).argmin()
            lines["pin"][antenna] = numbers.get((side, line.chip, line.pin), NONE)
        self._load(xy, lines)
        self._route(_PATIENCE, math.inf, True)
        routing = self._routing()
        attempts = self.attempts(xy, routing)
        while routing.faults and self.work < until:
            routing = next(attempts)
        return None if routing.faults else routing

    def route(self, xy: Floats, work: float | None = None, known: Routing | None = None) -> Routing:
        """The shortest and gentlest lines that `work` nanoseconds find; else those with the fewest faults."""
        began, idle, best, work = self.work, 0, known, work or _GIVEN_NS * len(xy)
        for routing in self.attempts(xy, known):
            gained = best is None or best.faults or routing.burden < (1 - _LEAST_GAIN) * best.burden
            best = routing if best is None or routing.rank < best.rank else best
            idle = 0 if gained and (best.faults or not routing.faults) else idle + 1
            if idle > _TRIES_A_BANK * len(self._banks) or self.work - began > work:
                break
            self._scene.state["branching"] = best.faults and self.work - began > work / 2
        self._scene.state["branching"] = False
        assert best is not None
        return best

    def attempts(self, xy: Floats, base: Routing | None = None) -> Iterator[Routing]:
        """Endless careful tries: from the nearest pins, or from a `base` of the same layout.

        Each further one lifts the lines round a fault of the best so far, or round any line if it has none.
        It deals out their pins anew, and may try shorter ends or wider bends.
        """
        lines, state, rng = self._scene.lines, self._scene.state, self._rng
        lengths = self.lone_lengths(xy)
        reached = np.isfinite(lengths)
        costs = np.where(reached, lengths, 1 + len(xy) * lengths[reached].max(initial=0.0))
        while True:
            self._load(xy, base and base.lines)
            if base is not None:
                self._keep(base, ~self._lifted(base, costs))
                if not base.faults:
                    state["radius"] *= _WIDEST ** rng.random()
                else:
                    state["tariff"] = _TARIFFS ** rng.uniform(-1, 1)
                    state["lead"] = rng.uniform(_SHORTEST_LEAD, 1.0) if rng.random() < _SHORT_LEADS else 1.0
            self.charge(_ATTEMPT_NS)
            if base is None or base.faults or rng.random() < _NEW_PINS:
                noise = 0.0 if base is None else self.rules.pitch * rng.exponential(_PIN_NOISE)
                self._deal_pins(
                    costs + noise * rng.standard_normal(costs.shape),
                    reached,
                    base is None or rng.random() < 0.5,
                )
                lines["turn"] = rng.permutation(len(xy))
            self._route(_PATIENCE, math.inf, True)
            yield (routing := self._routing())
            # Among routings with as many faults it wanders, since the shortest need not lead to none.
            if (
                base is None
                or routing.rank < base.rank
                or (base.faults and routing.rank[:2] == base.rank[:2])
            ):
                base = routing

    def _deal_pins(self, costs: Floats, reached: Bools, fanned: bool) -> None:
        """Gives the lines that are due the spare pins that cost the least in all."""
        lines = self._scene.lines
        due = np.flatnonzero(lines["due"])
        lines["pin"][due] = NONE
        spare = np.setdiff1d(np.arange(costs.shape[1]), lines["pin"])
        fed, pins = linear_sum_assignment(costs[np.ix_(due, spare)])
        lines["pin"][due[fed]] = np.where(reached[due[fed], spare[pins]], spare[pins], NONE)
        for bank in self._banks if fanned else ():
            if set(bank) <= set(spare.tolist()):
                self._fan(bank)

    def _lifted(self, routing: Routing, costs: Floats) -> Bools:
        """(n,) the lines with a fault, those of the banks round one of them, and some of its neighbours."""
        lines, rng = routing.lines, self._rng
        faulty = lines["fault"] != FED
        seed = rng.choice(np.flatnonzero(faulty) if routing.faults else len(lines))
        apart = np.abs(lines["centre"] - lines["centre"][seed])
        near = apart <= np.sort(apart)[min(rng.geometric(_FEW_NEIGHBOURS), len(apart)) - 1]
        near[lines["rival"][seed]] |= faulty[seed] and lines["rival"][seed] != NONE
        banks = self.bank_of[np.where(lines["pin"] == NONE, costs.argmin(axis=1), lines["pin"])]
        return np.asarray(faulty | np.isin(banks, banks[near]))

    def _keep(self, earlier: Routing, kept: Bools) -> None:
        """Those lines stay as they were, unless something has moved into their way."""
        self._scene.lines["due"] = ~kept
        if kept.any():
            self._scene.obstacles[: len(kept)] = earlier.obstacles
            self._scene.pieces[self._rows_of(earlier.obstacles)] = earlier.pieces

    def lone_lengths(self, xy: Floats, longest: float = 0.0) -> Floats:
        """(n, pins) of each line if it were the only one; infinite if over `longest`, or else the limit."""
        self._load(xy, None)
        scene, longest = self._scene, min(longest or self.rules.max_length, 1e30)
        ways = np.where(scene.usable, np.abs(scene.lines["centre"][:, None] - scene.pins["at"]), math.inf)
        # For far pins a guess will do: they are dealt out only if nothing else is left.
        near = scene.usable & (ways.argsort(axis=1).argsort(axis=1) < _MEASURED_PINS)
        lengths = np.where(ways - np.abs(scene.lines["half"])[:, None] < longest, _DETOUR * ways, math.inf)
        for line, own in enumerate(near):
            may_stop()
            bounds = np.where(own, longest, math.inf)
            self._advance(MEASURE, line, 0.0, False, bounds)
            lengths[line, own] = bounds[own]
        return lengths

    def usable(self, xy: Floats) -> Bools:
        """(n, pins) those of each antenna's side whose chips have it within `max_feed`."""
        if np.isinf(self.rules.ports[0].reach).all():
            return self._own_side
        sides = zip(self.rules.ports, np.split(xy, [self._tx_count]), strict=True)
        reached = np.vstack([np.isfinite(ports.lengths(own)) for ports, own in sides])
        return np.asarray(self._own_side & reached[:, self._scene.pins["chip"]])

    def drawn(self, routing: Routing) -> list[Line]:
        """The lines of a routing with no fault, with their arcs as chords."""
        pieces = np.split(routing.pieces, np.cumsum(routing.obstacles["count"])[:-1])
        pins = [self.rules.pins[pin] for pin in routing.lines["pin"]]
        return [
            Line(pin.chip, pin.number, EDGES[edge], _path(own, self.rules.slack))
            for pin, edge, own in zip(pins, routing.lines["edge"], pieces, strict=True)
        ]

    def _load(self, xy: Floats, earlier: NDArray[Any] | None) -> None:
        may_stop()
        scene = self._scene
        scene.state["radius"] = self.rules.radius
        scene.state["lead"] = scene.state["tariff"] = 1.0
        if earlier is None:
            scene.lines["pin"] = NONE
        else:
            scene.lines[:] = earlier
        scene.lines["centre"] = xy[:, 0] + 1j * xy[:, 1]
        scene.lines["due"] = True
        scene.usable[:] = self.usable(xy)

    def _fan(self, bank: list[int], moved: int | None = None) -> None:
        """Deals out a bank's pins in the order in which it sees its antennas, or just the `moved` one."""
        lines, pins = self._scene.lines, self._scene.lines["pin"].tolist()
        taken = [pin for pin in bank if pin in pins]
        order = [pins.index(pin) for pin in taken]
        first, last = self.rules.pins[bank[0]], self.rules.pins[bank[-1]]
        middle, heading = (first.at + last.at) / 2, OUTWARDS[first.edge]
        ends = [
            to_edge(self.rules.halves[first.side], OUTWARDS[edge]) for edge in self.rules.edges[first.side]
        ]
        centres = lines["centre"].tolist()
        bearings = {
            line: cmath.phase(min((centres[line] + end - middle for end in ends), key=abs) / heading)
            for line in order
        }
        if moved is None:
            order.sort(key=bearings.__getitem__)
        else:
            order.remove(moved)
            order.insert(sum(bearings[line] < bearings[moved] for line in order), moved)
        lines["pin"][order] = taken

    def _route(self, patience: int, detour: float, thorough: bool) -> bool:
        return self._advance(ROUTE, patience, detour, thorough, _NO_LENGTHS)

    def _advance(self, action: int, number: int, detour: float, thorough: bool, lengths: Floats) -> bool:
        self.charge(_CALL_NS)
        self._scene.state["until"] = self.work + _LONGEST_CALL_NS
        return bool(advance(self._scene, action, number, detour, thorough, lengths))

    def _rows_of(self, lines: NDArray[Any]) -> Ints:
        """Of `Scene.pieces`, for the first of its `obstacles`."""
        return np.flatnonzero(self._rows < lines["count"][:, None])

    def _routing(self) -> Routing:
        scene, n = self._scene, len(self._scene.lines)
        obstacles = scene.obstacles[:n].copy()
        pieces = scene.pieces[self._rows_of(obstacles)]
        radii, lengths = np.abs(pieces[:, 3].real), pieces[:, 3].imag
        prices = _BEND_PRICE + _TIGHT_PRICE * self.rules.radius / radii[radii > 0]
        bends = self.rules.pitch * prices @ (lengths[radii > 0] / radii[radii > 0])
        return Routing(scene.lines.copy(), pieces, obstacles, float(lengths.sum() + bends))


def _path(pieces: Complexes, slack: float) -> Complexes:
    points = [pieces[:1, 0]]
    for start, end, centre, shape in pieces:
        if shape.real:
            steps = chord_count(shape.real, shape.imag, slack)
            points.append(
                centre + (start - centre) * np.exp(1j * shape.imag / shape.real * np.arange(1, steps) / steps)
            )
        points.append(np.array([end]))
    return np.concatenate(points)
