"""What is on the antennas' side of a board, other than the antennas. In mm, with y upwards."""

from collections.abc import Sequence

from mimoplace.files.formats.kicad import solids
from mimoplace.files.formats.kicad.antennas import GROUND
from mimoplace.files.formats.kicad.document import NO_OUTLINE, Document
from mimoplace.files.formats.kicad.elements import Element
from mimoplace.files.formats.kicad.footprints import Footprint, is_on
from mimoplace.files.formats.kicad.shapes import DRAWN, Pose
from mimoplace.files.formats.kicad.syntax import Node, word
from mimoplace.files.incoming import fault, refusal
from mimoplace.files.steps.obstacles import Index, Solid, area_of, united
from mimoplace.files.steps.outlines import arc_through, board_fields
from mimoplace.report.warnings import files as warnings

_HOLE = 0.05  # by which KiCad's default clearance to a hole exceeds that to copper


class Surroundings:
    """Sorts everything into what stays and is in the way, and what belongs to the antennas' nets."""

    def __init__(self, document: Document, elements: Sequence[Element], pins: Sequence[complex]) -> None:
        self.layer = elements[0].antenna.footprint.layer if elements else "F.Cu"
        self.copper: list[Solid] = []
        """Pads, holes, vias, tracks, drawings, and the pours that must stay whole."""
        self.beneath: list[Solid] = []
        """The pads and tracks of other layers, if the antennas have holes or copper there."""
        self.bodies: dict[Footprint, list[Solid]] = {}
        self.old_lines: dict[str, list[Node]] = {pad.net_id: [] for each in elements for pad in each.feeds}
        """The tracks, vias, drawings and zones of each antenna's net, on any layer."""
        self._document, self._pins = document, [Solid([each]) for each in pins]
        self._old_copper: list[Solid] = []
        self._vias: list[Solid] = []
        self._unread: list[str] = []
        self._pours: list[str] = []
        self._below = self._layer_below()
        self._tracks_below = 0
        self._deep = any(each.beneath for each in elements)
        own = {each.antenna.footprint for each in elements}
        areas = document.rule_areas(self.layer, own, {"footprints", "pads", "tracks"})
        self.fields = board_fields(document.file, document.edge_cuts(), [], areas)
        """`board`, and `keep_out` with its cut-outs and rule areas."""
        if "board" not in self.fields:
            raise refusal(NO_OUTLINE)
        for node in document.root.children:
            if node.name in ("segment", "arc", "via"):
                self._add_track(node)
            elif node.name != "footprint":
                self._add_drawing(node, Pose(), "")
        moving = {pad for each in elements for pad in each.antenna.pads or each.antenna.footprint.pads}
        for footprint in document.footprints:
            name = footprint.part.ref[:40]
            for pad in (pad for pad in footprint.pads if pad not in moving):
                holes = [each._replace(radius=each.radius + _HOLE) for each in solids.pad_hole(pad)]
                found = solids.pad_copper(pad, self.layer) + holes
                self._add(found, pad_name(footprint, pad.number), footprint.margin(pad))
                self._note_padstack(pad.node)
                if self._deep and not pad.drilled and footprint.layer != self.layer:
                    self.beneath += [
                        each._replace(name=name) for each in solids.pad_copper(pad, footprint.layer)
                    ]
            if footprint not in own:
                self.bodies[footprint] = [
                    each._replace(name=name) for each in solids.body(footprint, self.layer)
                ]
                for node in footprint.node.children:
                    if node.name != "pad":
                        in_board_frame = node.name == "zone" and not document.own_frames
                        self._add_drawing(node, Pose() if in_board_frame else footprint.pose, name)

    def warnings(self) -> list[str]:
        notes = [warnings.not_avoided(self._unread)] if self._unread else []
        if self._document.file.wanted == "layout":
            return notes  # the others are about moving the antennas
        if count := sum(map(len, self.old_lines.values())):
            notes.append(warnings.old_lines(count))
        if fence := Index(self._vias).touching(self._old_copper, warnings.FENCE_MM):
            notes.append(warnings.via_fence(len(fence)))
        if self._pours:
            notes.append(warnings.pours(sorted(set(self._pours)), "any layer" if self._deep else self.layer))
        if self.beneath:
            notes.append(warnings.OTHER_LAYERS)
        if self._tracks_below:
            notes.append(warnings.tracks_below(self._tracks_below, self._below))
        return notes

    def _layer_below(self) -> str:
        listed = (
            layer.words[:1] for layers in self._document.root.all("layers") for layer in layers.children
        )
        inner = sum(name.startswith("In") and name.endswith(".Cu") for words in listed for name in words)
        if self.layer == "F.Cu":
            return "In1.Cu" if inner else "B.Cu"
        return f"In{inner}.Cu" if inner else "F.Cu"

    def _add(self, found: Sequence[Solid], name: str, margin: float = 0.0) -> None:
        self.copper += [Solid(each.points, each.radius + margin, name) for each in found]

    def _note_padstack(self, node: Node) -> None:
        if self.layer != "F.Cu" and node.mentions("(padstack"):
            self._unread.append(f"{node.name} with a shape for each layer")

    def _add_track(self, node: Node) -> None:
        """There may be a million, so they are not taken apart as other nodes are."""
        leaves = node.leaves()
        old = self.old_lines.get(word(leaves.get(b"net", b"").strip()))
        if old is not None:
            old.append(node)
        if not (on_layer := node.mentions(self.layer)) and not self._deep:
            self._tracks_below += old is None and node.name != "via" and node.mentions(self._below)
            return
        ends = {"segment": (b"start", b"end"), "arc": (b"start", b"mid", b"end"), "via": (b"at",)}[node.name]
        try:
            points = [complex(float(x), -float(y)) for x, y in (leaves[name].split() for name in ends)]
            radius = float(leaves[b"size" if node.name == "via" else b"width"]) / 2
        except (KeyError, ValueError):
            points, radius = [], -1.0
        if not (0 <= radius < 1e7 and all(abs(point) < 1e7 for point in points)):
            raise fault(node.line, f"({node.name}) lacks a number. Save the board from KiCad again.")
        name = "a via" if node.name == "via" else "a track"
        found = solids.stroke(arc_through(*points), radius) if points[2:] else [Solid(points, radius)]
        if old is not None:
            self._old_copper += found
            return
        if not on_layer:
            self.beneath += [each._replace(name=f"{name} on another layer") for each in found]
            return
        self._add(found, name)
        if node.name == "via":
            self._vias.append(self.copper[-1])
            self._note_padstack(node)

    def _add_drawing(self, node: Node, pose: Pose, owner: str) -> None:
        """`owner` is the reference of its footprint, if it has one."""
        if not node.mentions(".Cu"):
            return
        old = None if pose != Pose() or owner else self.old_lines.get("".join(node.words_of("net")[:1]))
        if node.name != "zone":
            found = solids.artwork(node, pose, self.layer)
        elif any(node.all("keepout")):
            found = []
        elif is_on(node, self.layer):
            found = solids.zone_area(node, pose)
        else:
            found = []
            self._pours += [_net_name(node) or "no net"] * (self._deep and old is None)
        if old is not None and node.name in ("zone", *DRAWN):
            old.append(node)
            self._old_copper += found or []
        elif found is None:
            self._unread += [node.name] * (node.name != "generated")  # its tracks are listed as any others
        elif node.name == "zone" and found and not owner and self._gives_way(node, found):
            self._pours.append(_net_name(node) or "no net")
        else:
            self._add(
                found, f"the copper of {owner}" if owner else "a pour" if node.name == "zone" else "a drawing"
            )

    def _gives_way(self, zone: Node, area: Sequence[Solid]) -> bool:
        """A ground pour does, whatever it is called. An island that carries a supply would be cut in two."""
        if any(each.mentions("teardrop") for each in zone.all("attr")):
            return False
        name, is_large = _net_name(zone), 2 * united(area).area > area_of(self.fields["board"]).area
        return bool(not name or GROUND.search(name) or is_large or Index(area).touching(self._pins))


def pad_name(footprint: Footprint, number: str) -> str:
    return f"pad {number[:20]} of {footprint.part.ref[:40]}" if number else footprint.part.ref[:40]


def _net_name(zone: Node) -> str:
    return "".join(zone.words_of("net_name") or zone.words_of("net")[:1])
