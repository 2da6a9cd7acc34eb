"""A `.kicad_pcb`, from version 6 on: its footprints, its outline and its rule areas."""

import json
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from mimoplace.files.formats.kicad.footprints import Footprint, Pad, is_on
from mimoplace.files.formats.kicad.shapes import DRAWN, Pose, path_of, ring_of
from mimoplace.files.formats.kicad.syntax import Node, parse
from mimoplace.files.incoming import File, refusal
from mimoplace.files.steps.outlines import Fill, Path
from mimoplace.files.steps.units import fixed_unit
from mimoplace.report.warnings import files as warnings

_FIRST_VERSION = 20210926  # arcs have had three points since
_OWN_FRAME = 20260616
_LAST_VERSION = 20260623

NO_OUTLINE = "This KiCad board has no outline. Draw one on the layer Edge.Cuts."


@dataclass(frozen=True)
class Document:
    file: File
    root: Node
    version: float
    footprints: list[Footprint]

    @classmethod
    def of(cls, file: File) -> Self:
        fixed_unit("mm", file.options.unit, "A KiCad board")
        root = parse(file.raw if json.detect_encoding(file.raw).startswith("utf-8") else file.text.encode())
        version = root.child("version").numbers(1)[0]
        if version < _FIRST_VERSION:
            raise refusal("This board is from KiCad 5 or older. Open it in KiCad 6 or newer, and save it.")
        if version > _LAST_VERSION:
            file.warnings.append(warnings.newer_format(int(version), _LAST_VERSION))
        return cls(file, root, version, [Footprint(node) for node in root.all("footprint")])

    @property
    def own_frames(self) -> bool:
        """Whether a footprint's zones and texts are in its own frame. Before, they were in the board's."""
        return self.version >= _OWN_FRAME

    @cached_property
    def nets(self) -> dict[str, list[tuple[Footprint, Pad]]]:
        """The pads on each net, by its name."""
        nets: dict[str, list[tuple[Footprint, Pad]]] = {}
        for footprint in self.footprints:
            for pad in footprint.pads:
                if pad.net:
                    nets.setdefault(pad.net, []).append((footprint, pad))
        return nets

    def zones_of(self, footprint: Footprint) -> list[tuple[Node, Pose]]:
        return [(zone, footprint.pose if self.own_frames else Pose()) for zone in footprint.node.all("zone")]

    def zones(self, without: Collection[Footprint]) -> Iterator[tuple[Node, Pose]]:
        yield from ((zone, Pose()) for zone in self.root.all("zone"))
        yield from (zone for each in self.footprints if each not in without for zone in self.zones_of(each))

    def edge_cuts(self) -> list[Path]:
        paths, unread = [], []
        for owner, pose in [(self.root, Pose()), *((each.node, each.pose) for each in self.footprints)]:
            for node in owner.children:
                if not (node.mentions("Edge.Cuts") or node.mentions("Margin")):
                    continue
                layers = node.words_of("layer", "layers")
                if "Edge.Cuts" in layers and node.name in DRAWN:
                    paths.append(path_of(node, pose))
                elif node.name not in ("dimension", "target"):
                    unread += [f"{node.name} on {each}" for each in ("Edge.Cuts", "Margin") if each in layers]
        if unread:
            self.file.warnings.append(warnings.not_understood(unread))
        return paths

    def rule_areas(self, layer: str, without: Collection[Footprint], bans: set[str]) -> list[Fill]:
        """Those that forbid any of `bans` on the layer. A zone's polygons after the first are holes in it."""
        fills, harmless = [], 0
        for zone, pose in self.zones(without):
            if banned(zone) & bans and is_on(zone, layer):
                fills.append(Fill([ring_of(polygon, pose) for polygon in zone.all("polygon")]))
            elif banned(zone):
                harmless += 1
        if harmless:
            self.file.warnings.append(warnings.rule_areas_left_out(harmless, layer))
        return fills


def banned(zone: Node) -> set[str]:
    """What a rule area forbids, such as `tracks`."""
    rules = (rule for keepout in zone.all("keepout") for rule in keepout.children)
    return {rule.name for rule in rules if "not_allowed" in rule.words}
