"""``evtsim maxima``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from evtsim._cli import reading
from evtsim._cli.answer import answer
from evtsim._cli.options import (
    Json,
    flag,
)
from evtsim._cli.output import quietly

app = typer.Typer()


@app.command()
@reading.options
def maxima(
    context: typer.Context,
    file: reading.File,
    block: Annotated[
        str, flag("year|month|N", "A block: a year, a month, or N consecutive values.")
    ] = "year",
    first_month: Annotated[
        int, flag("M", "The month in which a year begins, as 10 for water years.")
    ] = 1,
    min_coverage: Annotated[
        float, flag("SHARE", "Leave out blocks of which less than this share was recorded.")
    ] = 0.0,
    return_period: Annotated[
        list[float] | None,
        flag("YEARS", "A return level. May be repeated; by default 10, 50 and 100."),
    ] = None,
    method: Annotated[str, flag("mle|lmom", "Fit by likelihood, or by L-moments.")] = "mle",
    level: Annotated[float, flag("P", "The confidence level.")] = 0.95,
    seed: Annotated[int, flag("N", "For the simulated intervals of lmom.")] = 0,
    out: Annotated[Path | None, flag("DIR", "Write the report, plot and numbers here.")] = None,
    as_json: Json = False,
    **read_options: Any,
) -> None:
    """Fit the generalised extreme value law to yearly maxima, and give return levels."""
    from evtsim._core import checks
    from evtsim._reading.read import read_series
    from evtsim._risk.gev import fit_gev
    from evtsim._risk.gev_summary import MaximaSummary
    from evtsim._series.maxima import block_maxima

    periods = [checks.number("--return-period", one, 1, ends="()") for one in return_period or ()]
    with quietly():
        series = read_series(file, **read_options)
        length = int(block) if block.isdecimal() else block
        if series.dates is None and (block, first_month) == ("year", 1):
            length = 1  # the values are maxima already
        blocks = block_maxima(series, length, first_month, min_coverage=min_coverage)
        fit = fit_gev(blocks, method, seed=seed)
    answer(context, MaximaSummary.of(blocks, fit, periods or [10, 50, 100], level))
