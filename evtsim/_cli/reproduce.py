"""``evtsim reproduce``. The papers are another package's, reached through an entry point."""

from pathlib import Path
from typing import Annotated

import typer

from evtsim._cli.options import (
    DataDir,
    Workers,
    flag,
)
from evtsim._cli.output import show, tell
from evtsim._cli.study import stoppable

app = typer.Typer()


@app.command()
def reproduce(
    out: Annotated[Path, flag("DIR", "The folder for the report.")],
    paper: Annotated[
        str | None,
        typer.Argument(
            metavar="[PAPER]",
            help="ghosh-resnick, das-ghosh, gardes, wong-li or murphy-tawn-varty. All by default.",
        ),
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Use fewer replicates and paths, for the same figures.")
    ] = False,
    data_dir: DataDir = None,
    workers: Workers = None,
) -> None:
    """Redo the papers' figures and tables, and judge each published number. It resumes."""
    from importlib.metadata import entry_points

    with stoppable():
        run = entry_points(group="evtsim.commands")["reproduce"].load()
        show(run(paper, out, quick=quick, data_dir=data_dir, workers=workers, tell=tell))
