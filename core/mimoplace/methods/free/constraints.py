"""The rules of the board in the kernel: springs in a descent, pushes after it, and the test of a jump.

Each rule's own module in `board/` says how far it is broken and which way is out. This one lists the rules.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mimoplace.arrays import Floats, Ints
from mimoplace.board.leads import bank_table, lead_intrusion, leads_of, step_into_ring, ways_cross
from mimoplace.board.ports import ease_feeds, open_chips, step_into_reach, strain
from mimoplace.board.rooms import Room, edges_of, step_into_room
from mimoplace.board.spacing import MARGIN, TOUCH, intrusion
from mimoplace.board.structure import sort_by_x
from mimoplace.compiled.jit import inlined, routine
from mimoplace.methods.free.state import STEP, TRIAL, State, copy_row
from mimoplace.problem.model import Problem

_RIGID = math.inf
_ELEMENT_NS, _EDGE_NS = 25, 1.5  # the work of looking at one
_LEAST_GIVE = 0.02  # of a pair's mobility: a push almost across their rows would fling them along
_LOCKED = 1e-9  # a share of a push so small is rounding: the ties allow no move
_OVERSHOOT = 2e-4  # pushing a little too far ends the pushing much sooner
_NO_BREACH = (TOUCH / 20) ** 2 / 2  # well within what the last check allows
_MOST_PUSHES = 20_000
_PATIENCE, _STALLED = 50, 0.8  # pushing has stalled if so many pushes leave this share of the breach
_EASING = 0.9  # of the overshoot, at each push from then on


class Constraints(NamedTuple):
    """Threads share it. TX elements come first, and lengths are in wavelengths."""

    ends: Ints
    """(3,) side s has the elements from `ends[s]` up to `ends[s + 1]`."""
    movable: Ints
    """The elements that may jump. Each side's fixed ones come first, and are not among them."""
    mobility: Floats
    """(elements, 2) the square of a natural step along each axis; 0 if an element cannot slide along it."""
    middles: Floats
    """(2 sides, 2) of the box round each side. Phases are taken from here, to keep them small."""
    clearances: Floats
    """(3, 5) `Problem.clearances`."""
    edges: Floats
    """`edges_of` both rooms."""
    edge_ends: Ints
    """(3,) like `ends`."""
    chips: Floats
    """(chips, 3) x, y and reach."""
    ports: Ints
    """(2 sides, chips)"""
    leads: NDArray[Any]
    banks: NDArray[Any]
    """These two are empty unless there are feed lines."""
    homes: Floats
    """(elements, 3) x and y of each one's start, and how far it may move. Empty without `max_move`."""


def build_constraints(problem: Problem, step: Floats) -> Constraints:
    """`step` (2,) is the natural step of a free element."""
    ends = np.cumsum([0, *(side.count for side in problem.sides)])
    movable = [np.arange(end - side.movable, end) for end, side in zip(ends[1:], problem.sides, strict=True)]
    edges = [
        edges_of(side.shape if isinstance(side, Room) and side.movable else None) for side in problem.sides
    ]
    mobility = np.zeros((ends[-1], 2))
    for elements, own in zip(movable, edges, strict=True):
        mobility[elements] = step**2 * (np.abs(own[:, 2:4]) > 1e-8).any(axis=0)
    points = [side.corners if isinstance(side, Room) else side.xy for side in problem.sides]
    return Constraints(
        ends=ends,
        movable=np.concatenate(movable),
        mobility=mobility,
        middles=np.array([(xy.min(axis=0) + xy.max(axis=0)) / 2 for xy in points]),
        clearances=np.array(problem.clearances, dtype=np.float64),
        edges=np.vstack(edges),
        edge_ends=np.cumsum([0, *map(len, edges)]),
        chips=np.column_stack([problem.ports[0].at, np.minimum(problem.ports[0].reach, 1e30)]),
        ports=np.array([each.count for each in problem.ports]),
        leads=leads_of(problem.lines),
        banks=bank_table(problem.lines),
        homes=problem.homes,
    )


@routine
def enforce(
    constraints: Constraints, state: State, xy: Floats, gap: float, stiffness: float, gradient: Floats
) -> float:
    """Looks at every rule, as if each asked for `gap` more.

    Returns half the sum of the squared breaches, and adds `stiffness` times its gradient. If that is `_RIGID`
    it mends each breach in turn instead, and returns infinity if no sliding can mend one.
    """
    breach = _keep_apart(constraints, state, xy, gap, stiffness, gradient)
    if len(constraints.banks) and state.feeds[0].bank >= 0:
        breach += _keep_leads(constraints, state, xy, gap, stiffness, gradient)
    for element in constraints.movable:
        if constraints.mobility[element, 0] + constraints.mobility[element, 1] == 0:
            continue
        if len(constraints.chips):
            chip = constraints.chips[state.chips[TRIAL, element]]
            breach += _pull(state, xy, element, step_into_reach(chip, xy[element], gap), stiffness, gradient)
        if len(constraints.homes):
            step = step_into_reach(constraints.homes[element], xy[element], gap)
            breach += _pull(state, xy, element, step, stiffness, gradient)
        breach += _pull(
            state, xy, element, step_into_own_room(constraints, state, xy, element), stiffness, gradient
        )
    return breach


@inlined
def can_land(constraints: Constraints, xy: Floats, element: int, x: float, y: float, squeeze: float) -> bool:
    """Whether the element could stand there, if its neighbours gave way by this share of their clearance.

    A jump tries only destinations that are in its room, and in reach of a chip that can feed it.
    """
    mobility, first_rx = constraints.mobility, constraints.ends[1]
    if len(constraints.homes):
        home = constraints.homes[element]
        if (x - home[0]) ** 2 + (y - home[1]) ** 2 > (home[2] + TOUCH) ** 2:
            return False
    for other in range(len(xy)):
        clearance = _clearance(constraints.clearances, first_rx, element, other)
        dx, dy, span = x - xy[other, 0], y - xy[other, 1], max(clearance[0], clearance[1], clearance[3])
        if other == element or abs(dx) > max(span, TOUCH):
            continue
        depth, nx, ny = intrusion(dx, dy, clearance, True, True)
        give_x, give_y = mobility[element, 0] + mobility[other, 0], mobility[element, 1] + mobility[other, 1]
        if depth > (squeeze * span if nx * nx * give_x + ny * ny * give_y else TOUCH):
            return False
        if abs(dx) + abs(dy) < TOUCH and (element >= first_rx) == (other >= first_rx):
            return False
    return True


@inlined
def jump_range(constraints: Constraints, state: State, element: int, bank: int) -> tuple[float, float]:
    """How near to a bank the element's lead may land, and how far."""
    own, reach = state.feeds[element], constraints.banks[bank].reach
    return (own.jump_near, min(own.jump_far, reach)) if bank == own.bank else (0.0, reach)


@routine
def choose_feed(constraints: Constraints, state: State, element: int, at: complex) -> tuple[int, int]:
    """The nearest bank and edge by which a line could feed the element there; or a bank of -1."""
    xy, feeds, first_rx = state.layouts[TRIAL], state.feeds, constraints.ends[1]
    side, chosen, nearest = int(element >= first_rx), (-1, -1), math.inf
    for number in range(len(constraints.banks)):
        bank = constraints.banks[number]
        if bank.side != side or not (number == feeds[element].bank or state.spare_pins[number]):
            continue
        near, far = jump_range(constraints, state, element, number)
        for edge in range(4):
            lead = constraints.leads[side, edge]
            way = at + lead.offset - bank.at
            squared, give = way.real**2 + way.imag**2, 2 * state.scalars[0].squeeze * lead.footprint.imag
            if not lead.allowed or not near**2 <= squared <= min(far**2, nearest):
                continue
            for other in range(len(xy)):
                theirs = constraints.leads[int(other >= first_rx), feeds[other].edge]
                centre, start = complex(xy[other, 0], xy[other, 1]), constraints.banks[feeds[other].bank].at
                if other != element and (
                    lead_intrusion(lead, theirs.footprint, at + lead.offset - centre)[0] > give
                    or lead_intrusion(theirs, lead.footprint, centre + theirs.offset - at)[0] > give
                    or (
                        feeds[other].bank != number
                        and ways_cross(bank.at, at + lead.offset, start, centre + theirs.offset)
                    )
                ):
                    break
            else:
                chosen, nearest = (number, edge), squared
    return chosen


@routine
def _keep_leads(
    constraints: Constraints, state: State, xy: Floats, gap: float, stiffness: float, gradient: Floats
) -> float:
    """Enforces that each lead is clear of the other antennas, and within reach of its bank."""
    mobility, first_rx, breach = constraints.mobility, constraints.ends[1], 0.0
    state.scalars[0].work += _ELEMENT_NS * len(xy) + _EDGE_NS * len(xy) ** 2
    for a in range(len(xy)):
        feed = state.feeds[a]
        lead = constraints.leads[int(a >= first_rx), feed.edge]
        for b in range(len(xy)):
            apart = complex(xy[a, 0] - xy[b, 0], xy[a, 1] - xy[b, 1]) + lead.offset
            depth, axis = lead_intrusion(lead, constraints.leads[int(b >= first_rx), 0].footprint, apart)
            # Where neither can give way, the router has the last word.
            if depth + gap > 0 and a != b and _give(mobility, state, a, b, axis):
                depth = math.copysign(depth + gap, apart.imag if axis else apart.real)
                if stiffness == _RIGID:
                    push = depth / _give(mobility, state, a, b, axis)
                    _shift(state, xy, a, axis, push * mobility[a, axis])
                    _shift(state, xy, b, axis, -push * mobility[b, axis])
                else:
                    breach += depth * depth / 2
                    gradient[a, axis] -= stiffness * depth
                    gradient[b, axis] += stiffness * depth
        if mobility[a, 0] + mobility[a, 1]:
            home = constraints.banks[feed.bank].at - lead.offset
            step = step_into_ring(complex(xy[a, 0], xy[a, 1]) - home, feed.near + gap, feed.far - gap)
            breach += _pull(state, xy, a, step, stiffness, gradient)
    return breach


@routine
def legalise(constraints: Constraints, state: State) -> bool:
    """Moves TRIAL the little that it takes to keep every rule. False if that fails."""
    xy, unused, gap = state.layouts[TRIAL], state.gradients[0], _OVERSHOOT
    copy_row(state.layouts, state.chips, TRIAL, STEP)
    before, easing = math.inf, False
    for push in range(_MOST_PUSHES):
        breach = enforce(constraints, state, xy, min(MARGIN, gap / 4), 0.0, unused)
        if breach <= _NO_BREACH:
            return True
        if push % _PATIENCE == 0:
            if breach > _STALLED * before and easing:
                break
            # Where the overshoot does not fit, a layout that fits only by touching may.
            easing |= breach > _STALLED * before
            before = breach
        if easing:
            gap *= _EASING
        if enforce(constraints, state, xy, gap, _RIGID, unused) == math.inf:
            break
    copy_row(state.layouts, state.chips, STEP, TRIAL)
    return enforce(constraints, state, xy, 0.0, 0.0, unused) <= _NO_BREACH


@inlined
def _pull(
    state: State, xy: Floats, element: int, step: tuple[float, float], stiffness: float, gradient: Floats
) -> float:
    """Enforces a rule on one element, which `step` would mend."""
    dx, dy = step
    if stiffness == _RIGID:
        for axis in range(2 if dx or dy else 0):
            share = state.ties[axis, element, element] if state.ties.size else 1.0
            _shift(state, xy, element, axis, step[axis] / share if share > _LOCKED else 0.0)
        return 0.0
    gradient[element, 0] -= stiffness * dx
    gradient[element, 1] -= stiffness * dy
    return (dx * dx + dy * dy) / 2


@routine
def keep_ties(state: State, gradient: Floats) -> None:
    """Leaves of `gradient` only what moves that keep the ties can follow. A descent then keeps them too."""
    ties, kept = state.ties, state.projected
    for axis in range(2 if ties.size else 0):
        for a in range(len(kept)):
            kept[a] = 0.0
            for b in range(len(kept)):
                kept[a] += ties[axis, a, b] * gradient[b, axis]
        for a in range(len(kept)):
            gradient[a, axis] = kept[a]
    state.scalars[0].work += ties.size


@routine
def _shift(state: State, xy: Floats, element: int, axis: int, push: float) -> None:
    """Pushes an element. Those that are tied to it share the push."""
    if not state.ties.size:
        xy[element, axis] += push
    for other in range(state.ties.shape[1]):
        xy[other, axis] += push * state.ties[axis, element, other]


@inlined
def _give(mobility: Floats, state: State, a: int, b: int, axis: int) -> float:
    """How far two elements part along an axis, if each is pushed by its mobility."""
    ties = state.ties
    if not ties.size:
        return float(mobility[a, axis] + mobility[b, axis])
    share = ties[axis, a, a] + ties[axis, b, b] - 2 * ties[axis, a, b]
    return float(max(mobility[a, axis], mobility[b, axis]) * share) if share > _LOCKED else 0.0


@inlined
def _clearance(clearances: Floats, first_rx: int, a: int, b: int) -> tuple[float, float, float, float, float]:
    """The `Clearance` that two elements must keep."""
    pair = int(a >= first_rx) + int(b >= first_rx)
    return (
        clearances[pair, 0],
        clearances[pair, 1],
        clearances[pair, 2],
        clearances[pair, 3],
        clearances[pair, 4],
    )


@inlined
def _keep_apart(
    constraints: Constraints, state: State, xy: Floats, gap: float, stiffness: float, gradient: Floats
) -> float:
    """Enforces the spacing. A sweep from left to right looks only at pairs that are near along x."""
    mobility, clearances, order = constraints.mobility, constraints.clearances, state.order
    breach, widest = 0.0, gap
    sort_by_x(order, xy)
    state.scalars[0].work += _ELEMENT_NS * len(xy)
    for pair in range(len(clearances)):
        widest = max(widest, clearances[pair, 0] + gap, clearances[pair, 1] + gap, clearances[pair, 3] + gap)
    for rank in range(len(order)):
        a = order[rank]
        for later in range(rank + 1, len(order)):
            b = order[later]
            if xy[b, 0] - xy[a, 0] >= widest:
                break
            clearance = _clearance(clearances, constraints.ends[1], a, b)
            give_x, give_y = _give(mobility, state, a, b, 0), _give(mobility, state, a, b, 1)
            dx, dy = xy[a, 0] - xy[b, 0], xy[a, 1] - xy[b, 1]
            depth, nx, ny = intrusion(dx, dy, clearance, give_x > 0, give_y > 0)
            give = nx * nx * give_x + ny * ny * give_y
            # Rows that just touch cannot part any further, and need not.
            if depth + gap <= 0 or (give == 0 and depth <= TOUCH):
                continue
            depth += gap
            if stiffness == _RIGID:
                breach += 0 if give else math.inf
                push = depth / max(give, _LEAST_GIVE * (give_x + give_y), 1e-30)
                for axis, normal in ((0, nx), (1, ny)):
                    _shift(state, xy, a, axis, push * normal * mobility[a, axis])
                    _shift(state, xy, b, axis, -push * normal * mobility[b, axis])
            else:
                breach += depth * depth / 2
                for axis, normal in ((0, nx), (1, ny)):
                    gradient[a, axis] -= stiffness * depth * normal
                    gradient[b, axis] += stiffness * depth * normal
    return breach


@inlined
def step_into_own_room(
    constraints: Constraints, state: State, xy: Floats, element: int
) -> tuple[float, float]:
    """Looks at the edges only when the element has left the disc that was last found to be inside."""
    x, y, disc = xy[element, 0], xy[element, 1], state.inner_discs[element]
    if (x - disc[0]) ** 2 + (y - disc[1]) ** 2 < disc[2]:
        return 0.0, 0.0
    side = int(element >= constraints.ends[1])
    edges = constraints.edges[constraints.edge_ends[side] : constraints.edge_ends[side + 1]]
    state.scalars[0].work += _EDGE_NS * len(edges)
    return step_into_room(edges, x, y, disc)


@routine
def match_chips(constraints: Constraints, state: State, side: int, lifted: int, lifted_reach: int) -> int:
    """Returns the chips that could feed element `lifted`; or, given its reach, gives all their chips."""
    first, last, count = constraints.ends[side], constraints.ends[side + 1], 0
    xy, chip_of = state.layouts[TRIAL, first:last], state.chips[TRIAL, first:last]
    for element in range(len(xy)):
        reach = lifted_reach
        if first + element != lifted:
            reach = 1 << chip_of[element]
            for chip in range(len(constraints.chips)):
                reach |= int(strain(constraints.chips, chip, xy, element) <= 1) << chip
        if reach:
            state.reaches[count] = reach
            count += 1
    opened = open_chips(state.reaches, count, constraints.ports[side], state.matching)
    if lifted_reach:
        for element in range(len(xy)):
            chip_of[element] = state.matching[0, element]
        ease_feeds(constraints.chips, constraints.ports[side], xy, chip_of, state.matching[1])
    return opened
