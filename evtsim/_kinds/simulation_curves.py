"""The cells of a `simulation` study with the key ``curves``: from their trials to sums, and on.

Such a cell has the setting ``curves``, which holds the name of the ``setting`` that varies, and
its ``values`` or their ``first``, ``last`` and ``step``. A block stores, for each point, the
`Moments` of each of its numbers and the count of each of its events.
"""

import dataclasses
import itertools
import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core.user_code import is_reference
from evtsim._kinds import scoring
from evtsim._kinds.any_data import AnyData
from evtsim._kinds.curve_cells import (
    MOST_BLOCKS,
    Curve,
    Exceptions,
    at_best,
    blocks,
    by_block,
    is_exception,
    write_curves,
)
from evtsim._kinds.curve_trials import curve_trials
from evtsim._kinds.judging import verdicts
from evtsim._kinds.method_spec import split
from evtsim._kinds.moments import Moments
from evtsim._kinds.replicates import TEXTS, Columns, Shared, run
from evtsim._kinds.truths import note_on_nan
from evtsim._study.protocol import Cell, FinishedStudy, Outcomes, StudyContext
from evtsim_kernels.pool import spans

_HELD_OUTCOMES = 2**19  # of one cell, before they are added to its sums
_MOST_ROWS = 128
_COUNTS = ("no_interval", "no_estimate")

AT_BEST = ("bias", "bias_se", "rmse", "rmse_se", "coverage", "coverage_se", *_COUNTS)
"""What the summary gives of each target at its best point."""


def as_curve(cell: Cell, setting: str, values: Sequence[Any]) -> Cell:
    """The cell that stands for `cell` at all these values of a setting."""
    if isinstance(values, range):
        described: dict[str, Any] = {"first": values[0], "last": values[-1], "step": values.step}
    else:
        described = {"values": values}
    settings = {key: value for key, value in cell.settings.items() if key != setting}
    settings |= {"curves": {"setting": setting, **described}, "replicates": cell.replicates}
    # Enough blocks to share out, but of 100 replicates where they can be.
    count = min(max(cell.replicates // 100, 4), MOST_BLOCKS, cell.replicates)
    group = json.dumps([cell.group, _rows_at_once(values)])
    return dataclasses.replace(cell, settings=settings, replicates=count, chunk=1, group=group)


def _points(cell: Cell) -> tuple[str, Sequence[Any]]:
    """The setting that varies, and its values."""
    own = cell.settings["curves"]
    return own["setting"], own.get("values") or range(own["first"], own["last"] + 1, own["step"])


def _rows_at_once(values: Sequence[Any]) -> int:
    """The rounding of a cell's sums depends on this, so it must not depend on other cells."""
    return min(_MOST_ROWS, _HELD_OUTCOMES >> len(values).bit_length())


def simulate(
    cells: Sequence[Cell], start: int, stop: int, context: StudyContext
) -> list[dict[str, NDArray[Any]]]:
    """The outcomes of these blocks, for each cell of a group."""
    shared, trials = Shared(), []
    for cell in cells:
        setting, values = _points(cell)
        plain = {key: v for key, v in cell.settings.items() if key not in ("curves", "replicates")}
        first = dataclasses.replace(cell, settings=plain | {setting: values[0]})
        trials.append(curve_trials(AnyData.of(first, context, shared), setting, values))
    together = list(itertools.chain(*trials))
    shared.cells, rows = len(together), _rows_at_once(_points(cells[0])[1])
    stored = []
    for first_row, end in blocks(cells[0], start, stop):
        sums = [_Sums(cell) for cell in cells]
        for at, count in spans(end - first_row, rows):
            tables = iter(run(together, first_row + at, first_row + at + count))
            for own_sums, own_trials in zip(sums, trials, strict=True):
                own_sums.add(list(itertools.islice(tables, len(own_trials))))
        stored.append([own.outcomes() for own in sums])
    return [by_block(own) for own in zip(*stored, strict=True)]


class _Sums:
    """What one cell's replicates in a block come to."""

    def __init__(self, cell: Cell) -> None:
        self._targets, self._exceptions = cell.settings.get("targets", {}), Exceptions()
        self._by_user = is_reference(split(cell.settings["method"])[0])
        self._moments: dict[str, Moments] = {}
        self._counts: dict[str, NDArray[Any]] = {}

    def add(self, tables: Sequence[Columns]) -> None:
        """Take some more replicates, from the cell's trials."""
        outcomes = _side_by_side(tables)
        failed = outcomes["failed"]
        self._exceptions.add([_slips(outcomes, self._by_user)], len(failed))
        others = scoring.other_columns(outcomes, self._targets)
        numbers = {f"{name}.mean": outcomes[name] for name in others}
        events = {"failed": failed}
        if "rejected" in outcomes:
            events["rejection"] = outcomes["rejected"] == 1
            events["tested"] = ~np.isnan(outcomes["p_value"])
        with np.errstate(all="ignore"):
            for name in self._targets:
                own = verdicts(outcomes, name)
                numbers[f"{name}.truth"] = own.truths
                numbers[f"{name}.bias"], numbers[f"{name}.mse"] = own.errors, own.sizes**2
                events[f"{name}.coverage"] = own.covered
                events[f"{name}.no_interval"] = np.broadcast_to(own.no_interval, failed.shape)
                events[f"{name}.no_estimate"] = own.no_estimate
            for name, values in numbers.items():
                new = Moments.of(values)
                earlier = self._moments.get(name)
                self._moments[name] = new if earlier is None else Moments.pooled([earlier, new])
        for name, happened in events.items():
            self._counts[name] = self._counts.get(name, 0) + happened.sum(axis=0)

    def outcomes(self) -> Columns:
        return self._moments | self._counts | self._exceptions.outcomes()


def _side_by_side(tables: Sequence[Columns]) -> Columns:
    """The trials' outcomes, with a column for each point. What a trial lacks is NaN or None."""
    if len(tables) == 1:
        return tables[0]
    joined = {}
    for name in {name for table in tables for name in table}:
        blank = np.full(tables[0]["failed"].shape, None if name in TEXTS else math.nan)
        joined[name] = np.hstack([table.get(name, blank) for table in tables])
    return joined


def _slips(outcomes: Columns, by_user: bool) -> Columns:
    """Each replicate's texts at its first failure that a user must hear of.

    A gap, where the estimate is merely undefined, is none, unless the whole curve is one.
    """
    failed, errors = outcomes["failed"], outcomes["error"]
    lost, serious = failed.all(axis=1), failed.copy()
    if by_user:
        serious[failed] = errors[failed] != scoring.ONLY_NAN
    else:  # A built-in method explains a gap in its own words.
        messages = errors[failed].tolist()
        exceptions = set(filter(is_exception, set(messages)))
        serious[failed] = [message in exceptions for message in messages]
    at_first = np.arange(len(failed)), serious.argmax(axis=1)
    texts = {"error": np.where(lost | serious.any(axis=1), errors[at_first], None)}  # type: ignore[call-overload]
    if "raised_at" in outcomes:  # It marks a function that gives no result at all.
        texts["raised_at"] = np.where(lost, outcomes["raised_at"][at_first], None)  # type: ignore[call-overload]
    if "misspelt_key" in outcomes:
        texts["misspelt_key"] = outcomes["misspelt_key"].ravel()
    return texts


@np.errstate(all="ignore")
def _curve(cell: Cell, outcomes: Any) -> Curve:
    """The measures at each point, as the summary of a plain `simulation` defines them."""
    (setting, values), replicates = _points(cell), cell.settings["replicates"]

    def count(name: str) -> NDArray[Any]:
        return np.nansum(outcomes[name], axis=0).astype(np.int64)

    def share(name: str, blank: NDArray[np.bool_]) -> Columns:
        p = np.where(blank, np.nan, count(name) / replicates)
        return {name: p, f"{name}_se": np.sqrt(p * (1 - p) / replicates)}

    def mean(name: str) -> Columns:
        value, error = Moments.pooled(outcomes[name]).estimate()
        return {name: value, f"{name}_se": error}

    curve = {setting: np.array(values), "failed": count("failed")}
    for name in cell.settings.get("targets", {}):
        truth, truth_se = mean(f"{name}.truth").values()
        curve |= {f"{name}.truth": truth, **mean(f"{name}.bias"), **mean(f"{name}.mse")}
        if (truth_se > 0).any():
            curve[f"{name}.truth_varies"] = (truth_se > 0).astype(int)
        rmse = curve[f"{name}.rmse"] = np.sqrt(curve[f"{name}.mse"])
        curve[f"{name}.rmse_se"] = curve[f"{name}.mse_se"] / np.where(rmse > 0, 2 * rmse, 1)
        absent = count(f"{name}.no_interval")
        blank = np.isnan(truth) | ((absent == replicates) & (curve["failed"] < replicates))
        curve |= share(f"{name}.coverage", blank)
        curve[f"{name}.no_interval"] = absent / replicates
        curve[f"{name}.no_estimate"] = count(f"{name}.no_estimate")
    if "rejection" in outcomes:
        curve |= share("rejection", count("tested") == 0)
    for name in sorted(name for name in outcomes if name.endswith(".mean")):
        curve |= mean(name)
    return {name: np.broadcast_to(column, len(values)) for name, column in curve.items()}


def summarise(cell: Cell, outcomes: Outcomes) -> Mapping[str, Any]:
    """For each target, the measures at the point where its RMSE is least."""
    curve, replicates = _curve(cell, outcomes), cell.settings["replicates"]
    setting, row = _points(cell)[0], {"replicates": replicates}
    for name in (targets := cell.settings.get("targets", {})):
        own = {key: curve[f"{name}.{key}"] for key in AT_BEST}
        best = at_best({setting: curve[setting], **own}, own["no_estimate"] / replicates)
        for count in _COUNTS:  # by the names that notes and tables know
            best[count] = best.pop(f"{count}_best")
        if outcomes["failed"].shape[1] < len(curve[setting]):  # One point stands for all.
            best[f"{setting}_best"] = None
        row |= {f"{name}.{key}": value for key, value in best.items()}
    row |= {"failed": 0, "failed_most": int(curve["failed"].max())}
    judged = curve["failed"] < replicates
    unknown = (name for name in targets if np.isnan(curve[f"{name}.truth"][judged]).any())
    return row | note_on_nan(targets, unknown) | Exceptions.summary(outcomes)


def finish(config: Any, study: FinishedStudy, measures: Sequence[str]) -> None:
    """Write ``curves.csv``, and a figure of each of these measures."""
    (setting,), columns = config.curves, list(study.summary)
    leading = [*columns[: columns.index("replicates")], setting, "replicates"]
    write_curves(study, config, _curve, leading, setting, measures)
