"""Tables with a phase: a chamber's, of angle, element, gain and phase, and CST's text export of one port."""

import re
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from mimoplace.arrays import Complexes, Floats, Ints
from mimoplace.files.formats.responses.sphere import Grid, on_grid
from mimoplace.files.incoming import Fields, File, fault, quoted, refusal
from mimoplace.files.steps.angle_tables import (
    ANGLE,
    ANGLE_NAMES,
    FREQUENCY,
    HERTZ,
    X_TITLE,
    Header,
    cell_value,
    header_of,
    rows_under,
)
from mimoplace.files.steps.far_fields import FarField, choose_frequency, frequency_field

_ELEMENT = re.compile(
    r"(?:ant(?:enna)?[ _]?)?(?:element|elem|antenna|ant|port|channel|chan|ch|name|index|id)"
    r"(?:[ _]?(?:idx?|index|no\.?|num(?:ber)?|name|#))?"
)
_COUNTERS = ("index", "id")
_SIDE = re.compile(r"side|role|type|tx[ _/]?rx")
_GAIN = re.compile(r"gain|ampl|\bamp\b|mag|level|power|abs|db|s21")
_PHASE = re.compile(r"phase|ang_(?:deg|rad)|^(?:ph[as]?|arg)(?![a-z])|^s21.*(?:deg|°|rad)")
_AZIMUTH = re.compile(r"^(?:azim?|aoa|turntable)(?![a-z])")


def _angle(title: str) -> re.Match[str] | None:
    return ANGLE.fullmatch(_AZIMUTH.sub("az", title))


_COLUMNS: dict[str, Callable[[str], object]] = {
    "angle": _angle,
    "element": _ELEMENT.fullmatch,
    "gain_db": lambda title: _GAIN.search(title) and not _PHASE.search(title),
    "phase_deg": _PHASE.search,
}


def _lacking(titles: Sequence[str]) -> list[str]:
    return [name for name, fits in _COLUMNS.items() if not any(map(fits, titles))]


def _has_phases(titles: Sequence[str]) -> bool:
    return _lacking(titles) in ([], ["element"])


def _naming(titles: Sequence[str]) -> list[int]:
    """The columns of the side, then those of the element. Beside a name, an index only counts the rows."""
    sides, names = (
        [at for at, title in enumerate(titles) if kind.fullmatch(title)] for kind in (_SIDE, _ELEMENT)
    )
    return sides + ([at for at in names if titles[at] not in _COUNTERS] or names)


def _nearest_header(file: File) -> Header | None:
    return header_of(file, _has_phases) or header_of(file, lambda titles: len(_lacking(titles)) == 1)


def recognises(file: File) -> bool:
    """Several rows for each of several elements, even if a column is amiss.

    A table of one element alone is a pattern, and one with a row for each a layout.
    """
    if file.wanted == "pattern" or (header := _nearest_header(file)) is None:
        return False
    titles, lacking, placed = header.titles, _lacking(header.titles), any(map(X_TITLE.match, header.titles))
    if lacking and placed:
        return False
    if lacking != ["element"]:
        keys = _naming(titles)
    elif all(any(fits(title) for fits in _COLUMNS.values()) for title in titles):
        return False
    else:  # an unknown column may name the elements, if each direction comes again
        keys = [at for at, title in enumerate(titles) if _angle(title) or title.startswith("freq")]
    rows = Counter(tuple(cells[at] for at in keys) for _, cells in rows_under(file.lines, header))
    doubtful = lacking or placed or titles[keys[-1]] in _COUNTERS
    return 1 < len(rows) <= rows.total() / (2 if doubtful else 1)


def refuse_lacking_column(file: File) -> None:
    """Of a table that `recognises` has accepted."""
    if (header := _nearest_header(file)) and (lacking := _lacking(header.titles)):
        raise fault(
            header.line,
            f"This seems to be a table of responses, but it has no column for {lacking[0]}. "
            "Title them angle, element, gain_db and phase_deg.",
        )


def read_ports(file: File, name: str, ports: int) -> tuple[list[tuple[str, Grid]], Fields]:
    """Its elements, or one of this `name`, and any frequency; nothing if the file is no such table."""
    if (header := header_of(file, _has_phases)) is None:
        return [], {}
    table = _Table(file, header)
    rows, stated = np.arange(len(table.lines)), {}
    for column, title in enumerate(header.titles):
        if unit := FREQUENCY.fullmatch(title):
            hertz = table.numbers(column) * HERTZ[unit[1]]
            frequencies = np.unique(hertz).tolist()
            chosen = frequencies[choose_frequency(file, frequencies)]
            rows, stated = rows[hertz == chosen], frequency_field(chosen)
        elif title.startswith("freq"):
            raise fault(header.line, f"{quoted(title)} has no unit. Title it freq_ghz or freq_hz.")
    names, angles, field = np.array(table.names(name)), table.angles(), table.field()
    found = []
    for each in (labels := list(dict.fromkeys(names[rows].tolist()))):
        own = rows[names[rows] == each]
        if "phi" in angles:
            spherical = sum(bool(re.search(r"theta|phi", header.titles[at])) for at in table.phases) == 2
            far = FarField(angles["theta"][own], angles["phi"][own], field[own], stated)
            found.append((each, on_grid(file, far, ports * len(labels), spherical)))
        else:
            found.append(
                (
                    each,
                    _grid(each, table.lines[own], {key: at[own] for key, at in angles.items()}, field[own]),
                )
            )
    return found, stated


class _Table:
    def __init__(self, file: File, header: Header) -> None:
        self._line, self._titles = header.line, header.titles
        rows = list(rows_under(file.lines, header))
        if not rows:
            raise fault(
                header.line, "There are no rows under this header. Give one for each angle and element."
            )
        self.lines, self._columns = (
            np.array([line for line, _ in rows]),
            list(zip(*(cells for _, cells in rows), strict=True)),
        )
        self.phases = [at for at, title in enumerate(self._titles) if _PHASE.search(title)]

    def numbers(self, column: int) -> Floats:
        cells = self._columns[column]
        try:
            values = np.array(cells, float)
        except ValueError:
            values = np.array([np.nan])
        if not (np.abs(values) < 1e100).all() or "_" in "".join(cells):
            values = np.array(
                [cell_value(line, cell) for line, cell in zip(self.lines.tolist(), cells, strict=True)]
            )
        if (empty := np.isnan(values)).any():
            raise fault(
                self.lines[empty][0],
                f"{quoted(self._titles[column])} is empty. Fill it in, or remove the angle everywhere.",
            )
        return values

    def names(self, otherwise: str) -> list[str]:
        columns = _naming(self._titles)
        named = [self._columns[at] for at in columns if not _SIDE.fullmatch(self._titles[at])]
        if not named:
            return [otherwise] * len(self.lines)
        if len(named) > 1:
            raise fault(self._line, "Two columns name the element. Keep one, with names such as TX1 and RX1.")
        names = named[0]
        if "" in names:
            raise fault(self.lines[names.index("")], "This row names no element. Give its name in every row.")
        sides = self._columns[columns[0]] if len(columns) > 1 else [""] * len(names)
        return [
            (
                side * (side in ("tx", "rx") and not name.startswith(side))
                + re.sub(r"(?<=[0-9])[.,]0+$", "", name)
            ).upper()
            for side, name in zip(sides, names, strict=True)
        ]

    def angles(self) -> dict[str, Floats]:
        """In degrees: `azimuth` with any `elevation`, or `theta` and `phi`."""
        found: dict[str, Floats] = {}
        for column, title in enumerate(self._titles):
            if angle := _angle(title):
                degrees = self.numbers(column) * (180 / np.pi if "rad" in title else 1)
                if found.setdefault(ANGLE_NAMES[(angle[1] or "a")[0]], degrees) is not degrees:
                    raise fault(self._line, "Two columns give the same angle. Remove or rename one.")
        if found.keys() in ({"theta"}, {"phi"}):
            found = {"azimuth": found.popitem()[1]}
        if found.keys() not in ({"azimuth"}, {"azimuth", "elevation"}, {"theta", "phi"}):
            raise fault(
                self._line, "Title the angles azimuth and, if there is one, elevation; or theta and phi."
            )
        return found

    def field(self) -> Complexes:
        """(rows, polarisations). With two, each phase follows its own magnitude, as CST has them."""
        gains = [at for at, title in enumerate(self._titles) if _GAIN.search(title) and at not in self.phases]
        if len(self.phases) == 2 and {at - 1 for at in self.phases} <= set(gains):
            gains = [at - 1 for at in self.phases]
        if len(gains) != len(self.phases) or len(gains) > 2:
            raise fault(
                self._line, "Give one column of gain and one of phase, and a row for each element and angle."
            )
        if len(gains) == 2 and not all(
            re.search(r"theta|phi|hor|ver|pol|cross|left|right", self._titles[at]) for at in gains
        ):
            raise fault(
                self._line, "Give each element rows of its own, with its name in a column titled element."
            )
        return np.column_stack(
            [self._sizes(gain) * self._turns(phase) for gain, phase in zip(gains, self.phases, strict=True)]
        )

    def _sizes(self, column: int) -> Floats:
        title, values = self._titles[column], self.numbers(column)
        linear = re.search(r"linear|\blin\b|_lin\b|\[ *\]", title)
        if "db" in title or ((values.min() < 0 or not values.any()) and not linear):
            return np.asarray(10 ** (values.clip(-400, 400) / 20))
        if values.min() >= 0 and re.search(r"[(\[] *[mμu]?v(?:/m)? *[)\]]", title):
            return values
        if values.min() >= 0 and linear:
            return values if re.search("amp|mag|s21", title) else np.sqrt(values)
        raise fault(
            self._line,
            f"Is {quoted(title)} in dB? Title it gain_db, or else gain_linear for a ratio of powers or "
            "amplitude_linear for one of fields.",
        )

    def _turns(self, column: int) -> Complexes:
        title, values = self._titles[column], self.numbers(column)
        if not re.search("deg|°|rad", title) and 0 < np.abs(values).max() < 20:
            raise fault(self._line, f"Is {quoted(title)} in degrees? Title it phase_deg or phase_rad.")
        return np.exp(1j * (values if "rad" in title else np.radians(values)))


def _grid(name: str, lines: Ints, angles: dict[str, Floats], field: Complexes) -> Grid:
    """The rows of one element that lie in front of the board."""
    given = np.c_[angles["azimuth"], angles.get("elevation", 0 * lines)]
    _, once = np.unique(given, axis=0, return_index=True)
    if len(once) < len(given):
        again = lines[np.setdiff1d(np.arange(len(given)), once)[0]]
        raise fault(
            again,
            f"{quoted(name)} has this direction a second time. Keep one frequency and polarisation.",
        )
    wrapped = ((given + 180) % 360 - 180).round(6)
    front = np.flatnonzero((np.abs(wrapped) <= 90).all(axis=1))
    (az, columns), (el, rows) = (np.unique(wrapped[front, axis], return_inverse=True) for axis in (0, 1))
    if len(az) < 2 or not az[0] < 0 < az[-1]:
        raise refusal(
            f"The angles of {quoted(name)} do not lie on both sides of 0°. Measure them from broadside."
        )
    _, first = np.unique(rows * len(az) + columns, return_index=True)  # 0° and 360° are one direction
    if len(first) < len(az) * len(el):
        raise refusal(
            f"{quoted(name)} has {len(first):,} of the {len(az)} × {len(el)} directions of its grid. "
            "Give every azimuth at every elevation."
        )
    return Grid(az, el if "elevation" in angles else None, field[front[first]].reshape(len(el), len(az), -1))
