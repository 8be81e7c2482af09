"""Moran's test of the threshold model, on the whole sample and with its threshold searched for."""

from typing import Annotated, Any

import numpy as np

from evtsim._core.config import one_of
from evtsim._core.data import Floats
from evtsim._core.samples import Samples
from evtsim._laws.bulks import BULKS
from evtsim._methods.hypothesis import Hypothesis
from evtsim._methods.selectors.threshold_model import BulkAndTail


class Moran(Hypothesis):
    title = "the sample is a bulk of this kind with a generalised Pareto tail"
    source = "Cheng and Stephens (1989)"
    least_k = None
    no_test = "The threshold model could not be fitted."

    bulk: Annotated[str, one_of("bulk", BULKS)] = "weibull"

    def microseconds(self, n: int, k: Any) -> float:
        return 20.0 * n

    def p_values(self, samples: Samples, k: Any) -> Floats:
        fits = BulkAndTail(bulk=self.bulk).estimate(samples)
        return np.where(fits.k > 0, fits.more.get("p_value", np.nan), np.nan)
