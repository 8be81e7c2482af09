"""How ``evtsim analyze`` and ``evtsim maxima`` answer: the result, its notes, then the report."""

import shlex
import warnings
from pathlib import Path
from typing import Any

import typer

from evtsim._cli.output import show, show_json, tell
from evtsim._core.errors import EvtsimWarning


def answer(context: typer.Context, result: Any) -> None:
    """Print a result as text or as --json, and write its report if there is an --out."""
    from evtsim._core.files import output_folder

    file, out = context.params["file"], context.params["out"]
    folder = None if out is None else output_folder(out)
    if context.params["as_json"]:
        show_json(result)
    else:
        show(result._describe())
    for note in result.notes:
        tell(f"Note: {note}")
    if folder is None:
        return
    from evtsim._report import analysis, maxima

    write = maxima.write if context.command.name == "maxima" else analysis.write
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
