"""The file of ``evtsim analyze`` and ``evtsim maxima``: its series, and what goes with each."""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from evtsim._core import checks
from evtsim._core.data import Floats, Series
from evtsim._core.errors import InputError
from evtsim._core.notes import Note
from evtsim._core.sides import side_of, upper_tail
from evtsim._reading.read import Reading, read_columns, read_each
from evtsim._tail.likelihood import Censored


class Given(NamedTuple):
    """A series, and for each of its values the flag of censoring and each covariate, or NaN."""

    series: Series
    flags: Censored
    covariates: dict[str, Floats]


def read_given(
    file: str,
    columns: Sequence[str],
    each: str | None,
    covariates: Sequence[str],
    options: dict[str, Any],
) -> dict[str, Given | InputError]:
    """By name, the series of each column for each entry of the column `each`, or its error."""
    chosen: list[str | None] = [*columns] or [None]
    if each is None:
        tables = {"": read_columns(file, [*chosen, *covariates], **options)}
    elif file == "-" and len(chosen) + len(covariates) > 1:
        raise InputError("With --each, standard input can give only one column. Name a file.")
    else:
        read = [read_each(file, each, column=name, **options) for name in (*chosen, *covariates)]
        tables = {entry: [column[entry] for column in read] for entry in read[0]}
    given = {}
    for entry, readings in tables.items():
        others = dict(zip(covariates, readings[len(chosen) :], strict=True))
        for column, reading in zip(chosen, readings, strict=False):
            name = ", ".join(filter(None, [entry, column])) if len(chosen) > 1 else entry
            given[name] = _aligned(reading, others)
    return given


def _aligned(
    reading: Reading | InputError, covariates: dict[str, Reading | InputError]
) -> Given | InputError:
    if isinstance(reading, InputError):
        return reading
    columns, notes = {}, reading.series.notes
    for name, covariate in covariates.items():
        if isinstance(covariate, InputError):
            return covariate
        rows = np.full(covariate.present.size, np.nan)
        rows[covariate.present] = covariate.series.values
        columns[covariate.series.name or name] = rows[reading.present]
        notes += tuple(note for note in covariate.series.notes if note not in notes)
    series = dataclasses.replace(reading.series, notes=notes)
    return Given(series, reading.flags if reading.flags.size else None, columns)


def with_cap(given: Given, cap: float, tail: str) -> Given:
    """The series with the values that reach a `cap` censored there."""
    series, side, notes = given.series, side_of(tail), []
    values, limit = upper_tail(series, tail).values, side.flip(checks.number("cap", cap))
    if (reached := values >= limit).all():
        raise InputError(f"Every value reaches the cap {cap:.13g}. Check --cap.")
    if not reached.any():
        nearest = side.flip(values.max())
        text = f"No value reaches the cap {cap:.13g}: the nearest is {nearest:.13g}."
        notes.append(Note("cap_unreached", text))
    if beyond := np.count_nonzero(values > limit):
        text = (
            f"{beyond} value(s) lie beyond the cap {cap:.13g}, and count only as reaching it. "
            "If the limits differ between rows, use --censored-column."
        )
        notes.append(Note("beyond_cap", text))
    capped = dataclasses.replace(
        series, values=np.minimum(values, limit), notes=(*series.notes, *notes)
    )
    flags = reached if given.flags is None else given.flags | reached
    return given._replace(series=upper_tail(capped, tail), flags=flags)  # negated back
