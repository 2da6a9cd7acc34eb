"""The panels that show a placement's convergence and an evaluation's recovery."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes

from mimoplace.figures.style import INK, VIRTUAL, legend_above

_MOST_MARKS = 200


def draw_convergence(axes: Axes, trace: Sequence[Mapping[str, Any]], total_s: float | None) -> None:
    """The best coherence against time, and the relaxed one for DIAP and RIAP."""
    relaxed, best = (
        [(row["seconds"], row[name]) for row in trace if row.get(name) is not None]
        for name in ("relaxed_coherence", "coherence")
    )
    if relaxed:
        style = ".-" if len(relaxed) < _MOST_MARKS else "-"
        axes.plot(*zip(*relaxed, strict=True), style, color=VIRTUAL, lw=0.7, ms=4, label="relaxed")
    if best:
        steps = [0] + [row for row in range(1, len(best)) if best[row][1] != best[row - 1][1]]
        best.append((max(total_s or 0, trace[-1]["seconds"]), best[-1][1]))
        seconds, coherence = zip(*(best[row] for row in [*steps, -1]), strict=True)
        marked = range(len(steps)) if len(steps) < _MOST_MARKS else []
        look: dict[str, Any] = {"color": INK, "ms": 4, "markevery": list(marked), "drawstyle": "steps-post"}
        axes.plot(seconds, coherence, ".-", label="best layout", **look)
    axes.set(title="Convergence", xlabel="time (s)", ylabel="coherence")
    axes.set_xlim(left=0)
    legend_above(axes)


def draw_recovery(axes: Axes, points: Sequence[Mapping[str, Any]]) -> None:
    """The detection rate and its 95% interval against the SNR, for each number of targets."""
    for targets in sorted({point["targets"] for point in points}):
        snr, rate, low, high = zip(
            *sorted(
                (point["snr_db"], point["detection_rate"], *point["detection_interval"])
                for point in points
                if point["targets"] == targets
            ),
            strict=True,
        )
        (line,) = axes.plot(snr, rate, ".-", label=f"K = {targets}")
        axes.fill_between(snr, low, high, color=line.get_color(), alpha=0.15, lw=0)
    axes.set(title="Recovery", xlabel="SNR in one channel (dB)", ylabel="detection rate", ylim=(0, 1.04))
    legend_above(axes)
