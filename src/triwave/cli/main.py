"""The `triwave` command. Each subcommand parses, calls and prints; imports wait until needed."""

import gc
import io
import os
import signal
import sys
import warnings
from typing import Any

import click

from triwave import signals
from triwave.cli import fitting, solving, studies, viewing
from triwave.errors import InputError, TriwaveError, TriwaveWarning
from triwave.version import __version__
from triwave.views.text import printable

_SELDOM = 200_000  # objects between collections of garbage, which imports make little of


class _Commands(click.Group):
    """Gives every failure one message and its exit status."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with warnings.catch_warnings(action="ignore", category=TriwaveWarning):
                return super().invoke(ctx)
        except TriwaveError as error:
            message = f"Error: {printable(str(error))}"
            status = 2 if isinstance(error, InputError) else 1
        except MemoryError:
            message, status = "Error: out of memory. Use fewer cells or fewer saved times.", 1
        except (KeyboardInterrupt, signals.Terminated) as stop:
            hints = dict.fromkeys(("run", "fit", "branch"), " Continue with --resume.")
            hints["sweep"] = " Run it again to do what is missing."
            message = "Interrupted." + hints.get(ctx.invoked_subcommand or "", "")
            status = 128 + (
                signal.SIGINT if isinstance(stop, KeyboardInterrupt) else signal.SIGTERM
            )
        click.echo(message, err=True)
        raise click.exceptions.Exit(status)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="triwave")
def triwave() -> None:
    """Solve the isotropic wave kinetic equations and Smoluchowski's equation.

    \b
    triwave examples test1 -o test1.toml
    triwave run test1.toml -o test1.nc --plot test1.png

    Exit status: 0 on success, 2 for bad input, 1 for a run that failed.
    """


for _command in (*solving.COMMANDS, *studies.COMMANDS, *fitting.COMMANDS, *viewing.COMMANDS):
    triwave.add_command(_command)


def main() -> None:
    def terminate(number: int, _frame: object) -> None:
        raise signals.interruption(number)

    signal.signal(signal.SIGTERM, terminate)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # their search reads every package
    gc.set_threshold(_SELDOM)
    try:
        triwave(prog_name="triwave")
    finally:
        gc.freeze()  # spares the last collection, as the process ends
