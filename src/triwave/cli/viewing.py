"""The commands that show results and examples."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from triwave.cli import options
from triwave.errors import InputError
from triwave.views.kinds import KINDS
from triwave.views.text import as_text

if TYPE_CHECKING:
    from xarray import Dataset

    from triwave.api.result import Result

_RESULT = click.argument("result", type=options.PATH)


def _open(path: Path) -> "Result | Dataset":
    from triwave.api.result import Result
    from triwave.files import netcdf, result_file
    from triwave.studies.sweeps.collect import as_dataset

    groups = netcdf.decode(netcdf.read_bytes(path), path)
    if groups[""].attrs.get("content") != "sweep":
        return Result(result_file.from_groups(groups, path))
    result_file.check_format(groups[""].attrs, path)
    return as_dataset(groups[""])


@click.command()
@_RESULT
@options.output(
    "The figure: .png, .pdf, .svg, or .gif for an animation. [default: RESULT with .png]"
)
@click.option(
    "--kind", type=click.Choice(KINDS, case_sensitive=False), default="overview", show_default=True
)
@click.option("--animate", is_flag=True, help="Animate the spectrum and the flux, as a GIF.")
def plot(result: Path, output: Path | None, kind: str, animate: bool) -> None:
    """Draw a result or a sweep."""
    from triwave.api.result import Result
    from triwave.views.comparison import compare

    source, ending = _open(result), "" if kind == "overview" else f"-{kind}"
    output = output or result.with_name(f"{result.stem}{ending}.{'gif' if animate else 'png'}")
    if animate and output.suffix.lower() != ".gif":
        raise InputError(f"An animation is a GIF, so '{output}' must end in .gif.")
    if isinstance(source, Result):
        source.plot(output, kind=kind)
    elif kind != "overview":
        raise InputError(
            f"A sweep has only the overview. Plot '{kind}' from a file in '{result}.members'."
        )
    else:
        compare(source, output)
    click.echo(as_text([("Wrote", str(output))]))


@click.command()
@_RESULT
@options.output("The page. [default: RESULT with .html]")
def report(result: Path, output: Path | None) -> None:
    """Write a result or a sweep as one offline HTML page."""
    from triwave.api.result import Result
    from triwave.views.report import write_report

    source, output = _open(result), output or result.with_suffix(".html")
    write_report(source._solution if isinstance(source, Result) else source, output)
    click.echo(as_text([("Wrote", str(output))]))


@click.command()
@_RESULT
@options.output("The CSV file. [default: RESULT with -TABLE.csv]")
@click.option(
    "--table",
    type=click.Choice(["spectra", "moments", "members"], case_sensitive=False),
    help="[default: spectra; members for a sweep]",
)
@options.force
def export(result: Path, output: Path | None, table: str | None, force: bool) -> None:
    """Write a result or a sweep as CSV."""
    from triwave.api.result import Result
    from triwave.files.export import export

    source = _open(result)
    table = table or ("spectra" if isinstance(source, Result) else "members")
    output = output or result.with_name(f"{result.stem}-{table}.csv")
    export(source.dataset if isinstance(source, Result) else source, output, table, force)
    click.echo(as_text([("Wrote", str(output))]))


@click.command()
@click.argument("name", required=False)
@options.output("Where to copy it: a file or a folder. [default: NAME.toml]")
@options.force
def examples(name: str | None, output: Path | None, force: bool) -> None:
    """List the shipped examples, or copy out the one called NAME."""
    from triwave import examples

    if name is None:
        for group, titles in examples.groups().items():
            click.echo(
                f"{group}\n{as_text([(f'  {key}', title) for key, title in titles.items()])}"
            )
    else:
        click.echo(as_text([("Wrote", str(path)) for path in examples.copy(name, output, force)]))


COMMANDS = (plot, report, export, examples)
