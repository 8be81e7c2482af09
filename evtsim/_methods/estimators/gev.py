"""The generalised extreme value law, fitted to the maxima of k blocks.

The blocks are consecutive, with n // k values each, and the last n % k values are left out. A
figure is for one observation, whose law is taken to be the (n // k)th root of the fitted one. That
holds for independent values.
"""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._core.samples import Samples
from evtsim._methods.estimator import Estimator
from evtsim._methods.method import Fits, Flags, Integers, Method
from evtsim._tail.fitted import Figure, GevTails, standard

if TYPE_CHECKING:
    from evtsim._tail.gev.fits import GevFits

_TRY_MOMENTS = "Use method 'lmom' (--method lmom), or more maxima."


class BlockMaximaFit(Estimator):
    title = "block maxima"
    source = "Prescott and Walden (1980); Hosking, Wallis and Wood (1985)"
    notes: ClassVar[dict[str, str]] = {
        "too_few": "The fit needs the maxima of at least 5 blocks, not {k}.",
        "tied": "The {k} maxima take fewer than three distinct values, and the law has three "
        "parameters. Use data that are less coarsely rounded, or more of them.",
        "no_maximum": "The likelihood of the {k} maxima has no maximum: it keeps rising with xi, "
        f"as it may when they are few or the smallest is repeated. {_TRY_MOMENTS}",
        "no_match": "No law has the L-moments of the {k} maxima, since nearly all of them are "
        "equal beside the most extreme one. Check that value, or use method 'mle'.",
        "at_bound": "The likelihood has no maximum with xi > -1. This is the best law with "
        f"xi = -1: it ends at the largest value, and has no errors or intervals. {_TRY_MOMENTS}",
        "no_standard_error": "For xi <= -1/2 the likelihood is not regular: there are no standard "
        "errors, and its intervals may not hold their level. Those of method 'lmom' do, but it "
        "takes no covariates.",
        "no_variance": "For xi >= 1/2 the estimate by L-moments has no standard error and is "
        "biased downwards: it cannot exceed 1. Use method 'mle'.",
        "out_of_range": "The fitted law's range leaves out some of the maxima. Use method 'mle'.",
    }
    timed = True
    least_k = 5
    blocks = True

    method: Literal["mle", "lmom"] = "mle"

    def needs(self, n: int, k: Any) -> int:
        return min(int(np.max(k)) + 1, n)

    def microseconds(self, n: int, k: Any) -> float:
        return 0.002 * n + (200 + 4.0 * k if self.method == "mle" else 1000 + 30.0 * k)

    def fit(self, maxima: Floats, **simulation: Any) -> "GevFits":
        """The fits to rows of maxima. `simulation` is as for `GevFits`."""
        if self.method == "mle":
            from evtsim._tail.gev.likelihood import MaximaLikelihood

            return MaximaLikelihood(maxima, **simulation)
        from evtsim._tail.gev.moments import MaximaMoments

        return MaximaMoments(maxima, **simulation)

    def flags(self, fits: "GevFits") -> Flags:
        """Which rows deserve each of the notes."""
        xi = fits.xi
        failed = np.isnan(xi) & ~fits.tied
        if self.method == "mle":
            irregular = {"at_bound": xi == -1, "no_standard_error": (xi <= -0.5) & (xi > -1)}
            return {"tied": fits.tied, "no_maximum": failed, **irregular}
        nearest = fits.origin + fits.unit * (xi < 0)
        beyond = xi * (nearest - fits.mu) + fits.sigma < 0
        doubts = {"no_variance": xi >= 0.5, "out_of_range": beyond}
        return {"tied": fits.tied, "no_match": failed, **doubts}

    def estimate(self, samples: Samples, k: Any) -> Fits:
        fits, k = super().estimate(samples, k), np.broadcast_to(k, len(samples))
        return dataclasses.replace(fits, k=k, flags={"too_few": k < self.least_k, **fits.flags})

    def at(self, samples: Samples, k: Integers) -> Fits:
        mu, sigma, xi, xi_se = found = np.empty((4, len(samples)))
        flags: dict[str, Any] = {}
        for rows, fits in self._groups(samples, k):
            found[:, rows] = fits.mu, fits.sigma, fits.xi, fits.errors[:, 2]
            for name, raised in self.flags(fits).items():
                flags.setdefault(name, np.zeros(len(samples), bool))[rows] = raised
        share = _share(samples.n // k)
        return Fits(k=k, threshold=mu, share=share, xi=xi, xi_se=xi_se, sigma=sigma, flags=flags)

    def explain(self, samples: Samples, fits: Fits, row: int = 0) -> list[str]:
        return Method.explain(self, samples, fits, row)

    def tails(self, fits: Fits) -> GevTails:
        return GevTails(threshold=fits.threshold, share=fits.share, xi=fits.xi, sigma=fits.sigma)

    def xi_interval(self, samples: Samples, fits: Fits, level: float) -> tuple[Floats, Floats]:
        ends = np.full((len(samples), 2), np.nan)
        for rows, own in self._groups(samples, fits.k):
            ends[rows] = own.xi_interval(level)
        return ends[:, 0], ends[:, 1]

    def intervals(
        self, samples: Samples, fits: Fits, figures: Sequence[Figure], level: float
    ) -> list[tuple[Floats, Floats]]:
        ends = np.full((len(figures), len(samples), 2), np.nan)
        for rows, own in self._groups(samples, fits.k):
            standards = [standard(figure, fits.share[rows.start]) for figure in figures]
            ends[:, rows] = own.intervals(standards, level)
        return [(one[:, 0], one[:, 1]) for one in ends]

    def _groups(self, samples: Samples, k: Integers) -> Iterator[tuple[slice, "GevFits"]]:
        """Each run of rows that have one k, and their fits."""
        if samples.series is None:
            raise InputError(
                "The method gev takes maxima of blocks, and fits no tail above a threshold. Give "
                "it as a method of its own, with k as the number of blocks."
            )
        starts = [0, *(np.flatnonzero(np.diff(k)) + 1).tolist()]
        for start, stop in zip(starts, [*starts[1:], len(k)], strict=True):
            if (blocks := int(k[start])) >= self.least_k:
                values = samples.series[start:stop, : samples.n // blocks * blocks]
                maxima = values.reshape(stop - start, blocks, -1).max(axis=2)
                fits = self.fit(maxima, key=samples.key, start=samples.start + start)
                yield slice(start, stop), fits


def _share(length: Integers) -> Floats:
    """The chance that one value of a block of this length exceeds mu."""
    return -np.expm1(-1 / length)
