"""The threshold model's fits with one bulk, and the doubts that they deserve."""

from collections.abc import Callable
from typing import Any

import numpy as np

from evtsim._core.data import Floats
from evtsim._laws.bulk_and_tail import bulk_tails
from evtsim._laws.bulks import BULKS
from evtsim._tail.goodness import moran_test
from evtsim._tail.likelihood import NO_STANDARD_ERROR
from evtsim._threshold_model.coordinates import COORDINATES
from evtsim._threshold_model.sample import Spaced
from evtsim._threshold_model.search import Search

Columns = dict[str, Any]
"""Arrays with a row for each sample: the fits' figures, the flags of `NOTES` and their words."""

LEAST_K = 10
RIVAL = 1.92  # half the 95% point of chi-squared with one degree of freedom
_LEAST_DISTINCT = 4  # in the bulk, which has up to three parameters
_WIDEST = 1e300
_NEAR_CAP = 0.95
MANY_TIES = 0.05

NOTES = {
    "refused": "{reason}",
    "some_not_converged": "The fit did not converge at {failed} of {tried} values of k, which were "
    "left out.{cause}",
    "coarse_search": "The search skipped {skipped:,} of the {candidates:,} candidates: it tried a "
    "grid of k, and then closed in on the best. To try them all, narrow min_k and max_k.",
    "flat_profile": "The profile in k is flat: k = {rival_k}, with xi = {rival_xi:.2f}, is only "
    "{behind:.2g} behind k = {k}, with xi = {model_xi:.2f}. The standard errors leave out this "
    "doubt about the threshold.",
    "k_at_cap": "k = {k} is at or near the largest candidate, {cap}, so that cap may decide the "
    "threshold.{remedy}",
    "k_at_floor": "k = {k} is the smallest candidate: the data may have no distinct tail.",
    "tiny_k": f"A tail of only {{k}} values gives an erratic xi. Require k >= {LEAST_K}.",
    "bulk_at_limit": "The {title} bulk has no best fit: it improves as {limit}, and was stopped at "
    "a cap.",
    "tied_minimum": "The minimum, {minimum:g}, occurs {minima} times, and with the density for "
    "each tie the objective is unbounded. These values share the first spacing instead.",
    "tied_maximum": "The maximum, {maximum:g}, occurs {maxima} times. If the data are capped "
    "there, the fitted tail is too light.",
    "no_standard_error": NO_STANDARD_ERROR,
    "many_ties": "{ties} of the {n} values repeat another, so Moran's test, which assumes "
    "continuous data, is not reliable and is not shown.",
    "rejected": "Moran's test rejects the fitted law (p = {p_value:.2g}). Look at the QQ plot.",
}


def fit_model(
    samples: Spaced, name: str, location: float | None, least: int, most: int
) -> tuple[Columns, Columns, Columns]:
    """Each sample's best k from `least` to `most`, by maximum product of spacings.

    It gives the fits, the bulk's parameters, and the fits at every candidate.
    """
    x, (count, n), rows = samples.values, samples.values.shape, np.arange(len(samples.values))
    bulk, reasons = name.removeprefix("standard-"), np.full(count, "", dtype=object)
    title = BULKS[bulk].title

    def refuse(wrong: Any, why: Callable[[int], str]) -> None:
        for row in np.flatnonzero(wrong & (reasons == "")):
            reasons[row] = why(int(row))

    k = _candidates(samples, least, most, refuse)
    _check_support(bulk, x[:, 0], location, refuse)
    k[reasons != ""] = 0
    chart = COORDINATES[name](samples, location)
    search, size, cap = Search(samples, chart, k), np.count_nonzero(k, axis=1), k.max(axis=1)
    values, tried = search.values, search.tried.sum(axis=1)
    best, failed = np.fmax(values, -np.inf).argmax(axis=1), tried - np.isfinite(values).sum(axis=1)
    causes = np.full(count, "", dtype=object)
    causes[failed > 0] = [_likely_cause(row) for row in x[failed > 0]]
    refuse(
        failed == tried,
        lambda row: (
            f"With the {title} bulk, the fit converged at no k from {k[row, 0]} to "
            f"{cap[row]}.{causes[row]} Try another bulk, or fit_gpd at a threshold of your choice."
        ),
    )
    good, point = reasons == "", search.points[rows, best]
    chosen, xi = k[rows, best] * good, np.where(good, search.xi[rows, best], np.nan)
    threshold, parameters = x[rows, n - 1 - chosen], chart.parameters(point)
    share = bulk_tails(bulk, parameters, threshold[:, None])[1][:, 0]
    information = np.where((xi > -0.5) & (share > 0), n * share, np.nan)
    xi_se, sigma = (1 + xi) / np.sqrt(information), search.sigma[rows, best]
    moran, p_value = moran_test(search.by_usual_rule(best), n, chart.size + 2)
    objective = values - ((samples.ties - search.shared + 1) * np.log(samples.resolution))[:, None]
    apart = np.abs(search.xi.T - xi) > np.where(np.isnan(xi_se), 0.5 / np.sqrt(chosen), xi_se)
    behind = np.fmin(np.where(apart, values[rows, best] - values.T, np.inf), np.inf)
    rival, limit = behind.argmin(axis=0), chart.limit(point)
    maxima = np.count_nonzero(x == x[:, -1:], axis=1)
    flags = {
        "some_not_converged": failed > 0,
        "coarse_search": tried < size,
        "flat_profile": behind[rival, rows] < RIVAL,
        "k_at_cap": (at_cap := (size > 1) & (chosen >= _NEAR_CAP * cap)),
        "k_at_floor": (size > 1) & (best == 0) & ~at_cap,
        "tiny_k": chosen < LEAST_K,
        "bulk_at_limit": limit != "",
        "tied_minimum": search.shared > 1,
        "tied_maximum": maxima > 2,
        "no_standard_error": xi <= -0.5,
        "many_ties": (tied := samples.ties > MANY_TIES * n),
        "rejected": ~tied & (p_value < 0.01),
    }
    fits = {flag: raised & good for flag, raised in flags.items()} | {"refused": ~good}
    # Past a fifth of the values, a larger k only leads further into the bulk.
    fits["remedy"] = np.full(count, " Raise max_k to see." if most < n // 5 else "")
    fits |= {"k": chosen, "threshold": threshold, "tail_probability": share, "model_xi": xi}
    fits |= {"xi_se": xi_se, "sigma": sigma, "sigma_se": sigma * xi_se * np.sqrt(2 / (1 + xi))}
    fits |= {"log_spacings": objective[rows, best], "moran": moran, "p_value": p_value}
    fits |= {"ties": samples.ties, "resolution": np.where(samples.ties, samples.resolution, np.nan)}
    # The rest are for the notes' texts.
    fits |= {"reason": reasons, "title": np.full(count, title), "limit": limit, "cause": causes}
    fits |= {"failed": failed, "tried": tried, "skipped": size - tried, "candidates": size}
    fits |= {"rival_k": k[rows, rival], "rival_xi": search.xi[rows, rival], "cap": cap}
    fits |= {"minimum": x[:, 0], "minima": search.shared, "maximum": x[:, -1], "maxima": maxima}
    fits["behind"] = behind[rival, rows]
    return fits, parameters, {"k": k * search.tried, "xi": search.xi, "log_spacings": objective}


def _candidates(samples: Spaced, least: int, most: int, refuse: Any) -> Any:
    """Each sample's k that split no ties and leave enough distinct values, padded with zeros."""
    x, n, k = samples.values, samples.values.shape[1], np.arange(least, most + 1)
    below, distinct = samples.lower[:, n - k - 1] + 1, samples.lower[:, -1:] + 1
    exact, extent = samples.lower[:, n - k] == below, np.abs(x).max(axis=1)
    usable = exact & (below >= _LEAST_DISTINCT) & (distinct - below >= min(least, 2))
    refuse(
        ~(extent < _WIDEST),
        lambda row: f"The data reach {extent[row]:g}, too near overflow. Use larger units.",
    )
    refuse(
        (least == most) & ~exact[:, 0],
        lambda row: (
            f"No threshold has exactly k = {least} values above it: X({least}) and "
            f"X({least + 1}) are both {x[row, n - least]:g}, and "
            f"{(x[row] > x[row, n - least]).sum()} values exceed that. Choose another k."
        ),
    )
    refuse(
        ~usable.any(axis=1),
        lambda row: (
            f"The data take only {distinct[row, 0]} distinct values, and no k from {least} "
            f"to {most} leaves {_LEAST_DISTINCT} of them in the bulk and 2 in the tail. The "
            "threshold model needs data that are nearly continuous."
        ),
    )
    return np.sort(np.where(usable, k, n)) % n


def _check_support(bulk: str, least: Floats, location: float | None, refuse: Any) -> None:
    """Refuse a bulk that cannot reach down to a sample's `least` value."""
    the_bulk = f"The {BULKS[bulk].title} bulk"
    if "location" not in BULKS[bulk].parameters:
        refuse(
            bool(location),
            lambda _: f"{the_bulk} starts at 0, so it cannot have location {location:g}.",
        )
        refuse(
            least <= 0,
            lambda row: (
                f"{the_bulk} needs positive data, but the minimum is {least[row]:g}. "
                "Use a bulk with a location, such as weibull."
            ),
        )
    elif location is not None and bulk not in ("normal", "t"):
        refuse(
            location >= least,
            lambda row: (
                f"{the_bulk}'s location must be below the data's minimum, {least[row]:g}, "
                f"not {location:g}. Lower it, or leave it out to have it fitted."
            ),
        )


def _likely_cause(x: Floats) -> str:
    values, counts = np.unique(x, return_counts=True)
    index = -1 if counts[-1] > 1 else counts.argmax()
    if counts[index] == 1:
        return ""
    return (
        f" The value {values[index]:g} occurs {counts[index]} times, and ties can make the "
        "product of spacings unbounded."
    )
