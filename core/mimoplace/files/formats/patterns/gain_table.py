"""Tables of angles and gains: HFSS's reports, CST's text exports, and plain ones."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mimoplace.arrays import Bools, Floats
from mimoplace.errors import InvalidRequestError
from mimoplace.files.formats.patterns.columns import (
    cut_named,
    find_header,
    is_gain,
    read_numbers,
)
from mimoplace.files.formats.patterns.cuts import (
    CUTS,
    decibels,
    from_cuts,
    from_sphere,
)
from mimoplace.files.incoming import Fields, File, fault, number_at, quoted, refusal
from mimoplace.files.steps.angle_tables import ANGLE, ANGLE_NAMES, FREQUENCY, HERTZ, Header
from mimoplace.files.steps.far_fields import choose_frequency, frequency_field
from mimoplace.report.warnings import files as warnings

_SETTING = re.compile(r"\b(theta|phi|freq) ?= ?'?([-+0-9.]+(?:e[-+]?[0-9]+)?) ?([a-z°]*)'?")


@dataclass(frozen=True)
class _Trace:
    """A column of gains."""

    title: str
    gain_db: Floats
    variables: dict[str, Floats]
    """For each gain: its angles in degrees, by name, and any `freq` in Hz."""


def recognises(file: File) -> bool:
    return find_header(file) is not None


def read(file: File) -> Fields:
    header = find_header(file)
    assert header is not None
    if header.assumed:
        file.warnings.append(warnings.columns_taken(header.titles))
    traces = _one_quantity(file, list(_traces(file, header)))
    fields: Fields = {}
    if all("freq" in trace.variables for trace in traces):
        frequencies = np.unique(np.concatenate([trace.variables["freq"] for trace in traces])).tolist()
        chosen = frequencies[choose_frequency(file, frequencies)]
        fields = frequency_field(chosen)
        traces = [_rows_of(each, at) for each in traces if (at := each.variables["freq"] == chosen).any()]
    if all({"theta", "phi"} <= trace.variables.keys() for trace in traces):
        theta, phi = (np.concatenate([each.variables[name] for each in traces]) for name in ("theta", "phi"))
        return fields | from_sphere(file, theta, phi, np.concatenate([each.gain_db for each in traces]))
    if file.options.azimuth_phi_deg:
        raise InvalidRequestError.at(
            "/azimuth_phi_deg",
            "This table has no phi. Leave azimuth_phi_deg out, and swap the titles of its cuts.",
        )
    cuts: dict[str, tuple[Floats, Floats]] = {}
    for name, cut in (each for trace in traces for each in _cuts(trace, len(traces))):
        if cuts.setdefault(name, cut) is not cut:
            raise fault(header.line, f"Two columns give the {name} cut. Remove or rename one.")
    if not cuts:
        raise refusal("This pattern has no cut through broadside. Give rows at azimuth 0° or elevation 0°.")
    return fields | from_cuts(file, cuts)


def _gain_columns(titles: Sequence[str], table: Floats) -> list[tuple[str, Floats, dict[str, Floats]]]:
    """Each with its title, and the columns of angles and frequency that go with it."""
    angles = [ANGLE.fullmatch(title) for title in titles]
    # In "angle, azimuth, elevation" the last two are gains.
    if any(angle and not angle[1] for angle in angles):
        angles = [angle if angle and (angle[2] or not angle[1]) else None for angle in angles]
    names = [angle and (ANGLE_NAMES[angle[1][0]] if angle[1] else "angle") for angle in angles]
    of_angles = [place for place, name in enumerate(names) if name]
    gains = [place for place, title in enumerate(titles) if is_gain(title) and not names[place]]
    # In "azimuth, gain, elevation, gain" each cut has angles of its own.
    paired = len(gains) > 1 and gains == [place + 1 for place in of_angles]
    shared = {}
    for place, title in enumerate(titles):
        if unit := FREQUENCY.fullmatch(title):
            shared["freq"] = table[:, place] * HERTZ[unit[1]]

    def variables(places: Sequence[int]) -> dict[str, Floats]:
        in_degrees = (table[:, place] * (180 / np.pi if "rad" in titles[place] else 1) for place in places)
        return shared | dict(zip((str(names[place]) for place in places), in_degrees, strict=True))

    return [
        (titles[place], table[:, place], variables([place - 1] if paired else of_angles)) for place in gains
    ]


def _traces(file: File, header: Header) -> Iterator[_Trace]:
    gaps = 0
    for title, column, own in _gain_columns(header.titles, read_numbers(file.lines, header)):
        settings = {name: _setting(header.line, name, *value) for name, *value in _SETTING.findall(title)}
        known = own | {name: np.full(len(column), value) for name, value in settings.items()}
        given = np.isfinite([column, *known.values()]).all(axis=0)
        if given.any():
            if any(np.abs(each[given]).max() > 720 for name, each in known.items() if name != "freq"):
                raise refusal("This pattern has angles beyond 720°. Give them in degrees from broadside.")
            rows = {name: each[given] for name, each in known.items()}
            yield _Trace(title, _in_db(header.line, title, column[given]), rows)
            gaps += int((~given).sum())
    if gaps:
        file.warnings.append(warnings.empty_cells(gaps))


def _setting(line: int, name: str, digits: str, unit: str) -> float:
    scales = HERTZ if name == "freq" else {"": 1.0, "deg": 1.0, "°": 1.0, "rad": 180 / np.pi}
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
            "" if cut_named(trace.title) or "theta" not in trace.variables else _SETTING.sub("", trace.title)
        )
        groups.setdefault(re.sub(r"\)_[0-9]+", ")", key).strip(" -"), []).append(trace)
    if not groups:
        raise refusal(
            "This pattern table has no gains. Give a row of an angle and a gain for each direction."
        )
    chosen = next(
        (key for key in groups if re.search(r"total|abs\((?:gain|dir|grlz|e *\))", key)), next(iter(groups))
    )
    if len(groups) > 1:
        file.warnings.append(warnings.trace_taken(quoted(chosen)))
    return groups[chosen]


def _rows_of(trace: _Trace, rows: Bools) -> _Trace:
    return _Trace(
        trace.title, trace.gain_db[rows], {name: each[rows] for name, each in trace.variables.items()}
    )


def _cuts(trace: _Trace, count: int) -> Iterator[tuple[str, tuple[Floats, Floats]]]:
    angles = {name: each for name, each in trace.variables.items() if name != "freq"}
    if angles.keys() == set(CUTS):
        for name, other in (CUTS, CUTS[::-1]):
            if len(np.unique(angles[name][within := np.abs(angles[other]) < 1e-3])) > 1:
                yield name, (angles[name][within], trace.gain_db[within])
        return
    cut = cut_named(trace.title) or next((name for name in CUTS if name in angles), None)
    if len(angles) != 1 or (cut is None and count > 1):
        raise refusal(
            f"Which cut is {quoted(trace.title)}? Title the columns angle, azimuth_db and elevation_db, "
            "or theta, phi and gain_db."
        )
    yield cut or "azimuth", (next(iter(angles.values())), trace.gain_db)
