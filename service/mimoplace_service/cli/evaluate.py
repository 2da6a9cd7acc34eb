"""`mimoplace evaluate`."""

import re
from pathlib import Path
from typing import Annotated, Literal

import typer

from mimoplace.schema.parsing import parse
from mimoplace_service.cli.options import (
    AzimuthPhi,
    Boresight,
    ExportPaths,
    ExportSide,
    Layer,
    PatternFile,
    PhaseCentre,
    Populated,
    RxNames,
    RxPrefix,
    TxNames,
    TxPrefix,
    Url,
)
from mimoplace_service.decoding import decode_file, decode_json
from mimoplace_worker.settings import Settings

_HFSS_MAP = re.compile(rb"source ?name", re.IGNORECASE)  # which names files that lie beside it


def evaluate(
    layout: Annotated[
        Path,
        typer.Argument(
            help="A table of positions, a KiCad board, a TI .cfg or a JSON evaluation request, among "
            "others; - for standard input."
        ),
    ],
    url: Url = None,
    request: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Take the carrier, band, patterns, objective, view, taper and requirements from this "
            "request in JSON, such as the one that placed the layout.",
        ),
    ] = None,
    unit: Annotated[
        Literal["wavelength", "half_wavelength", "mm", "m", "cm", "um", "in", "mil"] | None,
        typer.Option(help="For a file that does not name its unit."),
    ] = None,
    frequency_hz: Annotated[
        float | None,
        typer.Option(help="Carrier frequency, such as 77e9. Needed unless the unit is wavelength."),
    ] = None,
    fov_deg: Annotated[
        str | None,
        typer.Option(
            metavar="AZ[,EL]", help="Half angle of the field of view, in degrees.", show_default="60"
        ),
    ] = None,
    tx_prefix: TxPrefix = "TX",
    rx_prefix: RxPrefix = "RX",
    tx: TxNames = None,
    rx: RxNames = None,
    phase_centre: PhaseCentre = None,
    populated: Populated = False,
    boresight: Boresight = None,
    layer: Layer = None,
    pattern: PatternFile = None,
    responses: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH",
            help="Each element's gain and phase: a folder or ZIP of far fields from HFSS or CST, or a "
            "chamber's table. With a layout in JSON, --tx and --rx name their ports.",
        ),
    ] = None,
    azimuth_phi_deg: AzimuthPhi = None,
    export: ExportPaths = None,
    side: ExportSide = None,
) -> None:
    """Score an existing layout. The result goes to stdout as JSON."""
    from mimoplace import read
    from mimoplace.hosting import FileOptions, is_request, with_options
    from mimoplace_service.cli.files import (
        add_file,
        into_board,
        plan_exports,
        read_input,
        read_request,
        with_goal,
    )
    from mimoplace_service.cli.running import run_and_print
    from mimoplace_worker.kinds import EVALUATION

    goal = read_request(request) if request else {}
    frequency_hz = goal.get("frequency_hz") if frequency_hz is None else frequency_hz
    fields = {"unit": unit, "frequency_hz": frequency_hz, "fov_deg": fov_deg}
    picks = {"tx": tx, "rx": rx, "tx_prefix": tx_prefix, "rx_prefix": rx_prefix}
    geometry = {"phase_centre": phase_centre, "boresight": boresight, "layer": layer, "populated": populated}
    raw = b"" if layout.is_dir() else read_input(layout)
    # JSON has no named parts, so the names are then those of the ports.
    ports, picks = (picks, {}) if responses and re.match(rb"\W*\{", raw) else ({}, picks)
    options = parse(FileOptions, {**fields, **picks, **geometry})
    if layout.is_dir() or (layout.is_file() and _HFSS_MAP.search(raw[:1000].replace(b"\0", b""))):
        data = read(layout, **options.model_copy(update={"azimuth_phi_deg": azimuth_phi_deg}).model_dump())
    elif is_request(raw) and not (options.tx or options.rx or phase_centre or populated):
        data = with_options(decode_json(raw, Settings.load()), options)
    else:
        data = decode_file(raw, options, "layout", Settings.load())
    if goal:
        data = with_goal(data, goal | {"fov_deg": None} if fov_deg else goal)
    if responses:
        data = read(responses, layout=data, boresight=boresight, azimuth_phi_deg=azimuth_phi_deg, **ports)
        data["warnings"] += _about_order(raw, [side for side in ("tx", "rx") if not ports.get(side)])
    data, of_pattern = add_file(
        data,
        "pattern",
        pattern,
        frequency_hz=data.get("frequency_hz"),
        boresight=boresight,
        azimuth_phi_deg=azimuth_phi_deg,
    )
    whole = parse(EVALUATION.request, data)
    if of_pattern:
        whole = whole.model_copy(update={"warnings": [*whole.warnings, *of_pattern]})
    exports = plan_exports(export, side, None, layout, pattern, responses, request)
    run_and_print(EVALUATION, whole, url, into_board(exports, raw, options) if populated else exports)


def _about_order(raw: bytes, sides: list[str]) -> list[str]:
    """A KiCad board numbers its antennas by pin, and so does whoever measures it. A placement does not."""
    if not (re.match(rb"\W*\{", raw) and b'"routes"' in raw):
        return []
    found = decode_json(raw, Settings.load())
    warnings = []
    for side in sides:
        try:
            pins = [(line["chip"], line["pin"]) for line in (found.get("result") or found)[side]["routes"]]
            is_mixed = pins != sorted(pins)
        except (KeyError, TypeError):  # no placement's result
            continue
        if is_mixed:
            warnings.append(
                f"The {side.upper()} responses were taken in the order of the result, which is not that of "
                "the pins. If they are numbered by pin, evaluate the routed board, or list them with "
                f"--{side}."
            )
    return warnings
