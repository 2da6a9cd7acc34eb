"""The look that all figures share."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

WIDTH_IN = 11.0
HEADING_IN = 0.7

INK, MUTED, FAINT = "#1c2530", "#5b6673", "#e3e7ec"
# From Okabe and Ito's palette, which colour-blind readers can tell apart.
TX, RX, VIRTUAL, PEAK = "#d55e00", "#0072b2", "#009e73", "#d81b60"
MARKERS = "os^Dv<>PXh"
MOST_VECTOR_MARKS = 5000

STYLE: dict[str, Any] = {
    "font.size": 9.5,
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "text.color": INK,
    "text.parse_math": False,  # a $ in a user's text stays a $
    "axes.titlesize": 10.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.edgecolor": MUTED,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.formatter.useoffset": False,
    "grid.color": FAINT,
    "grid.linewidth": 0.6,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "lines.linewidth": 1.1,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "savefig.dpi": 150,
    "svg.fonttype": "none",
    "svg.hashsalt": "mimoplace",
}


def titled_figure(title: str, subtitle: str, height_in: float) -> Figure:
    """An empty figure with `height_in` of room under its heading."""
    total = height_in + HEADING_IN
    figure = Figure(figsize=(WIDTH_IN, total))
    margins = {"h_pad": 0.08, "w_pad": 0.1}
    figure.set_layout_engine("constrained", rect=(0, 0, 1, height_in / total), **margins)
    figure.text(0.012, 1 - 0.32 / total, title, size=14, weight="bold")
    figure.text(0.012, 1 - 0.56 / total, subtitle, color=MUTED, size=min(9.5, 1380 / max(len(subtitle), 1)))
    return figure


def legend_above(axes: Axes) -> None:
    """Puts the legend on the title's line, where it hides no data."""
    axes.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=5,
        borderaxespad=0,
        handlelength=1.3,
        handletextpad=0.4,
        columnspacing=1.1,
    )


def signed(value: float, form: str) -> str:
    """A number with a true minus sign."""
    return format(value, f"z{form}").replace("-", "−")
