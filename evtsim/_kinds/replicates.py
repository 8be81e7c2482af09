"""Running a cell's replicates in batches, with a failure kept to its own replicate."""

import contextlib
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core.data import Floats, largest
from evtsim._core.errors import InputError
from evtsim._core.user_code import describe
from evtsim._kinds.user_method import load_method
from evtsim._laws.law import BLOCK_VALUES, Law
from evtsim._laws.outside import UserLaw, generator
from evtsim._laws.spec import resolve_law
from evtsim._study.protocol import Cell, StudyContext
from evtsim._tail.dependence import divisor, tau_rows
from evtsim_kernels.pool import spans
from evtsim_kernels.streams import Key, stream_key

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
    """The samples of one cell."""

    law: Law
    key: Key
    settings: Mapping[str, Any]
    context: StudyContext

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

    def top(self, start: int, count: int, k: int) -> Floats:
        """Rows of the k largest values."""
        n, backend = self.settings["n"], self.context.backend
        return self._drawn(lambda: self.law.top(self.key, start, count, n, k, backend))

    def top_and_divisor(self, start: int, count: int, k: int) -> tuple[Floats, Floats]:
        """Rows of the k + 1 largest values, and what `dependence` divides each one's counts by."""
        dependence, tau = self.settings.get("dependence", "ignore"), np.ones(count)
        if dependence == "ignore":
            return self.top(start, count, k + 1), tau
        top = np.empty((count, k + 1))
        for row in range(count):
            values = self.in_time_order(start + row)
            top[row] = largest(values, k + 1)
            tau[row] = divisor(tau_rows(values[None], top[[row]], k)[0], dependence, dated=True)
        return top, tau

    def in_time_order(self, replicate: int) -> Floats:
        n, backend = self.settings["n"], self.context.backend
        return self._drawn(lambda: self.law.sample(self.key, replicate, n, backend))

    def _drawn(self, draw: Callable[[], Floats]) -> Floats:
        with counted(*(ANYTHING if isinstance(self.law.family, UserLaw) else (InputError,))):
            values = draw()
            if not np.isfinite(values).all():
                raise InputError(
                    f"The law drew {values[~np.isfinite(values)][0]}, which is not finite."
                )
            return values

    def truth(self, threshold: Floats) -> Floats:
        """The law's true mean excess at rows of thresholds."""
        truth = self.law.many_excesses(threshold, self.context.backend)
        if (unknown := np.isnan(truth)).any():
            raise InputError(
                f"The true mean excess of {self.law.label} is NaN at {threshold[unknown][0]:g}. "
                "Correct the law, or leave it out."
            )
        return truth

    def whole(self, replicate: int) -> Floats:
        """All n values: descending, or in time order if they are dependent."""
        if self.law.dependent:
            return self.in_time_order(replicate)
        if self.law.draws_top_alone:
            return self.top(replicate, 1, self.settings["n"])[0]
        return largest(self.in_time_order(replicate))

    def users_method(self, read: Callable[[Any], Columns], **more: Any) -> Batch:
        """The cell's method, a user's own, on one replicate. `read` takes what it returns."""
        method = load_method(self.settings["method"], self.context.folder)
        key = stream_key(self.key[0] << 32 | self.key[1], "method")
        offered = {"eps": 0.2, "dependence": "ignore", **self.settings, **more}

        def batch(replicate: int, _: int) -> Columns:
            rng = generator(key, replicate) if "rng" in method.wanted else None
            values = self.whole(replicate)
            with counted(*ANYTHING):
                return read(method(values, self.settings["k"], offered | {"rng": rng}))

        return batch

    def run(
        self, batch: Batch, start: int, stop: int, *, blank: Columns, width: int | None
    ) -> dict[str, NDArray[Any]]:
        """`batch` over the replicates, which hold `width` values each (None: one at a time).

        `blank` has the columns, with the values of a failed replicate. A replicate fails if it
        raises within `counted`, or if the batch gives it a message in the column `error`.
        """
        out = {name: np.full(stop - start, value) for name, value in blank.items()}
        errors = np.full(stop - start, None)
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
                (errors if name == "error" else out[name])[at : at + count] = values

        for span in spans(stop - start, max(1, BLOCK_VALUES // width) if width else 1):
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


def share(name: str, events: NDArray[Any]) -> dict[str, float]:
    """The summary's columns for the share of replicates with an event, and its standard error."""
    p = float(np.mean(events))
    return {name: p, f"{name}_se": math.sqrt(p * (1 - p) / len(events))}


def failures(failed: NDArray[Any], errors: Callable[[], NDArray[Any]]) -> dict[str, Any]:
    """The summary's columns that point to the first failed replicate."""
    if not failed.any():
        return {"first_failed": None, "first_error": None}
    first = int(np.argmax(failed))
    return {"first_failed": first, "first_error": str(errors()[first])}
