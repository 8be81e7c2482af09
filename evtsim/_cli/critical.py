"""``evtsim critical``."""

from typing import Annotated, Any

import typer

from evtsim._cli.options import (
    Json,
    Threads,
    flag,
)
from evtsim._cli.output import show, show_json

app = typer.Typer()


@app.command()
def critical(
    xi: Annotated[float, typer.Option(help="The extreme value index: below 1, and not 0.5.")],
    eps: Annotated[float, typer.Option(help="The band starts at order statistic eps k.")] = 0.2,
    level: Annotated[float, typer.Option(help="The band's confidence level.")] = 0.95,
    method: Annotated[str, typer.Option(help="corrected or published.")] = "corrected",
    paths: Annotated[
        float | None, flag("N", "Simulate this many paths (1e7 will do), using no table.")
    ] = None,
    steps: Annotated[int | None, typer.Option(help="Simulate with this many steps a path.")] = None,
    rtol: Annotated[
        float | None,
        typer.Option(help="In place of --paths: get each standard error to this share, as 1e-4."),
    ] = None,
    seed: Annotated[int, typer.Option(help="The simulation's seed.")] = 0,
    backend: Annotated[str, typer.Option(help="numba, numpy or jax.")] = "numba",
    threads: Threads = None,
    as_json: Json = False,
) -> None:
    """Critical values of a mean excess band, from the tables or by simulation."""
    from dataclasses import replace

    from evtsim._simulation.critical import critical_values

    count: Any = paths  # a float, so that 1e7 parses; the library checks that it is whole
    values = critical_values(
        xi, eps, level, method, count, steps, rtol=rtol, seed=seed, backend=backend, threads=threads
    )
    if as_json:
        show_json(values)
    else:
        show(replace(values, notes=()))  # the notes went to standard error as warnings
