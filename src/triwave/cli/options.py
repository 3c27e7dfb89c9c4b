"""Options that several commands share, and the printing of summaries."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import click

from triwave.errors import InputError, brief
from triwave.views.text import Row, as_text

_Command = TypeVar("_Command", bound=Callable[..., Any])

PATH = click.Path(path_type=Path, readable=False)
force = click.option("--force", "--overwrite", is_flag=True, help="Replace an existing file.")
resume = click.option("--resume", is_flag=True, help="Continue from where it was interrupted.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print the summary as JSON.")
quiet = click.option("-q", "--quiet", is_flag=True, help="Show no progress.")
figure = click.option("--plot", "figure", type=PATH, help="Also draw a figure to this file.")


def output(description: str) -> Callable[[_Command], _Command]:
    return click.option("-o", "--output", type=PATH, help=description)


def case_options(command: _Command) -> _Command:
    """CASE, --set, --json and --quiet."""
    overrides = click.option(
        "--set", "settings", multiple=True, metavar="KEY=VALUE", help="Override a key of the case."
    )
    return click.argument("case", type=PATH)(overrides(as_json(quiet(command))))


def split_setting(text: str, flag: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not (equals and key.strip()):
        raise InputError(f"{flag} {brief(text)} should be key=value, such as model.theta=0.5.")
    return key.strip(), value


def overrides(settings: Sequence[str]) -> dict[str, Any]:
    from triwave.cases.case_file import parse_value

    pairs = [split_setting(text, "--set") for text in settings]
    values = {key: parse_value(value) for key, value in pairs}
    return values | {
        key: text for key, text in pairs if key == "title" and not isinstance(values[key], str)
    }


def check_figure(path: Path | None) -> None:
    from triwave.atomic import check_view
    from triwave.views.kinds import FIGURES

    if path:
        check_view(path, FIGURES)


def show(summary: dict[str, Any], rows: list[Row], as_json: bool, *written: Path | None) -> None:
    if as_json:
        for warning in summary.get("warnings", []):
            click.echo(as_text([("Warning", warning)]), err=True)
        click.echo(json.dumps(summary, indent=2))
    else:
        click.echo(as_text(rows + [("Wrote", str(path)) for path in written if path]))
