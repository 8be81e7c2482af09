"""How ``evtsim analyze`` and ``evtsim maxima`` answer: the result, its notes, then the report."""

import shlex
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from evtsim._cli.options import flag
from evtsim._cli.output import BAD_INPUT, quietly, show, show_json, tell
from evtsim._core.errors import EvtsimWarning, InputError, warn

if TYPE_CHECKING:
    from evtsim._cli.analysis_input import Given

# The options that both commands take.
Each = Annotated[
    str | None, flag("COLUMN", "A row for each entry of this column. Or repeat --column.")
]
Tail = Annotated[
    str,
    flag("upper|minima|lower", "minima is for small values. lower negates them, as for losses."),
]
Values = Annotated[
    list[float] | None, flag("X", "This value's return period and probability. May be repeated.")
]
Endpoint = Annotated[bool, typer.Option("--endpoint", help="Where a bounded tail ends.")]


def answer(
    context: typer.Context, read_options: dict[str, Any], work: Callable[["Given"], Any]
) -> None:
    """Do the `work` on each series of the command's file, print the result, and write any report.

    Of several series, one that fails gets its reason in its row.
    """
    from evtsim._cli.analysis_input import read_given
    from evtsim._core.files import output_folder

    params = context.params
    file, columns, each = params["file"], params["column"] or [], params["each"]
    given = read_given(file, columns, each, params.get("covariate") or [], read_options)
    results = {name: _attempt(work, one) for name, one in given.items()}
    errors = [one for one in results.values() if isinstance(one, InputError)]
    several = each is not None or len(columns) > 1
    # One reason for all of them, such as a bad option, needs no table.
    if len(errors) == len(results) and len(set(map(str, errors))) == 1:
        raise errors[0]
    if several:
        from evtsim._analysis.each import EachSeries

        result: Any = EachSeries(each=results)
    else:
        (result,) = results.values()
    folder = None if params["out"] is None else output_folder(params["out"])
    if params["as_json"]:
        show_json(result)
    else:
        show(result._describe())
    for note in result.notes:
        tell(f"Note: {note}")
    if len(errors) == len(results):
        raise typer.Exit(BAD_INPUT)
    if folder is not None:
        _report(context, result, folder, "each" if several else str(context.command.name))


def _attempt(work: Callable[["Given"], Any], given: "Given | InputError") -> Any:
    """The result, or else the error, with the notes on the data that may explain it."""
    if isinstance(given, InputError):
        return given
    try:
        with quietly():
            warn(given.series.notes)
            return work(given)
    except InputError as error:
        return error


def _report(context: typer.Context, result: Any, folder: Path, kind: str) -> None:
    from evtsim._report import analysis, each, maxima

    write = {"analyze": analysis, "maxima": maxima, "each": each}[kind].write
    file = context.params["file"]
    source = "standard input" if file == "-" else Path(file).name
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", EvtsimWarning)
        page = write(result, folder, source=source, command=_command(context))
    for note in dict.fromkeys(str(warning.message) for warning in caught):
        if note not in result.notes:
            tell(f"Note: {note}")
    tell(f"Wrote {page}, with its main figure and the numbers beside it.")


def _command(context: typer.Context) -> str:
    """The command line that has the same effect, quoted for a shell."""
    file = context.params["file"]
    words = [*context.command_path.split(), f"./{file}" if file[0] == "-" and file != "-" else file]
    for parameter in context.command.params:
        value = context.params.get(parameter.name or "")
        if parameter.name == "file" or value is None or value == parameter.default:
            continue
        if isinstance(value, bool):
            words.append((parameter.opts if value else parameter.secondary_opts)[0])
            continue
        for one in value if isinstance(value, list | tuple) else [value]:
            text = repr(one).removesuffix(".0") if isinstance(one, float) else str(one)
            words += [parameter.opts[0], text]
    return shlex.join(words)
