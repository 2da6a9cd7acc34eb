"""Changes to a board's bytes that leave all others as they are."""

import itertools
import re
import uuid
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from mimoplace.files.formats.kicad.document import Document
from mimoplace.files.formats.kicad.footprints import Footprint, Pad
from mimoplace.files.formats.kicad.shapes import Pose
from mimoplace.files.formats.kicad.syntax import Node
from mimoplace.files.incoming import fault
from mimoplace.files.steps.text import decimal

_FIRST_UUIDS = 20231014  # before it, an item's id is a tstamp
_NUMBER = re.compile(rb"(?<=\s)[-+.0-9][^\s()]*")


class Edit(NamedTuple):
    """`text` takes the place of `source[start:end]`."""

    start: int
    end: int
    text: bytes


class Track(NamedTuple):
    """In mm, with y upwards."""

    path: Sequence[complex]
    width: float
    pad: Pad
    """One on its net."""


def applied(source: bytes, edits: Iterable[Edit]) -> bytes:
    view, done = memoryview(source), 0
    pieces: list[bytes | memoryview] = []
    for edit in sorted(edits):
        pieces += view[done : edit.start], edit.text
        done = edit.end
    return b"".join([*pieces, view[done:]])


def moved(document: Document, footprint: Footprint, by: complex, turn: complex) -> Iterator[Edit]:
    """Takes each point z of a footprint to `by + turn * z`. `turn` is 1, 1j, -1 or -1j."""
    node, degrees = footprint.node, {1: 0, 1j: 90, -1: 180, -1j: 270}[turn]
    origin = by + turn * footprint.pose.origin
    rotation = 180 - (180 - footprint.pose.rotation - degrees) % 360
    if transform := next(node.all("transform"), None):
        yield _point(transform.child("translate"), origin)
        yield from [_angle(transform.child("rotate"), 0, rotation)] if degrees else []
    else:
        yield _point(node.child("at"), origin)
        yield from [_angle(node.child("at"), 2, rotation)] if degrees else []
    # Pads and texts have their positions within the footprint, but their angles on the board.
    texts = () if document.own_frames else ("fp_text", "property", "fp_text_box")
    for each in node.all("pad", *texts) if degrees else ():
        for angle in each.all("at", "angle"):
            place = 2 * (angle.name == "at")
            yield _angle(angle, place, ([*angle.numbers(place), 0.0][place] + degrees) % 360)
    for each in () if document.own_frames else node.within("zone", "dimension", "render_cache"):
        for point in each.within("xy", "start", "mid", "end"):
            yield _point(point, by + turn * Pose().place(point))


def removed(document: Document, nodes: Sequence[Node]) -> Iterator[Edit]:
    """Each goes with its line. So does a length tuning that it belongs to, which would draw it again."""
    ids = {node.leaves().get(b"uuid", b"").strip(b'" ').decode(errors="replace") for node in nodes}
    tunings = [each for each in document.root.all("generated") if ids.intersection(each.words_of("members"))]
    return (Edit(node.start - len(_lead(node)), node.end, b"") for node in (*nodes, *tunings))


def added(document: Document, tracks: Sequence[Track], layer: str) -> Edit:
    """After the board's last item, with the line ends and the indent of its footprints."""
    lead, items = _lead(document.footprints[0].node), []
    for track in tracks:
        net = track.pad.node.child("net")
        named = re.match(rb'\(\s*net\s+("(?:[^"\\]|\\.)*"|[^\s()]+)', net.source[net.start : net.end])
        if named is None:
            raise fault(net.line, "(net) lacks its number. Save the board from KiCad again.")
        for start, end in itertools.pairwise(map(_xy, track.path)):
            if start != end:
                copper = f'(start {start}) (end {end}) (width {decimal(track.width, 6)}) (layer "{layer}")'
                own_id = uuid.uuid5(uuid.NAMESPACE_OID, f"{copper} {track.pad.net}")
                stamp = f'(uuid "{own_id}")' if document.version >= _FIRST_UUIDS else f"(tstamp {own_id})"
                items.append(
                    b"%b(segment %b (net %b) %b)" % (lead, copper.encode(), named[1], stamp.encode())
                )
    last = document.root.children[-1]
    return Edit(last.end, last.end, b"".join(items))


def _lead(node: Node) -> bytes:
    """The line end and the indent before it."""
    found = re.search(rb"(?:\r*\n|\r)?[ \t]*\Z", node.source[max(node.start - 200, 0) : node.start])
    return found[0] if found else b""


def _numbers(node: Node) -> list[re.Match[bytes]]:
    return list(_NUMBER.finditer(node.source, node.start, node.end))


def _point(node: Node, to: complex) -> Edit:
    x, y = _numbers(node)[:2]
    return Edit(x.start(), y.end(), _xy(to).encode())


def _angle(node: Node, place: int, degrees: float) -> Edit:
    """Sets a node's number in that place, which is left out where it would be 0."""
    numbers, text = _numbers(node), decimal(degrees, 6).encode()
    if place < len(numbers):
        return Edit(*numbers[place].span(), text)
    return Edit(numbers[-1].end(), numbers[-1].end(), b" " + text)


def _xy(point: complex) -> str:
    return f"{decimal(point.real, 6)} {decimal(-point.imag, 6)}"
