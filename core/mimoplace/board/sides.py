"""Works out where each side may go, and refuses a board on which the elements cannot all have a place."""

import math

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from mimoplace.arrays import Bools, Floats
from mimoplace.board.lattices import lattice_nodes, strays
from mimoplace.board.ports import OVERBOOKED, Ports
from mimoplace.board.rooms import Room, legal_centres
from mimoplace.board.rules import keeps_rules, refuse_tangled_shapes
from mimoplace.board.sites import Sites, fixed_sites, site_positions
from mimoplace.board.spacing import RX, SIDE_NAMES, TOUCH, TX, Clearance
from mimoplace.board.start import Start
from mimoplace.progress import may_stop
from mimoplace.refusals import board as refusals
from mimoplace.refusals import structure as structure_refusals
from mimoplace.refusals.elements import refuse_clash, refuse_repeats
from mimoplace.schema.base import as_pair
from mimoplace.schema.placement import PlacementRequest

_MERGED_AT_ONCE = 4  # one merge cannot be stopped, and with many holes it is slow


def usable_sides(
    request: PlacementRequest,
    clearances: tuple[Clearance, ...],
    ports: tuple[Ports, Ports],
    start: Start | None,
    wavelength: float,
) -> tuple[Sites | Room, Sites | Room]:
    """For each side, the sites that the rules leave or the room that it has."""
    refuse_tangled_shapes(request)
    drafts = [_Draft(request, side, ports[side], start, wavelength) for side in (TX, RX)]
    for draft in drafts:
        for other in drafts:
            other.stay_clear_of(draft, clearances[draft.side + other.side])
    for number, chip in enumerate(request.chips):
        if (chip.tx or chip.rx) and not any(draft.chips_in_reach[number] for draft in drafts):
            refusals.refuse_idle_chip(request, number)
    tx, rx = (draft.finish(clearances[2 * draft.side]) for draft in drafts)
    return tx, rx


class _Draft:
    """One side, while the rules are applied to it. The only sites of a free side are its fixed elements."""

    def __init__(
        self, request: PlacementRequest, side: int, ports: Ports, start: Start | None, wavelength: float
    ) -> None:
        self.side, self._name, self._ports, self._wavelength = side, SIDE_NAMES[side], ports, wavelength
        self._request = request
        self._given = given = (request.tx, request.rx)[side]
        self._shapes: list[BaseGeometry] = []
        if given.free:
            self._shapes = legal_centres(request, self._name, wavelength)
            self._positions, self._fixed = np.reshape(given.fixed, (-1, 2)), list(range(len(given.fixed)))
        else:
            self._positions = site_positions(given)
            if given.candidates is not None:
                refuse_repeats(self._name, self._positions, wavelength)
            self._fixed = fixed_sites(self._name, given, self._positions, wavelength)
        self._xy = self._positions / wavelength
        self._usable = keeps_rules(request, self._name, self._positions, self._fixed, wavelength)
        if not given.free and not self._usable.any() and given.area is not None:
            legal_centres(request, self._name, wavelength)  # names the rule, if one leaves no spot at all
        self.chips_in_reach: Bools = np.isfinite(ports.lengths(self._xy[self._usable])).sum(axis=0) > 0
        self._usable &= ports.within_reach(self._xy) != 0
        if request.chips:
            self._shapes = [self._within_reach(shape) for shape in self._shapes]
        lattice = request.structure.lattice if given.free and request.structure else None
        pitch = np.divide(as_pair(lattice or 0.0), wavelength)
        if start and start.limits(side):
            self._keep_near(start, pitch)  # the nodes just beyond max_move tell how large it has to be
        if lattice:
            self._take_lattice(pitch, start)
            if start and start.limits(side):
                self._keep_near(start, pitch)

    def _keep_near(self, start: Start, margin: Floats) -> None:
        """Gives up what lies beyond `max_move`, within which each element of the start needs a place.

        A free side keeps a `margin` (2,) more.
        """
        own, reach = start.sides[self.side], start.max_move + TOUCH
        _, taken, moves = start.pairs(self.side, self._xy[self._fixed])
        for entry in np.flatnonzero(moves > reach).tolist():
            structure_refusals.refuse_fixed_far_from_start(self._name, entry)
        near, usable = np.zeros(len(self._xy), dtype=bool), self._usable.copy()
        near[self._fixed], usable[self._fixed] = True, False
        needed = np.zeros(len(own))
        for entry in range(len(own)):
            may_stop()
            ways = np.hypot(*(self._xy - own[entry]).T)
            near |= ways <= reach
            needed[entry] = (
                self._shapes[-1].distance(shapely.Point(own[entry]))
                if self._shapes
                else ways[usable].min(initial=np.inf)
            )
        # With no spot at all, another refusal says why.
        needed[taken], needed[~np.isfinite(needed)] = 0.0, 0.0
        if needed.max() > reach:
            structure_refusals.refuse_stranded(
                self._name, int(needed.argmax()), needed.max() * self._wavelength
            )
        self._usable &= near
        if len(taken) < len(own):
            box = shapely.box(*(start.box(self.side) + np.array([-margin, margin])).ravel())
            self._shapes = [shape.intersection(box) for shape in self._shapes]

    def _take_lattice(self, pitch: Floats, start: Start | None) -> None:
        """Makes sites of its nodes, after the fixed elements."""
        for entry in strays(self._xy, pitch):
            structure_refusals.refuse_off_lattice(self._name, int(entry))
        (roomy, snug), count = self._shapes, self._given.count
        room, self._shapes = Room(count, self._xy, snug if roomy.is_empty else roomy, snug), []
        if room.movable and not snug.is_empty:
            structure_refusals.refuse_fine_lattice(
                self._name, float(np.prod(np.ptp(room.corners, axis=0) / pitch + 1))
            )
            own, max_move = (start.sides[self.side], start.max_move) if start else (self._xy[:0], math.inf)
            nodes = lattice_nodes(room, self.side, pitch, own, max_move)
            self._xy, self._positions = (
                np.vstack([self._xy, nodes]),
                np.vstack([self._positions, nodes * self._wavelength]),
            )
            self._usable = np.append(self._usable, self._ports.within_reach(nodes) != 0)
        if len(self._xy) < count:
            structure_refusals.refuse_few_nodes(self._name, count, len(self._xy))

    def _within_reach(self, shape: BaseGeometry) -> BaseGeometry:
        parts = []
        for chip in np.flatnonzero(self._ports.count):
            may_stop()
            parts.append(self._ports.fed_part(shape, int(chip)))
            self.chips_in_reach[chip] |= not parts[-1].is_empty
        while len(parts) > _MERGED_AT_ONCE:
            may_stop()
            parts = [*parts[_MERGED_AT_ONCE:], shapely.union_all(parts[:_MERGED_AT_ONCE])]
        return shapely.union_all(parts)

    def stay_clear_of(self, other: "_Draft", clearance: Clearance) -> None:
        """Gives up the sites that clash with the fixed elements of `other`."""
        for entry, site in enumerate(other._fixed):
            may_stop()
            blocked = clearance.clashes((self._positions - other._positions[site]) / self._wavelength)
            blocked[[site] if other is self else []] = False
            for clashing in np.flatnonzero(blocked[self._fixed]):
                refuse_clash(self._name, int(clashing), other._name, entry, other._positions[site])
            self._usable &= ~blocked

    def finish(self, clearance: Clearance) -> Sites | Room:
        count = self._given.count
        if len(self._ports.count):
            self._check_ports()
        if self._shapes:
            roomy, snug = self._shapes
            room = Room(count, self._xy, snug if roomy.is_empty else roomy, snug)
            corners = np.vstack([room.pinned, shapely.get_coordinates(snug)])
            if room.movable and (most := _most_that_fit(corners, clearance)) < count:
                refusals.refuse_cramped(self._name, count, most, free=True)
            return room
        # A side whose elements are all fixed has no use for its other sites.
        numbers = np.sort(self._fixed) if len(self._fixed) == count else np.flatnonzero(self._usable)
        sites = Sites(count, self._xy[numbers], numbers, np.isin(numbers, self._fixed), len(self._xy))
        if len(sites) < count:
            refusals.refuse_few_sites(self._name, count, len(sites), sites.offered)
        if (most := _most_on_a_row(sites, clearance)) < count:
            refusals.refuse_cramped(self._name, count, most, free=False)
        if len(self._ports.count) and (fed := _most_fed(sites, self._ports)) < count:
            refusals.refuse_few_ports(self._request, self._name, count, fed)
        return sites

    def _check_ports(self) -> None:
        reaches, open_to = self._ports.within_reach(self._xy[self._fixed]), self._ports.open_to
        if open_to(reaches) == OVERBOOKED:
            entry = next(n for n in range(len(reaches)) if open_to(reaches[: n + 1]) == OVERBOOKED)
            refusals.refuse_unfed(self._request, self._name, entry)
        if (ports := int(self._ports.count[self.chips_in_reach].sum())) < self._given.count:
            refusals.refuse_few_ports(self._request, self._name, self._given.count, ports)


def _most_fed(sites: Sites, ports: Ports) -> int:
    """Up to `sites.count`. Taking any site that can still be fed gives the most that can be."""
    reaches = ports.within_reach(sites.xy)
    taken = reaches[:0]
    while len(taken) < sites.count and (feedable := np.flatnonzero(reaches & ports.open_to(taken))).size:
        may_stop()
        taken, reaches = np.append(taken, reaches[feedable[0]]), np.delete(reaches, feedable[0])
    return len(taken)


def _most_on_a_row(sites: Sites, clearance: Clearance) -> int:
    """Up to `sites.count`. On a line, taking each site that fits from one end packs the most."""
    if not any(clearance) or np.ptp(sites.xy, axis=0).min() > 0:
        return sites.count
    axis = int(np.ptp(sites.xy, axis=0).argmax())
    row = np.sort(sites.xy[:, axis])
    step = max(clearance.distance, (clearance.width, clearance.height)[axis]) - TOUCH
    most = site = 0
    while site < len(row) and most < sites.count:
        most, site = most + 1, max(int(np.searchsorted(row, row[site] + step)), site + 1)
    return most


def _most_that_fit(points: Floats, clearance: Clearance) -> float:
    """A bound on the centres within the box around `points`."""
    width, height = np.ptp(points, axis=0) + 1e-4
    most = math.inf
    if clearance.width:
        most = (width // clearance.width + 1) * (height // clearance.height + 1)
    if (distance := clearance.distance - TOUCH) > 0:
        # Oler's inequality, which is exact on a row.
        most = min(most, 2 / math.sqrt(3) * width * height / distance**2 + (width + height) / distance + 1)
    return math.floor(most) if most < math.inf else most
