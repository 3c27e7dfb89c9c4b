"""The figure of a sweep: its members side by side."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from triwave.atomic import check_view
from triwave.cases.schema import Case
from triwave.cases.sections import MOMENTS
from triwave.cases.stored_case import load_case
from triwave.errors import InputError, brief, suggest
from triwave.numerics.thinning import evenly
from triwave.solution.sweep_dataset import SCALARS, members, of_whole, parameters
from triwave.views import canvas
from triwave.views.axis import shown, time_label
from triwave.views.kinds import STILL
from triwave.views.noise import visible

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

_LABELLED = 8
_AGAINST = {
    "run": ["final_energy", "error_estimate"],
    "steady": ["kz_exponent", "kz_constant", "slowest_rate"],
    "blowup": ["blowup_time", "blowup_exponent"],
}


def compare(sweep: "Dataset", path: Path, names: Sequence[str] | None = None) -> None:
    check_view(path, STILL)
    canvas.save(draw(sweep, names), path)


def draw(sweep: "Dataset", names: Sequence[str] | None = None) -> Figure:
    """With `names`, only those outputs against the first key."""
    case, mode = load_case(sweep.attrs["case"]), sweep.attrs["mode"]
    usual = [*_AGAINST[mode], *(["d32"] if case.by_diameter and not case.populations else [])]
    scalars = names or [name for name in usual if name in sweep and sweep[name].notnull().any()]
    outputs = {name: _final(sweep, name, case) for name in scalars}
    sweep = of_whole(sweep).assign(outputs)
    curves = (
        {"run": [_spectra, _energies], "steady": [_spectra], "blowup": []}[mode]
        if "density" in sweep and not names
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
    canvas.finish(figure.axes, case)
    return figure


def _final(sweep: "Dataset", name: str, case: Case) -> "DataArray":
    """One number of each member, at its last time. `cold.d32` is a population's or a stream's."""
    part, _, key = name.rpartition(".") if name not in sweep else ("", "", name)
    if part in sweep.coords.get("population", ()):
        sweep = sweep.sel(population=part)
    elif part in sweep.coords.get("transfer", ()):
        own = {x: x.removeprefix("stream_") for x in map(str, sweep) if x.startswith("stream_")}
        sweep = sweep[["status", *own]].sel(transfer=part).rename(own)
    else:
        sweep, key = of_whole(sweep), name
    if "moment" in sweep:
        sweep = sweep.assign({x: sweep["moment"].isel(order=i) for i, x in enumerate(MOMENTS)})
    known = [
        str(x)
        for x, values in sweep.data_vars.items()
        if set(values.dims) <= {*parameters(sweep), "time"} and values.dtype.kind == "f"
    ]
    if key not in known:
        raise InputError(f"This sweep has no output {brief(name)}. {suggest(key, known)}")
    values, label = sweep[key], SCALARS.get(key, canvas.plain(name))
    if "time" in values.dims:
        last = sweep["M1"].notnull().cumsum("time").argmax("time")
        values, label = (
            values.isel(time=last),
            ("final " if sweep.attrs["mode"] == "run" else "") + label,
        )
    if key in case.diameters and case.sizes and (sizes := case.shown_sizes) and sizes.unit:
        values, label = values * sizes.length / case.sizes.length, f"{label} ({sizes.unit})"
    return values.reset_coords(drop=True).assign_attrs(label=label)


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
    omega, drawn = sweep["omega"].values, []
    x, factor, across, up = shown(load_case(sweep.attrs["case"]), omega)
    for member, style in _styled(sweep):
        saved = np.isfinite(member["moment"].values[:, 1])
        density, flux = (member[name].values[saved][-1] for name in ("density", "energy_flux"))
        drawn.append(np.where(visible(omega, density, flux), factor * density, np.nan))
        axes.plot(x, drawn[-1], **style)  # type: ignore[arg-type]
    canvas.log_axes(axes, x, np.array(drawn))
    axes.set(xlabel=across, ylabel=f"final {up}")
    canvas.legend(axes, ", ".join(parameters(sweep)))


def _energies(axes: Axes, sweep: "Dataset") -> None:
    for member, style in _styled(sweep):
        energy = member["moment"].values[:, 1]
        saved = np.isfinite(energy)
        axes.plot(sweep["time"].values[saved], energy[saved], "o-", ms=2.5, **style)  # type: ignore[arg-type]
    axes.set(xlabel=time_label(load_case(sweep.attrs["case"])), ylabel="energy M1")


def _against(axes: Axes, sweep: "Dataset", name: str) -> None:
    """A number against the first parameter, with one line for each value of the others."""
    first, *others = parameters(sweep)
    x = sweep[first].values
    numeric = x.dtype.kind in "if"
    places = x if numeric else np.arange(len(x))
    order, lines = places.argsort(), list(members(sweep, others))
    for (label, line), colour in zip(lines, canvas.colours(len(lines)), strict=True):
        bars = line[f"{name}_uncertainty"].values[order] if f"{name}_uncertainty" in line else None
        entry = " " + canvas.plain(label) if label and len(lines) <= _LABELLED else None
        axes.errorbar(
            places[order],
            line[name].values[order],
            bars,
            fmt="o-" if numeric else "o",
            ms=3,
            color=colour,
            label=entry,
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
    axes.set_xlabel(first, parse_math=False)
    axes.set_ylabel(sweep[name].attrs["label"], parse_math=False)
    canvas.legend(axes, ", ".join(others) or None)
