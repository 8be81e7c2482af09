"""The simultaneous confidence band for the mean excess plot of one sample."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from evtsim._bands.envelope import checked_xi
from evtsim._bands.exact import OPEN_ABOVE, exact_rows
from evtsim._bands.result import Band
from evtsim._core import checks
from evtsim._core.data import Series, as_series, largest
from evtsim._core.engine import engine
from evtsim._core.errors import InputError, warn
from evtsim._core.notes import Note
from evtsim._core.samples import Samples
from evtsim._tail.dependence import OPTIONS, dependence_factor, in_time_order, suspect
from evtsim._tail.prepare import Choice, checked_k, choose_tail, prepare_tail

METHODS = ("exact", "corrected", "published")


def mean_excess_band(
    x: Any,
    k: int | None = None,
    *,
    eps: float = 0.2,
    level: float = 0.95,
    method: str = "exact",
    xi: float | str | None = None,
    dependence: str = "auto",
    nan_policy: str = "raise",
    paths: int | None = None,
    seed: int = 0,
    backend: str = "numba",
    threads: int | None = None,
) -> Band:
    """A confidence band for the mean excess plot, which holds at all its thresholds at once.

    The thresholds are the order statistics X(i), counted from the largest, for i from `eps` k to k.

    Parameters
    ----------
    x
        The data: an array, a list, or a pandas Series or result of `read_series`, with any dates.
    k
        How many of the largest values make the tail. By default n^(2/3), and at least 20.
    eps
        The share of those values, from the top, that gets no point in the band.
    level
        The probability that the whole band holds the true mean excess function.
    method
        ``"exact"`` serves any xi < 1, and allows for rounded values. With `xi` given, it has its
        level at every k if the tail is generalised Pareto. With xi estimated it allows for the
        estimate's error, and has no upper edge if the mean may be infinite. ``"published"`` is the
        asymptotic band of Das and Ghosh as printed, which needs `xi`. ``"corrected"`` is their band
        with its limit rederived.
    xi
        The extreme value index as a number, or the estimator to take it from: any `method` of
        `tail_index`. By default it is the likelihood estimate.
    dependence
        ``"auto"`` widens the exact band if the data have dates and their large values come in
        clusters. ``"adjust"`` takes any data to be in time order, and ``"ignore"`` does not look.
    nan_policy
        ``"raise"`` refuses missing values, and ``"omit"`` leaves them out.
    paths
        How many paths to simulate the band's quantiles from. By default the quantiles come from
        the tables, and are simulated only where no table reaches.
    seed
        The seed of such a simulation.
    backend
        Its back end: "numba", "numpy" or "jax".
    threads
        How many threads it may use. By default all cores.

    Returns
    -------
    Band
        The thresholds, the mean excess over each, and the band's edges, in the data's units.

    References
    ----------
    Das, B. and Ghosh, S. (2016). Detecting tail behavior: mean excess plots with confidence
    bounds. Extremes 19, 325-349. The exact band is derived in this package's manual.

    Das and Ghosh (2013), Weak limits for exploratory plots in the analysis of extremes,
    Bernoulli 19, 308-342, for the asymptotic bands of heavy tails.

    Examples
    --------
    >>> import evtsim
    >>> law = evtsim.law("pareto", alpha=4)
    >>> band = evtsim.mean_excess_band(law.sample(5000, seed=1), k=500)
    >>> print(band.rank[0], band.rank[-1], band.xi_estimated)
    100 500 True
    >>> truth = law.mean_excess(band.threshold)
    >>> bool(((band.lower <= truth) & (truth <= band.upper)).all())
    True
    """
    eps, level = checks.eps(eps), checks.level(level)
    checks.choice("method", method, METHODS)
    checks.choice("dependence", dependence, OPTIONS)
    if isinstance(xi, str):
        from evtsim._methods.estimator import ESTIMATORS  # slow to import, and seldom needed

        checks.choice("xi, if it is not a number,", xi, ESTIMATORS)
    series = as_series(x, nan_policy)
    simulation = {"paths": paths, **asdict(engine(backend, threads, seed))}
    if method != "exact":
        band = _box_band(series, k, eps, level, method, xi, dependence, simulation)
    elif xi is None or isinstance(xi, str):
        tail = prepare_tail(series, k, dependence, backend=backend)
        estimate = None if xi in (None, "mle") else _estimate(series, tail.k, str(xi))
        band = exact_band(tail, eps, level, xi, estimate, **simulation)
    else:
        xi = checked_xi(xi)
        chosen = choose_tail(series, k, dependence, estimating=False)
        band = exact_band(chosen, eps, level, xi, **simulation)
    warn(band.notes)
    return band


def exact_band(
    tail: Choice,
    eps: float,
    level: float,
    xi: float | str | None = None,
    estimate: float | None = None,
    **simulation: Any,
) -> Band:
    """The exact band of a prepared tail, whose notes come first among the band's.

    `estimate` is that of the method `xi`, unless that is the likelihood.
    """
    k, notes = tail.k, list(tail.notes)
    if estimate is not None:
        text = (
            f"The band's allowance for an estimated xi suits the likelihood estimate. With {xi!r} "
            "in its place, the band may not hold its level."
        )
        notes.append(Note("plug_in", text))
    tau = np.array([tail.divisor])
    estimates = None if estimate is None else np.array([estimate])
    rows = exact_rows(tail.top[None], k, eps, level, xi, tau=tau, estimates=estimates, **simulation)
    shown, estimated = rows.defined[0], xi is None or isinstance(xi, str)
    if rows.failed[0]:
        raise InputError(
            f"The {k} largest values are all {tail.top[0]:g}, so they have no mean excess. "
            "Choose a larger k."
        )
    if not shown.all():
        text = (
            f"The {rows.rank[shown][0] - 1} largest values are all {tail.top[0]:g}. A value tied "
            "with the maximum has no mean excess, so the band starts below them. If the data were "
            "capped, the band describes the capped values."
        )
        notes.append(Note("band_late", text))
    if estimated and rows.xi_upper[0] > OPEN_ABOVE:
        text = (
            f"The band has no upper edge: xi is estimated as {rows.xi[0]:.3g}, and the data do not "
            "rule out an xi of 1, where the mean excess is infinite."
        )
        notes.append(Note("band_open", text))
    return Band(
        threshold=rows.threshold[0, shown],
        mean_excess=rows.mean_excess[0, shown],
        lower=rows.lower[0, shown],
        upper=rows.upper[0, shown],
        rank=rows.rank[shown],
        x_halfwidth=0.0,
        xi=float(rows.xi[0]),
        xi_estimated=estimated,
        method="exact",
        k=k,
        eps=eps,
        level=level,
        notes=(*notes, *rows.notes),
    )


def _box_band(
    series: Series,
    k: int | None,
    eps: float,
    level: float,
    method: str,
    xi: float | str | None,
    dependence: str,
    simulation: dict[str, Any],
) -> Band:
    from evtsim._bands.boxes import box_band

    if xi is None and method == "published":
        raise InputError(
            "The published band needs xi, since its case xi = 0 is a hypothesis that no estimate "
            "hits. Pass a number or a tail index method such as 'pickands', or use the exact band."
        )
    if dependence == "adjust":
        raise InputError(
            f"The {method} band has no adjustment for dependence. Use the exact band, or leave "
            "dependence out."
        )
    estimated = xi is None or isinstance(xi, str)
    k = checked_k(k, len(series), 3, int(estimated))
    top, notes = largest(series.values, k + 1), []
    if xi is None or isinstance(xi, str):
        name, xi = xi or "mle", _estimate(series, k, xi or "mle")
        text = (
            f"The {name!r} estimate xi = {xi:.4g} is plugged in as if it were known. The exact "
            "band allows for its error."
        )
        notes.append(Note("plug_in", text))
    timed = in_time_order(series) if dependence == "auto" else None
    if timed is not None and suspect(tau := dependence_factor(timed, top[-1], k), timed.size):
        text = (
            f"Large values come in clusters (tau = {tau:.3g}). If the data are in time order, the "
            f"{method} band is too narrow: the exact band can adjust for dependence."
        )
        notes.append(Note("dependence", text))
    return box_band(
        top, k, eps, level, method, xi, xi_estimated=estimated, notes=tuple(notes), **simulation
    )


def _estimate(series: Series, k: int, method: str) -> float:
    from evtsim._methods.catalogue import estimator
    from evtsim._methods.tail_index import estimate

    count = estimator(method).needs(len(series), k)
    if math.isnan((result := estimate(Samples.of(series.values, count), k, method)).xi):
        raise InputError(result.notes[0])
    return result.xi
