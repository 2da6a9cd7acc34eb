"""Works out where each side may go, and refuses a board on which the elements cannot all have a place."""

import math

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from mimoplace.arrays import Bools, Floats, Ints
from mimoplace.board.ports import OVERBOOKED, Ports
from mimoplace.board.rooms import Room, fed_part, legal_centres
from mimoplace.board.rules import keeps_rules, refuse_tangled_shapes
from mimoplace.board.sites import Sites, fixed_sites, refuse_crowding, refuse_repeats, show, site_positions
from mimoplace.board.spacing import RX, SIDE_NAMES, TOUCH, TX, Clearance
from mimoplace.errors import InvalidRequestError
from mimoplace.progress import may_stop
from mimoplace.schema.placement import PlacementRequest

_MERGED_AT_ONCE = 4  # one merge cannot be stopped, and with many holes it is slow


def usable_sides(
    request: PlacementRequest,
    clearances: tuple[Clearance, ...],
    ports: tuple[Ports, Ports],
    wavelength: float,
) -> tuple[Sites | Room, Sites | Room]:
    """For each side, the sites that the rules leave or the room that it has."""
    refuse_tangled_shapes(request)
    drafts = [_Draft(request, side, ports[side], wavelength) for side in (TX, RX)]
    for draft in drafts:
        for other in drafts:
            other.stay_clear_of(draft, clearances[draft.side + other.side])
    for number, chip in enumerate(request.chips):
        if (chip.tx or chip.rx) and not any(draft.chips_in_reach[number] for draft in drafts):
            raise InvalidRequestError.at(
                f"/chips/{number}" + "/max_feed" * bool(chip.max_feed),
                f"Chip {chip.name} can reach no legal spot for an antenna. Raise max_feed, which is measured "
                "from the chip's centre, or move the chip.",
            )
    tx, rx = (draft.finish(clearances[2 * draft.side]) for draft in drafts)
    return tx, rx


class _Draft:
    """One side, while the rules are applied to it. The only sites of a free side are its fixed elements."""

    def __init__(self, request: PlacementRequest, side: int, ports: Ports, wavelength: float) -> None:
        self.side, self._name, self._ports, self._wavelength = side, SIDE_NAMES[side], ports, wavelength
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
        self._usable &= ports.feedable(self._xy)
        if request.chips:
            self._shapes = [self._within_reach(shape) for shape in self._shapes]

    def _within_reach(self, shape: BaseGeometry) -> BaseGeometry:
        parts = []
        for chip in np.flatnonzero(self._ports.count):
            may_stop()
            reach = self._ports.reach[chip]
            parts.append(fed_part(shape, self._ports.at[chip], reach) if reach < np.inf else shape)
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
                raise InvalidRequestError.at(
                    f"/{self._name}/fixed/{clashing}",
                    f"This fixed element clashes with /{other._name}/fixed/{entry} at "
                    f"{show(other._positions[site])}. Move one of them, or lower "
                    f"{'min_spacing' if other is self else 'min_tx_rx_spacing'} or element_size.",
                )
            self._usable &= ~blocked

    def finish(self, clearance: Clearance) -> Sites | Room:
        count = self._given.count
        if len(self._ports.count):
            self._refuse_unfed()
        if self._shapes:
            roomy, snug = self._shapes
            room = Room(count, self._xy, snug if roomy.is_empty else roomy, snug)
            if room.movable:
                self._refuse_cramped(room, clearance)
            return room
        # A side whose elements are all fixed has no use for its other sites.
        numbers = np.sort(self._fixed) if len(self._fixed) == count else np.flatnonzero(self._usable)
        sites = Sites(count, self._xy[numbers], numbers, np.isin(numbers, self._fixed), len(self._xy))
        refuse_crowding(self._name, sites, clearance)
        if len(self._ports.count):
            self._refuse_unfed_sites(self._ports.within_reach(sites.xy))
        return sites

    def _refuse_unfed(self) -> None:
        reaches = self._ports.within_reach(self._xy[self._fixed])
        if self._ports.open_to(reaches) == OVERBOOKED:
            entry = next(
                n for n in range(len(reaches)) if self._ports.open_to(reaches[: n + 1]) == OVERBOOKED
            )
            raise InvalidRequestError.at(
                f"/{self._name}/fixed/{entry}",
                f"No chip with a free {self._name} port is within max_feed of this fixed element. "
                "Move it, or raise max_feed.",
            )
        if (ports := int(self._ports.count[self.chips_in_reach].sum())) < self._given.count:
            raise self._too_few_ports(ports)

    def _refuse_unfed_sites(self, reaches: Ints) -> None:
        """Taking any site that can still be fed gives the most that can be, so this is a proof."""
        taken = reaches[:0]
        while len(taken) < self._given.count:
            may_stop()
            feedable = np.flatnonzero(reaches & self._ports.open_to(taken))
            if not feedable.size:
                raise self._too_few_ports(len(taken))
            taken, reaches = np.append(taken, reaches[feedable[0]]), np.delete(reaches, feedable[0])

    def _too_few_ports(self, ports: int) -> InvalidRequestError:
        return InvalidRequestError.at(
            "/chips",
            f"Only {ports} {self._name} ports can reach a legal spot, too few for {self._given.count} "
            "elements. "
            f"Raise max_feed, move the chips, or lower {self._name}.count.",
        )

    def _refuse_cramped(self, room: Room, clearance: Clearance) -> None:
        most = _most_that_fit(np.vstack([room.pinned, shapely.get_coordinates(room.snug)]), clearance)
        if most < room.count:
            raise InvalidRequestError.at(
                f"/{self._name}/count",
                f"At most {most} elements fit in the room of {self._name} with this min_spacing and "
                f"element_size, not {room.count}. Lower count or the spacing, or give them more room.",
            )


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
