"""A guess at how plain the lines to a rigid group of antennas would be, for many places at once."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from mimoplace.arrays import Bools, Complexes, Floats, Ints
from mimoplace.board.leads import ways_cross
from mimoplace.methods.free.constraints import Constraints
from mimoplace.methods.routed.starts import bare_lengths, detours, roomy_length
from mimoplace.methods.tied.starts import ASIDE
from mimoplace.routing.router import Router

_AIM = 0.4, 1.5  # the range of a line's length, against a roomy one
_BLOCKED, _NOISE = 2.0, 0.1  # the price of something in a line's way, and the noise, against a roomy line
_WORK_NS = 8e5


class PlainLines:
    """A `Wish` for short lines that do not wind or cross, to leads that are clear."""

    def __init__(self, router: Router, constraints: Constraints, rng: np.random.Generator) -> None:
        self._router, self._constraints, self._rng = router, constraints, rng
        self._sides = np.repeat((0, 1), np.diff(constraints.ends))
        self._banks = constraints.banks[router.bank_of]
        """(pins,)"""
        bodies = np.array([body for body in router.rules.bodies if len(body)])
        self._chips = (
            bodies.mean(axis=1),
            np.ptp(bodies.real, axis=1) / 2 + 0.5j * np.ptp(bodies.imag, axis=1),
        )

    def __call__(self, xy: Floats, members: Ints, places: Floats, nearest: Ints) -> Floats:
        rules, rng = self._router.rules, self._rng
        self._router.charge(_WORK_NS)
        # One edge for all antennas of a side. The router may find a better one for some.
        leads = np.array([rng.choice(own[own["allowed"]]) for own in self._constraints.leads])[self._sides]
        others = np.setdiff1d(np.flatnonzero(xy[:, 0] < ASIDE / 2), members)
        centres, their_centres = places @ np.array([1, 1j]), xy[others] @ np.array([1, 1j])
        mine, theirs = leads[members], leads[others]
        ends, their_ends = centres + mine["offset"], their_centres + theirs["offset"]
        pins, their_pins = self._deal_pins(members, centres[:1].real.ravel(), others, their_ends)
        banks, their_banks = self._banks[pins], self._banks[their_pins]

        inwards, ways = -np.exp(1j * np.angle(mine["offset"])), ends - banks["at"]
        lengths = bare_lengths(rules, banks["at"], banks["heading"], ends, inwards)
        winding = detours(lengths, ways, banks["heading"])
        blocked = _within(ends[..., None] - their_centres, mine["half"][:, None] + theirs["footprint"])
        blocked |= _within(centres[..., None] - their_ends, mine["footprint"][:, None] + theirs["half"])
        crossing = ways_cross(banks["at"][:, None], ends[..., None], their_banks["at"], their_ends)
        blocked |= crossing & (banks["at"][:, None] != their_banks["at"])
        on_chip = _within(ends[..., None] - self._chips[0], mine["half"][:, None] + self._chips[1]).any(
            axis=2
        )

        roomy = roomy_length(rules, int(self._sides[members[0]]))
        costs = np.abs(lengths - roomy * rng.uniform(*_AIM)) / 2 + winding
        costs += (
            roomy * _BLOCKED * (blocked.any(axis=2) | on_chip | (lengths + banks["ends"] > rules.max_length))
        )
        spread = np.ptp(lengths, axis=1) / 2 * (rules.match < np.inf)
        return np.asarray(costs.mean(axis=1) + spread + _NOISE * roomy * rng.gumbel(size=len(costs)))

    def _deal_pins(self, members: Ints, x: Floats, others: Ints, ends: Complexes) -> tuple[Ints, Ints]:
        """The `others` take the pins nearest to their `ends`, and `members` spare ones in order of `x`."""
        banks, rng = self._banks, self._rng
        foreign = ASIDE * (self._sides[others, None] != banks["side"])
        _, taken = linear_sum_assignment(np.abs(ends[:, None] - banks["at"]) + foreign)
        pins = np.zeros(len(members), np.int64)
        for side in np.unique(self._sides[members]):
            own = np.flatnonzero(self._sides[members] == side)
            spare = np.setdiff1d(np.flatnonzero(banks["side"] == side), taken)
            near = spare[
                np.argsort(np.abs(banks["at"][spare] - banks["at"][rng.choice(spare)]), kind="stable")
            ]
            near = near[: len(own)]
            pins[own[np.argsort(x[own])] if len(x) else own] = near[np.argsort(banks["at"][near].real)]
        return pins, taken


def _within(apart: Complexes, half: Complexes) -> Bools:
    return np.asarray((np.abs(apart.real) < half.real) & (np.abs(apart.imag) < half.imag))
