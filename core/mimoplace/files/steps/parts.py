"""Picks the antennas among the named parts of a file, each side in channel order."""

import cmath
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from mimoplace.errors import InvalidRequestError
from mimoplace.files.incoming import File, fault, quoted
from mimoplace.report.warnings import files as warnings

_ANTENNA = re.compile(r"(?:AE|ANT|ANTENNA|A|E|U\$)[ _-]?[0-9]+", re.IGNORECASE)
_SURELY_ANTENNA = re.compile(r"(?:AE|ANT|ANTENNA)[ _-]?[0-9]+", re.IGNORECASE)
_RANGE = re.compile(r"([^\W\d]*)([0-9]{1,4})(?:-|\.\.)(?:\1)?([0-9]{1,4})")
_OURS = re.compile(r"(?:mimoplace:)?Antenna_[TR]X")
_BOTTOM = re.compile(r"b|back|bot(?:tom)?(?: ?layer)?|b\.cu", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Part:
    """A row of a table, or a footprint."""

    line: int
    cells: dict[str, str]
    """Any of `role`, `index`, `ref`, `value`, `package`, `side`, `rotation`, `unit`, `x`, `y` and `z`."""
    misfit: bool = False
    """Its cells do not line up with the header's."""
    following: str = ""
    """The cell after the last of its role, name and coordinates."""

    @property
    def ref(self) -> str:
        return self.cells.get("ref", "")

    @property
    def on_bottom(self) -> bool:
        return _BOTTOM.fullmatch(self.cells.get("side", "")) is not None


def pick(file: File, parts: Sequence[Part], all_antennas: bool = False) -> tuple[list[Part], list[Part]]:
    """The TX and the RX. `all_antennas` says that the file is not expected to list anything else."""
    options = file.options
    parts = [part for part in parts if not _is_our_chip(part)]
    tx = _listed(parts, options.tx, "tx") if options.tx else _prefixed(parts, options.tx_prefix, "tx")
    rx = _listed(parts, options.rx, "rx") if options.rx else _prefixed(parts, options.rx_prefix, "rx")
    if shared := set(tx) & set(rx):
        raise fault(
            min(part.line for part in shared),
            "This reference fits both TX and RX. Give two prefixes, or two lists, that tell them apart.",
        )
    first, *others = picked = tx + rx
    for part in others:
        if part.cells.get("side", "").lower() != first.cells.get("side", "").lower() and not part.misfit:
            raise fault(
                part.line,
                f"{quoted(part.ref)} and {quoted(first.ref)} are on different sides of the board. "
                "Keep only the antennas of one side.",
            )
    if first.on_bottom:
        file.warnings.append(warnings.BOTTOM_SIDE)
    packages, taken = {part.cells.get("package") for part in picked} - {None, ""}, set(picked)
    left = [
        part.ref or f"line {part.line}"
        for part in parts
        if part not in taken
        and (all_antennas or _SURELY_ANTENNA.fullmatch(part.ref) or part.cells.get("package") in packages)
    ]
    if left:
        file.warnings.append(warnings.antennas_left_out(left))
    return tx, rx


def looks_like_antenna(part: Part) -> bool:
    return has_role(part) or bool(_SURELY_ANTENNA.fullmatch(part.ref) and not _is_our_chip(part))


def has_role(part: Part) -> bool:
    """Whether its reference or its value calls it a TX or an RX antenna."""
    named = re.fullmatch(r"[tr]x[ _-]?[0-9]*", part.ref, re.IGNORECASE)
    return bool(named or _by_value([part], "TX") or _by_value([part], "RX")) and not _is_our_chip(part)


def _is_our_chip(part: Part) -> bool:
    """An export gives a chip the user's name for it, which may be RX9."""
    return part.cells.get("value") == "Chip" and part.cells.get("package") in ("Chip", "mimoplace:Chip")


def phase_centres(file: File, parts: Sequence[Part], rotations: Sequence[float]) -> list[complex]:
    """x + iy in mm from the origin of each part to its phase centre. `rotations`: degrees anticlockwise."""
    if file.options.phase_centre is None:
        by_angle: dict[float, list[str]] = {}
        for part, angle in zip(parts, rotations, strict=True):
            by_angle.setdefault(round(angle, 2) % 360, []).append(part.ref or f"line {part.line}")
        # Our own footprints have their origin at the phase centre.
        if len(by_angle) > 1 and not all(_OURS.fullmatch(part.cells.get("package", "")) for part in parts):
            file.warnings.append(warnings.turned_differently(by_angle))
        return [0j] * len(parts)
    offset = complex(*map(float, file.options.phase_centre.split(",")))
    # KiCad mirrors a footprint's own y when it goes to the bottom.
    return [
        (offset.conjugate() if part.on_bottom else offset) * cmath.rect(1, math.radians(angle))
        for part, angle in zip(parts, rotations, strict=True)
    ]


def in_order(keyed: Sequence[tuple[tuple[int, str], Part]], column: str) -> list[Part]:
    seen: dict[tuple[int, str], Part] = {}
    for key, part in keyed:
        if seen.setdefault(key, part) is not part:
            raise fault(
                part.line,
                f"The {column} {quoted(part.cells[column])} is that of line {seen[key].line} again. "
                "Remove or renumber one of the two.",
            )
    return [seen[key] for key in sorted(seen)]


def _listed(parts: Sequence[Part], names: str, role: str) -> list[Part]:
    """A name is a reference, or else the value of any number of parts, or else a range of references."""
    by: dict[str, dict[str, list[Part]]] = {"ref": {}, "value": {}}
    for part in parts:
        for column, found in by.items():
            found.setdefault(part.cells.get(column, "").lower(), []).append(part)
    for ref, found_parts in by["ref"].items():
        if port := re.fullmatch(r"port([0-9]+)", ref):  # a solver's port goes by its bare number too
            by["value"].setdefault(port[1], found_parts)
    picked: dict[Part, None] = {}
    for given in filter(None, map(str.strip, names.split(","))):
        known = any(given.lower() in found for found in by.values())
        for name in [given] if known else _expanded(given):
            if len(named := by["ref"].get(name.lower(), [])) > 1:
                in_order([((0, ""), part) for part in named], "ref")
            if not (named := named or sorted(by["value"].get(name.lower(), []), key=_natural)):
                detail = f"No part has the reference or the value {quoted(name)}. {_present(parts)}"
                raise InvalidRequestError.at(f"/{role}", detail)
            if any(part in picked for part in named):
                raise InvalidRequestError.at(f"/{role}", f"{quoted(name)} is named twice. Remove one.")
            picked |= dict.fromkeys(named)
    return list(picked)


def _expanded(name: str) -> list[str]:
    if not (span := _RANGE.fullmatch(name)):
        return [name]
    first, last = int(span[2]), int(span[3])
    step = 1 if first <= last else -1
    return [f"{span[1]}{number}" for number in range(first, last + step, step)]


def _prefixed(parts: Sequence[Part], prefix: str, role: str) -> list[Part]:
    """The parts named by a prefix and a number, such as TX1, in the order of the numbers."""
    # TXCO1 or RXD1 is another part. TX? is an antenna that is yet to be numbered.
    pattern = re.compile(re.escape(prefix) + r"[ _-]?(?:([0-9]{1,9})([\w.-]*)|[?*]*)", re.IGNORECASE)
    buried = re.compile(rf"\b{re.escape(prefix)}[ _-]?[0-9]", re.IGNORECASE)
    for part in parts:
        if buried.search(part.ref) and not pattern.fullmatch(part.ref):
            raise fault(
                part.line, f"Is {quoted(part.ref)} an antenna? Leave only its reference, or rename it."
            )
    matches = [(match, part) for part in parts if (match := pattern.fullmatch(part.ref))]
    by_value = _by_value(parts, prefix)
    if by_value and not matches:
        return by_value
    if not matches or (prefix[-1].isdigit() and not any(match[1] for match, _ in matches)):
        raise InvalidRequestError.at(
            f"/{role}_prefix",
            f"No reference is {quoted(prefix)} and a number. Give the prefix of the {role.upper()} antennas, "
            f"or name them, as in --{role} AE5,AE6. {_present(parts)}",
        )
    # TX1A and TX1B may both be antennas, but beside TX1, TX1_TP or a bare TX is likely a test point.
    plain = {int(match[1]) for match, _ in matches if match[1] and not match[2]}
    for match, part in matches:
        if (match[2] and int(match[1]) in plain) or (plain and len(match[0]) == len(prefix)):
            raise fault(
                part.line, f"Is {quoted(match[0])} an antenna? Give it a number of its own, or remove it."
            )
    return in_order(
        [((int(match[1] or 0), (match[2] or "").lower()), part) for match, part in matches], "ref"
    )


def _by_value(parts: Sequence[Part], prefix: str) -> list[Part]:
    """Only parts with an antenna's reference: a serial port's test points are called TX1 and RX1 too."""
    pattern = re.compile(rf"(?<![a-z]){re.escape(prefix)}(?![a-z])[ _-]?([0-9]{{0,9}})", re.IGNORECASE)
    found = [
        (int(match[1] or 0), _natural(part), part.line, part)
        for part in parts
        if _ANTENNA.fullmatch(part.ref) and (match := pattern.search(part.cells.get("value", "")))
    ]
    return [each[-1] for each in sorted(found, key=lambda each: each[:3])]


def natural(name: str) -> str:
    """Sorts AE2 before AE10."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(12), name.lower())


def _natural(part: Part) -> str:
    return natural(part.ref)


def _present(parts: Sequence[Part]) -> str:
    if antennas := sorted((part for part in parts if _SURELY_ANTENNA.fullmatch(part.ref)), key=_natural):
        return f"These look like antennas: {warnings.listed([part.ref for part in antennas], 30)}."
    present = sorted({re.split("[0-9]", part.ref[:20])[0] for part in parts} - {""})
    found = f"Of prefixes, the file has {', '.join(map(quoted, present[:30])) or 'none'}."
    if parts and "rotation" in parts[0].cells:
        found += " Etched antennas are often excluded from position files: if so, give the .kicad_pcb itself."
    return found
