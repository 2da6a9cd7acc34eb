"""CST Studio: array layouts."""

from mimoplace.files.source import Source
from mimoplace.files.text import ascii_lines, decimal


def write(source: Source) -> bytes:
    """An array layout file, with every element unrotated and equally driven."""
    design, side = source.design, source.side or "virtual"
    return ascii_lines(
        f"# Created by mimoplace, {side} array",
        "# unit: meters",
        f"# design frequency: {design.frequency_hz:.0f} Hz",
        "# Element\tX\tY\tZ\tMagnitude\tPhase\tPhi\tTheta\tGamma",
        *(
            f"{number}\t{decimal(x, 12)}\t{decimal(y, 12)}\t0\t1\t0\t0\t0\t0"
            for number, (x, y) in enumerate(design.to("m").positions(side), 1)
        ),
    )
