"""Far fields over the sphere: HFSS's `.ffd` and CST's `.ffs`."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mimoplace.arrays import Complexes, Floats
from mimoplace.files.incoming import Fields, File, fault, number_at, refusal
from mimoplace.report.warnings import files as warnings

MAP_TITLES = re.compile(r'^[ \t]*"?source ?name"?[ \t]+"?file ?name"?(?=[ \t]+"?x)', re.I | re.M)
"""The header of the map that HFSS writes beside its element patterns."""
_Line = tuple[int, list[str]]
_COMMENT = re.compile(r"//.*|[#!].*")


class FarField(NamedTuple):
    theta: Floats
    """(n,) degrees."""
    phi: Floats
    field: Complexes
    """(n, 2) Eθ and Eφ."""
    stated: Fields
    """Any `frequency_hz`."""


def choose_frequency(file: File, frequencies: Sequence[float]) -> int:
    """The place of the one to read."""
    given = file.options.frequency_hz
    aim = given or sorted(frequencies)[(len(frequencies) - 1) // 2]
    place = min(range(len(frequencies)), key=lambda each: abs(frequencies[each] - aim))
    off = abs(frequencies[place] / aim - 1) if aim else 0
    if (len(frequencies) > 1 and not given) or off > (0.001 if len(frequencies) > 1 else 0.05):
        file.warnings.append(warnings.frequency_taken(frequencies[place], len(frequencies)))
    return place


def frequency_field(frequency_hz: float) -> Fields:
    """Nothing for a value that is only a placeholder."""
    return {"frequency_hz": frequency_hz} if 1e6 <= frequency_hz <= 1e15 else {}


def is_ffs(file: File) -> bool:
    return "cst farfield source file" in file.head[:1000].lower()


def is_ffd(file: File) -> bool:
    """Two lines of start, stop and count, then a frequency or four numbers."""
    first = [words for _, words in _lines(file.head[:2000].split("\n"))[:3]]
    if [len(words) for words in first[:2]] != [3, 3] or len(first) < 3:
        return False
    sweeps = all(re.fullmatch(r"[-+0-9.e]+", word) for words in first[:2] for word in words)
    return sweeps and (len(first[2]) == 4 or first[2][0].startswith("frequenc"))


def read_ffd(file: File) -> FarField:
    lines = _lines(file.lines)
    sweeps = [_table([each], 3)[0] for each in lines[:2]]
    counts = [_count(line, sweep[2]) for (line, _), sweep in zip(lines, sweeps, strict=False)]
    body = [each for each in lines[2:] if each[1][0] != "frequencies"]
    starts = [place for place, (_, words) in enumerate(body) if words[0] == "frequency"]
    fields: Fields = {}
    if starts:
        frequencies = [_table([(body[at][0], body[at][1][1:])], 1).item() for at in starts]
        block = choose_frequency(file, frequencies)
        body, fields = (
            body[starts[block] + 1 : [*starts, None][block + 1]],
            frequency_field(frequencies[block]),
        )
    _refuse_miscount("HFSS", len(body), counts[0] * counts[1])
    angles = (np.linspace(sweep[0], sweep[1], count) for sweep, count in zip(sweeps, counts, strict=True))
    theta, phi = np.meshgrid(*angles, indexing="ij")
    return FarField(theta.ravel(), phi.ravel(), _complex(_table(body, 4)), fields)


def read_ffs(file: File) -> FarField:
    lines = [each for each in _lines(file.lines) if not each[1][0][:1].isalpha()]
    starts = [place for place, (_, words) in enumerate(lines) if len(words) == 2]
    header = lines[: starts[0]] if starts else []
    axes = [place for place, (_, words) in enumerate(header) if len(words) == 3]
    # After the position and two axes, each frequency follows its three powers.
    if len(axes) != 3 or not (powers := header[axes[-1] + 1 :]) or len(powers) != 4 * len(starts):
        raise refusal(
            "This CST far field source lacks part of its header, or the samples of a frequency. "
            "Export it again, as version 3.0."
        )
    if not np.allclose(_table([header[place] for place in axes[1:]], 3), [[0, 0, 1], [1, 0, 0]], atol=1e-6):
        file.warnings.append(warnings.OWN_FRAME)
    frequencies = _table(powers[3::4], 1).ravel().tolist()
    block = choose_frequency(file, frequencies)
    size, *body = lines[starts[block] : [*starts, None][block + 1]]
    phis, thetas = (_count(size[0], each) for each in _table([size], 2)[0])
    _refuse_miscount("CST", len(body), phis * thetas)
    samples = _table(body, 6)
    return FarField(
        samples[:, 1], samples[:, 0], _complex(samples[:, 2:]), frequency_field(frequencies[block])
    )


def _lines(lines: Sequence[str]) -> list[_Line]:
    def words(line: str) -> list[str]:
        line = _COMMENT.sub("", line.lower()).replace('"', " ").strip(" \t,;")
        # Commas part the numbers, unless something else does.
        spaced = line.replace(", ", " ").replace(";", " ").split()
        return spaced if len(spaced) > 1 else line.split(",") if line else []

    return [(number, found) for number, line in enumerate(lines, 1) if (found := words(line))]


def _table(lines: Sequence[_Line], width: int) -> Floats:
    for line, words in lines:
        if len(words) != width:
            raise fault(line, f"This line of a far field needs {width} numbers. Export the file again.")
    return np.array([[number_at(line, word) for word in words] for line, words in lines])


def _count(line: int, value: float) -> int:
    if value < 1 or value != int(value):
        raise fault(line, f"{value:g} stands where a count of angles belongs. Export the file again.")
    return int(value)


def _refuse_miscount(program: str, found: int, announced: int) -> None:
    if found != announced:
        raise refusal(
            f"This {program} far field announces {announced:,} samples, but has {found:,}. "
            "It may be cut short: export it again."
        )


def _complex(parts: Floats) -> Complexes:
    if not parts.any():
        raise refusal("The far field is zero everywhere. Excite the antenna's port, and export it again.")
    return np.asarray(parts[:, ::2] + 1j * parts[:, 1::2])
