"""Wong and Li's (2010) model of all the data: a bulk up to the threshold, and a GPD above."""

import dataclasses
from typing import Annotated, Any, ClassVar

import numpy as np

from evtsim._core import checks
from evtsim._core.config import Count, Real, one_of
from evtsim._core.errors import InputError
from evtsim._core.samples import Samples
from evtsim._laws.bulks import BULKS
from evtsim._methods.method import Fits
from evtsim._methods.selectors._model import Model
from evtsim._threshold_model.fit import LEAST_K, NOTES, fit_model
from evtsim._threshold_model.result import ThresholdFit
from evtsim._threshold_model.sample import Sample, prepare
from evtsim._threshold_model.search import Integers, candidates

_LEAST_BULK = 10  # values, at or below the threshold
_LEAST_DISTINCT = 4  # in the bulk, which has up to three parameters
_WIDEST = 1e300


class BulkAndTail(Model):
    """The k from `min_k` (10) to `max_k` (n/4) whose fit has the largest product of spacings.

    `bulk` is the law below the threshold; "all" takes the best by Moran's test. `location` fixes
    the bulk's location, and `k` the number of values above the threshold.
    """

    title = "the threshold model"
    source = "Wong and Li (2010)"
    notes: ClassVar[dict[str, str]] = {"refused": "{reason}", **NOTES}

    bulk: Annotated[str, one_of("bulk", [*BULKS, "all"])] = "weibull"
    location: Real | None = None
    k: Count | None = None
    min_k: Count | None = None
    max_k: Count | None = None

    def own_fits(self, samples: Samples) -> Fits:
        rows: list[dict[str, Any]] = []
        for row in range(len(samples)):
            try:
                fit = self.result(samples.rows(row, row + 1))
                rows.append(vars(fit) | dict(fit._facts))
            except InputError as error:
                rows.append({"refused": True, "reason": str(error)})

        def column(name: str, blank: Any = np.nan, dtype: Any = None) -> Any:
            return np.array([row.get(name, blank) for row in rows], dtype)

        facts = {"reason"}.union(*(row.get("_facts", ()) for row in rows)) - self.notes.keys()
        return Fits(
            k=column("k", 0),
            share=column("tail_probability"),
            **{name: column(name) for name in ("threshold", "xi", "xi_se", "sigma")},
            flags={name: column(name, False, bool) for name in self.notes},
            more={name: column(name, None, object) for name in facts},
        )

    def scale_moments(self, fits: Fits) -> tuple[Any, Any]:
        """Smith's (1984) expected information, scaled to the fit's own error of xi."""
        covariance = fits.k * fits.xi_se**2 / (1 + fits.xi)
        return 2 * covariance, -covariance

    def result(self, samples: Samples) -> ThresholdFit:
        """The fit to a batch of one."""
        values = samples.top[0]
        if not (extent := float(np.abs(values).max())) < _WIDEST:
            raise InputError(f"The data reach {extent:g}, too near overflow. Use larger units.")
        if values[0] == values[-1]:
            raise InputError(f"The data are constant: all {values.size} values are {values[0]:g}.")
        sample = prepare(values)
        ks = _candidates(sample, self.k, self.min_k, self.max_k)
        if self.bulk != "all":
            return fit_model(sample, self.bulk, ks, self.location, samples.backend)
        fits, refusals = [], []
        for name in BULKS:
            try:
                fits.append(fit_model(sample, name, ks, self.location, samples.backend))
            except InputError as error:
                refusals.append((name, error))
        if not fits:
            raise refusals[0][1]
        fits.sort(key=lambda fit: fit.moran)
        left_out = [f"The ranking leaves out {name}. {error}" for name, error in refusals]
        return dataclasses.replace(fits[0], ranking=tuple(fits), notes=(*fits[0].notes, *left_out))


def _candidates(sample: Sample, k: int | None, min_k: int | None, max_k: int | None) -> Integers:
    x, n = sample.values, sample.values.size
    if n < _LEAST_BULK + 2:
        raise InputError(
            f"The data have only {n} values; the threshold model needs at least {4 * LEAST_K}."
        )
    if k is not None:
        if min_k is not None or max_k is not None:
            name = "max_k" if min_k is None else "min_k"
            raise InputError(f"{name} applies only to a search, and k is given. Leave it out.")
        least = most = checks.count("k", k, 2, n - _LEAST_BULK)
    else:
        least = LEAST_K if min_k is None else checks.count("min_k", min_k, 2, n - _LEAST_BULK)
        most = n // 4 if max_k is None else checks.count("max_k", max_k, 2, n - _LEAST_BULK)
        if most < least:
            cap = f"n/4 = {most}" if max_k is None else f"max_k = {most}"
            raise InputError(
                f"There is no k from min_k = {least} to {cap}, with {n} values. The defaults "
                f"need at least {4 * LEAST_K} values. Lower min_k, or raise max_k."
            )
    ks = candidates(sample, least, most)
    if k is not None and not ks.size:
        above = int((x > x[n - least - 1]).sum())
        raise InputError(
            f"No threshold has exactly k = {least} values above it: X({least}) and X({least + 1}) "
            f"are both {x[n - least]:g}, and {above} values exceed that. Choose another k."
        )
    distinct = np.cumsum(sample.gaps > 0) + 1
    below = distinct[n - ks - 1]
    ks = ks[(below >= _LEAST_DISTINCT) & (distinct[-1] - below >= 2)]
    if not ks.size:
        raise InputError(
            f"The data take only {distinct[-1]} distinct values, and no k from {least} to {most} "
            f"leaves {_LEAST_DISTINCT} of them in the bulk and 2 in the tail. The threshold "
            "model needs data that are nearly continuous."
        )
    return ks
