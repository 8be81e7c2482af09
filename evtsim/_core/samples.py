"""What a method works on: a batch of samples. A user's data are a batch of one."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core.data import Floats, as_floats, largest
from evtsim._core.errors import InputError
from evtsim_kernels.streams import Key, stream_key

_FLAGS = ("True", "False", "1", "0", "1.0", "0.0")


@dataclass(frozen=True, kw_only=True)
class Samples:
    """Samples of `n` values each, a row for each sample.

    Attributes
    ----------
    top
        The largest values, in descending order: as many as the method asked for, or all.
    censored
        For each of `top`, whether it is only a lower bound. None if nothing is censored.
    series, series_censored
        All values and their flags in time order, for a method that asked for that.
    key, start
        A random method draws row i's numbers from path ``start + i`` of the stream `key`.
    backend
        The back end of the kernels that have twins.
    """

    top: Floats
    n: int
    censored: NDArray[np.bool_] | None = None
    series: Floats | None = None
    series_censored: NDArray[np.bool_] | None = None
    key: Key = (0, 0)
    start: int = 0
    backend: str = "numba"

    @classmethod
    def of(
        cls,
        values: Floats,
        count: int | None = None,
        *,
        censored: NDArray[np.bool_] | None = None,
        seed: int = 0,
    ) -> "Samples":
        """A batch of one, with the `count` largest of checked `values` (all by default)."""
        flags = None if censored is None else censored[np.lexsort((~censored, -values))[:count]]
        return cls(
            top=largest(values, count)[None],
            n=values.size,
            censored=None if flags is None else flags[None],
            series=values[None],
            series_censored=None if censored is None else censored[None],
            key=stream_key(seed, "method"),
        )

    @classmethod
    def of_top(cls, top: Floats, n: int | None = None, backend: str = "numba") -> "Samples":
        """Samples of n from rows, or one row, in descending order. By default that is all n."""
        return cls(top=np.atleast_2d(top), n=n or top.shape[-1], backend=backend)

    def __len__(self) -> int:
        return len(self.top)

    def rows(self, start: int, stop: int) -> "Samples":
        """The samples from `start` to `stop` - 1, which keep their own random numbers."""
        arrays = {k: v[start:stop] for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        return dataclasses.replace(self, **arrays, start=self.start + start)  # type: ignore[arg-type]


def censoring_flags(censored: Any, x: Any) -> NDArray[np.bool_] | None:
    """A user's flags, checked, for those of the data `x` that are not NaN."""
    if censored is None:
        return None
    present, flags = ~np.isnan(as_floats(x)), np.asarray(censored)
    if flags.shape != present.shape:
        raise InputError(
            f"censored must have a flag for each of the {present.size} values, but its shape is "
            f"{flags.shape}."
        )
    if hasattr(x, "iloc") and hasattr(censored, "iloc") and _reordered(censored.index, x.index):
        raise InputError(
            "censored has the data's index in another order, and flags are matched by position. "
            "Give censored.reindex(x.index)."
        )
    flags = flags[present]
    if wrong := [
        flag for flag in set(flags.tolist()) if str(flag) not in _FLAGS or flag == str(flag)
    ]:
        raise InputError(f"censored must hold only true and false, or 1 and 0, not {wrong[0]!r}.")
    return flags.astype(bool)


def _reordered(index: Any, other: Any) -> bool:
    return not index.equals(other) and set(index) == set(other)
