"""``evtsim threshold``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from evtsim._cli import reading
from evtsim._cli.methods import method_options, read_one, report
from evtsim._cli.options import (
    Columns,
    Json,
    flag,
)
from evtsim._cli.output import quietly, tell

app = typer.Typer()


@app.command()
@reading.options
def threshold(
    file: reading.File,
    method: Annotated[
        str,
        flag(
            "NAME",
            "mps (the threshold model), or a rule such as eqd, score-test, samsee or "
            "guillou-hall. all shows every method, with its name, side by side.",
        ),
    ] = "mps",
    fit: Annotated[
        str | None, flag("NAME", "The estimator to use at the threshold, such as mle or hill.")
    ] = None,
    option: Annotated[
        list[str] | None,
        flag(
            "KEY=VALUE",
            "An option of the method, as in resamples=200 or candidates=0.8,0.9,0.95, or of the "
            "estimator, as in fit.trim=3. May be repeated.",
        ),
    ] = None,
    seed: Annotated[int, flag("N", "The seed of a method that resamples.")] = 0,
    bulk: Annotated[
        str | None,
        flag(
            "NAME",
            "The model's law below the threshold: weibull (the default), exponential, gamma, "
            "normal, t, burr12 or burr3; all ranks them.",
        ),
    ] = None,
    location: Annotated[float | None, flag("X", "Fix the bulk's location.")] = None,
    k: Annotated[int | None, flag("N", "Fit at this number of exceedances only.")] = None,
    min_k: Annotated[int | None, flag("N", "The smallest k to try.")] = None,
    max_k: Annotated[int | None, flag("N", "The largest k to try: n/4 for mps.")] = None,
    critical: Annotated[
        float | None, flag("C", "Guillou and Hall's critical value: 1.25 by default.")
    ] = None,
    crossing: Annotated[
        str | None,
        flag("FORM", "Guillou and Hall's k: the first (the default) or the sustained crossing."),
    ] = None,
    out: Annotated[Path | None, flag("DIR", "Write the figures and their numbers here.")] = None,
    as_json: Json = False,
    column: Columns = None,
    **read_options: Any,
) -> None:
    """Choose the threshold above which the data's tail begins, and fit the tail there."""
    from evtsim._core.files import output_folder
    from evtsim._methods.select_threshold import select_threshold

    flags = {"location": location, "k": k, "min_k": min_k, "max_k": max_k, "critical": critical}
    options = method_options(option or [], flags | {"crossing": crossing, "bulk": bulk, "fit": fit})
    with quietly():
        series = read_one(file, column, read_options)
        folder = None if out is None else output_folder(out)
        result = select_threshold(series, method=method, seed=seed, **options)
    content = report(series, result, as_json)
    if folder is not None:
        from evtsim._report.threshold import write_threshold

        write_threshold(result, content, folder)
        tell(f"The figures and their numbers are in {folder}.")
