"""``evtsim tail-index``."""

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


@app.command("tail-index")
@reading.options
def estimate(
    file: reading.File,
    method: Annotated[
        str, flag("NAME", "The estimator, such as hill, corrected-hill, moment, mle or pwm.")
    ] = "hill",
    k: Annotated[
        int | None, flag("N", "How many of the largest values to use: n^(2/3) by default.")
    ] = None,
    option: Annotated[
        list[str] | None,
        flag("KEY=VALUE", "An option of the estimator, as in trim=3. May be repeated."),
    ] = None,
    out: Annotated[Path | None, flag("DIR", "Write the estimates against k here.")] = None,
    as_json: Json = False,
    column: Columns = None,
    **read_options: Any,
) -> None:
    """Estimate the tail index xi from the k largest values."""
    from evtsim._core.files import output_folder
    from evtsim._methods.catalogue import estimator
    from evtsim._methods.tail_index import tail_index, tail_index_path

    options = method_options(option or [], {})
    estimator(method, **options)  # a wrong name is refused before the file is read
    with quietly():
        series = read_one(file, column, read_options)
        folder = None if out is None else output_folder(out)
        result = tail_index(series, k, method=method, **options)
    content = report(series, result, as_json)
    if folder is not None:
        from evtsim._report.tail_index import write_tail_index

        with quietly():
            last = max(result.k, len(series) // 2)
            path = tail_index_path(series, method=method, k=last, **options)
        write_tail_index(path, content, folder)
        tell(f"The figure and its numbers are in {folder}.")
