"""What every figure shares: its making, its axes' ranges, users' text, and saving."""

import io
import textwrap
import warnings
from collections.abc import Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.ticker import LogFormatterSciNotation, NullFormatter

from triwave import atomic
from triwave.cases.schema import Case
from triwave.errors import InputError, brief
from triwave.solution.words import worded
from triwave.views.text import printable
from triwave.views.ticks import uncrowd

GUIDE: dict[str, Any] = {"color": "0.25", "linewidth": 1, "linestyle": "--"}
Limits = tuple[float | None, float | None]
_COLUMN = 3.4, 2.9  # inches: one column of a journal
_FLAT = 0.02  # the least range of an axis, over its values


def style(column: bool) -> AbstractContextManager[None]:
    small: Any = {"font.size": 8, "lines.linewidth": 1.1} if column else {}
    return rc_context(small)


def new_figure(
    panels: int, title: str, shown: bool = False, column: bool = False, columns: int = 0
) -> tuple[Figure, list[Axes]]:
    """A figure of equal panels. Only one that is to be `shown` is known to pyplot."""
    columns = columns or (2 if panels == 4 else min(panels, 3))
    rows = -(-panels // columns)
    size = (6.8, 4.6) if panels == 1 else (4.7 * columns, 3.9 * rows + 0.3)
    size = _COLUMN if column else size
    if shown:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=size, layout="constrained")
    else:
        figure = Figure(figsize=size, layout="constrained")
    if title.strip() and not column:
        figure.suptitle(
            textwrap.fill(plain(title, 200), int(9 * size[0])), parse_math=False, usetex=False
        )
    axes = [figure.add_subplot(rows, columns, i + 1) for i in range(panels)]
    for each in axes:
        each.grid(alpha=0.25, linewidth=0.6)
        each.spines[["top", "right"]].set_visible(False)
    return figure, axes


def figure_of(axes: Axes) -> Figure:
    """That of the user's own axes."""
    if not isinstance(axes, Axes) or (figure := axes.figure.figure) is None:
        raise InputError(f"ax should be one Matplotlib Axes, not {brief(axes)}.")
    return figure


def limit(axes: Axes, xlim: Limits | None, ylim: Limits | None) -> None:
    """None leaves an end as it is."""
    for name, given, scale in (
        ("xlim", xlim, axes.get_xscale()),
        ("ylim", ylim, axes.get_yscale()),
    ):
        if given is None:
            continue
        ends = (
            [x for x in given if x is not None]
            if np.array(given, object).shape == (2,)
            else [np.nan]
        )
        if not np.isfinite(ends).all() or len(set(ends)) < len(ends):
            raise InputError(f"{name} = {brief(given)} should be two different numbers.")
        if scale == "log" and min(ends, default=1) <= 0:
            raise InputError(f"{name} = {brief(given)} must be positive on this logarithmic axis.")
        axes.set(**{name: given})


def widen_if_flat(axes: Axes) -> None:
    """So that a constant shows as one, and not as its noise."""
    low, high = axes.get_ylim()
    if (missing := _FLAT * max(abs(low), abs(high)) - (high - low)) > 0:
        axes.set_ylim(low - missing / 2, high + missing / 2)


def plain(text: str, width: int = 40) -> str:
    text = printable(text)
    return text if len(text) <= width else text[: width - 1] + "…"


def colours(count: int) -> Any:
    return colormaps["viridis"](np.linspace(0, 0.88, count) if count > 1 else [0.3])


def legend(axes: Axes, title: str | None = None) -> None:
    """Above the axes, where it hides no curve. Its labels are never read as mathematics; under a
    `title`, which may be blank, they are the user's own and are not reworded."""
    if labels := axes.get_legend_handles_labels()[1]:
        room = 72 * axes.bbox.width / axes.figure.dpi / FontProperties(size="small").get_size()
        widths = sorted((0.56 * len(label) + 3.2 for label in labels), reverse=True)
        box = axes.legend(
            loc="lower center",
            bbox_to_anchor=(0.5, 1),
            ncols=max(1, int(np.searchsorted(np.cumsum(widths), 1.05 * room))),
            fontsize="small",
            title=title if title and title.strip() else None,
            title_fontsize="small",
            frameon=False,
            borderaxespad=2.2 * bool(axes.get_title()),
            handlelength=1.6,
            handletextpad=0.5,
            columnspacing=1.1,
            labelspacing=0.25,
        )
        box.set_gid("verbatim" if title else None)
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
    for values, set_limits, axis in (
        (x[seen], axes.set_xlim, axes.xaxis),
        (y[seen], axes.set_ylim, axes.yaxis),
    ):
        low, high = float(values.min()), float(values.max())
        margin = max((high / low) ** 0.04, 1.05)
        set_limits(low / margin, high * margin)
        few = LogFormatterSciNotation(minor_thresholds=(1, 0.4))
        axis.set_minor_formatter(few if high < 10 * low else NullFormatter())


def finish(panels: Iterable[Axes], case: Case) -> None:
    """Put the labels and the legends in the words of the case, and space the ticks."""
    for axes in panels:
        uncrowd(axes.xaxis)
        box = axes.get_legend()
        entries = box.get_texts() if box and not box.get_gid() else []
        for text in (axes.xaxis.label, axes.yaxis.label, *entries):
            text.set_text(worded(text.get_text(), case))
        without_tex(axes)


def without_tex(figure: Figure | Axes) -> None:
    """Labels hold characters such as ω, and users' text, which LaTeX would refuse."""
    for text in figure.findobj(Text):
        text.set_usetex(False)


def render(figure: Figure, kind: str = "png", dpi: int = 120) -> bytes:
    buffer = io.BytesIO()
    without_tex(figure)
    with warnings.catch_warnings(), rc_context({"text.usetex": False, "pdf.fonttype": 42}):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format=kind, dpi=dpi)
    return buffer.getvalue()


def save(figure: Figure, path: Path, dpi: int = 120) -> None:
    atomic.write(path, render(figure, path.suffix[1:].lower(), dpi))
