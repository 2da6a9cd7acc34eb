"""Free positions on one core. ARGS picks parts: `boards`, `published`, `growth`."""

import math
import sys
from statistics import mean

import mimoplace
from benchmarks.common import Request, isolated, machine, publish, read_json, table
from mimoplace.solve import warm_up

SEEDS = 3


def runs(request: Request, seconds: float | None) -> list[mimoplace.PlacementResult]:
    method = {"name": "search", "seconds": seconds} if seconds else {"name": "auto"}
    return [mimoplace.place({**request, "method": method, "seed": seed}) for seed in range(SEEDS)]


def boards() -> None:
    rows = []
    for name, case in read_json("benchmarks/data/boards.json").items():
        if name == "imaging-48x48":
            continue
        groups = [runs(case["request"], seconds) for seconds in (2, 10, None)]
        values = [mean(result.coherence for result in group) for group in groups]
        cells = [f"{value:.4f} ({value / case['target'] - 1:+.1%})" for value in values]
        seconds = mean(result.seconds for result in groups[2])
        ghost = mean(result.metrics.ghost_db or 0 for result in groups[1])
        rows.append([name, case["target"], *cells[:2], f"{cells[2]} in {seconds:.1f} s", f"{ghost:.1f}"])
    header = ["Board", "Reference", "2 s", "10 s", "Default request", "`ghost_db`, 10 s"]
    publish(
        "benchmarks.md",
        "free-boards",
        f"{table(header, rows)}\n\nMeans of {SEEDS} seeds. Machine: {machine()}.",
    )


def published() -> None:
    rows = []
    for case in read_json("benchmarks/data/published.json"):
        results = runs(case["request"], 30)
        level = mean(result.coherence_db for result in results)
        axes = zip(*(result.metrics.beamwidth_deg for result in results), strict=True)
        widths = " × ".join(f"{mean(filter(None, axis)):.3g}°" for axis in axes if all(axis))
        seeds = ", ".join(f"{result.coherence_db:.2f}" for result in results)
        ghost = mean(result.metrics.ghost_db or 0 for result in results)
        gain = f"{case['published_db'] - level:+.3f}"
        rows.append([case["name"], case["published_db"], seeds, gain, widths, f"{ghost:.1f}", case["source"]])
    header = [
        "Array",
        "Published, dB",
        "Ours, dB",
        "Mean gain, dB",
        "Our beamwidth",
        "Our `ghost_db`",
        "Source",
    ]
    publish(
        "benchmarks.md", "published", f"{table(header, rows)}\n\n30 s for each seed. Machine: {machine()}."
    )


def growth() -> None:
    """The 48 × 48 board, and smaller ones with the same density of elements and a beam to match."""
    case, rows = read_json("benchmarks/data/boards.json")["imaging-48x48"], []
    for count in (12, 24, 36, 48):
        share, request = math.sqrt(count / 48), case["request"]
        side = {**request["tx"], "count": count, "area": {axis: [0, 130 * share] for axis in "xy"}}
        objective = {**request["objective"], "resolution_deg": [1.287 / share] * 2}
        result, peak = isolated({**request, "tx": side, "rx": side, "objective": objective})
        rows.append(
            [count, f"{130 * share:.0f}", f"{result.seconds:.1f}", f"{peak:.0f}", f"{result.coherence:.4f}"]
        )
    method = {"name": "search", "seconds": 20}
    long = [isolated({**case["request"], "method": method, "seed": seed}) for seed in range(SEEDS)]
    text = (
        f"{table(['M = N', 'Side, mm', 'Default request, s', 'Peak, MiB', 'Coherence'], rows)}\n\n"
        f"In 20 s, 48 × 48 reaches {mean(result.coherence for result, _ in long):.4f} (mean of "
        f"{SEEDS} seeds; the "
        f"reference is {case['target']}) and {max(peak for _, peak in long):.0f} MiB. Machine: {machine()}."
    )
    publish("benchmarks.md", "growth", text)


if __name__ == "__main__":
    warm_up()
    for part in (boards, growth, published):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
