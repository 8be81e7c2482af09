"""The k with the least asymptotic mean squared error (AMSE) of Hill's estimator.

That error is xi^2 (1 / k + (beta (n / k)^rho / (1 - rho))^2), with rho and beta estimated from
nearly all the positive values. The rule breaks down as either nears 0.
"""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from evtsim._core.config import Real
from evtsim._core.samples import Samples
from evtsim._methods.choice import Criterion
from evtsim._methods.method import Integers
from evtsim._methods.second_order import second_order
from evtsim._methods.selector import Choices
from evtsim._methods.selectors._logarithmic import Logarithmic, along_k


class MinimumAmse(Logarithmic):
    """`rho` fixes that parameter, as -1 often does well, in place of its estimate."""

    title = "minimum asymptotic error"
    source = "Caeiro and Gomes (2016)"

    rho: Annotated[Real, Field(lt=0)] | None = None

    def microseconds(self, n: int, k: Any) -> float:
        return 0.03 * n

    def search(self, samples: Samples, positive: Integers) -> Choices:
        rho, beta = second_order(samples, self.rho)
        logs = np.log((1 - rho) ** 2 / (-2 * rho * beta**2)) - 2 * rho * np.log(positive)
        return Choices(k=np.floor(np.exp(logs / (1 - 2 * rho))), curves=(rho, beta))

    def criterion(self, samples: Samples, choices: Choices) -> Criterion:
        n, (rho, beta) = choices.more["positive"][0], choices.curves
        k = np.arange(1, n)
        return along_k("Asymptotic error over ξ²", 1 / k + (beta * (n / k) ** rho / (1 - rho)) ** 2)
