"""One column of numbers, with its dates, from a file."""

import os
import sys
from collections.abc import Iterable

import numpy as np

from evtsim._data import Series
from evtsim._errors import InputError


def read_series(
    path: str | os.PathLike[str],
    column: str | int | None = None,
    *,
    missing: str | float | Iterable[str | float] = (),
    decimal: str | None = None,
    date_column: str | int | None = None,
    date_order: str | None = None,
    sheet: str | int | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    skip_rows: int | None = None,
    skip_footer: int | None = None,
) -> Series:
    """Read one column of numbers from a clean CSV or RDB file; "-" is standard input."""
    import pandas as pd

    given = (decimal, date_column, date_order, sheet, separator, encoding, header, skip_rows)
    if missing or skip_footer or any(option is not None for option in given):
        raise InputError("Only the option `column` is supported so far.")
    try:
        if str(path).endswith(".rdb"):
            table = pd.read_csv(path, sep="\t", comment="#", dtype=str).iloc[1:, 2:4]
            table = table.astype({table.columns[1]: float})
        else:
            table = pd.read_csv(sys.stdin if path == "-" else path, float_precision="round_trip")
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {str(path)!r}: {error}") from None
    numeric = [name for name in table.select_dtypes("number") if name != "year"]
    if column not in numeric and (column is not None or len(numeric) != 1):
        raise InputError(f"Choose one of the columns {numeric} with --column.")
    name = column or numeric[0]
    kept = table.dropna(subset=name)
    dated = [name for name in table if name.startswith("date")]
    return Series(
        values=kept[name].to_numpy(np.float64),
        dates=np.array(kept[dated[0]].tolist(), "datetime64") if dated else None,
        missing=len(table) - len(kept),
        name=str(name),
    )
