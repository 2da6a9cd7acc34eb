"""Hands a board back with its antennas moved and their lines drawn. In mm, with y upwards."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import shapely

from mimoplace.board.pins import OUTWARDS
from mimoplace.files.formats.kicad import edits
from mimoplace.files.formats.kicad.chips import Pin
from mimoplace.files.formats.kicad.edits import Track
from mimoplace.files.formats.kicad.elements import Element, entry, ways_of
from mimoplace.files.formats.kicad.matching import MISMATCH, Match
from mimoplace.files.formats.kicad.surroundings import Surroundings, pad_name
from mimoplace.files.incoming import File, refusal
from mimoplace.files.source import Source
from mimoplace.files.steps.obstacles import Index, Solid, area_of, box, united
from mimoplace.radar.virtual import SAME_PLACE
from mimoplace.radar_terms import wavelength_in
from mimoplace.report.design import REAL_SIDES, Design

_ROUNDING = 1e-4
_TOUCHING = 0.011  # twice the error of an arc's chords: a request may hold a shape that much smaller


class _Move(NamedTuple):
    """Takes each point z of an antenna to `by + turn * z`."""

    element: Element
    by: complex
    turn: complex
    room: Solid
    """What it takes of the board afterwards."""
    track: Track | None
    pin: Pin | None

    def of(self, solids: Sequence[Solid]) -> list[Solid]:
        return [each.moved(self.by, self.turn)._replace(name=self.element.name) for each in solids]

    @property
    def moves(self) -> bool:
        return self.turn != 1 or abs(self.by) > 1e-6


def check(file: File, request: Mapping[str, Any]) -> None:
    Match.of(file, request)


def write(source: Source, file: File) -> bytes:
    design = source.with_lines().to("mm")
    match = Match.of(file, {**source.job["request"], "frequency_hz": design.frequency_hz})
    moves = [move for side in (0, 1) for move in _moves(match, design, side)]
    document, pins = match.document, [move.pin.pad.centre for move in moves if move.pin]
    around = Surroundings(document, [move.element for move in moves], pins)
    changed = [move for move in moves if move.moves or move.track]
    _refuse_collisions(around, moves, changed)
    nets = dict.fromkeys(pad.net_id for move in changed for pad in move.element.feeds)
    changes = [
        *edits.removed(document, [node for net in nets for node in around.old_lines[net]]),
        edits.added(document, [move.track for move in moves if move.track], around.layer),
    ]
    for move in moves:
        changes += (
            edits.moved(document, move.element.antenna.footprint, move.by, move.turn) if move.moves else ()
        )
    return edits.applied(file.raw, changes)


def _moves(match: Match, design: Design, side: int) -> list[_Move]:
    """A footprint goes where its own pin's line ends. With no lines, it keeps its chip and its order."""
    name, elements = REAL_SIDES[side], match.sides[side]
    centres, ways = [complex(*xy) for xy in design.positions(name)], ways_of(elements)
    half = complex(*design.sizes[name]) / 2 if name in design.sizes else None
    if design.tracks is None:
        return [
            _move(each, centre, each.way if each.way in ways else ways[0], half)
            for each, centre in zip(_by_chip(match, design, side), centres, strict=True)
        ]
    moves = []
    for line, route in zip(design.lines[name], design.routes(name), strict=True):
        if (side, route.chip, route.pin) not in match.ports:
            raise refusal(
                f"{name.upper()} pin {route.pin} of {design.chips[route.chip].name} has no antenna on this "
                "board. Leave that pin out of the request, and place again."
            )
        element, pin = match.ports[side, route.chip, route.pin]
        way, path = OUTWARDS[route.edge], [complex(*xy) for xy in line.path]
        move = _move(element, centres[line.element], way, half)
        # The footprint's edge may lie off its copper.
        if (end := entry(move.of(element.signal), path[-1], way)) is None:
            raise refusal(f"The line of {element.name} would miss its pad. {MISMATCH}")
        path += [end] * (abs(end - path[-1]) > _ROUNDING)
        moves.append(move._replace(track=Track(path, design.tracks.width, pin.pad), pin=pin))
    offsets = [move.turn * (move.element.phase_centre - move.element.centre) for move in moves]
    equal = SAME_PLACE * wavelength_in("mm", design.frequency_hz)
    if max(abs(each - offsets[0]) for each in offsets) > equal:
        raise refusal(
            f"The feeds of the {name.upper()} antennas are not in line with their phase centres, which would "
            f"not lie as placed. Use one kind of footprint and one edge in {name}.feed_edges."
        )
    return moves


def _by_chip(match: Match, design: Design, side: int) -> Sequence[Element]:
    """The footprints in the order of the positions, so that each stays with the chip on its net."""
    name, elements = REAL_SIDES[side], match.sides[side]
    lying = [
        each
        for xy in design.positions(name)
        for each in elements
        if abs(each.centre - complex(*xy)) < _ROUNDING
    ]
    if len(set(lying)) == len(lying) == len(elements):
        return lying
    chips = [design.chips[line.chip].name for line in design.lines[name]]
    waiting: dict[str, list[Element]] = {}
    for each in elements:
        on_net = {part.part.ref for pad in each.feeds for part, _ in match.document.nets[pad.net]}
        waiting.setdefault(min(on_net.intersection(chips), default=""), []).append(each)
    if sorted(chips) != sorted(chip for chip, fed in waiting.items() for _ in fed):
        return elements
    return [waiting[chip].pop(0) for chip in chips]


def _move(element: Element, centre: complex, way: complex, half: complex | None) -> _Move:
    """`half` is that of the request's `element_size`, which may be less than the courtyard."""
    turn = way / element.way
    by = centre - turn * element.centre
    room = element.room.moved(by, turn)
    if (
        half is not None
        and not (inner := united([room]) & united([box(centre - half, centre + half)])).is_empty
    ):
        room = box(complex(*inner.bounds[:2]), complex(*inner.bounds[2:]))
    return _Move(element, by, turn, room, None, None)


def _refuse_collisions(around: Surroundings, moves: Sequence[_Move], changed: Sequence[_Move]) -> None:
    """The request may be of another board, or leave out what is on this one."""
    lines = {move.element: list(_line(move)) for move in moves}
    placed = [solid for move in moves for solid in move.of(move.element.copper) + lines[move.element]]
    stays, beneath, ours = Index(around.copper), Index(around.beneath), Index(placed)
    bodies = Index([solid for body in around.bodies.values() for solid in body])
    banned = shapely.union_all([area_of(each) for each in around.fields["keep_out"]])
    allowed = (area_of(around.fields["board"]) - banned).buffer(_TOUCHING)
    for move in changed:
        name, copper, line = move.element.name, move.of(move.element.copper), lines[move.element]
        own = {name, f"the line of {name}"}
        pad = {pad_name(move.pin.chain[0], move.pin.pad.number)} if move.pin else set()
        met = bodies.touching([move.room], -_TOUCHING) + stays.touching(copper) + ours.touching(copper)
        met += beneath.touching(move.of(move.element.beneath))
        _refuse_any(name, [each for each in met if each.name not in own])
        met = stays.touching(line) + ours.touching(line)
        _refuse_any(f"The line of {name}", [each for each in met if each.name not in own | pad])
        if Index(move.of(move.element.ground)).touching(line):
            raise refusal(
                f"The line of {name} would touch a pad of {name} that is on another net. Give the footprint "
                "a lead to its edge, or use a lower feeds.width."
            )
        if not allowed.covers(united([move.room, *line])):
            raise refusal(f"{name} or its line would leave the board, or lie in a rule area. {MISMATCH}")


def _line(move: _Move) -> Iterator[Solid]:
    if track := move.track:
        for start, end in zip(track.path, track.path[1:], strict=False):
            yield Solid([start, end], track.width / 2, f"the line of {move.element.name}")


def _refuse_any(what: str, met: Sequence[Solid]) -> None:
    if met:
        at = met[0].points[0]
        raise refusal(
            f"{what} would run into {met[0].name}, near [{at.real:.2f}, {at.imag:.2f}] mm with y upwards. "
            f"{MISMATCH} If it is, make room there, or give the element_size that the board gives.",
        )
