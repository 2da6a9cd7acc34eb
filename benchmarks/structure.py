"""Filled rows and the other rules of structure, on one core. ARGS picks parts: `targets`, `costs`."""

import sys
from statistics import mean

import numpy as np

import mimoplace
from benchmarks.common import Request, machine, publish, read_json, table
from benchmarks.free import SEEDS, runs
from mimoplace.radar.correlation import decibels
from mimoplace.radar_terms import wavelength_in
from mimoplace.solve import warm_up

CASES = read_json("benchmarks/data/structure.json")
HALF = wavelength_in("mm", 77e9) / 2
COST_S = 4


def targets() -> None:
    rows, best = [], {}
    for name, case in CASES.items():
        results = runs(case["request"], case["seconds"])
        values, best[name] = (
            [each.coherence for each in results],
            min(results, key=lambda each: each.coherence),
        )
        against = f"{decibels(mean(values) / case['target']):+z.2f} dB"
        rows.append(
            [name, case["seconds"], case["target"], ", ".join(f"{each:.4f}" for each in values), against]
        )
    header = ["Board", "Seconds", "Reference", f"{SEEDS} seeds", "Their mean against it"]
    publish("benchmarks.md", "structure", f"{table(header, rows)}\n\nMachine: {machine()}.")
    beside_the_cascade(best["row-12x16"])


def beside_the_cascade(ours: mimoplace.PlacementResult) -> None:
    """TI's board is scaled to half a wavelength at the same carrier, and gets the same elements."""
    request, cascade = CASES["row-12x16"]["request"], read_json("tests/data/boards.json")["boards"][2]
    layouts = {
        "TI's cascade": [(np.array(cascade[side]) * 2 * HALF).tolist() for side in ("tx", "rx")],
        "Ours": [ours.tx.positions, ours.rx.positions],
    }
    shared = {field: request[field] for field in ("unit", "frequency_hz", "objective", "structure")}
    rows = []
    for name, layout in layouts.items():
        sides = {
            side: {"positions": xy, "pattern": request[side]["pattern"]}
            for side, xy in zip(("tx", "rx"), layout, strict=True)
        }
        result = mimoplace.evaluate(shared | sides)
        assert result.structure is not None
        metrics, widths = result.metrics, " × ".join(f"{each:.2f}°" for each in result.metrics.beamwidth_deg)
        levels = [f"{each:.1f} dB" for each in (result.coherence_db, metrics.peak_sidelobe_db)]
        rows.append([name, len(result.structure.filled_row), len(result.structure.overlaps), *levels, widths])
    publish(
        "structure.md",
        "cascade",
        table(["Layout", "Row", "Overlaps", "Coherence", "Peak sidelobe", "Beamwidth"], rows),
    )


def costs() -> None:
    board = CASES["row-6x8"]["request"] | {"structure": None}

    def rx_module(size: int) -> Request:
        return {"rx": board["rx"] | {"module": [[n * HALF, 0] for n in range(size)]}}

    rules: dict[str, Request] = {
        "None": {},
        "`filled_row` 12": {"structure": {"filled_row": 12}},
        "`filled_row` 24": {"structure": {"filled_row": 24}},
        "`overlaps` 1": {"structure": {"overlaps": 1}},
        "`overlaps` 5": {"structure": {"overlaps": 5}},
        "`linked_tx`": {"structure": {"linked_tx": True}},
        "`lattice` of half a wavelength": {"structure": {"lattice": HALF}},
        "RX `module` of 2, half a wavelength apart": rx_module(2),
        "RX `module` of 4": rx_module(4),
        "`min_tx_rx_spacing` [20, 15] mm": {"min_tx_rx_spacing": [20, 15]},
    }
    levels = {
        name: decibels(mean(each.coherence for each in runs(board | rule, COST_S)))
        for name, rule in rules.items()
    }
    rows = [[name, f"{level:.1f} dB", f"{level - levels['None']:z.1f} dB"] for name, level in levels.items()]
    publish("structure.md", "costs", table(["Rule", "Coherence", "Cost"], rows))


if __name__ == "__main__":
    warm_up()
    for part in (targets, costs):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
