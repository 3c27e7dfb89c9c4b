"""The commands that solve one case."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from triwave.cli import options
from triwave.errors import InputError, SolverError, brief

if TYPE_CHECKING:
    from triwave.api.result import Result
    from triwave.cases.schema import Case

_OUTPUT = options.output("The result file. [default: CASE's name with .nc, in this folder]")


def _result_path(case: Path, output: Path | None) -> Path:
    path = output or Path(f"{case.stem}.nc")
    if path.resolve() == case.resolve():
        raise InputError(f"'{path}' is the case file itself. Write the result to another path.")
    return path


def _prepare(
    case: Path, settings: tuple[str, ...], mode: str, output: Path | None, figure: Path | None
) -> "tuple[Case, Path]":
    """The checked case and the result's path, before any numerical library loads."""
    from triwave.files.case_reading import read_case

    checked = read_case(case, options.overrides(settings), mode)
    output = _result_path(case, output)
    options.check_figure(figure)
    return checked, output


def _present(result: "Result", as_json: bool, output: Path, figure: Path | None) -> None:
    from triwave.views.rows import rows_of

    if figure:
        result.plot(figure)
    options.show(result.summary, rows_of(result._solution), as_json, output, figure)


@click.command()
@options.case_options
@_OUTPUT
@options.figure
@options.force
@click.option(
    "--resume", is_flag=True, help="Continue an interrupted run, or extend a finished one."
)
def run(
    case: Path,
    settings: tuple[str, ...],
    as_json: bool,
    quiet: bool,
    output: Path | None,
    figure: Path | None,
    force: bool,
    resume: bool,
) -> None:
    """Solve CASE in time, and write a netCDF file."""
    checked, output = _prepare(case, settings, "run", output, figure)
    from triwave.api.solving import run

    try:
        result = run(checked, output, resume=resume, overwrite=force, progress=not quiet)
    except SolverError as error:
        if as_json and error.result:
            options.show(error.result.summary, [], as_json)
        raise
    _present(result, as_json, output, figure)


@click.command()
@options.case_options
@_OUTPUT
@options.figure
@options.force
@click.option("--allow-unstable", is_flag=True, help="Accept a state that is unstable.")
def steady(
    case: Path,
    settings: tuple[str, ...],
    as_json: bool,
    quiet: bool,
    output: Path | None,
    figure: Path | None,
    force: bool,
    allow_unstable: bool,
) -> None:
    """Find the forced stationary state of CASE."""
    checked, output = _prepare(case, settings, "steady", output, figure)
    from triwave.api.steady import steady

    result = steady(
        checked, output, overwrite=force, progress=not quiet, allow_unstable=allow_unstable
    )
    _present(result, as_json, output, figure)


@click.command()
@options.case_options
@options.output("Also write the spectra on the way to this result file.")
@options.figure
@options.force
def blowup(
    case: Path,
    settings: tuple[str, ...],
    as_json: bool,
    quiet: bool,
    output: Path | None,
    figure: Path | None,
    force: bool,
) -> None:
    """Find the blow-up time and the transient exponent of CASE."""
    from triwave.atomic import check_writable
    from triwave.files.case_reading import read_case

    checked = read_case(case, options.overrides(settings), "blowup")
    options.check_figure(figure)
    if output:
        check_writable(_result_path(case, output), force)
    from triwave.api.blowup import blowup
    from triwave.views.rows import blowup_rows

    found = blowup(checked, progress=not quiet)
    if found.result and output:
        found.result.save(output, overwrite=force)
    if found.result and figure:
        found.plot(figure)
    warnings = found.result.summary["warnings"] if found.result else []
    rows = blowup_rows(found) + [("Warning", warning) for warning in warnings]
    written = (output, figure) if found.result else ()
    options.show(found.summary | {"warnings": warnings}, rows, as_json, *written)


@click.command()
@options.case_options
@click.argument("span", metavar="KEY=FROM:TO")
@options.output("The branch's file. [default: CASE's name with -branch.nc, in this folder]")
@options.figure
@options.resume
@options.force
def branch(
    case: Path,
    span: str,
    settings: tuple[str, ...],
    as_json: bool,
    quiet: bool,
    output: Path | None,
    figure: Path | None,
    resume: bool,
    force: bool,
) -> None:
    """Follow the steady state of CASE as one key changes, and find its folds and Hopf points."""
    key, _, ends = span.partition("=")
    try:
        start, stop = map(float, ends.split(":"))
    except ValueError:
        raise InputError(
            f"{brief(span)} should be KEY=FROM:TO, such as parameters.c=0.5:2."
        ) from None
    checked, output = _prepare(
        case, settings, "steady", output or Path(f"{case.stem}-branch.nc"), figure
    )
    from triwave.api.branch import Branch, branch
    from triwave.views.rows import branch_rows

    def present(found: Branch) -> None:
        if figure:
            found.plot(figure)
        options.show(found.summary, branch_rows(found._followed), as_json, output, figure)

    try:
        present(
            branch(
                checked,
                key.strip(),
                start,
                stop,
                output,
                resume=resume,
                overwrite=force,
                progress=not quiet,
            )
        )
    except SolverError as error:
        if isinstance(error.result, Branch):
            present(error.result)
        raise


COMMANDS = (run, steady, branch, blowup)
