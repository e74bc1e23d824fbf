"""Drawing with Matplotlib in one style, without touching the caller's own figures or settings."""

import io
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from hybridlot.writers.fonts import with_fonts

# Okabe and Ito's colours, which the colour-blind can tell apart. Dashes differ too.
BLUE, ORANGE, GREEN, RED, PURPLE = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7"
SKY, BLACK, GREY = "#56B4E9", "#222222", "#888888"
_COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, BLACK, SKY, GREY)
# For up to sixteen lines, others follow, most of them Paul Tol's.
MANY_COLOURS: tuple[str, ...] = (*_COLOURS[:-1], "#882255", "#999933", "#332288", GREY, "#44AA99")
MANY_COLOURS += ("#117733", "#AA4499", "#8C510A", "#EE3377")
_DASHES = ("-", (0, (5, 2)), (0, (1.2, 1.2)), (0, (6, 1.5, 1.2, 1.5)), (0, (2.5, 1.2)))
_STYLE = {
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "legend.handlelength": 2.6,
    "lines.linewidth": 1.9,
    "lines.markersize": 5,
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
    "svg.hashsalt": "hybridlot",
}
_UNDATED = {
    "svg": {"Date": None, "Creator": None},
    "png": {"Software": None},
    "pdf": {"CreationDate": None},
}

Panel = Callable[[Axes], None]
Style = dict[str, Any]  # keywords of Matplotlib's `plot`


@dataclass(frozen=True)
class Picture:
    """Panels that share one legend. `name` is the stem of its file, if it is saved as one."""

    name: str
    caption: str
    panels: Sequence[Panel]
    columns: int = 3


def line_style(position: int) -> Style:
    return {
        "color": _COLOURS[position % len(_COLOURS)],
        "linestyle": _DASHES[position % len(_DASHES)],
    }


def literal(text: str) -> str:
    """Matplotlib takes $…$ for mathematics, and hides a label that starts with an underscore."""
    return " " * text.startswith("_") + text.replace("$", r"\$")


def with_commas(axis: Axis) -> None:
    """Plain numbers. Call it last: on a log axis, the ticks depend on the range."""
    if axis.get_scale() == "log":
        low, high = axis.get_view_interval()
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,)))
        axis.set_minor_formatter(NullFormatter())
    axis.set_major_formatter(FuncFormatter(_plain))


def in_percent(axis: Axis) -> None:
    axis.set_major_formatter(FuncFormatter(_percent))


# These are not lambdas, so that a figure can be pickled.
def _plain(value: float, _: object) -> str:
    return f"{value:,.10g}"


def _percent(value: float, _: object) -> str:
    return f"{round(100 * value, 10):,.10g}%"


class NotebookFigure(Figure):
    """A notebook shows a plain Figure only once pyplot has set up its backend."""

    def _repr_png_(self) -> bytes:
        return _saved(self, "png")


def figure_of(picture: Picture) -> Figure:
    """The picture as a Figure of the caller's own, which pyplot does not know of."""

    def drawn(fallbacks: list[str]) -> Figure:
        with _style(fallbacks):
            figure = _laid_out(picture.panels, picture.columns, narrow=False)
            figure.draw_without_rendering()  # ticks take their style when they are first drawn
        return figure

    return with_fonts(drawn)


def image(panels: Sequence[Panel], kind: str, columns: int = 1, narrow: bool = False) -> bytes:
    """The panels as one "png", "svg" or "pdf". A narrow one stays legible on a phone."""

    def drawn(fallbacks: list[str]) -> bytes:
        with _style(fallbacks):
            return _saved(_laid_out(panels, columns, narrow), kind)

    return with_fonts(drawn)


def _style(fallbacks: list[str]) -> AbstractContextManager[None]:
    fonts = {"font.family": ["sans-serif", *fallbacks]}
    return matplotlib.style.context(["default", _STYLE, fonts])


def _laid_out(panels: Sequence[Panel], columns: int, narrow: bool) -> Figure:
    columns = min(columns, len(panels))
    rows = -(-len(panels) // columns)
    width, height = (4.0, 3.0) if narrow or len(panels) > 1 else (6.4, 3.9)
    figure = NotebookFigure(figsize=(width * columns, height * rows + 0.45), layout="constrained")
    entries: dict[str, Artist] = {}
    for at, panel in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, at)
        panel(axes)
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        across = max(1, int(width * columns / (0.65 + 0.068 * max(map(len, entries)))))
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=across)
        extra_lines = max(0, -(-len(entries) // across) - 2)  # they must not squeeze the panels
        figure.set_figheight(figure.get_figheight() + 0.21 * extra_lines)
    return figure


def _saved(figure: Figure, kind: str) -> bytes:
    data = io.BytesIO()
    figure.savefig(data, format=kind, dpi=110, metadata=_UNDATED.get(kind))
    return data.getvalue()
