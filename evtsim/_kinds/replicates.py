"""Running a cell's replicates in batches, with a failure kept to its own replicate."""

import contextlib
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core.data import Floats
from evtsim._core.engine import batch_rows
from evtsim._core.errors import InputError
from evtsim._core.samples import Samples
from evtsim._core.user_code import describe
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
