"""The commands that solve many cases."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from triwave.cli import options
from triwave.errors import InputError, SolverError


@click.command()
@options.case_options
@click.option("--cells", type=int, help="The cells of the coarsest grid.")
@click.option("--levels", default=4, show_default=True, help="How often to refine.")
def converge(
    case: Path,
    settings: tuple[str, ...],
    as_json: bool,
    quiet: bool,
    cells: int | None,
    levels: int,
) -> None:
    """Measure the errors and the order of CASE's scheme."""
    from triwave.files.case_reading import read_case

    checked = read_case(case, options.overrides(settings))
    from triwave.api.convergence import converge

    table = converge(checked, cells=cells, levels=levels, progress=not quiet)
    click.echo(json.dumps(asdict(table), indent=2) if as_json else table)


@click.command()
@click.option(
    "-o", "--output", type=options.PATH, default="paper", show_default=True, help="The folder."
)
@options.as_json
@options.quiet
def paper(output: Path, as_json: bool, quiet: bool) -> None:
    """Redo the figures and tables of Das and Tran's paper."""
    from triwave.studies.paper.reproduce import reproduce
    from triwave.studies.paper.tables import as_markdown

    tables, written = reproduce(output, progress=not quiet)
    if as_json:
        click.echo(json.dumps({"tables": tables, "files": list(map(str, written))}, indent=2))
    else:
        click.echo(f"{as_markdown(tables)}\nWrote {len(written)} files to {output}")


def _values(text: str) -> list[Any]:
    """Split at the commas that are outside brackets and quotes."""
    from triwave.cases.case_file import parse_value

    if isinstance(whole := parse_value(text), list):
        return whole
    parts, depth, quote = [""], 0, ""
    for char in text:
        if char in "\"'" and quote in ("", char):
            quote = "" if quote else char
        depth += 0 if quote else (char in "([{") - (char in ")]}")
        if char == "," and not (depth or quote):
            parts.append("")
        else:
            parts[-1] += char
    return [parse_value(part) for part in parts if part.strip()]


@click.command()
@options.case_options
@click.option(
    "--vary", multiple=True, required=True, metavar="KEY=A,B,...", help="A key and its values."
)
@options.output("The sweep's file. [default: CASE's name with -sweep.nc, in this folder]")
@click.option(
    "--mode",
    type=click.Choice(["run", "steady", "blowup"], case_sensitive=False),
    default="run",
    show_default=True,
    help="What to do with each member.",
)
@click.option("--workers", type=int, help="Local processes. [default: one for each core]")
@click.option("--scheduler", metavar="ADDRESS", help="Send the members to this Dask scheduler.")
@options.figure
@options.force
def sweep(
    case: Path,
    settings: tuple[str, ...],
    as_json: bool,
    quiet: bool,
    vary: tuple[str, ...],
    output: Path | None,
    figure: Path | None,
    force: bool,
    **how: Any,
) -> None:
    """Solve CASE for every combination of some keys' values.

    Running it again does only the members that are missing or failed.
    """
    from triwave.studies.sweeps.plan import checked_values

    given = dict(options.split_setting(text, "--vary") for text in vary)
    if len(given) < len(vary):
        raise InputError("--vary names a key twice. List all of its values once, with commas.")
    values = checked_values({key: _values(text) for key, text in given.items()})
    overrides, output = options.overrides(settings), output or Path(f"{case.stem}-sweep.nc")
    from triwave.solution.sweep_dataset import members
    from triwave.studies.sweeps.sweep import sweep

    dataset = sweep(
        case,
        values,
        output,
        overrides=overrides,
        plot=figure,
        overwrite=force,
        progress=not quiet,
        **how,
    )
    reasons = {
        label: (m["status"].item(), m["message"].item())
        for label, m in members(dataset[["status", "message"]])
    }
    failed = {
        label: message for label, (status, message) in reasons.items() if status != "complete"
    }
    count, computed = dataset["status"].size, int(dataset.attrs["computed"])
    rows = [("Members", f"{count}, of which {computed} computed now and {len(failed)} failed")]
    rows += [("Failed", f"{label}: {message}") for label, message in list(failed.items())[:20]]
    warnings = json.loads(dataset.attrs["warnings"])
    rows += [("Warning", text) for text in warnings]
    summary = {"members": count, "computed": computed, "failed": failed, "warnings": warnings}
    options.show(summary, rows, as_json, output, figure)
    if failed:
        raise SolverError(f"{len(failed)} of {count} members failed. The others are in '{output}'.")


COMMANDS = (converge, paper, sweep)
