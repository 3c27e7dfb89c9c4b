"""The figure of a sweep: its members side by side."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from triwave.atomic import check_view
from triwave.cases.stored_case import load_case
from triwave.numerics.thinning import evenly
from triwave.solution.sweep_dataset import SCALARS, members, of_whole, parameters
from triwave.solution.variables import VARIABLES
from triwave.views import canvas
from triwave.views.kinds import STILL
from triwave.views.noise import visible

if TYPE_CHECKING:
    from xarray import Dataset

_LABELLED = 8
_AGAINST = {
    "run": ["final_energy", "error_estimate"],
    "steady": ["kz_exponent", "kz_constant", "slowest_rate"],
    "blowup": ["blowup_time", "blowup_exponent"],
}


def compare(sweep: "Dataset", path: Path) -> None:
    check_view(path, STILL)
    canvas.save(draw(sweep), path)


def draw(sweep: "Dataset") -> Figure:
    sweep, mode = of_whole(sweep), sweep.attrs["mode"]
    scalars = [name for name in _AGAINST[mode] if name in sweep and sweep[name].notnull().any()]
    curves = (
        {"run": [_spectra, _energies], "steady": [_spectra], "blowup": []}[mode]
        if "density" in sweep
        else []
    )
    figure, axes = canvas.new_figure(max(1, len(curves) + len(scalars)), sweep.attrs["title"])
    for panel, each in zip(curves, axes, strict=False):
        panel(each, sweep)
    for name, each in zip(scalars, axes[len(curves) :], strict=False):
        _against(each, sweep, name)
    if not (curves or scalars):
        axes[0].set_axis_off()
        axes[0].text(0.5, 0.5, "No member has a value to draw.", ha="center")
    canvas.reword(figure.axes, load_case(sweep.attrs["case"]))
    return figure


def _styled(sweep: "Dataset") -> list[tuple["Dataset", dict[str, object]]]:
    """The members that have spectra, each with a colour; only a few of many are labelled."""
    found = [
        (label, member) for label, member in members(sweep) if member["moment"].notnull().any()
    ]
    labelled = evenly(len(found), _LABELLED)
    return [
        (member, {"color": colour, "label": " " + canvas.plain(label) if i in labelled else None})
        for i, ((label, member), colour) in enumerate(
            zip(found, canvas.colours(len(found)), strict=False)
        )
    ]


def _spectra(axes: Axes, sweep: "Dataset") -> None:
    omega, shown = sweep["omega"].values, []
    for member, style in _styled(sweep):
        saved = np.isfinite(member["moment"].values[:, 1])
        density, flux = (member[name].values[saved][-1] for name in ("density", "energy_flux"))
        shown.append(np.where(visible(omega, density, flux), density, np.nan))
        axes.plot(omega, shown[-1], **style)  # type: ignore[arg-type]
    canvas.log_axes(axes, omega, np.array(shown))
    axes.set(xlabel=VARIABLES["omega"].label, ylabel=f"final {VARIABLES['density'].label}")
    canvas.legend(axes, ", ".join(parameters(sweep)))


def _energies(axes: Axes, sweep: "Dataset") -> None:
    for member, style in _styled(sweep):
        energy = member["moment"].values[:, 1]
        saved = np.isfinite(energy)
        axes.plot(sweep["time"].values[saved], energy[saved], "o-", ms=2.5, **style)  # type: ignore[arg-type]
    axes.set(xlabel=VARIABLES["time"].label, ylabel="energy M1")


def _against(axes: Axes, sweep: "Dataset", name: str) -> None:
    """A number against the first parameter, with one line for each value of the others."""
    first, *others = parameters(sweep)
    x = sweep[first].values
    numeric = x.dtype.kind in "if"
    places = x if numeric else np.arange(len(x))
    order, lines = places.argsort(), list(members(sweep, others))
    for (label, line), colour in zip(lines, canvas.colours(len(lines)), strict=True):
        bars = line[f"{name}_uncertainty"].values[order] if f"{name}_uncertainty" in line else None
        shown = " " + canvas.plain(label) if label and len(lines) <= _LABELLED else None
        axes.errorbar(
            places[order],
            line[name].values[order],
            bars,
            fmt="o-" if numeric else "o",
            ms=3,
            color=colour,
            label=shown,
        )
        if f"{name}_theory" in line:
            axes.plot(
                places[order],
                line[f"{name}_theory"].values[order],
                label="KZ theory" if line is lines[0][1] else None,
                zorder=4,
                **canvas.GUIDE,
            )
    if not numeric:
        axes.set_xticks(
            places, [canvas.plain(str(value), 18) for value in x], parse_math=False, rotation=20
        )
    elif x.min() > 0 and x.max() > 30 * x.min():
        axes.set_xscale("log")
    if sweep[name].min() > 0 and sweep[name].max() > 30 * sweep[name].min():
        axes.set_yscale("log")
    axes.set(xlabel=first, ylabel=SCALARS[name])
    canvas.legend(axes, ", ".join(others) or None)
