"""``evtsim threshold``."""

import contextlib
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
        str,
        _option(
            "NAME",
            "mps (the threshold model), or a rule such as eqd, score-test, samsee or "
            "guillou-hall. all shows every method, with its name, side by side.",
        ),
    ] = "mps",
    fit: Annotated[
        str | None, _option("NAME", "The estimator to use at the threshold, such as mle or hill.")
    ] = None,
    option: Annotated[
        list[str] | None,
        _option(
            "KEY=VALUE",
            "An option of the method, as in resamples=200 or candidates=0.8,0.9,0.95, or of the "
            "estimator, as in fit.trim=3. May be repeated.",
        ),
    ] = None,
    seed: Annotated[int, _option("N", "The seed of a method that resamples.")] = 0,
    bulk: Annotated[
        str | None,
        _option(
            "NAME",
            "The model's law below the threshold: weibull (the default), exponential, gamma, "
            "normal, t, burr12 or burr3; all ranks them.",
        ),
    ] = None,
    location: Annotated[float | None, _option("X", "Fix the bulk's location.")] = None,
    k: Annotated[int | None, _option("N", "Fit at this number of exceedances only.")] = None,
    min_k: Annotated[int | None, _option("N", "The smallest k to try.")] = None,
    max_k: Annotated[int | None, _option("N", "The largest k to try: n/4 for mps.")] = None,
    critical: Annotated[
        float | None, _option("C", "Guillou and Hall's critical value: 1.25 by default.")
    ] = None,
    out: Annotated[Path | None, _option("DIR", "Write the figures and their numbers here.")] = None,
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

    flags = {"location": location, "k": k, "min_k": min_k, "max_k": max_k, "critical": critical}
    options = _options(option or [], flags | {"bulk": bulk, "fit": fit})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EvtsimWarning)  # the notes are given once, below
        series = read_series(file, **read_options)
        folder = None if out is None else output_folder(out)
        result = select_threshold(series, method=method, seed=seed, **options)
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


def _options(pairs: list[str], flags: dict[str, Any]) -> dict[str, Any]:
    """The flags that were given, and each KEY=VALUE. A KEY of fit.NAME is the estimator's."""
    from evtsim._core.errors import InputError

    options = {key: value for key, value in flags.items() if value is not None}
    for pair in pairs:
        key, equals, text = pair.partition("=")
        key = key.strip().replace("-", "_")
        if not (key and equals and text.strip()):
            raise InputError(f"--option takes KEY=VALUE, as in resamples=200, not {pair!r}.")
        if key in options:
            raise InputError(f"The option {key} is given twice. Leave one out.")
        if key in ("x", "method", "seed", "nan_policy"):
            raise InputError(f"{key} is no option of a method. See --help for the flags.")
        values = [_value(word.strip()) for word in text.strip("[] ").split(",")]
        options[key] = values if len(values) > 1 else values[0]
    own = {key[4:]: options.pop(key) for key in list(options) if key.startswith("fit.")}
    if own and "fit" not in options:
        raise InputError(f"The option fit.{next(iter(own))} needs --fit, to name its estimator.")
    return options | {"fit": own | {"name": options["fit"]}} if own else options


def _value(word: str) -> object:
    """A whole number, another number, or else the word itself."""
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(word)
    return word
