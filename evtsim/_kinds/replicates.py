"""Running a cell's replicates in batches, with a failure kept to its own replicate."""

import collections
import contextlib
import math
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core.data import Floats
from evtsim._core.engine import batch_rows
from evtsim._core.errors import InputError
from evtsim._core.samples import Samples
from evtsim._core.user_code import describe
from evtsim._kinds.method_spec import split
from evtsim._kinds.user_method import UserMethod, load_method, numbers_of, with_open_ends
from evtsim._laws.law import Law
from evtsim._laws.outside import UserLaw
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


class _ReplicateError(InputError):
    """One replicate has no result, and the cause says why. Outside `Replicates.run` it is fatal."""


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


@dataclass(frozen=True, kw_only=True)
class Replicates:
    """The samples of one cell. With `kept`, a user's method's samples are drawn only once."""

    law: Law
    key: Key
    settings: Mapping[str, Any]
    context: StudyContext
    kept: dict[tuple[int, int], Samples] | None = None

    @classmethod
    def of(cls, cell: Cell, context: StudyContext) -> "Replicates":
        law = resolve_law(cell.settings["law"], context.folder)
        key = law.stream(context.seed, cell.settings["n"])
        return cls(law=law, key=key, settings=cell.settings, context=context)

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

    def draw(self, start: int, count: int, k: int, *, timed: bool = False) -> Samples:
        """The k largest values of `count` replicates, and with `timed` all in time order."""
        n, backend = self.settings["n"], self.context.backend
        users = self.law.sources or isinstance(self.law.family, UserLaw)
        with counted(*(ANYTHING if users else (InputError,))):
            samples = self.law.samples(self.key, start, count, n, k, timed=timed, backend=backend)
            values = samples.top if samples.series is None else samples.series
            if not np.isfinite(values).all():
                raise InputError(
                    f"The law drew {values[~np.isfinite(values)][0]}, which is not finite."
                )
            return samples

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

    def _for_user(self, method: UserMethod, start: int, count: int) -> tuple[Samples, Columns]:
        """Whole samples, descending unless their order matters, and what else a method may want."""
        timed = method.order == "random" or (self.law.dependent and method.order != "sorted")
        kept = {} if self.kept is None else self.kept
        if (start, count) not in kept:
            kept[start, count] = self.draw(start, count, self.settings["n"], timed=timed)
        return kept[start, count], {"eps": 0.2, "dependence": "ignore", **self.settings}

    def users_method(self, read: Callable[[Any], Columns], **more: Any) -> Batch:
        """The cell's method, a user's own, on one replicate. `read` takes what it returns."""
        name, options = split(self.settings["method"])
        method = load_method(name, self.context.folder, options, needs_k=True)

        def batch(replicate: int, _: int) -> Columns:
            samples, offered = self._for_user(method, replicate, 1)
            with counted(*ANYTHING):
                return read(method.on_row(samples, 0, offered | more))

        return batch

    def users_numbers(
        self,
        method: UserMethod,
        start: int,
        count: int,
        bare: str,
        known: Collection[str],
        **more: Any,
    ) -> tuple[Samples, dict[str, Floats], NDArray[Any]]:
        """The samples, the numbers that a user's method returns for them, and its exceptions.

        The numbers are columns with NaN where one is absent: see `numbers_of` for `bare` and
        `known`. `more` replaces what the cell offers the method.
        """
        (samples, offered), errors = self._for_user(method, start, count), np.full(count, None)
        results, offered = None, offered | more
        if method.compiled and count > 1:
            with counted(*ANYTHING):
                results = method.on_all(samples, offered)
            if isinstance(first := results[0], float | int) or hasattr(first, "_fields"):
                with contextlib.suppress(TypeError, ValueError):
                    table = np.array(results, np.float64).reshape(count, -1).T
                    names = getattr(first, "_fields", [bare])
                    return (
                        samples,
                        with_open_ends(dict(zip(names, table, strict=True)), known),
                        errors,
                    )
        found: dict[str, Floats] = collections.defaultdict(lambda: np.full(count, math.nan))
        for row in range(count):
            try:
                result = results[row] if results else method.on_row(samples, row, offered)
                for name, value in numbers_of(result, bare, known).items():
                    found[name][row] = value
            except ANYTHING as error:
                if self.context.raise_errors or isinstance(error, MemoryError):
                    raise
                errors[row] = describe(error)
        return samples, dict(found), errors

    def run(
        self, batch: Batch, start: int, stop: int, *, blank: Columns, width: int | None
    ) -> dict[str, NDArray[Any]]:
        """`batch` over the replicates, which hold `width` values each (None: one at a time).

        `blank` has the usual columns, with the values of a failed replicate. A batch may add notes
        and numbers. A replicate fails if it raises within `counted`, or if the batch gives it a
        message in the column `error`.
        """
        out = {name: np.full(stop - start, value) for name, value in blank.items()}
        errors, blank = np.full(stop - start, None), dict(blank)
        raised: list[BaseException] = []

        def attempt(at: int, count: int) -> None:
            try:
                found = batch(start + at, count)
            except _ReplicateError as failure:
                if count > 1:
                    for one in range(at, at + count):
                        attempt(one, 1)
                elif failure.__cause__ is not None:
                    errors[at] = describe(failure.__cause__)
                    raised[:] = raised or [failure.__cause__]
                return
            for name, values in found.items():
                if name != "error" and name not in out:
                    blank[name] = False if name.startswith("note.") else math.nan
                    out[name] = np.full(stop - start, blank[name])
                (errors if name == "error" else out[name])[at : at + count] = values

        for span in spans(stop - start, batch_rows(self.context.backend, width) if width else 1):
            attempt(*span)
        failed = errors.astype(bool)
        if failed.any() and self.context.raise_errors:
            raise raised[0] if raised else InputError(errors[failed][0])
        for name, value in blank.items():
            out[name][failed] = value
        truth = np.full(stop - start, self.true_xi)
        return out | {"xi_true": truth, "failed": failed, "error": errors}


def messages(failed: NDArray[np.bool_], explain: Callable[[int], str]) -> NDArray[Any]:
    """A batch's column `error`: `explain(row)` where `failed`, and None elsewhere."""
    errors = np.full(failed.size, None)
    for row in np.flatnonzero(failed):
        errors[row] = explain(int(row))
    return errors
