"""The diagram of a branch of steady states."""

import json
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from triwave.atomic import check_view
from triwave.cases.stored_case import load_case
from triwave.numerics.types import Array
from triwave.solution.sweep_dataset import of_whole
from triwave.views import canvas
from triwave.views.kinds import STILL

if TYPE_CHECKING:
    from xarray import Dataset

_MARKS = {"fold": ("s", "fold"), "hopf": ("o", "Hopf point"), "crossing": ("D", "crossing")}


def plot(branch: "Dataset", path: Path | None) -> Figure:
    if path:
        check_view(path, STILL)
    figure = draw(branch, shown=path is None)
    if path:
        canvas.save(figure, path)
    return figure


def draw(branch: "Dataset", shown: bool = False) -> Figure:
    """The first two moments that change along it, the variables, and the stability."""
    case, moments = load_case(branch.attrs["case"]), of_whole(branch)["moment"].values
    curves = dict(zip(("M0, action", "M1, energy", "M2", "M3"), moments.T, strict=True))
    changing = [x for x, y in curves.items() if _changes(y, case.method.tolerance)]
    curves = {label: curves[label] for label in changing[:2]}
    variables = (x for x in case.names.variables if _changes(branch[x].values, 0))
    curves |= {name: branch[name].values for name in islice(variables, 3)}
    curves["growth rate of the least damped mode"] = branch["eigenvalues"].values[:, 0, 0]
    figure, axes = canvas.new_figure(len(curves), case.title, shown)
    for each, (label, values) in zip(axes, curves.items(), strict=True):
        _curve(each, branch, values)
        each.set_xlabel(canvas.plain(branch["value"].attrs["long_name"]), parse_math=False)
        each.set_ylabel(label, parse_math=False)
    axes[-1].axhline(0, color="0.6", linewidth=0.6)
    canvas.legend(axes[0])
    canvas.finish(figure.axes, case)
    return figure


def _changes(values: Array, tolerance: float) -> bool:
    return bool(np.isfinite(values).all() and np.ptp(values) > tolerance * np.abs(values).max())


def _curve(axes: Axes, branch: "Dataset", values: Array) -> None:
    """A bifurcation's own state ends both the solid part and the dashed one."""
    found, x = json.loads(branch.attrs["summary"])["bifurcations"], branch["value"].values
    both, stable = (
        np.isin(np.arange(len(x)), [each["place"] for each in found]),
        branch["stable"].values > 0,
    )
    for some, style, label in ((stable, "-", "stable"), (~stable, "--", "unstable")):
        if (some & ~both).any():
            shown = np.where(some | both, values, np.nan)
            axes.plot(x, shown, style + ("." if len(x) == 1 else ""), color="C0", label=label)
    for kind, (mark, label) in _MARKS.items():
        if places := [each["place"] for each in found if each["kind"] == kind]:
            axes.plot(x[places], values[places], mark, color="C3", ms=5, label=label)
    canvas.widen_if_flat(axes)
