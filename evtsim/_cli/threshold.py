"""``evtsim threshold``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from evtsim._cli import reading
from evtsim._cli.output import show, show_json, tell

app = typer.Typer()


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


@app.command()
@reading.options
def threshold(
    file: reading.File,
    method: Annotated[
        str, _option("mps|guillou-hall", "The threshold model, or Guillou and Hall's rule.")
    ] = "mps",
    bulk: Annotated[
        str,
        _option(
            "NAME",
            "The law below the threshold: weibull, exponential, gamma, normal, t, burr12 or "
            "burr3; all ranks them.",
        ),
    ] = "weibull",
    location: Annotated[float | None, _option("X", "Fix the bulk's location.")] = None,
    k: Annotated[int | None, _option("N", "Fit at this number of exceedances only.")] = None,
    min_k: Annotated[int | None, _option("N", "The smallest k to try: 10 by default.")] = None,
    max_k: Annotated[int | None, _option("N", "The largest k to try: n/4 by default.")] = None,
    critical: Annotated[
        float | None, _option("C", "Guillou and Hall's critical value: 1.25 by default.")
    ] = None,
    out: Annotated[
        Path | None, _option("DIR", "Write the profile, the QQ plot and their numbers here.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    **read_options: Any,
) -> None:
    """Choose the threshold above which the data's tail begins, and fit the tail there."""
    import dataclasses
    import warnings

    from evtsim._core.errors import EvtsimWarning
    from evtsim._core.files import output_folder
    from evtsim._methods.select_threshold import select_threshold
    from evtsim._reading.read import read_series

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EvtsimWarning)  # the notes are given once, below
        series = read_series(file, **read_options)
        folder = None if out is None else output_folder(out)
        result = select_threshold(
            series,
            method=method,
            bulk=bulk,
            location=location,
            k=k,
            min_k=min_k,
            max_k=max_k,
            critical=critical,
        )
    notes = (*series.notes, *result.notes)
    content = result.to_dict() | {"missing": series.missing, "notes": notes}
    if as_json:
        show_json(content)
    else:
        show(dataclasses.replace(series, notes=()))
        show(dataclasses.replace(result, notes=()))
    for note in notes:
        tell(f"Note: {note}")
    if folder is not None:
        from evtsim._report.threshold import write_threshold

        write_threshold(result, content, folder)
        tell(f"The figures and their numbers are in {folder}.")
