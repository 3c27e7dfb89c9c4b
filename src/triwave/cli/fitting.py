"""The commands that vary a case's parameters."""

import math
import re
from itertools import combinations
from pathlib import Path
from typing import Any

import click

from triwave.cli import options
from triwave.errors import InputError, SolverError, brief
from triwave.views.text import with_uncertainty

_NAMES = click.option(
    "-p", "--parameter", "names", multiple=True, help="A parameter or a dotted key. [default: all]"
)


@click.command()
@options.case_options
@_NAMES
def sensitivity(
    case: Path, settings: tuple[str, ...], as_json: bool, quiet: bool, names: tuple[str, ...]
) -> None:
    """Differentiate CASE's last moments by its parameters."""
    from triwave.api.fitting import sensitivity
    from triwave.solution.summary import jsonable

    found = sensitivity(case, names, overrides=options.overrides(settings), progress=not quiet)
    last = found.dataset["moment_sensitivity"].isel(time=-1)
    slopes = dict(zip(last["parameter"].values.tolist(), last.values, strict=True))
    rows = [
        (f"d/d {name}", ", ".join(f"M{q}: {x:.6g}" for q, x in enumerate(each)))
        for name, each in slopes.items()
    ]
    rows += [("Warning", warning) for warning in found.result.summary["warnings"]]
    options.show(found.result.summary | {"sensitivity": jsonable(slopes)}, rows, as_json)


@click.command()
@options.case_options
@click.argument("data", type=options.PATH, nargs=-1)
@_NAMES
@click.option("--bounds", multiple=True, metavar="NAME=LOW:HIGH", help="Limit a parameter.")
@click.option("--samples", metavar="FIRST:LAST", help="The scans of an export. [default: all]")
@options.output("The fit's file. [default: CASE's name with -fit.nc, which each fit replaces]")
@click.option("--workers", type=int, help="Local processes. [default: one for each core]")
@options.figure
@options.resume
@options.force
def fit(
    case: Path,
    data: tuple[Path, ...],
    settings: tuple[str, ...],
    as_json: bool,
    quiet: bool,
    names: tuple[str, ...],
    bounds: tuple[str, ...],
    samples: str | None,
    figure: Path | None,
    output: Path | None,
    force: bool,
    **how: Any,
) -> None:
    """Fit CASE's parameters to the measurements in DATA, or else to all its experiments."""
    options.check_figure(figure)
    from triwave.api.fitting import fit
    from triwave.files.fit_file import holds_a_fit

    written = output or Path(f"{case.stem}-fit.nc")
    found = fit(
        case,
        data or None,
        names,
        bounds=dict(map(_bounds, bounds)),
        samples=_samples(samples) if samples else None,
        overrides=options.overrides(settings),
        output=written,
        overwrite=force or (output is None and holds_a_fit(written)),
        progress=not quiet,
        **how,
    )
    if figure:
        found.plot(figure)
    rows = [
        (
            name,
            with_uncertainty(value, error)
            if math.isfinite(error := found.errors[name])
            else f"{value:.6g}, not determined",
        )
        for name, value in found.parameters.items()
    ]
    rows += [
        ("Correlation", f"{found.correlations[i, j]:+.3f} between {first} and {second}")
        for (i, first), (j, second) in combinations(enumerate(found.parameters), 2)
    ]
    rows.append(("Residuals", f"root mean square {(found.residuals**2).mean() ** 0.5:.3g}"))
    rows += [
        ("Experiment", f"{name}: root mean square {x:.3g}") for name, x in found.misfits.items()
    ]
    of_runs = [text for result in found.results.values() for text in result.summary["warnings"]]
    warnings = list(dict.fromkeys([*found.warnings, *of_runs]))
    options.show(
        found.summary | {"warnings": warnings},
        rows + [("Warning", each) for each in warnings],
        as_json,
        written,
        figure,
    )
    if not found.converged:
        raise SolverError("The fit did not converge.")


def _bounds(text: str) -> tuple[str, tuple[float, float]]:
    name, _, ends = text.partition("=")
    try:
        low, high = ends.split(":")
        return name.strip(), (float(low or "-inf"), float(high or "inf"))
    except ValueError:
        raise InputError(f"--bounds {brief(text)} should be like c=0.1:10, or c=0.1:.") from None


def _samples(text: str) -> tuple[int, int]:
    if not (found := re.fullmatch(r"\s*(\d+)\s*(?::|-|\.\.)\s*(\d+)\s*", text)):
        raise InputError(f"--samples {brief(text)} should be the first and the last, as in 85:97.")
    return int(found[1]), int(found[2])


COMMANDS = (sensitivity, fit)
