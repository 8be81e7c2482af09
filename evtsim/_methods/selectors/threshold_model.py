"""Wong and Li's (2010) model of all the data: a bulk up to the threshold, and a GPD above."""

import dataclasses
from typing import Annotated, Any, ClassVar

import numpy as np

from evtsim._core import checks
from evtsim._core.config import Count, Real, one_of
from evtsim._core.errors import InputError
from evtsim._core.samples import Samples
from evtsim._laws.bulk_and_tail import ThresholdModel
from evtsim._laws.bulks import BULKS
from evtsim._methods.method import Fits
from evtsim._methods.selectors._model import Model
from evtsim._tail.goodness import expected_values, scaled_error
from evtsim._threshold_model.fit import LEAST_K, NOTES, Columns, fit_model
from evtsim._threshold_model.result import ThresholdFit, ThresholdProfile
from evtsim._threshold_model.sample import Spaced, prepare
from evtsim._threshold_model.search import GRID

_LEAST_BULK = 10  # values, at or below the threshold
_MOST_VALUES = 10**6  # in a full search, which then takes minutes
_OUTCOMES = {"share": "tail_probability", "xi": "model_xi"}
_OUTCOMES |= {name: name for name in ("threshold", "xi_se", "sigma")}
_START = 10  # the work of starting a search, in candidates


class BulkAndTail(Model):
    """The k from `min_k` (10) to `max_k` (n/4) whose fit has the largest product of spacings.

    `bulk` is the law below the threshold; "all" takes the best by Moran's test. `location` fixes
    the bulk's location, and `k` the number of values above the threshold.
    """

    title = "the threshold model"
    source = "Wong and Li (2010)"
    notes: ClassVar[dict[str, str]] = NOTES
    least_k: ClassVar[int] = 2

    bulk: Annotated[str, one_of("bulk", [*BULKS, "all"])] = "weibull"
    location: Real | None = None
    k: Count | None = None
    min_k: Count | None = None
    max_k: Count | None = None

    def own_fits(self, samples: Samples) -> Fits:
        try:
            spaced, limits = self._prepared(samples)
        except InputError as error:
            blank = np.full((5, len(samples)), np.nan)
            found = dict(zip(_OUTCOMES.values(), blank, strict=True)) | {
                "k": np.zeros(len(samples), int)
            }
            found |= {"refused": found["k"] == 0, "reason": np.full(len(samples), str(error))}
        else:
            found, *others = (fit_model(spaced, b, self.location, *limits)[0] for b in self._bulks)
            for other in others:
                better = ~other["refused"] & ~(found["moran"] <= other["moran"])
                found = {name: np.where(better, other[name], found[name]) for name in found}
        return Fits(
            k=found.pop("k"),
            **{field: found[name] for field, name in _OUTCOMES.items()},
            flags={name: found.pop(name) for name in NOTES if name in found},
            more=found,
        )

    def result(self, samples: Samples) -> ThresholdFit:
        """The fit to a batch of one."""
        with np.errstate(all="ignore"):
            spaced, limits = self._prepared(samples)
            found = {bulk: fit_model(spaced, bulk, self.location, *limits) for bulk in self._bulks}
        reasons = {bulk: one[0]["reason"][0] for bulk, one in found.items() if one[0]["refused"][0]}
        fits = [_result(spaced.values[0], b, *one) for b, one in found.items() if b not in reasons]
        if not fits:
            raise InputError(reasons[self._bulks[0]])
        if self.bulk != "all":
            return fits[0]
        fits.sort(key=lambda fit: fit.moran)
        left_out = [f"The ranking leaves out {bulk}. {why}" for bulk, why in reasons.items()]
        return dataclasses.replace(fits[0], ranking=tuple(fits), notes=(*fits[0].notes, *left_out))

    @property
    def _bulks(self) -> list[str]:
        return list(BULKS) if self.bulk == "all" else [self.bulk]

    def _prepared(self, samples: Samples) -> tuple[Spaced, tuple[int, int]]:
        """The samples and the range of k, once the options are known to suit their size."""
        n = samples.n
        if n < _LEAST_BULK + 2:
            raise InputError(
                f"The data have only {n} values; the threshold model needs at least {4 * LEAST_K}."
            )
        given = {
            name: checks.count(name, value, self.least_k, n - _LEAST_BULK)
            for name in ("min_k", "max_k", "k")
            if (value := getattr(self, name)) is not None
        }
        if "k" in given and len(given) > 1:
            name = next(iter(given))
            raise InputError(f"{name} applies only to a search, and k is given. Leave it out.")
        least, most = self.k or self.min_k or LEAST_K, self.k or self.max_k or n // 4
        if most < least:
            cap = f"n/4 = {most}" if self.max_k is None else f"max_k = {most}"
            raise InputError(
                f"There is no k from min_k = {least} to {cap}, with {n} values. The defaults "
                f"need at least {4 * LEAST_K} values. Lower min_k, or raise max_k."
            )
        if n > (room := _MOST_VALUES * (GRID + _START) // (min(most - least + 1, GRID) + _START)):
            raise InputError(
                f"The threshold model fits all the data at each k, so for k from {least:,} to "
                f"{most:,} it takes at most {room:,} values, not {n:,}. Give k, use a random "
                "subsample, or choose a method that looks at the tail alone."
            )
        return prepare(samples.top), (least, most)


def _result(x: Any, bulk: str, fits: Columns, parameters: Columns, every: Columns) -> ThresholdFit:
    """The first sample's fit, with its QQ plot. `x` is that sample, ascending."""
    fit = {name: column.tolist()[0] for name, column in fits.items()}
    fit |= {"n": x.size, "bulk": bulk, "xi": fit["model_xi"]}
    fit["bulk_parameters"] = {name: column.item() for name, column in parameters.items()}
    model = ThresholdModel(
        parameters=fit["bulk_parameters"],
        **{name: fit[name] for name in ("bulk", "threshold", "xi", "sigma")},
    )
    profile = {name: column[every["k"] > 0] for name, column in every.items()}
    share, expected = (
        model.tail_probability,
        expected_values(lambda q: model.quantile(1 - q, q), x.size),
    )
    in_tail = expected_values(lambda q: model.quantile(1 - share * q, share * q), fit["k"])
    return ThresholdFit(
        **{one.name: fit[one.name] for one in dataclasses.fields(ThresholdFit) if one.name in fit},
        asae=scaled_error(x, expected),
        asae_tail=scaled_error(x[-fit["k"] :], in_tail),
        profile=ThresholdProfile(**profile, threshold=x[-profile["k"] - 1]),
        notes=tuple(text.format(**fit) for name, text in NOTES.items() if fit[name]),
        _model=model,
        _observed=x,
        _expected=expected,
    )
