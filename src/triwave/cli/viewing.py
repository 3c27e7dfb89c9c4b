"""The commands that show results and examples."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from triwave.cli import options
from triwave.errors import InputError, brief
from triwave.views.kinds import AXES, KINDS, QUANTITIES
from triwave.views.text import as_text

if TYPE_CHECKING:
    from xarray import Dataset

    from triwave.api.result import Result

_RESULT = click.argument("result", type=options.PATH)


_PART = click.option("--population", "part", metavar="NAME", help="One population, or one stream.")


def _open(path: Path, part: str | None) -> "Result | Dataset":
    from triwave.api.result import Result
    from triwave.files import netcdf, result_file

    groups = netcdf.decode(netcdf.read_bytes(path), path)
    if groups[""].attrs.get("content") not in ("sweep", "branch"):
        solution = result_file.from_groups(groups, path)
        return Result(solution.whole.part(part) if part else solution)
    if part:
        raise InputError(f"--population applies to one result, and '{path}' holds several.")
    result_file.check_format(groups[""].attrs, path)
    return netcdf.as_dataset(groups[""])


def _numbers(_: click.Context, option: click.Parameter, text: str | None) -> Any:
    """Between commas or colons. Of two limits, one may be left out."""
    if text is None:
        return None
    try:
        parts = text.replace(":", ",").split(",")
        return tuple(float(x) if x.strip() or option.name == "times" else None for x in parts)
    except ValueError:
        raise InputError(
            f"--{option.name} {brief(text)} should be numbers, such as 1,10."
        ) from None


@click.command()
@_RESULT
@options.output(
    "The figure: .png, .pdf, .svg, or .gif for an animation. [default: RESULT with .png]"
)
@click.option(
    "--kind", type=click.Choice(KINDS, case_sensitive=False), default="overview", show_default=True
)
@click.option("--animate", is_flag=True, help="Animate the spectrum and the flux, as a GIF.")
@click.option("--times", metavar="A,B,...", callback=_numbers, help="Of the spectra.")
@click.option("--axis", metavar="|".join(AXES), help="What the spectra are drawn over.")
@click.option("--quantity", metavar="NAME", help=f"Of the spectra: {', '.join(QUANTITIES)}.")
@click.option(
    "--names",
    metavar="A,B,...",
    callback=lambda _, __, text: text and [name.strip() for name in text.split(",")],
    help="Variables, inputs or definitions; of a sweep, any outputs.",
)
@click.option("--size-unit", metavar="UNIT", help="Of the diameters: nm, um, mm, cm or m.")
@click.option("--xlim", metavar="LOW,HIGH", callback=_numbers, help="The horizontal limits.")
@click.option("--ylim", metavar="LOW,HIGH", callback=_numbers, help="The vertical limits.")
@click.option("--column", is_flag=True, help="Fit one column of a journal.")
@_PART
def plot(
    result: Path, output: Path | None, kind: str, animate: bool, part: str | None, **choices: Any
) -> None:
    """Draw a result, a sweep or a branch."""
    from triwave.api.result import Result
    from triwave.views import diagram
    from triwave.views.comparison import compare

    source = _open(result, part)
    names = choices.pop("names") if "status" in getattr(source, "data_vars", ()) else None
    ending = (f"-{part}" if part else "") + (f"-{kind}" if kind != "overview" else "")
    output = output or result.with_name(f"{result.stem}{ending}.{'gif' if animate else 'png'}")
    if animate and output.suffix.lower() != ".gif":
        raise InputError(f"An animation is a GIF, so '{output}' must end in .gif.")
    if isinstance(source, Result):
        source.plot(output, kind=kind, **choices)
    elif kind != "overview" or any(choices.values()):
        members = f"Plot '{kind}' from a file in '{result}.members'." if "status" in source else ""
        raise InputError(f"A {source.attrs['content']} has only the overview. {members}".strip())
    elif source.attrs["content"] == "branch":
        diagram.plot(source, output)
    else:
        compare(source, output, names)
    click.echo(as_text([("Wrote", str(output))]))


@click.command()
@_RESULT
@options.output("The page. [default: RESULT with .html]")
def report(result: Path, output: Path | None) -> None:
    """Write a result, a sweep or a branch as one offline HTML page."""
    from triwave.api.result import Result
    from triwave.views.report import write_report

    source, output = _open(result, None), output or result.with_suffix(".html")
    write_report(source._solution if isinstance(source, Result) else source, output)
    click.echo(as_text([("Wrote", str(output))]))


@click.command()
@_RESULT
@options.output("The CSV file. [default: RESULT with -TABLE.csv]")
@click.option(
    "--table",
    type=click.Choice(["spectra", "moments", "streams", "members"], case_sensitive=False),
    help="[default: spectra; members for a sweep, moments for a branch]",
)
@options.force
@_PART
def export(
    result: Path, output: Path | None, table: str | None, force: bool, part: str | None
) -> None:
    """Write a result, a sweep or a branch as CSV."""
    from triwave.api.result import Result
    from triwave.files.export import export

    source = _open(result, part)
    content = "" if isinstance(source, Result) else source.attrs["content"]
    table = table or {"sweep": "members", "branch": "moments"}.get(content, "spectra")
    output = output or result.with_name("-".join(filter(None, [result.stem, part, f"{table}.csv"])))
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


@click.command()
@click.argument("file", type=options.PATH)
@click.option(
    "--set", "settings", multiple=True, metavar="KEY=VALUE", help="State what the file leaves open."
)
def inspect(file: Path, settings: tuple[str, ...]) -> None:
    """Show how a table is understood: its sizes, quantity, units, times and totals."""
    from triwave.cases.checking import check
    from triwave.cases.sections import DIAMETERS, MOMENTS, AnyTable
    from triwave.tables.inspection import describe
    from triwave.tables.sheet import open_sheet

    given = {
        re.sub(r"^(initial|measured)\.", "", k): x for k, x in options.overrides(settings).items()
    }
    keys = check(AnyTable, given).keys_of("")
    click.echo(as_text(describe(open_sheet(file, "The file", keys), [*MOMENTS, *DIAMETERS])))


COMMANDS = (plot, report, export, inspect, examples)
