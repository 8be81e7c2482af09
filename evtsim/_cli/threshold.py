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
def threshold(
    context: typer.Context,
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
    column: reading.Column = None,
    missing: reading.Missing = None,
    decimal: reading.Decimal = None,
    date_column: reading.DateColumn = None,
    date_order: reading.DateOrder = None,
    sheet: reading.Sheet = None,
    separator: reading.Separator = None,
    encoding: reading.Encoding = None,
    header: reading.Header = None,
    skip_rows: reading.SkipRows = None,
    skip_footer: reading.SkipFooter = None,
) -> None:
    """Choose the threshold above which the data's tail begins, and fit the tail there."""
    import dataclasses
    import inspect
    import warnings

    from evtsim._errors import EvtsimWarning, warn
    from evtsim._files import output_folder
    from evtsim._thresholds.select import select_threshold

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EvtsimWarning)  # the notes are given once, below
        options = inspect.signature(reading.read).parameters
        series = reading.read(**{name: context.params[name] for name in options})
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
    warn(notes)
    if folder is not None:
        _write(result, content, folder)
        tell(f"The figures and their numbers are in {folder}.")


def _write(result: Any, content: dict[str, Any], folder: Path) -> None:
    import json

    from evtsim._files import write_atomic, write_csv
    from evtsim.plots import _style, _thresholds

    write_atomic(folder / "threshold.json", json.dumps(content, indent=1, allow_nan=False))
    write_csv(folder / "qq.csv", {"model": result._expected, "observed": result._observed})
    statistic = content.get("statistic", ())
    by_rule = {"k": range(1, len(statistic) + 1), "statistic": statistic}
    write_csv(folder / "profile.csv", content.get("profile", by_rule))
    plots: dict[str, Any] = {
        "profile": _thresholds.threshold_profile,
        "qq": _thresholds.threshold_qq,
    }
    for name, plot in plots.items():
        figure, (ax,) = _style.new_figure(figsize=(5.5, 3.8))
        plot(result, ax)
        _style.save(figure, folder, name)
