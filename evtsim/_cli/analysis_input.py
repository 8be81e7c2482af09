"""The file of ``evtsim analyze``: its values, and which of them are censored."""

import dataclasses
from typing import Any

import numpy as np

from evtsim._core import checks
from evtsim._core.data import Series
from evtsim._core.errors import InputError
from evtsim._reading.read import read_series, read_with_flags
from evtsim._tail.likelihood import Censored


def read_for_analysis(
    file: str, flag_column: str | None, cap: float | None, tail: str, options: dict[str, Any]
) -> tuple[Series, Censored]:
    """The values, and whether each is censored by the flags' column or by the `cap`."""
    flags = None
    if flag_column is None:
        series = read_series(file, **options)
    else:
        series, flags = read_with_flags(file, flag_column, **options)
    notes = []
    if cap is not None:
        cap, sign = checks.number("cap", cap), -1 if tail == "lower" else 1
        values = sign * series.values
        if (reached := values >= cap).all():
            raise InputError(f"Every value reaches the cap {cap:.13g}. Check --cap.")
        if not reached.any():
            notes.append(
                f"No value reaches the cap {cap:.13g}: the largest is {values.max():.13g}."
            )
        if beyond := np.count_nonzero(values > cap):
            notes.append(
                f"{beyond} value(s) lie beyond the cap {cap:.13g}, and count only as reaching it. "
                "If the limits differ between rows, use --censored-column."
            )
        series = dataclasses.replace(series, values=sign * np.minimum(values, cap))
        flags = reached if flags is None else flags | reached
    return dataclasses.replace(series, notes=(*series.notes, *notes)), flags
