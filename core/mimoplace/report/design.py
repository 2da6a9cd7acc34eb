"""The geometry of a job, in one unit: what files and figures are made from."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np
from pydantic import TypeAdapter

from mimoplace.arrays import Floats
from mimoplace.board.pins import pins_of
from mimoplace.board.ports import Ports
from mimoplace.board.shapes import corners_of
from mimoplace.radar.units import METRES
from mimoplace.radar.virtual import virtual_array
from mimoplace.radar_terms import wavelength_in
from mimoplace.schema.base import Unit
from mimoplace.schema.board import Hardware
from mimoplace.schema.feeds import UNFED, Route
from mimoplace.schema.shapes import Area, Circle

SideName = Literal["tx", "rx", "virtual"]
REAL_SIDES: tuple[SideName, ...] = ("tx", "rx")

_SHAPE: TypeAdapter[Area] = TypeAdapter(Area)


@dataclass(frozen=True)
class Outline:
    """A shape."""

    corners: Floats
    """(n, 2) in order. For a circle, points on it."""
    circle: Floats | None = None
    """(3,) x, y and radius, if it is one."""

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        shape = _SHAPE.validate_python(given)
        return cls(
            corners_of(shape), np.array([*shape.centre, shape.radius]) if isinstance(shape, Circle) else None
        )

    def scaled(self, scale: float) -> Self:
        return type(self)(self.corners * scale, None if self.circle is None else self.circle * scale)


@dataclass(frozen=True)
class PlacedChip:
    name: str
    at: Floats
    """(2,)"""
    size: Floats | None
    """(2,) of its body."""
    max_feed: float | None
    pins: Mapping[str, Floats]
    """(n, 2) for each side, in port order. With no `feeds`, n is 0."""

    @property
    def body(self) -> Floats | None:
        """(4, 2) corners."""
        return None if self.size is None else outlines((self.at + np.outer((-0.5, 0.5), self.size))[None])[0]

    def scaled(self, scale: float) -> Self:
        size = None if self.size is None else self.size * scale
        pins = {side: each * scale for side, each in self.pins.items()}
        return type(self)(self.name, self.at * scale, size, self.max_feed and self.max_feed * scale, pins)


@dataclass(frozen=True)
class FeedLine:
    """From a chip to an antenna."""

    element: int
    chip: int
    """An index into the design's `chips`."""
    path: Floats
    """(n, 2) of its route; with none, the centres of the chip and of the antenna."""
    route: Route | None = None
    """As in the result, so its lengths are in the job's unit: use `path` and `length`."""

    @property
    def length(self) -> float:
        return float(np.hypot(*np.diff(self.path, axis=0).T).sum())


@dataclass(frozen=True)
class Tracks:
    """The copper of routed lines, and the room that it keeps."""

    width: float
    clearance: float


@dataclass(frozen=True)
class Design:
    """x is the azimuth axis and y the elevation axis. Seen from the front, x runs right and y up."""

    name: str | None
    unit: Unit
    frequency_hz: float | None
    bandwidth_hz: float | None
    tx: Floats
    """(M, 2) centres."""
    rx: Floats
    """(N, 2) centres."""
    sizes: Mapping[str, Floats]
    """[width, height] of a footprint, for each side that has one."""
    board: Outline | None
    areas: Mapping[str, Outline]
    """For each side that has one."""
    keep_outs: tuple[Outline, ...]
    chips: tuple[PlacedChip, ...]
    lines: Mapping[str, tuple[FeedLine, ...]]
    """For each side, those of the elements that have a chip. With `feeds`, only routed ones."""
    tracks: Tracks | None
    """None without `feeds`."""
    unfed: tuple[tuple[SideName, int], ...]
    """The side and the number of each antenna that cannot be fed."""
    starts: Mapping[str, Floats]
    """(n, 2) where each element began, for each side that has a `start`."""
    filled_row: Sequence[int]
    """Its channels from left to right, if there is a `structure` and a row."""
    overlaps: Sequence[Sequence[int]]
    """Pairs of channels, if there is a `structure`."""

    @classmethod
    def of(cls, job: Mapping[str, Any], frequency_hz: float | None = None) -> Self:
        """The layout of a placement or an evaluation. `frequency_hz` turns wavelengths into millimetres."""
        request = job["request"]
        layout = request if job["kind"] == "evaluation" else job["result"] or job["best"]
        xy = {
            side: np.array(
                [xy if np.ndim(xy) else (xy, 0) for xy in layout[side]["positions"]], dtype=np.float64
            )
            for side in REAL_SIDES
        }
        feeds, broken = request.get("feeds"), (job["result"] or {}).get("broken_rules", ())
        channels = (job["result"] or {}).get("structure") or {"filled_row": [], "overlaps": []}
        design = cls(
            name=request.get("name"),
            unit=request["unit"],
            frequency_hz=frequency_hz or request.get("frequency_hz"),
            bandwidth_hz=request.get("bandwidth_hz"),
            tx=xy["tx"],
            rx=xy["rx"],
            sizes={
                side: np.array(size, float)
                for side in REAL_SIDES
                if (size := request[side].get("element_size"))
            },
            board=Outline.of(request["board"]) if request.get("board") else None,
            areas={side: Outline.of(area) for side in REAL_SIDES if (area := request[side].get("area"))},
            keep_outs=tuple(map(Outline.of, request.get("keep_out", ()))),
            chips=tuple(_chips(request)),
            lines={side: tuple(_lines(job, side, layout[side], xy[side])) for side in REAL_SIDES},
            tracks=Tracks(feeds["width"], feeds["clearance"]) if feeds else None,
            unfed=tuple(
                (rule["side"], rule["element"]) for rule in broken if rule["detail"].startswith(UNFED)
            ),
            starts={
                side: np.array(start, float)[layout[side].get("start_indices") or slice(None)]
                for side in REAL_SIDES
                if (start := request[side].get("start"))
            },
            filled_row=channels["filled_row"] if len(channels["filled_row"]) > 1 else [],
            overlaps=channels["overlaps"],
        )
        return design.to("mm") if frequency_hz and design.unit not in METRES else design

    def to(self, unit: Unit) -> Self:
        """The same design in another unit."""
        if unit in METRES and self.unit in METRES:
            scale = METRES[self.unit] / METRES[unit]
        else:
            scale = wavelength_in(unit, self.frequency_hz) / wavelength_in(self.unit, self.frequency_hz)
        return replace(
            self,
            unit=unit,
            tx=self.tx * scale,
            rx=self.rx * scale,
            sizes={side: size * scale for side, size in self.sizes.items()},
            starts={side: start * scale for side, start in self.starts.items()},
            board=self.board and self.board.scaled(scale),
            areas={side: area.scaled(scale) for side, area in self.areas.items()},
            keep_outs=tuple(each.scaled(scale) for each in self.keep_outs),
            chips=tuple(chip.scaled(scale) for chip in self.chips),
            lines={
                side: tuple(replace(line, path=line.path * scale) for line in lines)
                for side, lines in self.lines.items()
            },
            tracks=self.tracks and Tracks(self.tracks.width * scale, self.tracks.clearance * scale),
        )

    def positions(self, side: SideName) -> Floats:
        """(n, 2) centres. Virtual channel `m * N + n` is at TX m + RX n, overlaps included."""
        if side == "virtual":
            return virtual_array(self.tx, self.rx)
        return self.tx if side == "tx" else self.rx

    def footprints(self, side: SideName) -> Floats:
        """(n, 2, 2) the lower left and the upper right corner of each; empty for a side with no size."""
        if side not in self.sizes:
            return np.empty((0, 2, 2))
        return np.asarray(self.positions(side)[:, None] + np.outer((-0.5, 0.5), self.sizes[side]))

    def routes(self, side: SideName) -> list[Route]:
        """One for each element, or none."""
        return [line.route for line in self.lines[side] if line.route]

    @property
    def lacks_routes(self) -> bool:
        """Whether `feeds` asks for lines that were not found."""
        return self.tracks is not None and not self.routes("tx")

    def everything(self) -> Floats:
        """(n, 2) points whose box holds all that is drawn."""
        shapes = [*self.keep_outs, *([self.board] if self.board else [])]
        chips = [chip.at if chip.body is None else chip.body for chip in self.chips]
        footprints = [self.footprints(side).reshape(-1, 2) for side in REAL_SIDES]
        return np.vstack(
            [
                self.tx,
                self.rx,
                *self.starts.values(),
                *footprints,
                *(shape.corners for shape in shapes),
                *chips,
            ]
        )


def outlines(boxes: Floats) -> Floats:
    """(n, 4, 2) corners, anticlockwise, of (n, 2, 2) boxes."""
    return np.stack([boxes[:, [0, 1, 1, 0], 0], boxes[:, [0, 0, 1, 1], 1]], axis=-1)


def _chips(request: Mapping[str, Any]) -> Iterator[PlacedChip]:
    pins = pins_of(_hardware(request)) if request.get("feeds") else []
    for number, given in enumerate(request.get("chips", ())):
        own = [pin for pin in pins if pin.chip == number]
        yield PlacedChip(
            given.get("name") or f"U{number + 1}",
            np.array(given["at"], float),
            np.array(given["size"], float) if given.get("size") else None,
            given.get("max_feed"),
            {
                name: np.reshape([(pin.at.real, pin.at.imag) for pin in own if pin.side == side], (-1, 2))
                for side, name in enumerate(REAL_SIDES)
            },
        )


def _lines(job: Mapping[str, Any], side: str, placed: Mapping[str, Any], xy: Floats) -> Iterator[FeedLine]:
    request = job["request"]
    if request.get("feeds"):
        routes = placed.get("routes") or (job["result"]["routes"] or {}).get(side, ())
        for element, route in enumerate(map(Route.model_validate, routes)):
            yield FeedLine(element, route.chip, np.array(route.path), route)
    elif request.get("chips"):
        # A placement has its chips. Those of an evaluation are worked out in the same way.
        wavelength = wavelength_in(request["unit"], request.get("frequency_hz"))
        chips = placed.get("chips") or Ports.of(_hardware(request), side, wavelength).assign(xy / wavelength)
        for element, chip in enumerate(map(int, chips)):
            if chip >= 0:
                yield FeedLine(element, chip, np.array([request["chips"][chip]["at"], xy[element]]))


def _hardware(request: Mapping[str, Any]) -> Hardware:
    return Hardware(tx={}, rx={}, chips=request["chips"])
