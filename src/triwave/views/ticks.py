"""Ticks whose labels are plain numbers, and do not run together."""

import numpy as np
from matplotlib.axis import Axis, XAxis
from matplotlib.font_manager import FontProperties
from matplotlib.ticker import (
    AutoLocator,
    FuncFormatter,
    Locator,
    LogLocator,
    MaxNLocator,
    NullFormatter,
)

_DIGIT = 0.64  # its width over the size of the type
_ROUND = [1, 2, 5, 10]


def plain_ticks(axis: Axis) -> None:
    """On a logarithmic axis of a few decades: 20, 50, 100 in place of powers."""
    low, high = sorted(axis.get_view_interval())
    if axis.get_scale() != "log" or not high < 1e6 * low:
        return
    even = [MaxNLocator(bins, steps=_ROUND) for bins in (6, 4, 2)] * int(high < 5 * low)
    marks = ([(1, 2, 5), (1, 3)] if high < 400 * low else []) + [(1,)]
    _use_first_that_fits(axis, [*even, *(LogLocator(subs=x, numticks=99) for x in marks)])
    axis.set_major_formatter(FuncFormatter(lambda value, _: _as_label(value)))
    axis.set_minor_formatter(NullFormatter())


def uncrowd(axis: XAxis) -> None:
    low, high = sorted(axis.get_view_interval())
    if axis.get_scale() == "log" and high < 100 * low:  # Matplotlib may label the minor ticks
        plain_ticks(axis)
    elif isinstance(axis.get_major_locator(), AutoLocator):
        _use_first_that_fits(axis, [MaxNLocator(x, steps=_ROUND) for x in (8, 5, 4, 3, 2)])


def _use_first_that_fits(axis: Axis, locators: list[Locator]) -> None:
    low, high = sorted(axis.get_view_interval())
    points = 72 * axis.axes.bbox.width / axis.axes.figure.dpi
    room = points / (_DIGIT * FontProperties().get_size()) if isinstance(axis, XAxis) else np.inf
    for locator in locators:
        axis.set_major_locator(locator)
        ticks = np.array([x for x in locator.tick_values(low, high) if low <= x <= high])
        places = axis.get_transform().transform(np.array([low, high, *ticks]))
        gap = np.diff(places[2:]).min(initial=np.inf) / (places[1] - places[0])
        if max((min(len(f"{x:g}"), 6 + (x < 0)) for x in ticks), default=0) + 1 <= room * gap:
            return


def _as_label(value: float) -> str:
    if 1e-4 <= value < 1e6:
        return f"{value:g}"
    digits, _, power = f"{value:e}".partition("e")
    factor = f"{float(digits):g}{{\\times}}" if float(digits) != 1 else ""
    return f"$\\mathdefault{{{factor}10^{{{int(power)}}}}}$"
