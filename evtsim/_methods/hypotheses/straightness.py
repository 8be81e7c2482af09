"""The straight-line test of `analyze`: Anderson and Darling's statistic of the likelihood fit.

Its p-values stop at the ends of its table, 0.001 and 0.99.
"""

from typing import Any

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.samples import Samples
from evtsim._methods.hypothesis import Hypothesis
from evtsim._tables.straightness import p_values
from evtsim._tail.anderson_darling import statistic_rows


class Straightness(Hypothesis):
    title = "the tail is generalised Pareto"
    source = "Choulakian and Stephens (2001)"
    least_k = 20
    no_test = "The test needs 20 values above the threshold, and a fitted xi within its table."

    def p_values(self, samples: Samples, k: Any) -> Floats:
        excesses = samples.top[:, :k] - samples.top[:, k : k + 1]
        counts, found = np.count_nonzero(excesses, axis=1), np.full(len(samples), np.nan)
        for m in np.unique(counts[counts >= self.least_k]).tolist():  # one, unless there are ties
            statistic, xi = statistic_rows(excesses[counts == m, m - 1 :: -1], samples.backend)
            found[counts == m] = p_values(xi, m, statistic)
        return found
