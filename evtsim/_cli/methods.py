"""What ``evtsim threshold`` and ``evtsim tail-index`` share: a method's options and its report."""

import contextlib
import dataclasses
from typing import Any

from evtsim._cli.output import show, show_json, tell
from evtsim._core.errors import InputError


def read_one(file: str, columns: list[str] | None, options: dict[str, Any]) -> Any:
    """The series of a command that takes only one. A second column is refused, and not dropped."""
    from evtsim._reading.read import read_series

    if columns and len(columns) > 1:
        raise InputError("This command takes one --column. Run it once for each.")
    return read_series(file, columns[0] if columns else None, **options)


def report(series: Any, result: Any, as_json: bool) -> dict[str, Any]:
    """Print a result with its notes and those of its data, and return what ``--json`` prints."""
    notes = (*series.notes, *result.notes)
    content: dict[str, Any] = result.to_dict() | {"missing": series.missing, "notes": notes}
    if as_json:
        show_json(content)
    else:
        show(dataclasses.replace(series, notes=()))
        show(dataclasses.replace(result, notes=()))
    for note in notes:
        tell(f"Note: {note}")
    return content


def method_options(pairs: list[str], flags: dict[str, Any]) -> dict[str, Any]:
    """The flags that were given, and each KEY=VALUE. A KEY of fit.NAME is the estimator's."""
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
