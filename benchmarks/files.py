"""What it costs to read or refuse a file: small ones of several formats, and boards of 64 MiB."""

import random
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.common import machine, table
from mimoplace import InvalidRequestError
from mimoplace.hosting import FileOptions
from mimoplace_service.decoding import decode_file
from mimoplace_worker.settings import Settings

_BYTES = 2_000_000
_POSITIONS = "## Unit = mm\n# Ref Val Package PosX PosY Rot Side\nTX1 a b 0 0 0 top\nRX1 a b 0 9 0 top\n"
_BOARD = Path(__file__).parents[1] / "examples/populated/radar.kicad_pcb"
_ID = "(tstamp 1789a49d-5a7c-4ca7-b536-53859b0df1ce)"


def _filled(start: str, row: str) -> str:
    return start + row * (_BYTES // len(row))


def board(parts: int, tracks: int) -> str:
    """The example, widened to 300 mm, with these on its front. A pour's fill brings it to 64 MiB."""
    rng, text = random.Random(0), _BOARD.read_text().replace(" 152 ", " 400 ").replace(" 144)", " 300)")
    pad = f'(pad "1" smd rect (at {{}} 0) (size 0.5 0.6) (layers "F.Cu" "F.Mask") (net 11 "G0") {_ID})'
    part = (
        f'(fp_rect (start -1 -0.5) (end 1 0.5) (layer "F.CrtYd") {_ID}) {pad.format(-0.5)} {pad.format(0.5)}'
    )
    items = [text.rstrip()[:-1]]
    for number in range(parts + tracks):
        x, y = round(rng.uniform(160, 395), 4), round(rng.uniform(105, 295), 4)
        if number < parts:
            items.append(f'(footprint "C" (layer "F.Cu") (at {x} {y}) {part})')
        elif number % 5:
            ends = f"(start {x} {y}) (end {x + 1:.4f} {y + 1:.4f})"
            items.append(f'(segment {ends} (width 0.2) (layer "F.Cu") (net 11) {_ID})')
        else:
            items.append(f'(via (at {x} {y}) (size 0.5) (drill 0.3) (layers "F.Cu" "B.Cu") (net 11) {_ID})')
    items.append('(zone (net 11) (layer "In1.Cu") (filled_polygon (pts ')
    text, corner = "\n  ".join(items), "(xy 122.109391 191.791185)\n"
    return text + corner * ((2**26 - 9 - len(text)) // len(corner)) + "))))\n"


FILES = {
    "CSV with too many antennas": lambda: _filled("role,x_mm,y_mm\n", "rx,1.5,2\n"),
    "Position file of other parts": lambda: _filled(
        _POSITIONS, "C1 100nF C_0402 118.2000 -92.3500 90.0000 top\n"
    ),
    "Far field, every degree": lambda: (
        "0 180 181\n0 360 361\n" + "1.00e-1 2.00e-1 0.0e+0 0.0e+0\n" * 181 * 361
    ),
    "Board of 3,000 parts and 50,000 tracks and vias": lambda: board(3000, 50_000),
    "Board of 470,000 tracks and vias": lambda: board(0, 470_000),
}


def _measure(name: str) -> list[str]:
    raw = FILES[name]().encode()
    start, outcome = time.process_time(), "read"
    try:
        decode_file(raw, FileOptions(populated=name.startswith("Board")), None, Settings.load())
    except InvalidRequestError:
        outcome = "refused"
    seconds, peak = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return [name, f"{len(raw) / 2**20:.1f}", outcome, f"{seconds:.2f}", f"{peak:.0f}"]


def main() -> None:
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as fresh:
        rows = list(fresh.map(_measure, FILES))
    print(f"{table(['File', 'MiB', 'Outcome', 'CPU seconds', 'Peak MiB'], rows)}\n\nMachine: {machine()}.")


if __name__ == "__main__":
    main()
