"""The lowest threshold above which a score test finds one generalised Pareto shape.

At each candidate, the alternative lets xi change at every higher candidate. The test needs
xi > -1/2, so a candidate whose fit is at or below that has none, and is not rejected.
"""

from typing import Any, ClassVar

import numpy as np
from pydantic import Field
from scipy import special

from evtsim._core.config import Probability
from evtsim._core.data import Floats
from evtsim._core.samples import Samples
from evtsim._methods.choice import Criterion
from evtsim._methods.method import Integers
from evtsim._methods.selector import Choices, Selector
from evtsim._methods.selectors._candidates import (
    LEAST_EXCESSES,
    Candidates,
    by_candidate,
    chosen,
    excess_blocks,
    thresholds,
)
from evtsim._tail.likelihood import likelihood_rows

_NEAR_ZERO = 1e-6  # a smaller |xi| is taken as this, since the score's two terms cancel


class ScoreTest(Selector):
    """It takes the lowest of the `candidates` from which no test rejects at the `level`."""

    title = "the score test"
    source = "Northrop and Coleman (2014)"
    usual_fit = "mle"
    notes: ClassVar[dict[str, str]] = {
        "too_few": f"The test needs two distinct candidates with at least {LEAST_EXCESSES} values "
        "above them, and the data give {usable}. Give lower candidates.",
        "no_test": "The score test needs xi > -1/2, and the fit is at or below that at every "
        "candidate. Try method 'eqd'.",
        "all_rejected": "The last test rejects, so the threshold is the highest candidate, which "
        "cannot be tested. The tail may begin higher still: give higher candidates.",
        "untested": "The test rejects just below the chosen threshold, and does not hold at it, "
        "where the fitted xi is at most -1/2. Compare method 'eqd'.",
    }

    candidates: Candidates = Field(default=[i / 100 for i in range(80, 99)])
    level: Probability = 0.95

    def microseconds(self, n: int, k: Any) -> float:
        return 0.02 * len(self.candidates) ** 3 + 0.04 * n * sum(1 - p for p in self.candidates)

    def choose(self, samples: Samples) -> Choices:
        u, counts = thresholds(samples.top, self.candidates)
        usable, columns = counts > 0, np.arange(u.shape[1])
        p_values = np.full(u.shape, np.nan)
        for at, excesses in excess_blocks(samples.top, u, counts, columns.size**2):
            cuts = np.where(usable[at[0]], u[at[0]] - u[at][:, None], np.nan)
            with np.errstate(all="ignore"):
                p_values[at] = special.chdtrc(*_statistics(excesses, cuts, counts[at[0]]))
        last_rejected = np.where(p_values <= 1 - self.level, columns, -1).max(axis=1)
        passed = usable & (columns > last_rejected[:, None])
        column, tested = passed.argmax(axis=1), np.isfinite(p_values)
        sound, highest = tested.any(axis=1), passed.sum(axis=1) == 1
        flags = {
            "too_few": usable.sum(axis=1) < 2,
            "no_test": ~sound & (usable.sum(axis=1) >= 2),
            "all_rejected": sound & highest,
            "untested": (last_rejected >= 0) & ~highest & ~tested[np.arange(len(u)), column],
        }
        more = {"usable": usable.sum(axis=1)}
        return chosen(u, counts, column, ~sound, flags=flags, more=more, curves=(counts, p_values))

    def criterion(self, samples: Samples, choices: Choices) -> Criterion:
        return by_candidate("p-value", choices, level=round(1 - self.level, 12), _log=False)


def _statistics(excesses: Floats, cuts: Floats, counts: Integers) -> tuple[Any, Floats]:
    """The degrees of freedom and the statistic for each row of descending `excesses`.

    `cuts` are all the candidates less the row's own, with `counts` values above them. In the
    information matrix, the place of a cut that is negative or NaN is filled from the identity.
    """
    fits, own = likelihood_rows(excesses), cuts == 0
    active, regular = cuts >= 0, fits.xi > -0.5
    xi = np.where(regular & (np.abs(fits.xi) > _NEAR_ZERO), fits.xi, _NEAR_ZERO)[:, None]
    y, v = excesses / fits.sigma[:, None], np.where(active, cuts / fits.sigma[:, None], 0)

    last = np.arange(len(y))[:, None], np.where(active, counts - 1, 0)

    def above(terms: Floats) -> Floats:
        return terms.cumsum(axis=1)[last]

    scale, scales, log_scale = 1 + xi * v, 1 + xi * y, np.log1p(xi * v)
    logs = above(np.log1p(xi * y)) - counts * log_scale
    ratios = above(y / scales) - v * above(1 / scales)
    score = np.where(active & ~own, logs / xi**2 - (1 + 1 / xi) * ratios, 0)
    survival = np.where(active, np.exp(-log_scale / xi), 0)
    by_scale = survival / scale
    upper = 2 * survival[:, None] + (v[:, None] - v[:, :, None]) * by_scale[:, None]
    upper[~active] = 0
    information = np.where(np.tri(cuts.shape[1], dtype=bool), upper.swapaxes(1, 2), upper)
    # The score of sigma is 0, so only the information that sigma leaves to the shapes counts.
    information -= by_scale[:, None] * (by_scale / (1 + xi))[:, :, None]
    np.einsum("rjj->rj", information)[~active] = 1
    # Rounding can leave the matrix singular where the fit gives a cut almost no probability.
    testable = regular & (active.sum(axis=1) > 1) & (np.linalg.slogdet(information)[0] > 0)
    information[~testable] = np.eye(cuts.shape[1])
    form = (score * np.linalg.solve(information, score[..., None])[..., 0]).sum(axis=1)
    statistic = form * ((1 + xi) * (1 + 2 * xi))[:, 0] / fits.m
    return active.sum(axis=1) - 1, np.where(testable, statistic, np.nan)
