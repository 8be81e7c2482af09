"""A published claim, as printed, beside our result, with a computed verdict.

Every function here takes `what` (the claim in our words, with its place in the paper) and
`printed` (the paper's text: "0.9701", "-.35", "covers the line"). Numbers stay strings, because
their digits say how they were rounded.
"""

import dataclasses
import math
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

Verdict = Literal["reproduced", "not reproduced", "erratum", "needs full run", "no data"]
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)

_TAIL = 0.005  # a number from one sample must lie in the central 99% of the replicates
_ENOUGH = round(1 / _TAIL) - 1  # with fewer, even the most extreme rank is not that rare
_PLAUSIBLE = 0.05


@dataclass(frozen=True, kw_only=True)
class Claim:
    """One row of ``claims.csv``.

    `ours` is our result as the report shows it, `value` the same as a number and `se` its Monte
    Carlo standard error. `percentile` is where the printed number falls among the replicates.
    `reason` says in words how the verdict follows.
    """

    what: str
    printed: str
    ours: str
    verdict: Verdict
    judged_by: str
    reason: str
    value: float | None = None
    se: float | None = None
    percentile: float | None = None
    percentile_se: float | None = None
    replicates: int | None = None


def by_digits(what: str, printed: str, ours: float, *, tolerance: float | None = None) -> Claim:
    """A deterministic number: it rounds to the printed digits, or lies within `tolerance`."""
    number, rounding, decimals = _read(printed)
    allowed = rounding if tolerance is None else tolerance
    gap = abs(ours - number)
    rule = "rounding" if tolerance is None else "the tolerance"
    return Claim(
        what=what,
        printed=printed,
        ours=_shown(ours, 0 if float(ours).is_integer() and not decimals else max(decimals + 1, 3)),
        verdict=_verdict(gap <= allowed * (1 + 1e-9)),
        judged_by="printed digits" if tolerance is None else "tolerance",
        reason=f"Differs by {gap:.2g}; {rule} allows {allowed:.2g}.",
        value=_finite(ours),
    )


def by_standard_errors(
    what: str,
    printed: str,
    ours: float,
    se: float,
    *,
    printed_se: float = 0.0,
    replicates: int | None = None,
) -> Claim:
    """A Monte Carlo number: it agrees within three combined standard errors plus rounding.

    `printed_se` is the standard error of the paper's own number, if that was simulated too.
    """
    number, rounding, decimals = _read(printed)
    allowed = 3 * math.hypot(se, printed_se) + rounding
    gap = abs(ours - number)
    return Claim(
        what=what,
        printed=printed,
        ours=f"{_shown(ours, decimals + 1)} ± {_shown(se, decimals + 1)}",
        verdict=_verdict(math.isfinite(allowed) and gap <= allowed),
        judged_by="standard errors",
        reason=f"Differs by {gap:.2g}; three standard errors and rounding allow {allowed:.2g}.",
        value=_finite(ours),
        se=_finite(se),
        replicates=replicates,
    )


def by_percentile(what: str, printed: str, replicates: ArrayLike) -> Claim:
    """A number from one sample of unknown seed: it lies in the central 99% of the replicates.

    This is a rank test, so a true number fails it once in 100 at most. `ours` is the median.
    """
    number, rounding, _ = _read(printed)
    values = np.asarray(replicates, dtype=np.float64)
    values = np.sort(values[~np.isnan(values)])
    if not (count := values.size):
        return no_data(what, printed, "It is undefined in every replicate.")
    share = float((values < number).mean() + (values == number).mean() / 2)
    beyond = min((values <= number + rounding).sum(), (values >= number - rounding).sum())
    verdict = _verdict((beyond + 1) / (count + 1) > _TAIL)
    low, high = np.quantile(values, [_TAIL, 1 - _TAIL], method="inverted_cdf")
    median, error = median_and_error(values)
    reason = (
        f"At percentile {100 * share:.1f} of {count:,} replicates, "
        f"whose central 99% run from {low:.4g} to {high:.4g}."
    )
    if beyond == 0 and count < _ENOUGH:
        verdict = "needs full run"
        reason = f"Outside all {count} replicates, but a verdict needs {_ENOUGH} or more."
    return Claim(
        what=what,
        printed=printed,
        ours=f"median {median:.4g}",
        verdict=verdict,
        judged_by="percentile",
        reason=reason,
        value=_finite(median),
        se=_finite(error),
        percentile=100 * share,
        percentile_se=100 * math.sqrt(share * (1 - share) / count),
        replicates=count,
    )


def by_share(what: str, printed: str, holds: ArrayLike) -> Claim:
    """A statement about one sample: it holds in at least half of the replicates."""
    outcomes = np.asarray(holds, dtype=bool)
    share, count = float(outcomes.mean()), outcomes.size
    se = math.sqrt(share * (1 - share) / count)
    reason = f"Holds in {outcomes.sum():,} of {count:,} replicates; at least half must agree."
    if _PLAUSIBLE <= share < 0.5:
        reason += " It is not typical, but common enough to be true of the paper's own sample."
    return Claim(
        what=what,
        printed=printed,
        ours=f"{share:.1%} ± {se:.1%}",
        verdict=_verdict(share >= 0.5),
        judged_by="share",
        reason=reason,
        value=share,
        se=se,
        replicates=count,
    )


def by_check(what: str, printed: str, ours: str, holds: bool, reason: str) -> Claim:
    """Any other statement. The caller computes `holds`, and gives the rule in `reason`."""
    return Claim(
        what=what,
        printed=printed,
        ours=ours,
        verdict=_verdict(holds),
        judged_by="check",
        reason=reason,
    )


def no_data(what: str, printed: str, reason: str, *, ours: str = "") -> Claim:
    """A claim whose data are not at hand. `ours` may show what a stand-in gave."""
    return Claim(
        what=what, printed=printed, ours=ours, verdict="no data", judged_by="", reason=reason
    )


def needs_full_run(what: str, printed: str, reason: str, *, ours: str = "") -> Claim:
    """A claim that has too few replicates for a verdict."""
    return dataclasses.replace(no_data(what, printed, reason, ours=ours), verdict="needs full run")


def erratum(as_printed: Claim, repaired: Claim, explanation: str) -> Claim:
    """`as_printed`, called an erratum if it fails while its `repaired` reading is reproduced."""
    if as_printed.verdict != "not reproduced" or repaired.verdict != "reproduced":
        return as_printed
    return dataclasses.replace(
        as_printed, verdict="erratum", reason=f"{as_printed.reason} {explanation}"
    )


def median_and_error(values: ArrayLike) -> tuple[float, float]:
    """The median, and half the gap between the quantiles one binomial sd either side of it."""
    reach = 0.5 / math.sqrt(np.size(values))
    shares = [0.5 - reach, 0.5, 0.5 + reach]
    below, median, above = np.quantile(np.asarray(values), shares, method="inverted_cdf").tolist()
    return median, (above - below) / 2


def withheld(claim: Claim, reason: str) -> Claim:
    """`claim` without a verdict, because it was worked out on a stand-in for the paper's data."""
    return no_data(claim.what, claim.printed, reason, ours=f"{claim.ours} (stand-in)")


def _read(printed: str) -> tuple[float, float, int]:
    """The number, half a unit of its last digit, and how many decimals it has."""
    number = Decimal(printed.replace("−", "-").replace(",", ""))
    exponent = int(number.as_tuple().exponent)
    return float(number), 0.5 * 10.0**exponent, max(-exponent, 0)


def _verdict(holds: object) -> Verdict:
    return "reproduced" if holds else "not reproduced"


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _shown(value: float, decimals: int) -> str:
    if math.isnan(value):
        return "undefined"
    return f"{value:.{decimals}f}" if abs(value) < 1e9 else f"{value:.4g}"
