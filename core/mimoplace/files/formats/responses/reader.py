"""Gathers the responses of all ports, and sorts them into TX and RX."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath

import numpy as np

from mimoplace.analysis.built.reference import reference_of
from mimoplace.analysis.pointing import cosines_of
from mimoplace.arrays import Complexes, Floats
from mimoplace.errors import FieldError, InvalidRequestError
from mimoplace.files.formats.responses import tables
from mimoplace.files.formats.responses.archive import Archive
from mimoplace.files.formats.responses.sphere import Grid, frame_of, on_grid
from mimoplace.files.incoming import Fields, File, fault, number_at, quoted, refusal
from mimoplace.files.steps import far_fields, parts
from mimoplace.files.steps.cells import COMMENT
from mimoplace.files.steps.far_fields import MAP_TITLES
from mimoplace.files.steps.units import MILLIMETRES, no_unit
from mimoplace.radar.phasors import steering
from mimoplace.radar_terms import wavelength_in
from mimoplace.refusals.responses import refuse_unknown_reference, refuse_vast_responses
from mimoplace.report.warnings import responses as warnings
from mimoplace.report.warnings.files import one_array

_ROLE = re.compile(r"(?<![a-z])[tr]x[ _-]?[0-9]+", re.IGNORECASE)
_SAME_FREQUENCY, _SAME_HEIGHT = 2e-4, 0.02  # a fraction, and wavelengths


@dataclass(frozen=True)
class _Port:
    name: str
    alias: str
    """Another name that picks it: that of its file, or its bare number."""
    grid: Grid
    at_mm: Floats | None = None
    """(3,) from HFSS's map, along azimuth, elevation and broadside."""


def read_table(file: File) -> Fields:
    tables.refuse_lacking_column(file)
    found, stated = tables.read_ports(file, "", 1)
    return _fields(file, _named(found), [stated])


def _named(found: list[tuple[str, Grid]]) -> list[_Port]:
    """By their roles, unless two would share one, as the TX1 of two chips do."""
    apart = len({_port_name(name) for name, _ in found}) == len(found)
    return [_Port(_port_name(name) if apart else name, name, grid) for name, grid in found]


def read_archive(file: File) -> Fields:
    archive = Archive(file)
    maps = [name for name in archive.names if MAP_TITLES.search(archive.open(name, 10_000).head)]
    if len(maps) > 1:
        raise refusal("These files have two maps of element patterns. Keep one solution's alone.")
    listed = _mapped(archive.open(maps[0]), archive.names) if maps else dict.fromkeys(archive.names)
    ports, stated, skipped = [], [], []
    for name, mapped in listed.items():
        stem = PurePosixPath(name).stem
        try:
            found, frequency = _member(archive.open(name), _port_name(stem), len(listed))
        except InvalidRequestError as error:
            raise InvalidRequestError(
                FieldError(each.pointer, f"{quoted(name)}: {each.detail}") for each in error.errors
            ) from None
        is_meant = mapped or name.lower().endswith((".ffd", ".ffs")) or not archive.open(name, 100).raw
        if (is_meant and not found) or (mapped and len(found) > 1):
            raise refusal(f"{quoted(name)} is empty, or not the far field of one port. Export it again.")
        stated += [frequency or _named_frequency(stem, file.options.frequency_hz)] * bool(found)
        skipped += [name] * (not found)
        ports += [_Port(mapped[0], stem, found[0][1], mapped[1])] if mapped else _named(found)
    if not ports:
        raise refusal(
            "None of these files has a far field with its phase. Give an .ffd, an .ffs or CST's text export "
            "for each port, or a table of angle, element, gain_db and phase_deg."
        )
    if skipped:
        file.warnings.append(warnings.files_left_out(skipped))
    return _fields(file, ports, stated)


def _member(file: File, name: str, ports: int) -> tuple[list[tuple[str, Grid]], Fields]:
    for recognises, read in (
        (far_fields.is_ffs, far_fields.read_ffs),
        (far_fields.is_ffd, far_fields.read_ffd),
    ):
        if recognises(file):
            far = read(file)
            return [(name, on_grid(file, far, ports))], far.stated
    return tables.read_ports(file, name, ports)


def _named_frequency(stem: str, carrier_hz: float | None) -> Fields:
    """CST's text has it only in the file's name, in the project's unit, which the carrier then tells."""
    if not (carrier_hz and (named := re.search(r"\(f=([0-9]{1,12}(?:\.[0-9]+)?)\)", stem))):
        return {}
    choices = (float(named[1]) * 1000**power for power in range(5))
    return far_fields.frequency_field(
        min(choices, key=lambda each: abs(each - carrier_hz) / (each + carrier_hz))
    )


def _port_name(stem: str) -> str:
    """TX1 of `radar_TX1` and of `T1`, and 3 of CST's `farfield (f=77) [3]`."""
    stem = re.sub(r"(?i)^([tr])([0-9]+)$", r"\1X\2", stem)
    if len(roles := _ROLE.findall(stem)) == 1:
        return str(roles[0])
    bracket = re.search(r"\[([^\[\]]+)\]$", stem)
    return bracket[1] if bracket else stem


def _mapped(file: File, names: Sequence[str]) -> Mapping[str, tuple[str, Floats | None] | None]:
    """For each file of HFSS's map, its port and where that is. The map is in metres."""
    if (unit := file.options.unit or "m") not in MILLIMETRES:
        raise no_unit("HFSS's map has real lengths, in metres. Leave the unit out.")
    by_stem, frame = {name.lower().removesuffix(".ffd"): name for name in names}, frame_of(file.options)
    start = next(number for number, text in enumerate(file.lines, 1) if MAP_TITLES.match(text))
    rows: dict[str, tuple[str, Floats]] = {}
    for line, text in enumerate(file.lines[start:], start + 1):
        if not (words := text.replace('"', " ").split()) or COMMENT.match(text.lstrip()):
            continue
        if len(words) < 5:
            raise fault(line, "A port of the map needs its name, its file, and x, y and z. Export it again.")
        # Either name may hold blanks.
        stems = {" ".join(words[at:-3]).lower().removesuffix(".ffd"): at for at in range(1, len(words) - 3)}
        stem = next((each for each in stems if each in by_stem), "")
        if (name := by_stem.get(stem)) is None or name in rows:
            raise fault(
                line,
                f"The map names {quoted(words[-4])}, which is missing or named twice. Give all its files.",
            )
        at = np.array([number_at(line, word) for word in words[-3:]])[frame] * float(MILLIMETRES[unit])
        rows[name] = _port_name(re.sub(r":1$", "", " ".join(words[: stems[stem]]))), at
    # A map that has all ports at one place gives only their names. A layout then tells the reference.
    placed = len({tuple(at) for _, at in rows.values()}) != 1 or len(rows) == 1
    return {name: (port, at if placed else None) for name, (port, at) in rows.items()}


def _fields(file: File, ports: list[_Port], stated: Sequence[Fields]) -> Fields:
    first, file.warnings[:] = ports[0], dict.fromkeys(file.warnings)
    if file.options.phase_centre:
        raise InvalidRequestError.at("/phase_centre", "Responses have no footprints. Leave phase_centre out.")
    if first.at_mm is None and file.wanted == "layout":
        raise refusal(
            "These responses have no positions. Give the layout, and them with --responses or to /v1/imports."
        )
    if any(each != stated[0] for each in stated):
        raise refusal("These files are of different frequencies. Keep those of one.")
    for port in ports:
        if _shape(port.grid) != _shape(first.grid):
            raise refusal(
                f"{quoted(port.name)} has other angles than {quoted(first.name)}. Give all the same."
            )
    refuse_vast_responses(len(ports) * first.grid.field[..., 0].size)
    own, asked = stated[0].get("frequency_hz"), file.options.frequency_hz
    if first.at_mm is None and own and asked and abs(own / asked - 1) > _SAME_FREQUENCY:
        raise InvalidRequestError.at(
            "/frequency_hz",
            f"The nearest responses are for {own / 1e9:g} GHz, not {asked / 1e9:g}, and the difference would "
            "show as an error of angle. Evaluate at their frequency, or export them at this one.",
        )
    fields: Fields = dict(stated[0])
    for side, chosen in zip(("tx", "rx"), _sides(file, ports), strict=True):
        file.check_count(side, len(chosen))
        if chosen:
            fields[side] = _side(file, side, chosen, own or asked)
    return fields if first.at_mm is None else {"unit": "mm", "tx": {"positions": [[0.0, 0.0]]}, **fields}


def _shape(grid: Grid) -> tuple[object, ...]:
    return grid.azimuth.tolist(), grid.elevation is not None and grid.elevation.tolist(), grid.field.shape


def _sides(file: File, ports: list[_Port]) -> tuple[list[_Port], list[_Port]]:
    """By their names. With no roles they are one array, which is taken to receive."""
    named = {
        parts.Part(number, {"ref": "Port" * port.name.isdecimal() + port.name, "value": port.alias}): port
        for number, port in enumerate(ports, 1)
    }
    if len({part.ref.lower() for part in named}) < len(named):
        raise refusal("Two of these responses are for ports of one name. Keep one for each port.")
    roles = {port.name[:2].lower() if _ROLE.match(port.name) else "" for port in ports}
    if file.options.names_antennas or {"tx", "rx"} <= roles:
        tx, rx = ([named[part] for part in side] for side in parts.pick(file, list(named), all_antennas=True))
        return tx, rx
    mapped = ports[0].at_mm is not None
    ports = ports if mapped else sorted(ports, key=lambda port: parts.natural(port.name))
    if roles == {"tx"} and not mapped:
        return ports, []
    if roles != {"rx"}:
        file.warnings.append(
            one_array(len(ports)) if mapped else warnings.no_roles([port.name for port in ports])
        )
    return [], ports


def _side(file: File, side: str, ports: list[_Port], frequency_hz: float | None) -> Fields:
    az, el, _ = ports[0].grid
    field = _co_polar(file, ports)
    fields: Fields = {}
    if ports[0].at_mm is not None:
        at_mm = np.array([port.at_mm for port in ports])
        directions = cosines_of(az, np.zeros((1, 1)) if el is None else el[:, None])
        field = _about_each_element(file, side, field, at_mm, directions, frequency_hz)
        fields["positions"] = (at_mm[:, :2].round(9) + 0.0).tolist()
    field = np.moveaxis(field if el is not None else field[0], -1, 0)
    # Two places leave an error of 0.003°, and keep a request small.
    gain_db = 20 * np.log10(np.maximum(np.abs(field) / np.abs(field).max(), 1e-10))
    responses = {
        "azimuth_deg": az.tolist(),
        **({} if el is None else {"elevation_deg": el.tolist()}),
        "gain_db": (gain_db.round(2) + 0.0).tolist(),
        "phase_deg": (np.angle(field, deg=True).round(2) + 0.0).tolist(),
        "phase_reference": "element" if fields else "auto",
    }
    return fields | {"responses": responses}


def _co_polar(file: File, ports: list[_Port]) -> Complexes:
    """(elevations, azimuths, ports) in the polarisation that is strongest near broadside."""
    az, el, _ = ports[0].grid
    field = np.stack([port.grid.field for port in ports], axis=2)
    near = field[np.abs(np.zeros(1) if el is None else el).argmin(), np.argsort(np.abs(az))[:3]]
    power = np.square(np.abs(near)).sum(axis=(0, 2))
    if not power.all():
        raise refusal(
            f"{quoted(ports[power.argmin()].name)} has no field at broadside. Check its port, and boresight."
        )
    main = np.linalg.eigh(np.einsum("apk,apl->kl", near / power[:, None], near.conj()))[1][:, -1].conj()
    if (shares := np.square(np.abs(near @ main)).sum(axis=0) / power).min() < 0.75:
        raise refusal(
            f"{quoted(ports[shares.argmin()].name)} has another polarisation than the rest of its side. "
            "Pick the ports of one polarisation with the options tx and rx."
        )
    return np.asarray(field @ main)


def _about_each_element(
    file: File, side: str, field: Complexes, at_mm: Floats, directions: Floats, frequency_hz: float | None
) -> Complexes:
    """HFSS refers each phase to its port's place in the map. A script that exports them may not."""
    if frequency_hz is None:
        raise InvalidRequestError.at(
            "/frequency_hz", "These far fields name no frequency. Give it, such as 77e9."
        )
    at = (at_mm - at_mm.mean(axis=0)) / wavelength_in("mm", frequency_hz)
    if np.ptp(at[:, 2]) > _SAME_HEIGHT:
        raise InvalidRequestError.at(
            "/boresight",
            "The ports do not lie in one plane across broadside. Give the axis that they look along.",
        )
    found = reference_of(field.reshape(-1, len(at)), at[:, :2], directions.reshape(-1, 2))
    refuse_unknown_reference(side, *found)
    if not found.share:
        return field
    file.warnings += warnings.about_reference(side.upper(), "auto", found)
    return np.asarray((field if found.share > 0 else field.conj()) / steering(at[:, :2], directions))
