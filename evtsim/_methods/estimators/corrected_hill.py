"""Hill's estimator less its second-order bias, with the reduced-bias quantile of Gomes and
Pestana (2007).

The option `rho` fixes that parameter, for which -1 is the usual choice.

The variance adds the error of beta to the usual xi^2 / k. That term vanishes as k / n does, but
is large when rho is estimated near 0, as it often is for a tail with no bias to remove.
"""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from evtsim._core.config import Real
from evtsim._core.data import Floats
from evtsim._core.samples import Samples
from evtsim._laws.gpd import excess_at
from evtsim._methods.estimator import ClosedForm, log_moments, ranked
from evtsim._methods.method import Fits, Integers
from evtsim._methods.second_order import second_order
from evtsim._tail.fitted import OtherTails, Tails


@dataclass(frozen=True, kw_only=True)
class _BentTails(OtherTails):
    """Pareto tails whose local xi at the threshold is 1 + `bend` times the limit."""

    rho: Any
    bend: Any

    def quantile(self, upper: Any) -> Any:
        hazard = np.log(self.share / upper)
        return self.threshold * np.exp(self.xi * (hazard + self.bend * excess_at(hazard, self.rho)))


class CorrectedHill(ClosedForm):
    title = "corrected Hill"
    source = "Caeiro, Gomes and Pestana (2005)"
    assumes = "heavy"
    least_k = 1
    logarithms = True
    notes: ClassVar[dict[str, str]] = {
        "large_correction": "The correction changes Hill's estimate by more than half (rho = "
        "{rho_hat:.3g}), so its second-order form is doubtful. Use a smaller k, or rho=-1."
    }

    rho: Annotated[Real, Field(lt=0)] | None = None

    def needs(self, n: int, k: Any) -> int:
        return n

    def microseconds(self, n: int, k: Any) -> float:
        return 0.03 * n

    def path(self, samples: Samples, k: Integers) -> tuple[Floats, Floats]:
        with np.errstate(all="ignore"):
            return self._corrected(samples, k[None])[:2]

    def at(self, samples: Samples, k: Integers) -> Fits:
        xi, xi_se, rho, bend = (column[:, 0] for column in self._corrected(samples, k[:, None]))
        return Fits(
            k=k,
            threshold=ranked(samples, k[:, None] + 1)[:, 0],
            share=k / samples.n,
            xi=xi,
            xi_se=xi_se,
            flags={"large_correction": np.abs(bend) > (1 - rho) / 2},
            more={"rho_hat": rho, "bend": bend},
        )

    def tails(self, fits: Fits) -> Tails:
        plain = vars(super().tails(fits))
        return _BentTails(**plain, rho=fits.more["rho_hat"], bend=fits.more["bend"])

    def why_undefined(self, top: Floats, k: int) -> tuple[str, str]:
        if top[0] > top[k] > 0:
            return "the sample does not determine rho and beta", "Give rho, or use method 'hill'."
        return super().why_undefined(top, k)

    def _corrected(self, samples: Samples, k: Integers) -> tuple[Floats, Floats, Floats, Floats]:
        """xi, its standard error, rho, and beta (n / k)^rho, where n counts the positive values."""
        rho, beta = (column[:, None] for column in second_order(samples, self.rho))
        n = np.count_nonzero(samples.top > 0, axis=1)[:, None]
        hill, decay = log_moments(samples, k)[0], (n / k) ** rho
        xi = hill * (1 - beta * decay / (1 - rho))
        xi = np.where((hill > 0) & np.isfinite(xi), xi, np.nan)
        variance = xi**2 / k + hill**2 * (1 - 2 * rho) / (rho**2 * n) * decay * (2 - decay)
        return xi, np.sqrt(variance), rho, beta * decay
