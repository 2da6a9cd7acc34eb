"""Tables of angles and gains: HFSS's reports, CST's text exports, and plain ones."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mimoplace.arrays import Bools, Floats
from mimoplace.files.incoming import Fields, File, fault, number_at, quoted, refusal
from mimoplace.files.patterns.cuts import CUTS, choose_frequency, decibels, from_cuts, from_sphere
from mimoplace.report.warnings import files as warnings

_DELIMITERS = (";", "\t", ",", "|", " ")
_ANGLE = re.compile(
    r"(?:(theta|θ|phi|φ|az(?:imuth)?|el(?:ev(?:ation)?)?)(?:[ _]angle)?|angle|ang|deg(?:rees?)?)"
    r"[ _/(\[]*(deg(?:rees?|\.)?|°|rad(?:ians?)?)?[ )\]]*"
)
_ANGLE_NAMES = {"t": "theta", "θ": "theta", "p": "phi", "φ": "phi", "a": "azimuth", "e": "elevation"}
_FREQUENCY = re.compile(r"freq(?:uency)?[ _/(\[]*([kmg]?hz)[)\]]?")
_GAIN = re.compile(
    r"db|gain|dir(?:\b|ectivity|total)|pattern|power|\bre(?:total|theta|phi)|abs\(|ampl|magn|level"
)
_SETTING = re.compile(r"\b(theta|phi|freq) ?= ?'?([-+0-9.]+(?:e[-+]?[0-9]+)?) ?([a-z°]*)'?")
_NUMBER = re.compile(r"[-+]?[.,]?[0-9][-+0-9.,e]*°?")
_HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}


@dataclass(frozen=True)
class _Header:
    line: int
    """0 if the file has none."""
    delimiter: str
    titles: list[str]


@dataclass(frozen=True)
class _Trace:
    """A column of gains."""

    title: str
    gain_db: Floats
    variables: dict[str, Floats]
    """For each gain: its angles in degrees, by name, and any `freq` in Hz."""


def recognises(file: File) -> bool:
    return _header(file) is not None


def read(file: File) -> Fields:
    header = _header(file)
    assert header is not None
    if not header.line:
        file.warnings.append(warnings.columns_taken(header.titles))
    traces = _one_quantity(file, list(_traces(header, _numbers(file.lines, header))))
    fields: Fields = {}
    if all("freq" in trace.variables for trace in traces):
        frequencies = np.unique(np.concatenate([trace.variables["freq"] for trace in traces])).tolist()
        fields["frequency_hz"] = chosen = frequencies[choose_frequency(file, frequencies)]
        traces = [_rows_of(each, at) for each in traces if (at := each.variables["freq"] == chosen).any()]
    if all({"theta", "phi"} <= trace.variables.keys() for trace in traces):
        theta, phi = (np.concatenate([each.variables[name] for each in traces]) for name in ("theta", "phi"))
        return fields | from_sphere(file, theta, phi, np.concatenate([each.gain_db for each in traces]))
    cuts: dict[str, tuple[Floats, Floats]] = {}
    for name, cut in (each for trace in traces for each in _cuts(trace, len(traces))):
        if cuts.setdefault(name, cut) is not cut:
            raise fault(header.line, f"Two columns give the {name} cut. Remove or rename one.")
    if not cuts:
        raise refusal("This pattern has no cut through broadside. Give rows at azimuth 0° or elevation 0°.")
    return fields | from_cuts(file, cuts)


def _cells(line: str, delimiter: str) -> list[str]:
    line = line[:50_000].lower().strip(" ")
    if delimiter != " ":
        return [
            cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        ]
    # A unit in brackets belongs to the title before it.
    return [cell.strip('"') for cell in re.findall(r'"[^"]*"|[^\s\[]+(?: *\[[^\]]*\]| \([^)]*\))?', line)]


def _header(file: File) -> _Header | None:
    lines = file.head.split("\n")
    for number, line in enumerate(lines[:100], 1):
        for delimiter in _DELIMITERS:
            titles = _cells(line.lstrip("#%!/ "), delimiter)
            gains = [title for title in titles if _GAIN.search(title) or _cut_named(title)]
            angles = list(filter(_ANGLE.fullmatch, titles))
            placed = any(re.match(r"(?:pos|mid|cent..)?[ _-]?x(?![a-z-])|role$", title) for title in titles)
            if angles and not placed and (set(gains) - set(angles) or ("angle" in angles[0] and gains)):
                header = _Header(number, delimiter, titles)
                following = (_cells(each, delimiter) for each in lines[number : number + 6])
                if any(len(cells) > 1 and _NUMBER.fullmatch(cells[0] or cells[1]) for cells in following):
                    return header
    return _assumed_header(file, lines)


def _assumed_header(file: File, lines: Sequence[str]) -> _Header | None:
    """Bare numbers could be positions too. Those come with a unit, and do not sweep through a beam."""
    rows = [line for line in lines[:-1] or lines if line.strip() and not re.match(r"\s*[#%!]", line)]
    for delimiter in _DELIMITERS:
        first = _cells(rows[0], delimiter) if rows else []
        if len(first) not in (2, 3) or not all(map(_NUMBER.fullmatch, first)):
            continue
        header = _Header(
            0, delimiter, ["angle in degrees", "azimuth gain in db", "elevation gain in db"][: len(first)]
        )
        if file.wanted:
            return header if file.wanted == "pattern" else None
        cells = [_cells(row, delimiter) for row in rows]
        if file.options.unit or not all(len(row) > 1 and all(map(_NUMBER.fullmatch, row)) for row in cells):
            return None
        angle, gain = np.array([[number_at(1, cell.rstrip("°")) for cell in row[:2]] for row in cells]).T
        sweeps = (np.diff(angle) > 0).all() and -180 <= angle[0] <= -45 and 45 <= angle[-1] <= 180
        commented = any(re.match(r"\s*[#%!].*(?:unit|mm|lambda|wavelength)", line) for line in lines[:20])
        return (
            header
            if sweeps and not commented and np.ptp(gain) > 3 and abs(angle[gain.argmax()]) < 30
            else None
        )
    return None


def _numbers(lines: Sequence[str], header: _Header) -> Floats:
    """(rows, columns), with NaN for an empty cell and in a column that is not read."""
    width, rows = len(header.titles), []
    read = [not header.line or _is_read(title) for title in header.titles]
    for line, text in enumerate(lines[header.line :], header.line + 1):
        cells = _cells(text, header.delimiter)
        if not any(cells) or cells == header.titles or re.match(r"\s*(?:[#%!]|//|---|```)", text):
            continue
        if any(cells[width:]) or (header.delimiter == " " and len(cells) < width):
            raise fault(
                line,
                "The cells do not line up with the header. Give one for each column, and put semicolons "
                "between them if the numbers have decimal commas.",
            )
        cells += [""] * width
        rows.append([_value(line, cell) if used else np.nan for cell, used in zip(cells, read, strict=False)])
    return np.array(rows).reshape(-1, width)


def _is_read(title: str) -> bool:
    return bool(
        _ANGLE.fullmatch(title) or _FREQUENCY.fullmatch(title) or _GAIN.search(title) or _cut_named(title)
    )


def _value(line: int, cell: str) -> float:
    if cell in ("", "nan"):
        return np.nan
    return (
        -400.0 if cell in ("-inf", "-infinity") else number_at(line, re.sub(r" ?(?:°|deg|dbi?)$", "", cell))
    )


def _traces(header: _Header, table: Floats) -> Iterator[_Trace]:
    variables: dict[str, Floats] = {}
    gains: list[tuple[str, Floats, dict[str, Floats]]] = []
    for title, column in zip(header.titles, table.T, strict=True):
        angle = _ANGLE.fullmatch(title.replace(" in degrees", ""))
        # In "angle, azimuth, elevation" the last two are gains.
        if angle and (angle[2] or "angle" not in variables):
            name = _ANGLE_NAMES[angle[1][0]] if angle[1] else "angle"
            if gains and name != "phi":  # a second cut, with angles of its own
                variables = {key: each for key, each in variables.items() if key == "freq"}
            variables[name] = np.degrees(column) if (angle[2] or "").startswith("rad") else column
        elif frequency := _FREQUENCY.fullmatch(title):
            variables["freq"] = column * _HERTZ[frequency[1]]
        elif _is_read(title) and not re.search(r"phase|ang_|ax\.? ?ratio|axialratio", title):
            gains.append((title, column, variables))
    for title, column, own in gains:
        settings = {name: _setting(header.line, name, *value) for name, *value in _SETTING.findall(title)}
        known = own | {name: np.full(len(column), value) for name, value in settings.items()}
        given = np.isfinite([column, *known.values()]).all(axis=0)
        if given.any():
            if any(np.abs(each[given]).max() > 720 for name, each in known.items() if name != "freq"):
                raise refusal("This pattern has angles beyond 720°. Give them in degrees from broadside.")
            rows = {name: each[given] for name, each in known.items()}
            yield _Trace(title, _in_db(header.line, title, column[given]), rows)


def _setting(line: int, name: str, digits: str, unit: str) -> float:
    scales = _HERTZ if name == "freq" else {"": 1.0, "deg": 1.0, "°": 1.0, "rad": 180 / np.pi}
    if unit not in scales:
        raise fault(line, f"{quoted(digits + unit)} has no known unit. Write {name} in deg, or in GHz.")
    return number_at(line, digits) * scales[unit]


def _in_db(line: int, title: str, values: Floats) -> Floats:
    if "db" in title:
        return values
    if re.search(r"\[ *[mμu]?v(?:/m)? *\]|\([mμu]?v(?:/m)?\)|field|voltage", title):
        return decibels(values**2)
    if re.search(r"linear|\blin\b|_lin\b|\[ *\]", title) and values.min() >= 0:
        return decibels(values)
    if values.min() < 0 and not re.search(r"linear|\[ *\]", title):
        return values
    raise fault(line, f"Is {quoted(title)} in dB? Title it gain_db, or gain_linear for a ratio of powers.")


def _one_quantity(file: File, traces: list[_Trace]) -> list[_Trace]:
    """Of several, such as each polarisation and their total: the total, or else the first."""
    groups: dict[str, list[_Trace]] = {}
    for trace in traces:
        key = (
            "" if _cut_named(trace.title) or "theta" not in trace.variables else _SETTING.sub("", trace.title)
        )
        groups.setdefault(re.sub(r"\)_[0-9]+", ")", key).strip(" -"), []).append(trace)
    if not groups:
        raise refusal(
            "This pattern table has no gains. Give a row of an angle and a gain for each direction."
        )
    chosen = next(
        (key for key in groups if re.search(r"total|abs\((?:gain|dir|grlz|e )", key)), next(iter(groups))
    )
    if len(groups) > 1:
        file.warnings.append(warnings.trace_taken(quoted(chosen)))
    return groups[chosen]


def _rows_of(trace: _Trace, rows: Bools) -> _Trace:
    return _Trace(
        trace.title, trace.gain_db[rows], {name: each[rows] for name, each in trace.variables.items()}
    )


def _cut_named(title: str) -> str | None:
    found = re.search(
        r"(?<![a-z])(?:(az|azim|azimuth|horizontal)|el|elev|elevation|vertical)(?![a-z])", title
    )
    return CUTS[not found[1]] if found else None


def _cuts(trace: _Trace, count: int) -> Iterator[tuple[str, tuple[Floats, Floats]]]:
    angles = {name: each for name, each in trace.variables.items() if name != "freq"}
    if angles.keys() == set(CUTS):
        for name, other in (CUTS, CUTS[::-1]):
            if len(np.unique(angles[name][within := np.abs(angles[other]) < 1e-3])) > 1:
                yield name, (angles[name][within], trace.gain_db[within])
        return
    cut = _cut_named(trace.title) or next((name for name in CUTS if name in angles), None)
    if len(angles) != 1 or (cut is None and count > 1):
        raise refusal(
            f"Which cut is {quoted(trace.title)}? Title the columns angle, azimuth_db and elevation_db, "
            "or theta, phi and gain_db."
        )
    yield cut or "azimuth", (next(iter(angles.values())), trace.gain_db)
