"""A table against time between its rows, and the times at which a step must stop for it."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from triwave.model.trace import Trace
from triwave.numerics.panels import find_panels
from triwave.numerics.types import Array

_FEW_ROWS = 200  # up to this many, each may be a stop
_ROUGHNESS = 1e-3  # the least feature that a long table stops for; the error control finds the rest
_FEWER = 3  # the factor by which stops must be fewer than the rows, to repay the kinks between them
_OUTSTANDING = 10.0  # a kink over the median of those about it
_ABOUT = 5  # rows on each side


def at_times(trace: Trace, time: Any, *given: Any) -> Any:
    """`given` has the values that formulas give."""
    return _curve(trace, tuple(map(float, given)))(time)


@lru_cache(maxsize=64)
def _curve(trace: Trace, given: tuple[float, ...]) -> Callable[[Any], Any]:
    rest = iter(given)
    times, values = (
        np.array(trace.times),
        np.array([next(rest) if x is None else x for x in trace.values]),
    )
    if trace.interpolation == "step":
        return lambda t: values[times[1:].searchsorted(t, side="right")]
    if trace.interpolation == "linear":
        return lambda t: np.interp(t, times, values)
    from scipy.interpolate import PchipInterpolator

    return PchipInterpolator(times, values)


def stops_of_table(trace: Trace, tolerance: float) -> tuple[Array, float | None]:
    """The stops, and the relative size of the features between them; None if each row is one."""
    times = np.array(trace.times)
    if len(times) > _FEW_ROWS:
        return _features(trace, _ROUGHNESS), _ROUGHNESS
    if len(times) > 2 * _ABOUT and None not in trace.values:
        stops = _features(trace, roughness := min(tolerance, _ROUGHNESS))
        if _FEWER * len(stops) < len(times):
            return stops, roughness
    return times, None


def _features(trace: Trace, roughness: float) -> Array:
    """The jumps and kinks that stand out, and the flanks of narrow features."""
    times = np.array(trace.times)
    values, widths = np.array(trace.values, float), np.diff(times)
    slopes = np.diff(np.nan_to_num(values)) / np.where(widths, widths, np.inf)
    changes = np.abs(np.diff(values)[:-1] if trace.interpolation == "step" else np.diff(slopes))
    about = np.lib.stride_tricks.sliding_window_view(
        np.pad(changes, _ABOUT, "reflect"), 2 * _ABOUT + 1
    )
    # In a rounded log each last digit stands out, and only a larger change counts.
    least = (
        roughness
        * np.nanmax(np.abs(values))
        / (1 if trace.interpolation == "step" else np.ptp(times))
    )
    rounding = (
        2.5 * np.abs(np.diff(values)[np.diff(values) != 0]).min(initial=np.inf) / np.median(widths)
    )
    sharp = changes > np.maximum(_OUTSTANDING * np.median(about, axis=1), least)
    if np.count_nonzero(sharp) > _FEW_ROWS:
        sharp &= changes > rounding
    holes = np.flatnonzero(np.isnan(values))[:, None] + np.arange(-1, 2)
    stops = np.concatenate(
        [
            times[[0, -1]],
            times[1:-1][sharp],
            times[1:][widths == 0],
            times.take(holes.ravel(), mode="clip"),
        ]
    )
    curve = _curve(trace, (0.0,) * len(holes))
    return find_panels(curve, np.unique(stops), times[1:-1], tolerance=roughness / 10).edges
