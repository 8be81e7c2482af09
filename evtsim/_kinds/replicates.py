"""Running the replicates of a group of cells: work done once, and a failure kept to its own."""

import contextlib
import math
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from evtsim._core.data import Floats
from evtsim._core.engine import batch_rows
from evtsim._core.errors import InputError
from evtsim._core.samples import Samples
from evtsim._core.user_code import describe, raised_at
from evtsim._laws.law import Law
from evtsim._laws.outside import UserLaw
from evtsim._laws.sampler import with_top
from evtsim._laws.spec import resolve_law
from evtsim._study.protocol import Cell, StudyContext
from evtsim._tail.dependence import NOTABLE_TAU, tau_rows
from evtsim_kernels.pool import spans
from evtsim_kernels.streams import Key

ANYTHING = (Exception, SystemExit)
"""What a user's code may raise."""

Columns = dict[str, Any]
"""Outcomes of a batch of replicates: an array, or one value for all, by column."""

Batch = Callable[[int, int], Columns]
"""The outcomes of `count` replicates from `start`."""

TEXTS = ("error", "raised_at", "misspelt_key")
"""The columns that hold a text, or None. A replicate with an `error` has failed."""

SERIES_PER_BATCH = 16
"""Whole series that many cells share come in batches this much larger than a CPU's cache."""

_Value = TypeVar("_Value")


class _ReplicateError(InputError):
    """One replicate has no result, and the cause says why. Outside `run` it is fatal."""


@contextlib.contextmanager
def counted(*kinds: type[BaseException]) -> Iterator[None]:
    """Within this, an exception of these kinds fails its replicate. Elsewhere it stops the study,
    so that trouble with the machine or the installation is never stored as a result."""
    try:
        yield
    except (_ReplicateError, MemoryError):
        raise
    except kinds as error:
        raise _ReplicateError(f"A replicate failed with {describe(error)}") from error


@dataclass
class Shared:
    """What the cells of a group have in common, and the work done on the current batch.

    `vectors` has, for each vectorised call, the place and the value that each cell wants.
    """

    cells: int = 1
    vectors: dict[str, dict[str, tuple[int, Any]]] = field(default_factory=dict)
    done: dict[Hashable, tuple[Hashable, Any]] | None = None  # None outside `run`

    def once(self, name: Hashable, work: Callable[[], _Value], version: Hashable = None) -> _Value:
        """The result of `work`, or its failure. Under one name only the last `version` is kept."""
        if self.done is None:
            return work()
        if name not in self.done or self.done[name][0] != version:
            try:
                self.done[name] = version, work()
            except _ReplicateError as failure:
                self.done[name] = version, failure
        result = self.done[name][1]
        if isinstance(result, _ReplicateError):
            raise result.with_traceback(None)
        return result


@dataclass(frozen=True, kw_only=True)
class Replicates:
    """The samples of one cell."""

    law: Law
    key: Key
    settings: Mapping[str, Any]
    context: StudyContext
    shared: Shared = field(default_factory=Shared)

    @classmethod
    def of(cls, cell: Cell, context: StudyContext, shared: Shared | None = None) -> Self:
        law = resolve_law(cell.settings["law"], context.folder)
        key, shared = law.stream(context.seed, cell.settings["n"]), shared or Shared()
        return cls(law=law, key=key, settings=cell.settings, context=context, shared=shared)

    @property
    def true_xi(self) -> float:
        return math.nan if self.law.xi is None else self.law.xi

    @property
    def simulation(self) -> dict[str, Any]:
        """How a band simulates what no table holds: with its default seed, as for a user."""
        return {"backend": self.context.backend, "threads": self.context.threads}

    @property
    def adjusts(self) -> bool:
        """Whether the cell allows for dependence, for which it needs samples in time order."""
        return bool(self.settings.get("dependence", "ignore") != "ignore")

    @property
    def shares_series(self) -> bool:
        """Whether whole series are drawn once, for each cell to take the values that it needs."""
        return self.shared.cells > 1 and not self.law.draws_top_alone

    def least_width(self, start: int) -> int:
        """The values of one replicate that the shared samples count as, in sizing a batch."""
        return self.settings["n"] // SERIES_PER_BATCH if self.shares_series else 0

    def size(self, start: int, count: int) -> int:
        """The number of values in each of these replicates."""
        return int(self.settings["n"])

    def series(self, start: int, count: int) -> Samples:
        """`count` replicates in time order."""
        return self.shared.once(("series", start, count), lambda: self._draw(start, count, 1, True))

    def draw(self, start: int, count: int, k: int, *, timed: bool = False) -> Samples:
        """The k largest values of `count` replicates, and with `timed` all in time order."""

        def checked() -> Samples:
            if self.shares_series:
                samples = with_top(self.series(start, count), k, timed=timed)
            else:
                samples = self._draw(start, count, k, timed)
            values = samples.top if samples.series is None else samples.series
            with counted(InputError):
                if not np.isfinite(values).all():
                    raise InputError(
                        f"The law drew {values[~np.isfinite(values)][0]}, which is not finite."
                    )
            return samples

        # Whole samples are kept for every cell. Of the largest values, those for the latest k are.
        whole = k == self.size(start, count)
        return self.shared.once(("top", start, count, timed, whole), checked, version=k)

    def _draw(self, start: int, count: int, k: int, timed: bool) -> Samples:
        n, backend = self.settings["n"], self.context.backend
        users = self.law.sources or isinstance(self.law.family, UserLaw)
        with counted(*(ANYTHING if users else (InputError,))):
            return self.law.samples(self.key, start, count, n, k, timed=timed, backend=backend)

    def whole_samples(self, start: int, count: int, order: str | None) -> Samples:
        """All values of each replicate, with their time order if the law or `order` wants that."""
        timed = order == "random" or (self.law.dependent and order != "sorted")
        return self.draw(start, count, self.settings["n"], timed=timed)

    def shown(self, start: int, count: int, order: str | None) -> tuple[Any, Any]:
        """What a user's method gets for each replicate, and any censoring flags."""
        samples = self.whole_samples(start, count, order)
        if samples.series is None:
            return samples.top, samples.censored
        return samples.series, samples.series_censored

    def top(self, start: int, count: int, k: int) -> Floats:
        """Rows of the k largest values."""
        return self.draw(start, count, k).top

    def divisors(self, samples: Samples, k: int) -> Floats:
        """What the cell's `dependence` divides each sample's counts by."""
        if not self.adjusts:
            return np.ones(len(samples))
        assert samples.series is not None
        tau = tau_rows(samples.series, samples.top, k)
        return np.where((self.settings["dependence"] == "adjust") | (tau > NOTABLE_TAU), tau, 1.0)

    def top_and_divisor(self, start: int, count: int, k: int) -> tuple[Floats, Floats]:
        """Rows of the k + 1 largest values, and their `divisors`."""
        samples = self.draw(start, count, k + 1, timed=self.adjusts)
        return samples.top, self.divisors(samples, k)

    def truth(self, threshold: Floats) -> Floats:
        """The law's true mean excess at rows of thresholds."""
        truth = self.law.many_excesses(threshold, self.context.backend)
        if (unknown := np.isnan(truth)).any():
            raise InputError(
                f"The true mean excess of {self.law.label} is NaN at {threshold[unknown][0]:g}. "
                "Correct the law, or leave it out."
            )
        return truth


class Trial(NamedTuple):
    """How one cell's replicates are judged.

    `blank` has the usual columns, with the values of a failed replicate, and `batch` may add more.
    A replicate holds `width` values in memory. `truths` are columns that are the same for all.
    A failure erases the columns in `erased`, and by default all but the true values.

    A trial of a curve judges each replicate at several `points`. Its batches have an entry for each
    replicate and point, or one for all of a replicate's points. Its outcomes have a row of them.
    """

    replicates: Replicates
    batch: Batch
    blank: Columns
    width: int
    truths: Mapping[str, float]
    erased: Collection[str] | None = None
    points: int | None = None


def run(trials: Sequence[Trial], start: int, stop: int) -> list[dict[str, NDArray[Any]]]:
    """Each trial's outcomes. All get a batch of replicates before any gets the next.

    A replicate fails if it raises within `counted`, or if the batch gives it an `error`.
    """
    replicates, tables = trials[0].replicates, [_Table(trial, start, stop) for trial in trials]
    replicates.shared.done = {}
    width = max(replicates.least_width(start), *(trial.width for trial in trials))
    for at, count in spans(stop - start, batch_rows(replicates.context.backend, width)):
        for table in tables:
            table.fill(at, count)
        replicates.shared.done = {}
    replicates.shared.done = None
    return [table.finished() for table in tables]


class _Table:
    """One cell's outcomes, as they come."""

    def __init__(self, trial: Trial, start: int, stop: int) -> None:
        self._trial, self._start, self._blank = trial, start, dict(trial.blank)
        self._shape = (stop - start,) if trial.points is None else (stop - start, trial.points)
        self._columns = {name: np.full(self._shape, value) for name, value in trial.blank.items()}
        self._failed = np.zeros(self._shape, bool)
        self._texts = {"error": np.empty(self._shape, object)}
        self._raised: BaseException | None = None

    def fill(self, at: int, count: int) -> None:
        try:
            columns = self._trial.batch(self._start + at, count)
        except _ReplicateError as failure:
            if count > 1:
                self.fill(at, count // 2)
                self.fill(at + count // 2, count - count // 2)
                return
            cause = failure.__cause__ or failure
            self._raised = self._raised or cause
            columns = {"error": np.full(1, describe(cause), object)}
            columns["raised_at"] = np.full(1, raised_at(cause), object)
        rows = slice(at, at + count)
        for name, values in columns.items():
            if self._trial.points is not None and np.ndim(values):
                values = values.reshape(count, -1)
            if name in TEXTS:
                self._write_texts(name, rows, values)
                continue
            if name not in self._columns:
                self._blank[name] = (
                    False if name.startswith("note.") or name == "rejected" else math.nan
                )
                self._columns[name] = np.full(self._shape, self._blank[name])
            self._columns[name][rows] = values

    def _write_texts(self, name: str, rows: slice, texts: NDArray[Any] | None) -> None:
        if texts is not None and texts.ravel().tolist().count(None) < texts.size:
            if name not in self._texts:
                self._texts[name] = np.empty(self._shape, object)
            self._texts[name][rows] = texts
            if name == "error":
                self._failed[rows] = texts.astype(bool)

    def finished(self) -> dict[str, NDArray[Any]]:
        failed = self._failed
        if failed.any():
            serious = self._raised or self._trial.points is None  # A curve may well have gaps.
            if self._trial.replicates.context.raise_errors and serious:
                raise self._raised or InputError(self._texts["error"][failed][0])
            erased = self._trial.erased
            for name, value in self._blank.items():
                if not name.endswith("_true") if erased is None else name in erased:
                    self._columns[name][failed] = value
        truths = {name: np.full(self._shape, value) for name, value in self._trial.truths.items()}
        return self._columns | truths | {"failed": failed} | self._texts


def messages(failed: NDArray[np.bool_], explain: Callable[[int], str]) -> NDArray[Any]:
    """A batch's column `error`: `explain(row)` where `failed`, and None elsewhere."""
    errors = np.empty(failed.size, object)
    for row in np.flatnonzero(failed):
        errors[row] = explain(int(row))
    return errors


def first_errors(*columns: NDArray[Any] | None) -> NDArray[Any] | None:
    """For each replicate, the first message that these columns have for it."""
    errors = None
    for column in columns:
        if column is not None:
            errors = column if errors is None else np.where(errors.astype(bool), errors, column)
    return errors
