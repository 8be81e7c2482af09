"""``evtsim analyze``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from evtsim._cli import reading
from evtsim._cli.answer import Each, Endpoint, Tail, Values, answer
from evtsim._cli.options import Columns, Json
from evtsim._core.errors import InputError

app = typer.Typer()

_BAND, _SERIES, _RISK = "The band", "The series", "Risk figures"


def _option(panel: str | None, text: str, *flags: str, **options: Any) -> Any:
    return typer.Option(*flags, help=text, rich_help_panel=panel, **options)


@app.command()
@reading.options
def analyze(
    context: typer.Context,
    file: reading.File,
    k: Annotated[
        str | None,
        _option(None, "Use the k largest values; by default n^(2/3).", metavar="K|auto"),
    ] = None,
    threshold: Annotated[float | None, _option(None, "Or use the values above this.")] = None,
    level: Annotated[float, _option(None, "The confidence level.")] = 0.95,
    out: Annotated[
        Path | None, _option(None, "Write the report, figure and numbers here.", metavar="DIR")
    ] = None,
    as_json: Json = False,
    seed: Annotated[int, _option(None, "For the few steps that draw random numbers.")] = 0,
    method: Annotated[str, _option(_BAND, "exact, corrected or published.")] = "exact",
    xi: Annotated[
        str | None, _option(_BAND, "A known xi, or an estimator's name.", metavar="X")
    ] = None,
    eps: Annotated[float, _option(_BAND, "The band starts at order statistic eps k.")] = 0.2,
    tail: Tail = "upper",
    dependence: Annotated[
        str, _option(_SERIES, "auto (adjusts if there are dates), adjust or ignore.")
    ] = "auto",
    seasonal: Annotated[
        bool,
        _option(_SERIES, "Scale a daily series by season; analyse AR residuals.", "--seasonal"),
    ] = False,
    return_period: Annotated[
        list[float] | None, _option(_RISK, "A return level. May be repeated.", metavar="YEARS")
    ] = None,
    quantile: Annotated[
        list[float] | None,
        _option(_RISK, "A quantile, or value at risk, as in 0.99. May be repeated.", metavar="P"),
    ] = None,
    shortfall: Annotated[
        list[float] | None, _option(_RISK, "An expected shortfall. May be repeated.", metavar="P")
    ] = None,
    layer: Annotated[
        list[str] | None,
        _option(_RISK, "A layer's premium. May be repeated.", metavar="RETENTION[:LIMIT]"),
    ] = None,
    value: Values = None,
    endpoint: Endpoint = False,
    interval: Annotated[
        str, _option(_RISK, "profile, or robust for a tail that is not yet generalised Pareto.")
    ] = "profile",
    censored_column: Annotated[
        str | None,
        _option(_SERIES, "A column with 1 where a value is only a lower bound.", metavar="NAME"),
    ] = None,
    cap: Annotated[
        float | None, _option(_SERIES, "Values that reach this are censored.", metavar="X")
    ] = None,
    per_year: Annotated[
        float | None, _option(_RISK, "Observations a year; by default from the dates.")
    ] = None,
    run: Annotated[
        str | None,
        _option(
            _RISK, "Decluster: a longer gap between exceedances ends an event.", metavar="R|auto"
        ),
    ] = None,
    by: Annotated[str, _option(_RISK, "What --run counts: observations or days.")] = "observations",
    each: Each = None,
    column: Columns = None,
    **read_options: Any,
) -> None:
    """What tail do the data in a file have, and how sure is that?"""
    from evtsim._analysis.analyze import analyze as analyze_series
    from evtsim._cli.analysis_input import Given, with_cap

    layers = [_layer(text) for text in layer or ()]

    def work(given: Given) -> Any:
        given = given if cap is None else with_cap(given, cap, tail)
        return analyze_series(
            given.series,
            _number_or_name(k),
            threshold=threshold,
            eps=eps,
            level=level,
            method=method,
            xi=_number_or_name(xi),
            dependence=dependence,
            tail=tail,
            seasonal=seasonal,
            return_periods=return_period or (),
            quantiles=quantile or (),
            shortfalls=shortfall or (),
            layers=layers,
            values=value or (),
            endpoint=endpoint,
            interval=interval,
            censored=given.flags,
            per_year=per_year,
            run=_number_or_name(run),
            by=by,
            seed=seed,
        )

    answer(context, read_options | {"flag_column": censored_column}, work)


def _number_or_name(text: str | None) -> Any:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


def _layer(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(":")]
    except ValueError:
        raise InputError(
            f"--layer takes a retention, or RETENTION:LIMIT as in 100:50, not {text!r}."
        ) from None
