"""However a table is written it gives its positions, and however it is damaged it gives no crash."""

import csv
import io
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mimoplace import InvalidRequestError
from tests.files.support import EXAMPLES, SAMPLES, read, sides

UNITS = {
    "mm": ("mm", 1),
    "cm": ("mm", 10),
    "mil": ("mm", 0.0254),
    "inches": ("mm", 25.4),
    "m": ("m", 1),
    "lambda": ("wavelength", 1),
    "lambda/2": ("half_wavelength", 1),
}
SEEDED = settings(max_examples=200, derandomize=True, deadline=None, database=None)

coordinates = st.integers(-99_999, 99_999).map(lambda hundredths: hundredths / 100)
arrays = st.lists(st.tuples(coordinates, coordinates), min_size=1, max_size=4)
notes = st.text(' ,;|"ab019.-é', max_size=8)


@st.composite
def tables(draw):
    """A file, its unit's spelling, and its TX and RX."""
    tx, rx, unit = draw(arrays), draw(arrays), draw(st.sampled_from(list(UNITS)))
    delimiter = draw(st.sampled_from(",;\t|"))
    stated = draw(st.sampled_from(["title", "comment", "column", "cell"]))
    named, commas = draw(st.booleans()), draw(st.booleans())

    def length(value):
        text = f"{value:.2f}".replace(".", "," if commas else ".")
        return f"{text} {unit}" if stated == "cell" else text

    suffix = f" ({unit})" if stated == "title" else ""
    rows = [
        {
            "name" if named else "role": f"{role}{number}" if named else role,
            f"x{suffix}": length(x),
            f"y{suffix}": length(y),
            "note": draw(notes),
            **({"unit": unit} if stated == "column" else {}),
        }
        for role, positions in (("TX", tx), ("RX", rx))
        for number, (x, y) in enumerate(positions, 1)
    ]
    text = io.StringIO()
    text.write(f"# unit: {unit}\n" * (stated == "comment"))
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    writer = csv.DictWriter(text, draw(st.permutations(list(rows[0]))), delimiter=delimiter, quoting=quoting)
    writer.writeheader()
    writer.writerows(draw(st.permutations(rows)) if named else rows)
    return (
        text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))),
        unit,
        tx,
        rx,
    )


@SEEDED
@given(tables())
def test_any_table_gives_its_positions_in_its_unit(table):
    file, spelling, *expected = table
    unit, scale = UNITS[spelling]
    fields = read(file)
    assert fields["unit"] == unit
    for found, positions in zip(sides(fields), expected, strict=True):
        assert found == [pytest.approx([x * scale, y * scale]) for x, y in positions]
    with pytest.raises(InvalidRequestError, match="the unit given is um"):
        read(file, unit="um")


@SEEDED
@given(arrays, arrays, st.data())
def test_texts_never_shift_the_numbers_of_padded_columns(tx, rx, data):
    texts = st.sampled_from(
        ["", "0402", "12.5", "Patch", '"Patch 77G"', '"1 2 3"', '""', '"2"" x"', "50 ohm"]
    )
    titles = [
        "Designator",
        "Comment",
        "Layer",
        "Footprint",
        "Center-X(mm)",
        "Center-Y(mm)",
        "Rotation",
        "Note",
    ]
    rows = [
        [f"{role}{number}", data.draw(texts), "TopLayer", data.draw(texts), x, y, 0, data.draw(texts)]
        for role, positions in (("TX", tx), ("RX", rx))
        for number, (x, y) in enumerate(positions, 1)
    ]
    file = "\n".join("".join(f"{cell!s:14}" for cell in row) for row in [titles, *rows])
    assert sides(read(file)) == ([list(each) for each in tx], [list(each) for each in rx])


@pytest.mark.parametrize(
    "path", [*sorted(SAMPLES.iterdir()), EXAMPLES / "outline.kicad_pcb"], ids=lambda path: path.name
)
def test_a_damaged_file_is_read_or_refused(path):
    rng, raw, outcomes = random.Random(path.name), path.read_bytes(), set()
    scraps = [
        b"",
        b"\n",
        b'"',
        b",",
        b" ",
        b"(",
        b")",
        b"0",
        b"-",
        b"1e999",
        b"nan",
        b"\xff",
        b"\xc2\xb2",
        b"#",
    ]
    for _ in range(40):
        at = rng.randrange(len(raw))
        try:
            read(
                raw[:at] + rng.choice(scraps) + raw[at + rng.choice([0, 1, 5, len(raw)]) :],
                unit=rng.choice([None, None, "mm"]),
            )
            outcomes.add("read")
        except InvalidRequestError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
