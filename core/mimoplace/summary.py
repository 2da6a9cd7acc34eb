"""A result in a few rows of text, which a terminal and a notebook both show. It is given as JSON values."""

from collections.abc import Iterator, Mapping, Sequence
from html import escape
from typing import Any

_Json = Mapping[str, Any]
Rows = list[list[str]]
"""The titles come first."""

_MOST_POSITIONS = 32  # of a side; more would push the figures off the screen
_MOST_ENTRIES = 12
_AXES = ("azimuth", "elevation")
_OF_LINES = {"delay_ps": (1, "ps"), "loss_db": (2, "dB")}


def as_html(result: _Json) -> str:
    """Of a placement, an evaluation or a sweep."""
    if "points" in result:
        parts, warnings = [_table(point_rows(result["points"]))], failed_runs(result["points"])
    else:
        cell = '<td style="text-align: left">'
        rows = (
            f"<tr><th>{escape(label)}</th>{cell}<b>{escape(value)}</b> {escape(remark)}</td></tr>"
            for label, value, remark in figure_rows(result)
        )
        parts, warnings = [f"<table>{''.join(rows)}</table>"], result["warnings"]
    if "tx" in result:
        parts.append(f"<details><summary>Positions</summary>{_table(position_rows({}, result))}</details>")
    parts += (f"<p><b>Warning:</b> {escape(warning)}</p>" for warning in warnings)
    # The classes keep MathJax from reading a $ in a user's text as the start of a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _table(rows: Rows) -> str:
    tags = ["th"] + ["td"] * (len(rows) - 1)
    lines = (
        "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) for tag, row in zip(tags, rows, strict=True)
    )
    return f"<table><tr>{'</tr><tr>'.join(lines)}</tr></table>"


def figure_rows(result: _Json) -> Iterator[tuple[str, str, str]]:
    """A label, a value and a remark each."""
    metrics = result["metrics"]
    angles = metrics["fov_deg"] if isinstance(metrics["fov_deg"], list) else [metrics["fov_deg"]]
    view = " by ".join(f"±{angle:.4g}°" for angle in angles)
    yield "Peak sidelobe", _number(metrics["peak_sidelobe_db"], 1, " dB"), f"for a target within {view}"
    if metrics.get("ghost_db") is not None:
        yield "Ghost", _number(metrics["ghost_db"], 1, " dB"), "for a target anywhere in front"
    yield "Beamwidth", _widths(metrics["beamwidth_deg"]), ""
    if result["coherence"] is not None:
        proof = ", proved optimal" if result.get("optimal") else ""
        yield "Coherence", f"{result['coherence']:.4f}", f"({result['coherence_db']:z.1f} dB{proof})"
    if centre := result.get("at_centre"):
        level = _number(centre["metrics"]["peak_sidelobe_db"], 1, " dB")
        coherence = "" if centre["coherence"] is None else f", coherence {centre['coherence']:.4f}"
        yield "Band centre", level, f"sidelobe{coherence}; all else is the worst in the band"
    if taper := result.get("taper"):
        cost = f"sidelobe, {_widths(taper['beamwidth_deg'])}, {taper['loss_db']:z.2f} dB lost"
        yield "Tapered", _number(taper["peak_sidelobe_db"], 1, " dB"), cost
    yield "Channels", str(metrics["virtual_count"]), f"({metrics['distinct_virtual_count']} distinct)"
    if channels := result.get("structure"):
        row, pairs = channels["filled_row"], [f"{first} = {second}" for first, second in channels["overlaps"]]
        if len(row) > 1:
            yield "Filled row", str(len(row)), f"positions: channels {_some(row)}"
        if pairs:
            yield "Overlaps", str(len(pairs)), f"in channels {_some(pairs)}"
    for side in ("tx", "rx"):
        if routes := _routes(result, side):
            yield f"{side.upper()} lines", *_about_lines(routes, result["unit"])
    yield from built_rows(result)
    yield from verdict_rows(result)


def built_rows(result: _Json) -> Iterator[tuple[str, str, str]]:
    """What the elements' responses and errors do."""
    built = result.get("as_built") or {}
    if built.get("coherence") is not None:
        yield "Fully calibrated", f"{built['coherence']:.4f}", "coherence"
    for label, beam in (("As built", built), ("As built, tapered", built.get("taper"))):
        if beam:
            error = _number(beam["max_angle_error_deg"], 2, "°")
            yield label, _number(beam["peak_sidelobe_db"], 1, " dB"), f"sidelobe, angle error {error}"
    if any(pointing := (result.get("tolerance") or {}).get("pointing_rms_deg", ())):
        yield "Pointing error", _widths(pointing), "(rms)"


def verdict_rows(judged: _Json) -> Iterator[tuple[str, str, str]]:
    """Nothing if there are no requirements."""
    unmet = judged.get("unmet") or []
    if count := len(unmet) + len(judged.get("met") or []):
        yield "Requirements", f"{len(unmet)} of {count} missed" if unmet else "all met", ""
    for each in unmet:
        yield "Missed", each["name"], _against_limit(each)


def _against_limit(requirement: _Json) -> str:
    def shown(figure: Any, digits: int) -> str:
        if isinstance(figure, list):
            return f"[{', '.join(shown(each, digits) for each in figure)}]"
        return "null" if figure is None else f"{figure:z.{digits}g}"

    value, limit = requirement["value"], requirement["limit"]
    # A near miss must not look equal to its limit.
    values, limits = (each if isinstance(each, list) else [each] for each in (value, limit))
    near = any(a != b and shown(a, 4) == shown(b, 4) for a, b in zip(values, limits, strict=False))
    return f"is {shown(value, 10 if near else 4)}, limit {shown(limit, 10)}"


def _routes(result: _Json, side: str) -> Sequence[_Json]:
    """Empty if there are none."""
    routes = result[side].get("routes") if side in result else (result.get("routes") or {}).get(side)
    return routes or ()


def _about_lines(routes: Sequence[_Json], unit: str) -> tuple[str, str]:
    def span(name: str, places: int, unit: str) -> str:
        ends = (_number(end(route[name] for route in routes), places) for end in (min, max))
        return f"{' to '.join(dict.fromkeys(ends))} {unit}"

    places, unit = 5 if unit == "m" else 2, _symbol(unit)
    mismatch = max(a["length"] - b["length"] for a in routes for b in routes if a["chip"] == b["chip"])
    remarks = [f"mismatch {mismatch:.{places}f} {unit} within a chip"]
    remarks += [span(name, *how) for name, how in _OF_LINES.items() if routes[0].get(name) is not None]
    return span("length", places, unit), f"({', '.join(remarks)})"


def position_rows(request: _Json, result: _Json) -> Rows:
    """For a placement the request may be empty. Its chips then go by their place in `chips`."""
    unit = _symbol(result["unit"])
    places = 7 if unit == "m" else 4
    rows = []
    for name in ("tx", "rx"):
        side, routes = result.get(name) or request[name], _routes(result, name)
        chips = [route["chip"] for route in routes] or side.get("chips")
        lengths = [route["length"] for route in routes] or side.get("feed_lengths", [])
        for index, position in enumerate(side["positions"][:_MOST_POSITIONS]):
            xy = position if isinstance(position, list) else [position, 0]
            row = [f"{name.upper()}{index}", *(_number(length, places) for length in xy)]
            if chips:
                chip = chips[index]
                row += [(request["chips"][chip]["name"] or f"U{chip + 1}") if request else f"chips[{chip}]"]
                row += [_number(lengths[index], places - 2)]
            if routes:
                row += [str(routes[index]["pin"]), routes[index]["edge"]]
            rows.append(row)
        if (more := len(side["positions"]) - _MOST_POSITIONS) > 0:
            rows.append([f"and {more} more"])
    return [
        ["", f"x ({unit})", f"y ({unit})", "chip", f"feed ({unit})", "pin", "fed at"][: len(rows[0])],
        *rows,
    ]


def point_rows(points: Sequence[_Json]) -> Rows:
    rows, judged = [], any(point.get("unmet") or point.get("met") for point in points)
    for point in points:
        metrics = point.get("metrics") or {}
        changes = "; ".join(f"{path} = {value}" for path, value in point["vary"].items())
        scores = [_number(point[name], 4) for name in ("mean", "min")]
        levels = [_number(metrics.get(name), 1, " dB") for name in ("peak_sidelobe_db", "ghost_db")]
        width = _number(metrics.get("beamwidth_deg", [None])[0], 2, "°")
        rows.append([changes or "base", str(point["runs"]), *scores, *levels, width])
        unmet = ", ".join(each["name"] for each in point.get("unmet") or ())
        rows[-1] += [f"misses {unmet}" if unmet else "met" if point.get("met") else "none"] * judged
    titles = ["point", "runs", "mean", "best", "sidelobe", "ghost", "beamwidth"] + ["requirements"] * judged
    return [titles, *rows]


def failed_runs(points: Sequence[_Json]) -> list[str]:
    return [
        f"point {number}: {point['failed']} failed: {point['error']['detail']}"
        for number, point in enumerate(points)
        if point["failed"]
    ]


def _some(entries: Sequence[object]) -> str:
    return ", ".join(map(str, entries[:_MOST_ENTRIES])) + ", …" * (len(entries) > _MOST_ENTRIES)


def _symbol(unit: str) -> str:
    return unit.replace("half_wavelength", "λ/2").replace("wavelength", "λ")


def _number(value: float | None, places: int, unit: str = "") -> str:
    return "none" if value is None else f"{value:z.{places}f}{unit}"


def _widths(degrees: Sequence[float | None]) -> str:
    known = [f"{width:.2f}° in {axis}" for width, axis in zip(degrees, _AXES, strict=True) if width]
    return ", ".join(known) or "none"
