"""How long the largest file that a server takes by default is read or refused."""

import time

from benchmarks.common import machine, table
from mimoplace import InvalidRequestError
from mimoplace.hosting import FileOptions
from mimoplace_service.decoding import decode_file
from mimoplace_worker.settings import Settings

_BYTES = 2_000_000
_POSITIONS = "## Unit = mm\n# Ref Val Package PosX PosY Rot Side\nTX1 a b 0 0 0 top\nRX1 a b 0 9 0 top\n"
_BOARD = '(kicad_pcb (version 20211014) (gr_rect (start 0 0) (end 40 30) (layer "Edge.Cuts"))\n'


def _filled(start: str, row: str, end: str = "") -> str:
    return start + row * (_BYTES // len(row)) + end


FILES = {
    "CSV with too many antennas": _filled("role,x_mm,y_mm\n", "rx,1.5,2\n"),
    "Position file of other parts": _filled(_POSITIONS, "C1 100nF C_0402 118.2000 -92.3500 90.0000 top\n"),
    "KiCad board of tracks": _filled(_BOARD, '(segment (start 1 1) (end 2 2) (layer "F.Cu"))\n', ")"),
    "Far field, every degree": "0 180 181\n0 360 361\n" + "1.00e-1 2.00e-1 0.0e+0 0.0e+0\n" * 181 * 361,
}


def main() -> None:
    settings, rows = Settings.load(), []
    for name, text in FILES.items():
        start, outcome = time.process_time(), "read"
        try:
            decode_file(text.encode(), FileOptions(), None, settings)
        except InvalidRequestError:
            outcome = "refused"
        rows.append([name, f"{len(text) / 1e6:.1f}", outcome, f"{time.process_time() - start:.2f}"])
    print(f"{table(['File', 'MB', 'Outcome', 'CPU seconds'], rows)}\n\nMachine: {machine()}.")


if __name__ == "__main__":
    main()
