"""The ``evtsim`` command: its subcommands, and how errors and warnings reach the user."""

import gc
import sys
import warnings
from typing import Annotated, Any

import typer

from evtsim._cli import (
    analyze,
    critical,
    maxima,
    reproduce,
    slurm,
    study,
    table,
    tail_index,
    threshold,
)
from evtsim._cli.output import BAD_INPUT, FAILURE, tell
from evtsim._core.errors import InputError
from evtsim._version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for _module in (analyze, maxima, threshold, tail_index, critical, study, slurm, reproduce):
    app.add_typer(_module.app)
app.add_typer(table.app, name="table")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"evtsim {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """A simulation engine for extreme value statistics."""


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    tell(f"Warning: {message}")


def main(arguments: list[str] | None = None) -> None:
    """Run the command line and exit with its status."""
    if arguments is None:  # importing and compiling make many objects, and hardly any garbage
        gc.set_threshold(100_000)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            app(arguments, prog_name="evtsim")
    except InputError as error:
        tell(f"Error: {error}")
        for note in dict.fromkeys(getattr(error, "__notes__", ())):
            tell(f"Note: {note}")
        sys.exit(BAD_INPUT)
    except (OSError, MemoryError) as error:
        tell(f"Error: {str(error) or 'out of memory'}")
        sys.exit(FAILURE)
    finally:
        if arguments is None:  # the process ends here, and need not sweep its modules for cycles
            gc.freeze()
