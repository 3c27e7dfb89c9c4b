"""Panels of self-similar growth: the typical size, and the spectra scaled by it."""

import numpy as np
from matplotlib.axes import Axes

from triwave.errors import InputError
from triwave.numerics.types import Array
from triwave.solution.spectra import Spectrum
from triwave.views.axis import time_label
from triwave.views.canvas import GUIDE, colours, legend, log_axes
from triwave.views.spectral import time_labels
from triwave.views.view import View


def growth(axes: Axes, view: View) -> None:
    history, law = view.result.history, view.result.self_similar
    times, energy, second, _ = history[(history[:, 1:3] > 0).all(axis=1)].T
    if len(times) < 2:
        raise InputError("This result is empty, so it has no typical size.")
    sizes = second / energy
    axes.plot(times, sizes, label="M2/M1")
    if law and law.exponent:
        late = np.geomspace(times[-1] / 30, times[-1], 20)
        guide = 1.5 * sizes[-1] * (late / times[-1]) ** law.exponent
        axes.plot(late, guide, label=f"slope {law.exponent:.3f}", **GUIDE)
        moving = times >= times[(np.abs(sizes / sizes[0] - 1) > 0.02).argmax()] / 3
        log_axes(axes, np.append(times[moving], late), np.append(sizes[moving], guide))
    elif law and law.rate:
        late = times[times > times[-1] / 2]
        guide = 1.5 * sizes[-1] * np.exp(law.rate * (late - times[-1]))
        axes.plot(late, guide, label=f"∝ exp({law.rate:.4g} t)", **GUIDE)
        axes.set_yscale("log")
    axes.set(xlabel=time_label(view.result.case), ylabel="typical ω")
    legend(axes)


def collapse(axes: Axes, view: View) -> None:
    """ω²N/M1 against ω/s, with s = M2/M1. The area under each curve is 1.

    The initial data is no part of a self-similar spectrum, and is drawn only if it is asked for.
    """
    result = view.result
    if result.facts.blowup:
        _front(axes, view, result.facts.blowup.exponent or 0.0)
        return
    if result.facts.steady or not result.moments[view.rows, 1].max() > 0:
        raise InputError("The 'collapse' is drawn from a run in time, or from `triwave blowup`.")
    for row, colour, label in zip(
        view.rows, colours(len(view.rows)), time_labels(view), strict=True
    ):
        _, energy, second, _ = result.moments[row]
        if energy > 0 and (row or view.times or not result.moments[view.rows[1:], 1].any()):
            omega, density = _sampled(result.frames[row], second / energy, 1e-3, 100)
            axes.plot(
                omega * energy / second, omega**2 * density / energy, color=colour, label=label
            )
    held = np.hstack(
        [x[y > 3e-3 * y.max()] for x, y in (np.array(x.get_data()) for x in axes.lines)]
    )
    axes.set(xscale="log", xlim=(held.min() / 1.3, held.max() * 1.3), ylim=(0, None))
    axes.set(xlabel="ω / (M2/M1)", ylabel="ω² N / M1")
    legend(axes)


def _front(axes: Axes, view: View, x: float) -> None:
    """The spectra before a blow-up, scaled by the front's position s: for three waves, M3/M2."""
    result = view.result
    moments, inverse = result.moments, "action_flux" in result.arrays
    rows = view.rows if view.times else range(min(2, len(moments) - 1), len(moments))
    omega = result.arrays["omega"]
    for row, colour in zip(rows, colours(len(rows)), strict=True):
        if inverse:  # the front is where n·ω^x has risen to half its height
            values = result.arrays["n_k"][row] * omega**x
            s = float(omega[(values > values.max() / 2).argmax()])
            inside = (omega > s / 100) & (omega < 1e4 * s)
            points, values = omega[inside], values[inside]
        else:
            s = moments[row, 3] / moments[row, 2]
            points, density = _sampled(result.frames[row], s, 1e-4, 100)
            values = density * points**x
        axes.plot(points / s, values, color=colour, label=f"s = {s:.1e}")
    axes.set_ylim(0, 1.7 * values.max())
    axes.set(
        xscale="log", xlabel="ω / s", ylabel=f"${'n' if inverse else 'N'}\\,\\omega^{{{x:.4f}}}$"
    )
    legend(axes)


def _sampled(frame: Spectrum, size: float, low: float, high: float) -> tuple[Array, Array]:
    """On whole sizes: only at those that are occupied, and per unit of size."""
    omega, stride = size * np.geomspace(low, high, 600), frame.basis.measure.stride
    if stride:
        omega = stride * np.unique(np.ceil(omega / stride))
    return omega, frame.density(omega) / (stride or 1)
