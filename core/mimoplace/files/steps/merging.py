"""Adds to a request: the board or the pattern of a file, or options that were given beside it."""

from typing import Any

from mimoplace.errors import InvalidRequestError
from mimoplace.files.incoming import Fields
from mimoplace.files.options import FileOptions
from mimoplace.radar.units import METRES, WAVELENGTHS
from mimoplace.radar_terms import wavelength_in
from mimoplace.report.design import REAL_SIDES
from mimoplace.report.warnings import files as warnings
from mimoplace.schema.base import Frequency, Model, Unit
from mimoplace.schema.board import Hardware
from mimoplace.schema.parsing import parse

_LENGTHS = {"board", "keep_out", "chips", "feeds", "min_tx_rx_spacing", "max_move", "tolerance"}
_SIDE_LENGTHS = {
    "area",
    "min_spacing",
    "element_size",
    "pitch",
    "origin",
    "candidates",
    "fixed",
    "module",
    "start",
    "positions",
}


class _Scale(Model):
    unit: Unit
    frequency_hz: Frequency | None


def with_options(request: Fields, options: FileOptions) -> Fields:
    given = options.request_fields()
    for name, value in given.items():
        if request.get(name) not in (None, value):
            raise InvalidRequestError.at(f"/{name}", "The request and the flag differ. Remove one of them.")
    return request | given


def with_board(request: Fields, found: Fields, populated: bool = False) -> tuple[Fields, list[str]]:
    """`request` with the board that was `found` in a file, and the keep-outs of both; and the warnings.

    The file's outline replaces the request's. Of a `populated` board, only what the request lacks is taken.
    """
    notes = [*found["warnings"], *[warnings.replaced("board")] * bool(request.get("board") and not populated)]
    if "unit" not in request and has_lengths(request):
        notes.append(warnings.board_rescaled("wavelength"))
    given = request.get("unit", "wavelength" if has_lengths(request) else "mm")
    scale = parse(_Scale, {"unit": given, "frequency_hz": request.get("frequency_hz")})
    if scale.unit in WAVELENGTHS:
        factor = wavelength_in(scale.unit, None) / wavelength_in("mm", scale.frequency_hz)
    else:
        factor = METRES["mm"] / METRES[scale.unit]
    if not isinstance(own := request.get("keep_out", []), list):
        raise InvalidRequestError.at("/keep_out", "Use a list.")
    board, keep_outs = (_scaled(found[name], factor) for name in ("board", "keep_out"))
    merged = request | {"unit": scale.unit, "board": board, "keep_out": own + keep_outs}
    if not populated:
        return merged, notes
    merged["board"] = request.get("board") or board
    for name in (name for name in REAL_SIDES if name in found):
        merged[name] = _side(name, request.get(name) or {}, _scaled(found[name], factor), notes)
    _add_chips(merged, _scaled(found.get("chips", []), factor))
    lacking = any(name not in merged for name in REAL_SIDES) or (merged.get("feeds") and not merged["chips"])
    if lacking and (reasons := [note for note in notes if warnings.is_unread(note)]):
        raise InvalidRequestError.at("/board", reasons[0])
    return merged, notes


def _side(name: str, stated: Any, found: Fields, notes: list[str]) -> Any:
    if not isinstance(stated, dict):
        return stated
    side = found | {field: value for field, value in stated.items() if value is not None}
    size, edges = found["element_size"], side.get("feed_edges")
    upright = found.get("feed_edges", ["bottom"])[0] in ("bottom", "top")
    crosswise = ("left", "right") if upright else ("bottom", "top")
    across = [edge in crosswise for edge in edges] if isinstance(edges, list) else []
    if any(across):
        size = size[::-1] if all(across) else [max(size)] * 2
    if not (given := stated.get("element_size")):
        side["element_size"] = size
        notes += [warnings.turned_across(name)] * any(across)
    elif any(
        isinstance(each, int | float) and each < 0.999 * needed
        for each, needed in zip(given if isinstance(given, list) else [given] * 2, size, strict=False)
    ):
        notes.append(warnings.smaller_than_drawn(name, size))
    return side


def _add_chips(request: Fields, found: list[Fields]) -> None:
    """A stated chip with no place is the file's of that name. One that is not stated is still in the way."""
    if not isinstance(stated := request.get("chips") or found, list):
        return
    named = {chip["name"]: chip for chip in found}
    request["chips"] = [
        named.get(str(chip.get("name")), {}) | chip if isinstance(chip, dict) and "at" not in chip else chip
        for chip in stated
    ]
    places = [chip.at for chip in parse(Hardware, {"tx": {}, "rx": {}, "chips": request["chips"]}).chips]
    for chip in found:
        x, y = (
            [middle - size / 2, middle + size / 2]
            for middle, size in zip(chip["at"], chip["size"], strict=True)
        )
        if not any(x[0] <= at[0] <= x[1] and y[0] <= at[1] <= y[1] for at in places):
            request["keep_out"].append({"x": x, "y": y})


def with_pattern(request: Fields, found: Fields) -> tuple[Fields, list[str]]:
    """`request` with the pattern that was `found` in a file on both sides; and the warnings."""
    sides = {name: side for name in REAL_SIDES if isinstance(side := request.get(name), dict)}
    notes = [warnings.replaced(f"{name}.pattern") for name, side in sides.items() if side.get("pattern")]
    merged = request | {name: side | {"pattern": found["pattern"]} for name, side in sides.items()}
    return merged, found["warnings"] + notes


def has_lengths(request: Fields, but: str = "") -> bool:
    sides = [side for name in REAL_SIDES if isinstance(side := request.get(name), dict)]
    spaced = isinstance(given := request.get("structure"), dict) and {"row_pitch", "lattice"} & given.keys()
    return bool(spaced or _LENGTHS & request.keys()) or any(
        (_SIDE_LENGTHS - {but}) & side.keys() for side in sides
    )


def _scaled(value: Any, factor: float) -> Any:
    """A file's lengths are floats, and its counts whole numbers."""
    if isinstance(value, dict):
        return {name: _scaled(each, factor) for name, each in value.items()}
    if isinstance(value, list):
        return [_scaled(each, factor) for each in value]
    return value * factor if isinstance(value, float) else value
