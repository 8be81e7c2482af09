"""Cells that stand for a whole curve over a setting, such as the RMSE at every k.

To the runner, a "replicate" of such a cell is a block of many, of which only sums are stored. The
true number of replicates is one of the cell's settings.
"""

import itertools
import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, model_validator

from evtsim._core.config import Count, Section
from evtsim._core.files import write_csv
from evtsim._kinds.judging import users_slips
from evtsim._kinds.measures import first_failure
from evtsim._kinds.replicates import TEXTS, Columns
from evtsim._study.protocol import Cell, FinishedStudy, Outcomes, StudyConfig
from evtsim._study.summary import settings_of

MOST_REPLICATES, MOST_BLOCKS, MOST_POINTS = 10**12, 64, 10**5
_MOST_FAILED = 0.01  # the share of replicates that the best point may lose

Curve = Mapping[str, NDArray[Any]]
"""Columns of ``curves.csv``, with an entry for each point."""


class _Range(Section):
    """first, first + step, ... up to last. By default, from the method's least k to n - 1."""

    first: Count | None = None
    last: Count | None = None
    step: Count = 1

    @model_validator(mode="after")
    def _ascending(self) -> Self:
        if (self.first or 1) > (self.last or math.inf):
            raise ValueError(f"first = {self.first} is above last = {self.last}.")
        return self

    def of(self, method: Any, n: int) -> range:
        """The values for one cell. There is always one, though it may be too large for n."""
        first = self.first or getattr(method, "least_k", 1)
        return range(first, max(first, self.last or n - 1) + 1, self.step)


def _all_or_range(given: Any) -> Any:
    if isinstance(given, dict) or given == "all":
        return {} if given == "all" else given
    raise ValueError("Write all, or a range such as {first: 10, last: 500, step: 10}.")


Steps = Annotated[_Range, BeforeValidator(_all_or_range)]
"""The word ``all``, or a range of whole numbers."""


def blocks(cell: Cell, start: int, stop: int) -> list[tuple[int, int]]:
    """Where the replicates of each of these blocks start and stop."""
    total = cell.settings["replicates"]
    return list(itertools.pairwise(total * b // cell.replicates for b in range(start, stop + 1)))


def is_exception(error: str) -> bool:
    """Whether a replicate's error tells of an exception, whose message starts with its type."""
    return re.match(r"\w+: ", error) is not None


class Exceptions:
    """Counts the replicates of a block that met an exception, or a like fault, at some point."""

    def __init__(self) -> None:
        self._count, self._some_returned = 0, False
        self._texts: dict[str, str | None] = dict.fromkeys(TEXTS)

    def add(self, tables: Sequence[Columns], count: int) -> None:
        """Take the texts of `count` replicates, whose `error` is only one that counts."""
        raised = np.zeros(count, bool)
        for table in tables:
            rows = table["error"].astype(bool)
            self._some_returned |= "raised_at" not in table or None in list(table["raised_at"])
            for name in TEXTS:
                texts = table.get(name, np.empty(count, object))
                first = next(filter(None, texts if name == "misspelt_key" else texts[rows]), None)
                self._texts[name] = self._texts[name] or first
            raised |= rows
        self._count += int(raised.sum())

    def outcomes(self) -> Columns:
        """What the block stores: the count as ``raised``, and the first of each of `TEXTS`."""
        texts = self._texts | ({"raised_at": None} if self._some_returned else {})
        return {"raised": self._count, **texts}

    @staticmethod
    def summary(outcomes: Outcomes) -> dict[str, Any]:
        """The summary's columns on them, from all the blocks of a cell."""
        row: dict[str, Any] = {}
        if "raised" in outcomes and (raised := np.nan_to_num(outcomes["raised"])).any():
            row = {"failed": int(raised.sum()), **first_failure(raised > 0, outcomes)}
        return row | users_slips(outcomes)


def by_block(outcomes: Sequence[Columns]) -> dict[str, NDArray[Any]]:
    """The outcomes of several blocks, with a row for each. What a block lacks is NaN."""
    stored = {}
    for name, like in {name: v for block in outcomes for name, v in block.items()}.items():
        rows = [block.get(name, np.full(np.shape(like), math.nan)) for block in outcomes]
        stored[name] = np.array(rows, object if name in TEXTS else None)
    return stored


def at_best(curve: Curve, lost: NDArray[Any]) -> dict[str, Any]:
    """The columns at the least RMSE, as ``rmse_best``, ``rmse_best_se`` and so on.

    `lost` is the share of replicates without an estimate. Only a point with few can be the best.
    """
    sound = (lost <= _MOST_FAILED) & ~np.isnan(curve["rmse"])
    best = int(np.argmin(np.where(sound, curve["rmse"], np.inf)))
    row = {}
    for name, values in curve.items():
        column = f"{name[:-3]}_best_se" if name.endswith("_se") else f"{name}_best"
        row[column] = values[best].item() if sound.any() else None
    return row


def write_curves(
    study: FinishedStudy,
    config: StudyConfig,
    curve_of: Callable[[Cell, Outcomes], Mapping[str, Any]],
    leading: Sequence[str],
    setting: str = "k",
    measures: Sequence[str] = ("bias", "rmse", "coverage"),
) -> None:
    """Write ``curves.csv``, with a row for each cell and value of `setting`, and its figures.

    Those of its columns that `leading` names come first.
    """
    import pandas as pd

    from evtsim.plots._study_pages import save_curves

    frames, ranges = [], (f"{setting}.", "curves.")  # The column `setting` replaces those.
    for cell in (cell for cell in study.cells if cell.skipped is None):
        settings = {k: v for k, v in settings_of(cell).items() if not k.startswith(ranges)}
        frames.append(pd.DataFrame({**settings, **curve_of(cell, study.arrays(cell))}))
    if frames:
        frame = pd.concat(frames, ignore_index=True)
        first = [name for name in leading if name in frame]
        frame = frame[first + [name for name in frame if name not in first]]
        write_csv(study.folder / "curves.csv", {name: frame[name].tolist() for name in frame})
        save_curves(frame, study, config, setting, measures)
