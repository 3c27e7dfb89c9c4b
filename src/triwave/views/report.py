"""One self-contained HTML page for a result, a sweep or a branch, and a notebook's view."""

import base64
import json
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from triwave import atomic
from triwave.cases.schema import Case
from triwave.cases.stored_case import dump_case, load_case
from triwave.numerics.thinning import evenly
from triwave.numerics.types import Array
from triwave.solution.solution import Solution
from triwave.solution.sweep_dataset import SCALARS, members, of_whole, parameters
from triwave.solution.variables import VARIABLES
from triwave.solution.words import worded
from triwave.version import __version__
from triwave.views import canvas, comparison, diagram, figures
from triwave.views.axis import shown
from triwave.views.kinds import PAGES
from triwave.views.noise import resolved, visible
from triwave.views.rows import rows_of
from triwave.views.text import printable
from triwave.views.view import View

if TYPE_CHECKING:
    from xarray import Dataset

# The slider's data is thinned to keep the page at a few megabytes.
_MOST_TIMES, _MOST_POINTS, _MOST_VALUES = 200, 600, 400_000


def notebook_view(result: Solution) -> str:
    return _table(rows_of(result)) + _image(figures.draw(View(result)), dpi=80)


def write_report(source: "Solution | Dataset", path: Path) -> None:
    atomic.check_view(path, PAGES)
    if isinstance(source, Solution):
        parts = _of_result(source)
    else:
        parts = (_of_branch if source.attrs["content"] == "branch" else _of_sweep)(source)
    assets = {
        kind: files(__package__).joinpath(f"report.{kind}").read_text("utf-8")
        for kind in ("html", "css", "js")
    }
    data = json.dumps(parts.pop("curves"), separators=(",", ":"), allow_nan=False).replace(
        "<", "\\u003c"
    )
    title = escape(printable(parts.pop("title")).strip() or "triwave report")
    page = Template(assets.pop("html")).substitute(
        parts | assets, title=title, data=data, version=__version__
    )
    atomic.write(path, page.encode())


def _in_terms_of(case: Case, member: dict[str, Any]) -> dict[str, Any]:
    x, factor, across, up = shown(case, np.array(member["omega"]))
    density = np.array(member["density"], float) * factor
    flux = worded(VARIABLES["energy_flux"].label, case)
    names = {"omega": across, "density": up, "energy_flux": flux}
    return member | {"omega": x.tolist(), "density": list(map(_short, density)), "names": names}


def _short(values: Array) -> list[float | None]:
    return [float(f"{value:.5g}") if np.isfinite(value) else None for value in values]


def _of_result(result: Solution) -> dict[str, Any]:
    steady, curves = bool(result.facts.steady), []
    names = [*result.populations, *result.streams] or [""]
    most = min(_MOST_TIMES, _MOST_VALUES // (len(names) * _MOST_POINTS))
    for name in names:
        arrays = (part := result.part(name)).arrays
        density = np.where(resolved(part), arrays["density"], np.nan)
        spectra = (
            x[-1:] if steady else x for x in (arrays["time"], density, arrays["energy_flux"])
        )
        label = f"{name}, in unit time" if name and part.is_stream else name
        curves.append(
            _in_terms_of(
                part.case, _curves(label, arrays["omega"], *spectra, most=most, steady=steady)
            )
        )
    return {
        "title": result.case.title,
        "problem": _table(_keys(json.loads(dump_case(result.whole.case)))),
        "outcome": _table(row for row in rows_of(result) if row[0] != "Title"),
        "figure": _image(figures.draw(View(result))),
        "curves": curves,
    }


def _of_sweep(sweep: "Dataset") -> dict[str, Any]:
    sweep, case = of_whole(sweep), load_case(sweep.attrs["case"])
    names = [name for name in SCALARS if name in sweep and sweep[name].notnull().any()]
    rows, curves, steady = [], [], sweep.attrs["mode"] == "steady"
    most = min(_MOST_TIMES, _MOST_VALUES // (sweep["status"].size * sweep.sizes.get("omega", 1)))
    for label, member in members(sweep):
        numbers = [
            "" if np.isnan(value := float(member[name])) else f"{value:.6g}" for name in names
        ]
        rows.append([label, str(member["status"].item()), *numbers, str(member["message"].item())])
        if "density" in member and (saved := np.isfinite(member["moment"].values[:, 1])).any():
            omega = sweep["omega"].values
            times, density, flux = (
                member[name].values[saved] for name in ("time", "density", "energy_flux")
            )
            spectra = times, np.where(visible(omega, density, flux), density, np.nan), flux
            curves.append(
                _curves(label, omega, *spectra, most=1 if steady else most, steady=steady)
            )
    varied = [(key, ", ".join(map(str, sweep[key].values))) for key in parameters(sweep)]
    fixed = [row for row in _keys(json.loads(sweep.attrs["case"])) if row[0] not in sweep.dims]
    head = [", ".join(parameters(sweep)), "status", *(SCALARS[name] for name in names), "message"]
    return {
        "title": sweep.attrs["title"],
        "problem": _table([("command", sweep.attrs["mode"]), *varied, *fixed]),
        "outcome": _table(rows, head),
        "figure": _image(comparison.draw(sweep)),
        "curves": [_in_terms_of(case, each) for each in curves],
    }


def _of_branch(branch: "Dataset") -> dict[str, Any]:
    """The slider moves along the branch."""
    whole, summary = of_whole(branch), json.loads(branch.attrs["summary"])
    omega, density, flux = (whole[x].values for x in ("omega", "density", "energy_flux"))
    spectra = (
        np.arange(len(density), dtype=float),
        np.where(visible(omega, density, flux), density, np.nan),
        flux,
    )
    curves = _curves("", omega, *spectra, most=len(density), steady=False)
    curves["times"] = [
        f"{printable(summary['key'])} = {value:.6g}, {'stable' if stable else 'unstable'}"
        for value, stable in zip(branch["value"].values, branch["stable"].values, strict=True)
    ]
    outcome = [
        (key.replace("_", " ").capitalize(), _as_text(summary[key]))
        for key in ("status", "message", "key", "range", "states", "error_estimate")
        if summary.get(key) is not None
    ]
    for each in summary["bifurcations"]:
        known = {x: each[x] for x in ("value", "uncertainty", "period") if each[x] is not None}
        outcome.append((each["kind"].capitalize(), _as_text(known)))
    return {
        "title": branch.attrs["title"],
        "problem": _table(_keys(json.loads(branch.attrs["case"]))),
        "outcome": _table(outcome + [("Warning", text) for text in summary.get("warnings", ())]),
        "figure": _image(diagram.draw(branch)),
        "curves": [_in_terms_of(load_case(branch.attrs["case"]), curves)],
    }


def _curves(label: str, omega: Array, *spectra: Array, most: int, steady: bool) -> dict[str, Any]:
    times, density, flux = spectra
    rows = np.unique(
        np.linspace(len(times) - 1, 0, min(len(times), max(most, 1))).round().astype(int)
    )
    density = density[rows]
    used = np.flatnonzero(np.isfinite(density).any(axis=0))
    used = used if len(used) else np.arange(len(omega))
    points = used[evenly(len(used), _MOST_POINTS)]

    return {
        "label": printable(label),
        "times": ["steady state" if steady else f"t = {time:.6g}" for time in times[rows]],
        "omega": omega[points].tolist(),
        "density": density[:, points],
        "flux": [_short(row[points]) for row in flux[rows]],
    }


def _keys(section: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in section.items():
        if key in ("table", "spectrum"):
            yield prefix + key, "stored in the result file"
        elif isinstance(value, dict):
            yield from _keys(value, f"{prefix}{key}.")
        elif key != "title":
            yield (prefix + key).removesuffix(".formula"), _as_text(value)


def _as_text(value: Any) -> str:
    match value:
        case bool():
            return str(value).lower()
        case float():
            return f"{value:.10g}"
        case dict():
            return ", ".join(f"{key} = {_as_text(item)}" for key, item in value.items())
        case list():
            mark, more = "; " if value and isinstance(value[0], dict) else ", ", len(value) - 20
            return mark.join(map(_as_text, value[:20])) + (f", and {more} more" if more > 0 else "")
    return str(value)


def _table(rows: Iterable[Sequence[str]], head: Sequence[str] = ()) -> str:
    def line(cells: Sequence[str], headers: int) -> str:
        tags = ["th" if i < headers else "td" for i in range(len(cells))]
        inner = (
            f'<{t} style="text-align:left">{escape(printable(c))}</{t}>'
            for t, c in zip(tags, cells, strict=True)
        )
        return f"<tr>{''.join(inner)}</tr>\n" if cells else ""

    # The classes keep a notebook from typesetting dollar signs.
    body = line(head, len(head)) + "".join(line(row, 1) for row in rows)
    return f'<table class="tex2jax_ignore mathjax_ignore">{body}</table>'


def _image(figure: Figure, dpi: int = 110) -> str:
    data = base64.b64encode(canvas.render(figure, dpi=dpi)).decode()
    return f'<img alt="Overview of the solution" src="data:image/png;base64,{data}">'
