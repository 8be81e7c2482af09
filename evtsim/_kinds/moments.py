"""Means and their errors, from values that come a few rows at a time and are not kept."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from evtsim._core.data import Floats


class Moments(NamedTuple):
    """For each column of some rows: how many values are not NaN, their mean, and their `scatter`.

    That is the sum of their squared distances from the mean. Unlike a plain sum of squares, it
    loses no digits when the mean is large (Chan, Golub and LeVeque, 1983). A column of equal values
    has exactly that mean, and no scatter. A column without values has zeros. The scatter
    overflows for values beyond about 1e154.
    """

    size: Floats
    mean: Floats
    scatter: Floats

    @classmethod
    def of(cls, rows: Floats) -> Self:
        centre = _finite(np.fmax.reduce(rows))
        offsets, size = rows - centre, np.full(rows.shape[1], float(len(rows)))
        if (missing := np.isnan(offsets)).any():
            offsets[missing] = 0
            size -= missing.sum(axis=0)
        total = offsets.sum(axis=0)
        shift = total / np.maximum(size, 1)
        scatter = np.einsum("ij,ij->j", offsets, offsets) - total * shift
        return cls(size, centre + shift, np.maximum(scatter, 0))

    @classmethod
    def pooled(cls, parts: Sequence[Sequence[Floats]] | Floats) -> Self:
        """The moments of all the rows behind these. A part that is NaN throughout has none."""
        sizes, means, scatters = np.swapaxes(parts, 0, 1)
        present = sizes > 0
        size = sizes.sum(axis=0, where=present)
        centre = _finite(means.max(axis=0, where=present, initial=-np.inf))
        mean = centre + (sizes * (means - centre)).sum(axis=0, where=present) / np.maximum(size, 1)
        scatter = (scatters + sizes * (means - mean) ** 2).sum(axis=0, where=present)
        return cls(size, mean, scatter)

    def estimate(self) -> tuple[Floats, Floats]:
        """The means and their standard errors. They are NaN where there are too few values."""
        variance = self.scatter / (self.size - 1)
        return np.where(self.size > 0, self.mean, np.nan), np.sqrt(variance / self.size)


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, 0.0)
