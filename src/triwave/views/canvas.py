"""What every figure shares: its making, its axes' ranges, users' text, and saving."""

import io
import textwrap
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import LogFormatterSciNotation, NullFormatter

from triwave import atomic
from triwave.cases.schema import Case
from triwave.solution.words import worded
from triwave.views.text import printable

GUIDE: dict[str, Any] = {"color": "0.25", "linewidth": 1, "linestyle": "--"}


def new_figure(panels: int, title: str, shown: bool = False) -> tuple[Figure, list[Axes]]:
    """A figure of equal panels. Only one that is to be `shown` is known to pyplot."""
    columns = 2 if panels == 4 else min(panels, 3)
    rows = -(-panels // columns)
    size = (6.8, 4.6) if panels == 1 else (4.7 * columns, 3.5 * rows + 0.3)
    if shown:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=size, layout="constrained")
    else:
        figure = Figure(figsize=size, layout="constrained")
    if title.strip():
        figure.suptitle(
            textwrap.fill(plain(title, 200), int(9 * size[0])), parse_math=False, usetex=False
        )
    axes = [figure.add_subplot(rows, columns, i + 1) for i in range(panels)]
    for each in axes:
        each.grid(alpha=0.25, linewidth=0.6)
        each.spines[["top", "right"]].set_visible(False)
    return figure, axes


def plain(text: str, width: int = 40) -> str:
    text = printable(text)
    return text if len(text) <= width else text[: width - 1] + "…"


def colours(count: int) -> Any:
    return colormaps["viridis"](np.linspace(0, 0.88, count) if count > 1 else [0.3])


def legend(axes: Axes, title: str | None = None) -> None:
    """A legend whose labels are never read as mathematics."""
    if axes.get_legend_handles_labels()[0]:
        box = axes.legend(
            fontsize="small", title=title, title_fontsize="small", framealpha=0.7, edgecolor="none"
        )
        for text in (*box.get_texts(), box.get_title()):
            text.set_parse_math(False)


def log_axes(axes: Axes, x: Any, y: Any) -> None:
    """Logarithmic axes around the positive values; linear ones if there are none."""
    x, y = np.broadcast_arrays(x, y)
    seen = (x > 0) & (y > 0) & np.isfinite(y)
    if not seen.any():
        return
    axes.set_xscale("log", nonpositive="mask")
    axes.set_yscale("log", nonpositive="mask")
    for values, limit, axis in (
        (x[seen], axes.set_xlim, axes.xaxis),
        (y[seen], axes.set_ylim, axes.yaxis),
    ):
        low, high = float(values.min()), float(values.max())
        margin = max((high / low) ** 0.04, 1.05)
        limit(low / margin, high * margin)
        few = LogFormatterSciNotation(minor_thresholds=(1, 0.4))
        axis.set_minor_formatter(few if high < 10 * low else NullFormatter())


def reword(figure: Figure, case: Case) -> None:
    """Put the axes' labels and the legends' entries in the words of the case."""
    for axes in figure.axes:
        box = axes.get_legend()
        entries = box.get_texts() if box and not box.get_title().get_text() else []
        for text in (axes.xaxis.label, axes.yaxis.label, *entries):
            text.set_text(worded(text.get_text(), case))
    without_tex(figure)


def without_tex(figure: Figure) -> None:
    """Labels hold characters such as ω, and users' text, which LaTeX would refuse."""
    for text in figure.findobj(Text):
        text.set_usetex(False)


def render(figure: Figure, kind: str = "png", dpi: int = 120) -> bytes:
    buffer = io.BytesIO()
    without_tex(figure)
    with warnings.catch_warnings(), rc_context({"text.usetex": False}):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format=kind, dpi=dpi)
    return buffer.getvalue()


def save(figure: Figure, path: Path, dpi: int = 120) -> None:
    atomic.write(path, render(figure, path.suffix[1:].lower(), dpi))
