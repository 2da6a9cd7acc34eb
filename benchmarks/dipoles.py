"""Half-wave dipoles along y, a quarter wave above a ground, solved by nec2c. Lengths are in wavelengths."""

import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import Request
from mimoplace.arrays import Complexes, Floats

LENGTH, LOAD_OHMS = 0.46, 75
_SEGMENTS, _RADIUS, _HEIGHT = 11, 0.002, 0.25
_MEGAHERTZ = 299.8  # NEC's own speed of light makes that a wavelength of one metre


def far_fields(xy: Floats, theta_deg: Floats, phi_deg: Floats) -> Complexes:
    """(elements, thetas, phis, 2) E-theta and E-phi about the origin, each driven, the others loaded."""
    feed, cards = _SEGMENTS // 2 + 1, ["CE"]
    for tag, (x, y) in enumerate(xy, 1):
        ends = (f"{x:.6f} {y + side * LENGTH / 2:.6f} {_HEIGHT}" for side in (-1, 1))
        cards.append(f"GW {tag} {_SEGMENTS} {' '.join(ends)} {_RADIUS}")
    cards += ["GE 1", "GN 1", f"FR 0 1 0 0 {_MEGAHERTZ} 0"]
    cards += [f"LD 4 {tag} {feed} {feed} {LOAD_OHMS} 0" for tag in range(1, len(xy) + 1)]
    steps = " ".join(f"{np.ptp(each) / max(len(each) - 1, 1):g}" for each in (theta_deg, phi_deg))
    for tag in range(1, len(xy) + 1):
        cards.append(f"EX 0 {tag} {feed} 0 1 0")
        cards.append(f"RP 0 {len(theta_deg)} {len(phi_deg)} 1000 {theta_deg[0]:g} {phi_deg[0]:g} {steps}")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in").write_text("\n".join([*cards, "EN", ""]))
        subprocess.run(["nec2c", "-i", "in", "-o", "out"], cwd=folder, check=True)
        tables = Path(folder, "out").read_text().split("RADIATION PATTERNS")[1:]
    count = len(theta_deg) * len(phi_deg)
    rows = [re.findall(r"^ *-?\d+\.\d\d +-?\d+\.\d\d .*", each, re.MULTILINE)[:count] for each in tables]
    values = np.array([[row.split()[-4:] for row in each] for each in rows], float)
    fields = values[..., ::2] * np.exp(1j * np.radians(values[..., 1::2]))
    return np.asarray(fields.reshape(len(xy), len(phi_deg), len(theta_deg), 2).swapaxes(1, 2))


def simulated(tx: Floats, rx: Floats, azimuth_deg: Floats) -> Request:
    """Both sides of an evaluation, with the azimuth cut of each element's response."""
    fields = far_fields(np.vstack([tx, rx]), azimuth_deg, np.zeros(1))[:, :, 0, 1]
    return {
        name: {
            "positions": xy,
            "responses": {
                "azimuth_deg": azimuth_deg,
                "gain_db": 20 * np.log10(np.abs(own)),
                "phase_deg": np.angle(own, deg=True),
                "phase_reference": "origin",
            },
        }
        for name, xy, own in (("tx", tx, fields[: len(tx)]), ("rx", rx, fields[len(tx) :]))
    }
