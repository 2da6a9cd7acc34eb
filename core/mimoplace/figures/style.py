"""The look that all figures share."""

import contextlib
import io
import logging
import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, get_font
from matplotlib.text import Text
from threadpoolctl import threadpool_limits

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


log = logging.getLogger(__name__)


@contextlib.contextmanager
def _no_glyph_warnings() -> Iterator[None]:
    """Matplotlib warns of each letter that the font lacks, even for an SVG, whose text stays text."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not support")
        yield


@contextlib.contextmanager
def styled() -> Iterator[None]:
    # More BLAS threads would only take the cores from the solvers.
    with matplotlib.style.context(["default", STYLE]), threadpool_limits(1), _no_glyph_warnings():
        yield


class StyledFigure(Figure):
    """Keeps our look under any settings: matplotlib reads some of them only when it draws or saves."""

    def draw(self, renderer: Any) -> None:
        with matplotlib.style.context(STYLE), _no_glyph_warnings():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with styled():
            super().savefig(*arguments, **options)

    def as_file(self, file_format: str, dpi: float | None = None) -> bytes:
        """The same job gives the same bytes."""
        file = io.BytesIO()
        self.savefig(file, format=file_format, dpi=dpi, metadata={"Date": None})
        if file_format == "png" and self._lacks_glyphs():
            log.warning("The PNG's font lacks some letters of a name, and shows boxes. An SVG keeps them.")
        return file.getvalue()

    def _lacks_glyphs(self) -> bool:
        font = get_font(findfont(STYLE["font.sans-serif"][0]))
        letters = {letter for text in self.findobj(Text) for letter in text.get_text()} - {"\n"}
        return not all(font.get_char_index(ord(letter)) for letter in letters)

    def _repr_png_(self) -> bytes:
        """Until pyplot has drawn something, a notebook shows a plain `Figure` as text."""
        return self.as_file("png", self.dpi)


def titled_figure(title: str, subtitle: str, height_in: float, remark: str = "") -> StyledFigure:
    """An empty figure with `height_in` of room under its heading."""
    total = height_in + HEADING_IN + 0.2 * bool(remark)
    figure = StyledFigure(figsize=(WIDTH_IN, total))
    margins = {"h_pad": 0.08, "w_pad": 0.1}
    figure.set_layout_engine("constrained", rect=(0, 0, 1, height_in / total), **margins)
    figure.text(0.012, 1 - 0.32 / total, title, size=14, weight="bold")
    for below_in, line in ((0.56, subtitle), (0.76, remark))[: 1 + bool(remark)]:
        figure.text(0.012, 1 - below_in / total, line, color=MUTED, size=min(9.5, 1380 / max(len(line), 1)))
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
