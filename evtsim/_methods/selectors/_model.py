"""Selectors that fit their own tail, and use an estimator only if the option `fit` is given."""

from typing import Any, ClassVar

import numpy as np

from evtsim._core.samples import Samples
from evtsim._methods.method import Fits, Method
from evtsim._methods.selector import Choices, Selector


class Model(Selector):
    """A law that is fitted to the sample, and so gives both k and xi.

    Its tail and its intervals are by default those of the spacings fit.
    `about_xi` names the notes on its own estimate, which do not apply to an estimator's.
    """

    usual_fit = "mps"
    about_xi: ClassVar[tuple[str, ...]] = ("no_standard_error",)

    def microseconds(self, n: int, k: Any) -> float:
        return 20.0 * n

    def own_fits(self, samples: Samples) -> Fits:
        """The law's fit to each sample. Where it fails, k is 0 and a flag says why."""
        raise NotImplementedError

    def choose(self, samples: Samples) -> Choices:
        with np.errstate(all="ignore"):
            fits = self.own_fits(samples)
        flags = {name: rows for name, rows in fits.flags.items() if name not in self.about_xi}
        return Choices(
            k=fits.k, threshold=fits.threshold, flags=flags, more=dict(fits.more), own=fits
        )

    def explain(self, samples: Samples, fits: Fits, row: int = 0) -> list[str]:
        return (Selector if self.fit else Method).explain(self, samples, fits, row)
