"""``evtsim maxima``."""

import contextlib
from pathlib import Path
from typing import Annotated, Any

import typer

from evtsim._cli import reading
from evtsim._cli.answer import Each, Endpoint, Tail, Values, answer
from evtsim._cli.options import Columns, Json, flag
from evtsim._core.errors import InputError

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
    value: Values = None,
    endpoint: Endpoint = False,
    tail: Tail = "upper",
    window: Annotated[int, flag("N", "Use the moving mean of N values, as 7 for low flows.")] = 1,
    trend: Annotated[
        bool, typer.Option("--trend", help="Let the location be linear in the year.")
    ] = False,
    covariate: Annotated[
        list[str] | None,
        flag("COLUMN", "Let the location be linear in this column's block means. May be repeated."),
    ] = None,
    at: Annotated[
        list[str] | None,
        flag("COLUMN=VALUE", "Give the figures there; by default at the last year and the means."),
    ] = None,
    per_year: Annotated[
        float | None, flag("N", "Blocks in a year, as 0.2 if each row is five years' maximum.")
    ] = None,
    method: Annotated[str, flag("mle|lmom", "Fit by likelihood, or by L-moments.")] = "mle",
    level: Annotated[float, flag("P", "The confidence level.")] = 0.95,
    seed: Annotated[int, flag("N", "For the check of the fit, and the intervals of lmom.")] = 0,
    out: Annotated[Path | None, flag("DIR", "Write the report, plot and numbers here.")] = None,
    as_json: Json = False,
    each: Each = None,
    column: Columns = None,
    **read_options: Any,
) -> None:
    """Fit the generalised extreme value law to yearly maxima, and give return levels."""
    from evtsim._cli.analysis_input import Given
    from evtsim._core import checks
    from evtsim._risk.fit_gev import fit_gev
    from evtsim._risk.gev_summary import MaximaSummary
    from evtsim._series.maxima import block_maxima

    years = [checks.number("--return-period", one, 1, ends="()") for one in return_period or ()]
    point = dict(map(_stated_value, at or ()))

    def work(given: Given) -> MaximaSummary:
        length = int(block) if block.isdecimal() else block
        if given.series.dates is None and (block, first_month, window) == ("year", 1, 1):
            length = 1  # the values are maxima already
        blocks = block_maxima(
            given.series, length, first_month, min_coverage=min_coverage, tail=tail, window=window
        )
        fit = fit_gev(
            blocks,
            method,
            trend=trend,
            covariates={name: blocks._means(one) for name, one in given.covariates.items()},
            per_year=per_year,
            seed=seed,
            nan_policy="omit",
        )._moved(point)
        chances = [fit.exceedance(x, level=level) for x in value or ()]
        return MaximaSummary(
            periods=[fit._period(chance, fit.per_year) for chance in chances],
            probabilities=chances,
            endpoint=fit.endpoint(level=level) if endpoint else None,
            return_levels=[fit.return_level(one, level=level) for one in years or (10, 50, 100)],
            slope_intervals=fit._slope_intervals(level),
            xi_interval=fit.xi_interval(level),
            fit=fit,
            maxima=blocks,
            notes=(*blocks.notes, *fit.notes),
        )

    answer(context, read_options, work)


def _stated_value(text: str) -> tuple[str, float]:
    name, _, value = text.rpartition("=")
    with contextlib.suppress(ValueError):
        if name:
            return name.strip(), float(value)
    raise InputError(f"--at takes COLUMN=VALUE, as in year=2050, not {text!r}.")
