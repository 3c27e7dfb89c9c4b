"""The paper's kinds of figure. Solid lines are its scheme, dashed ones the converged solution."""

from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from triwave.solution.solution import Solution
from triwave.views import canvas

Runs = Mapping[str, tuple[Solution, Solution]]
"""For each label, the run of the paper's scheme and the converged one."""


def _lines(axes: Axes, runs: Runs, order: int, start: int = 0) -> None:
    for i, (label, (scheme, converged)) in enumerate(runs.items()):
        axes.plot(scheme.times[start:], scheme.moments[start:, order], f"C{i}", label=label)
        axes.plot(
            converged.times[start:], converged.moments[start:, order], f"C{i}--", linewidth=1.1
        )
    axes.plot([], [], "k--", linewidth=1.1, label="converged")
    axes.set(xlabel="time t", ylabel=("", "energy M1", "M2", "M3")[order])


def states(title: str, runs: Runs) -> Figure:
    ((scheme, converged),) = runs.values()
    figure, axes = canvas.new_figure(3, title)
    high = scheme.case.domain.omega_max
    omega = np.geomspace(0.01, high, 3000)
    for each, time, zoom in zip(axes, (0, 1000, 1000), (True, True, False), strict=True):
        values = [result.frame(time).density(omega) for result in (scheme, converged)]
        each.plot(omega, values[0], label="plain scheme")
        each.plot(omega, values[1], "k--", linewidth=1.1, label="converged")
        each.set(title=f"t = {time}", xlabel="frequency ω", ylabel="density N(ω)")
        if zoom:
            each.set_xlim(0, 1.5 * omega[values[0] > 0.02 * values[0].max()][-1])
        else:
            canvas.log_axes(each, omega, np.array(values))
    canvas.legend(axes[0])
    return figure


def moments(title: str, runs: Runs) -> Figure:
    figure, axes = canvas.new_figure(3, title)
    early = next(_all(runs))
    sudden = early.times[early.moments[:, 2].argmax()] < 0.03 * early.times[-1]
    for order, each in enumerate(axes, 1):
        _lines(each, runs, order, start=int(sudden))
        each.set_xscale("log" if sudden else "linear")
        each.set_ylim(bottom=0, top=1.05 * each.get_ylim()[1])
    canvas.legend(axes[0])
    return figure


def decay(title: str, runs: Runs) -> Figure:
    figure, axes = canvas.new_figure(2, title)
    results = list(_all(runs))
    times, energy = results[0].times[1:], np.array([result.moments[1:, 1] for result in results])
    for each in axes:
        _lines(each, runs, 1, start=1)
        each.plot(times, (energy * times**0.5).max() * times**-0.5, "k:", label="∝ t^(−1/2)")
    axes[0].set_ylim(0, 1.3 * energy.max())
    canvas.log_axes(axes[1], times[times >= 1], energy[:, times >= 1])
    axes[1].set_ylim(top=2 * energy.max())
    canvas.legend(axes[1])
    return figure


def _all(runs: Runs) -> Iterator[Solution]:
    for pair in runs.values():
        yield from pair
