"""The figures of a result."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from triwave.atomic import check_view
from triwave.errors import InputError, brief, folded, suggest
from triwave.solution.solution import Solution
from triwave.solution.words import of_particles
from triwave.views import canvas, particles, spectral, temporal
from triwave.views.kinds import FIGURES, KINDS

_PANELS: dict[str, Callable[[Axes, Solution], None]] = {
    "spectra": spectral.spectra,
    "n_k": partial(spectral.spectra, name="n_k"),
    "energy_k": partial(spectral.spectra, name="energy_k"),
    "distribution": particles.distribution,
    "evolution": particles.evolution,
    "cumulative": particles.cumulative,
    "diameters": particles.diameters,
    "variables": temporal.variables,
    "solubility": temporal.solubility,
    "mass": spectral.mass,
    "flux": spectral.flux,
    "action_flux": partial(spectral.flux, name="action_flux"),
    "compensated": spectral.compensated,
    "collapse": spectral.collapse,
    "moments": temporal.moments,
    "decay": temporal.decay,
    "budget": temporal.budget,
    "entropy": temporal.entropy,
}


def plot(result: Solution, path: Path | None, kind: str) -> Figure:
    if (kind := folded(kind)) not in KINDS:
        raise InputError(
            f"The kind of plot {brief(kind)} is not known. {suggest(str(kind), KINDS)}"
        )
    if path:
        check_view(path, FIGURES)
    if path and path.suffix.lower() == ".gif":
        from triwave.views.animation import animate

        return animate(result, path)
    figure = draw(result, kind, shown=path is None)
    if path:
        canvas.save(figure, path)
    return figure


def draw(result: Solution, kind: str = "overview", shown: bool = False) -> Figure:
    names = _overview(result) if kind == "overview" else [kind]
    if result.facts.blowup and kind == "collapse":
        names = _overview(result)
    figure, axes = canvas.new_figure(len(names), result.case.title, shown)
    for name, each in zip(names, axes, strict=True):
        _PANELS[name](each, result)
    canvas.reword(figure, result.case)
    return figure


def _overview(result: Solution) -> list[str]:
    over_k = ["n_k", "energy_k"] if "k" in result.arrays else []
    if result.facts.blowup:
        return ["spectra", "collapse"]
    own = ["variables"] * bool(result.frames[0].scalars and not result.facts.steady)
    if own and set(temporal.SOLUBILITY) <= set(result.case.definitions or ()):
        return ["distribution", "mass", "diameters", "solubility"]
    if result.case.by_diameter and result.facts.steady:
        return ["distribution", "mass", "cumulative"]
    if result.case.model.system == "aerosol":
        return ["distribution", "evolution", "mass", *(own or ["budget"])]
    if result.case.by_diameter:
        return ["mass", "cumulative", "diameters", *(own or ["moments"])]
    if "action_flux" in result.arrays:
        return ["n_k", "flux", "action_flux", *(own or ["moments"] * (not result.facts.steady))]
    if result.facts.steady:
        return ["spectra", "flux", *["compensated"] * bool(result.theories), *over_k[:1]]
    decaying = result.decay is not None
    return [
        "spectra",
        "mass" if of_particles(result.case) else "flux",
        *over_k[:1],
        "moments",
        *(own or ["decay" if decaying else "budget"]),
        *over_k[1:],
    ]
