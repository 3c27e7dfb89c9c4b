"""The figures of a result."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from triwave.atomic import check_view
from triwave.errors import InputError, brief, folded, suggest
from triwave.solution.solution import Solution
from triwave.solution.words import of_particles
from triwave.views import canvas, particles, populations, scaling, sea, spectral, temporal
from triwave.views.canvas import Limits
from triwave.views.kinds import FIGURES, KINDS
from triwave.views.view import View

Panel = Callable[[Axes, View], None]


def _of(panel: Panel, quantity: str) -> Panel:
    return lambda axes, view: panel(axes, replace(view, quantity=quantity))


_OVER_SIZE: dict[str, Panel] = {
    "spectra": spectral.spectra,
    "n_k": _of(spectral.spectra, "n(k)"),
    "energy_k": _of(spectral.spectra, "E(k)"),
    "distribution": particles.distribution,
    "semilog": particles.semilog,
    "mass": _of(spectral.linear, "mass"),
    "cumulative": particles.cumulative,
    "flux": spectral.flux,
    "action_flux": partial(spectral.flux, name="action_flux"),
    "compensated": spectral.compensated,
    "populations": populations.spectra,
    "sieves": populations.passing_curves,
}
_PANELS: dict[str, Panel] = _OVER_SIZE | {
    "collapse": scaling.collapse,
    "growth": scaling.growth,
    "evolution": particles.evolution,
    "diameters": particles.diameters,
    "variables": temporal.variables,
    "solubility": temporal.solubility,
    "moments": temporal.moments,
    "decay": temporal.decay,
    "budget": temporal.budget,
    "entropy": temporal.entropy,
    "numbers": partial(populations.moment, order=0),
    "hold-up": partial(populations.moment, order=1),
    "flows": populations.flows,
    "variance": sea.variance,
    "height": partial(sea.by_time, name="significant_height"),
    "period": partial(sea.by_time, name="peak_period"),
}


@dataclass(frozen=True)
class Layout:
    xlim: Limits | None = None
    ylim: Limits | None = None
    ax: Axes | None = None
    column: bool = False


_PLAIN = Layout()
_MOST_PANELS = 12


def plot(view: View, path: Path | None, kind: str, layout: Layout) -> Figure:
    """A choice that suits one panel only makes the overview the spectra."""
    if (kind := folded(kind)) not in KINDS:
        raise InputError(
            f"The kind of plot {brief(kind)} is not known. {suggest(str(kind), KINDS)}"
        )
    if path:
        check_view(path, FIGURES)
    if kind == "overview" and view.names:
        kind = "variables"
    if kind == "overview" and (view.quantity or layout != _PLAIN):
        kind = "spectra"
    if view.size_unit:
        _ = view.sizes  # refuses a unit that does not apply
    for name, given, kinds in (
        ("quantity", view.quantity, ["spectra"]),
        ("axis", view.axis, [*_OVER_SIZE, "overview"]),
        ("times", view.times, [*_OVER_SIZE, "overview", "collapse", "variance"]),
        ("names", view.names, ["variables", "solubility"]),
    ):
        if given is not None and kind not in kinds:
            raise InputError(f"The plot '{kind}' has no choice of the {name}. Leave that out.")
    if path and path.suffix.lower() == ".gif":
        from triwave.views.animation import animate

        return animate(view, path, layout.xlim, layout.ylim)
    figure = draw(view, kind, layout, shown=path is None)
    if path:
        canvas.save(figure, path, 300 if layout.column else 120)
    return figure


def draw(
    view: View, kind: str = "overview", layout: Layout = _PLAIN, shown: bool = False
) -> Figure:
    result, alone = view.result, layout != _PLAIN
    both = kind == "overview" or (result.facts.blowup and kind == "collapse" and not alone)
    panels = [(name, view) for name in (_overview(result) if both else [kind])]
    if kind == "variables" and not alone:
        names = np.array(list(temporal.named(view)))
        groups = np.array_split(names, min(len(names), _MOST_PANELS))
        panels = [(kind, replace(view, names=each.tolist())) for each in groups]
    with canvas.style(layout.column):
        if layout.ax is None:
            figure, axes = canvas.new_figure(len(panels), result.case.title, shown, layout.column)
        else:
            figure, axes = canvas.figure_of(layout.ax), [layout.ax]
        for (name, own), each in zip(panels, axes, strict=True):
            _PANELS[name](each, own)
            canvas.limit(each, layout.xlim, layout.ylim)
        canvas.finish(axes, result.case)
    return figure


def _overview(result: Solution) -> list[str]:
    over_k, case = ["n_k", "energy_k"] if "k" in result.arrays else [], result.case
    if result.facts.blowup:
        return ["spectra", "collapse"]
    own = ["variables"] if result.frames[0].scalars and not result.facts.steady else []
    if result.populations:
        by_size = [
            "populations",
            *["sieves"] * all(result.part(x).case.by_diameter for x in result.populations),
        ]
        by_time = ["hold-up", *(own or ["flows" if result.streams else "numbers"])]
        return by_size + by_time * (not result.facts.steady)
    if result.is_stream:
        return (
            ["mass", "cumulative", "diameters", "moments"]
            if case.by_diameter
            else ["spectra", "moments"]
        )
    if case.output and case.output.solubility and case.sizes and not result.facts.steady:
        return ["distribution", "mass", "diameters", "solubility"]
    if case.by_diameter and result.facts.steady:
        number = "semilog" if case.grows and case.model.system != "aerosol" else "distribution"
        return [*([number] if case.grows or not case.breakage else []), "mass", "cumulative"]
    if case.model.system == "aerosol":
        return ["distribution", "evolution", "mass", *(own or ["budget"])]
    if case.by_diameter:
        return ["mass", "cumulative", "diameters", *(own or ["moments"])]
    if case.model.system == "gravity" and not result.facts.steady:
        return ["variance", "flux", "period", "height"]
    if case.model.condensate and own:
        return ["n_k", "variables"]
    if "action_flux" in result.arrays:
        last = (
            (["compensated"] if result.cascades else [])
            if result.facts.steady
            else own or ["moments"]
        )
        return ["n_k", "flux", "action_flux", *last]
    if result.facts.steady:
        flows = bool(result.theories and np.any(result.arrays["energy_flux"] > 0))
        return ["spectra", "flux", *["compensated"] * flows, *over_k[:1]]
    return [
        "spectra",
        "mass" if of_particles(case) else "flux",
        *over_k[:1],
        "moments",
        *(own or ["decay" if result.decay is not None else "budget"]),
        *(
            ["growth", "collapse"]
            if (law := result.self_similar) and law.exponent and not over_k
            else over_k[1:]
        ),
    ]
