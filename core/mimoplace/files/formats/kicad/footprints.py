"""The footprints of a KiCad board, with their pads and nets, in mm on the board with y upwards."""

from dataclasses import dataclass
from functools import cached_property

from mimoplace.files.formats.kicad.shapes import Pose
from mimoplace.files.formats.kicad.syntax import Node
from mimoplace.files.incoming import number_at
from mimoplace.files.steps.parts import Part

CLEARANCE = 0.2
"""KiCad's default between two nets. The project's own is not in the board's file."""


def is_on(node: Node, layer: str) -> bool:
    """Whether a pad or a zone is on an outer copper layer."""
    return bool({layer, "*.Cu", "F&B.Cu"} & set(node.words_of("layer", "layers")))


@dataclass(frozen=True, eq=False)
class Pad:
    node: Node
    owner: Pose

    @property
    def number(self) -> str:
        return "".join(self.node.words[:1])

    @property
    def drilled(self) -> bool:
        return "".join(self.node.words[1:2]) in ("thru_hole", "np_thru_hole")

    @property
    def shape(self) -> str:
        return "".join(self.node.words[2:3])

    @cached_property
    def net(self) -> str:
        """Its name, or none. Before version 10 a number comes first."""
        name = "".join(self.node.words_of("net")[-1:])
        return "" if name == "0" or name.startswith("unconnected-") else name

    @property
    def net_id(self) -> str:
        """How tracks name its net: by the number, or from version 10 on by the name."""
        return "".join(self.node.words_of("net")[:1])

    @property
    def drill(self) -> complex:
        """Width + i height of its hole."""
        words = [word for word in self.node.words_of("drill") if word != "oval"][:2]
        widths = [number_at(self.node.line, word) for word in words] or [0.0]
        return complex(widths[0], widths[-1])

    @property
    def slant(self) -> float:
        """The most by which a trapezoid is larger than its size."""
        return sum(abs(each) for delta in self.node.all("rect_delta") for each in delta.numbers(2))

    @property
    def size(self) -> complex:
        """Width + i height, before it is turned."""
        return complex(*self.node.child("size").numbers(2)[:2])

    @cached_property
    def pose(self) -> Pose:
        """The file has a pad's position within its footprint, but its angle on the board."""
        at = self.node.child("at")
        return Pose(self.owner.place(at), [*at.numbers(2), 0.0][2])

    @property
    def centre(self) -> complex:
        """Of its copper, which may be offset from its position."""
        offsets = (offset for drill in self.node.all("drill") for offset in drill.all("offset"))
        return next(map(self.pose.place, offsets), self.pose.origin)


@dataclass(frozen=True, eq=False)
class Footprint:
    node: Node

    @cached_property
    def part(self) -> Part:
        """Version 8 moved the reference and the value from `fp_text` to `property`."""
        texts = {
            each.words[0].lower(): each.words[1]
            for each in self.node.all("fp_text", "property")
            if each.words[1:]
        }
        cells = {
            "ref": texts.get("reference", "").strip(),
            "value": texts.get("value", "").strip(),
            "package": "".join(self.node.words[:1]),
            "side": self.layer,
        }
        return Part(self.node.line, cells)

    @property
    def layer(self) -> str:
        return "".join(self.node.words_of("layer")[:1])

    @cached_property
    def pose(self) -> Pose:
        """Format 20260616 put `transform` in the place of `at`."""
        for transform in self.node.all("transform"):
            x, y, *_ = transform.child("translate").numbers(2)
            scaled = any(factor != 1 for scale in transform.all("scale") for factor in scale.numbers(1))
            return Pose(complex(x, -y), transform.number_of("rotate"), scaled)
        x, y, rotation, *_ = [*(each for at in self.node.all("at") for each in at.numbers(2)), 0.0, 0.0, 0.0]
        return Pose(complex(x, -y), rotation)

    def margin(self, pad: Pad) -> float:
        """By how much the clearance that is set for one of its pads exceeds the usual one."""
        return max((pad.node.number_of("clearance") or self._clearance) - CLEARANCE, 0.0)

    @cached_property
    def _clearance(self) -> float:
        return self.node.number_of("clearance")

    @cached_property
    def pads(self) -> list[Pad]:
        return [Pad(node, self.pose) for node in self.node.all("pad")]
