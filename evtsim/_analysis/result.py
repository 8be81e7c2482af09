"""What `analyze` returns, and its account in words."""

import contextlib
import functools
import html
import math
import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np

from evtsim._analysis.estimates import Estimate, suited
from evtsim._analysis.path import Path
from evtsim._analysis.risk import Asked
from evtsim._analysis.verdict import Verdict, VerdictPath, verdict_path
from evtsim._bands.result import Band
from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._core.notes import words_beside
from evtsim._core.results import Result
from evtsim._core.words import aligned, significant
from evtsim._risk.gpd_fit import NEAR_THRESHOLD, GpdFit
from evtsim._tail.figures import Premium, Quantile, ReturnLevel, RiskFigure, Shortfall
from evtsim._tail.straightness import Straightness

Table = list[list[str]]
"""Rows of text under a header: a name, three numbers and a remark."""

_WIDTH = 88
_NOT_THE_LIMIT = (
    "The verdict describes the shape above the threshold. The limit is undecided: normal samples "
    "often read as bounded, and lognormal ones as heavy."
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Analysis(Result):
    """What tail the data have, and how sure that is.

    All figures belong to the series analysed: the data, negated if `tail` is "lower", or the
    residuals of an AR model of order `ar_order`.

    Attributes
    ----------
    name, n, missing, tail, ar_order
        The data. `n` counts the values present.
    k, threshold, exceedances, censored
        The tail: X(k + 1), the number of values strictly above it, and how many are censored.
    step, tau, adjusted
        The rounding step found (0 for none), the measured dependence, and whether the intervals
        allow for that.
    verdict, straightness, band
        Which tail it is, the test of the fit, and the mean excess band.
    estimates
        Seven estimates of xi, by method.
    return_levels, quantiles, shortfalls, premiums
        The figures asked for, each with `value`, `lower`, `upper` and `empirical`.
    fit, interval
        The fit behind them, if any was needed, and their kind of interval.
    notes
        Any doubts.
    """

    name: str | None
    n: int
    missing: int
    tail: str
    ar_order: int | None
    k: int
    threshold: float
    exceedances: int
    censored: int
    step: float
    tau: float
    adjusted: bool
    interval: str
    verdict: Verdict
    straightness: Straightness
    estimates: dict[str, Estimate]
    band: Band
    fit: GpdFit | None
    return_levels: tuple[ReturnLevel, ...]
    quantiles: tuple[Quantile, ...]
    shortfalls: tuple[Shortfall, ...]
    premiums: tuple[Premium, ...]
    notes: tuple[str, ...] = ()
    _path: Path
    _asked: Asked
    _given_threshold: float | None

    @property
    def xi(self) -> float:
        """The verdict's estimate. With the two ends, it makes `analyze` a method for studies."""
        return self.verdict.xi

    @property
    def xi_lower(self) -> float:
        """The verdict's lower end, or with robust intervals that for the limiting xi."""
        return self.verdict.limit_lower if self.interval == "robust" else self.verdict.xi_lower

    @property
    def xi_upper(self) -> float:
        """The same interval's upper end."""
        return self.verdict.limit_upper if self.interval == "robust" else self.verdict.xi_upper

    @functools.cached_property
    def verdict_path(self) -> VerdictPath:
        """The verdict from k / 16 to 4 k, as far as the data reach."""
        return verdict_path(self._path.tails, self.verdict.level, self._path.record.top.n)

    def to_dict(self) -> dict[str, Any]:
        return {**super().to_dict(), "verdict_path": self.verdict_path.to_dict()}

    @property
    def _figures(self) -> list[RiskFigure]:
        """In the order of ``_asked.calls``."""
        return [*self.return_levels, *self.quantiles, *self.shortfalls, *self.premiums]

    @functools.cached_property
    def _figure_paths(self) -> list[Floats]:
        """For each figure, four rows: the thresholds well below it, its value and its ends."""
        paths: list[list[tuple[float, ...]]] = [[] for _ in self._figures]
        for tail in self._path.tails if paths else ():
            given = self._given_threshold if tail is self._path.chosen else None
            with contextlib.suppress(InputError):  # too few cluster peaks
                fit = self._path.fit(tail, given)
                for at, path in enumerate(paths):
                    with contextlib.suppress(InputError):  # the figure lies below the threshold
                        one = self._asked.figure(fit, at)
                        if tail is self._path.chosen or NEAR_THRESHOLD not in one.notes:
                            path.append((fit.threshold, one.value, one.lower, one.upper))
        return [np.unique(path, axis=0).T for path in paths]

    @property
    def _suited(self) -> list[str]:
        """The estimators that have a value, and whose assumptions nothing contradicts."""
        methods = suited(self.verdict, self.censored > 0)
        return [method for method in methods if not math.isnan(self.estimates[method].xi)]

    def _parts(self) -> list[str | Table]:
        """The account, which leads with what was asked for."""
        verdict = self.verdict
        shape = [verdict._describe(), self.verdict_path._describe()]
        if self.interval == "robust":
            shape.append(
                f"The robust interval for the limiting xi is from {verdict.limit_lower:.3f} to "
                f"{verdict.limit_upper:.3f}."
            )
        shape += [_NOT_THE_LIMIT] * (verdict.limit_lower <= 0 <= verdict.limit_upper)
        plot = f"{self.straightness._describe()} {self._band()}"
        data = self._data() + self._fit()
        if not self._figures:
            return [data, " ".join(shape), plot, self._estimates_table()]
        return [self._figures_table(), " ".join(shape), data, plot, self._estimates_table()]

    def _figures_table(self) -> Table:
        rows = [["", "estimate", self._figures[0]._interval_name(), "empirical", ""]]
        for figure in self._figures:
            words = words_beside(figure.notes)
            if not all(words_beside([note]) for note in figure.notes):
                words.append("see the notes")
            versions = {"": 1.0}
            if isinstance(figure, Premium):
                versions = {", per observation": 1.0}
                versions |= {", a year": figure.per_year} if figure.per_year else {}
            elif self.tail == "lower":
                words.insert(0, f"{figure._cells(0, -1)[0]} in the data's sign")
            for unit, times in versions.items():
                cells = [cell or "-" for cell in figure._cells(0, times)]
                rows.append([figure._name() + unit, *cells, "; ".join(words)])
        return rows

    def _estimates_table(self) -> Table:
        rows = [["method", "xi", "se", f"{100 * self.verdict.level:.12g}% interval", ""]]
        for method in self._suited:
            found = self.estimates[method]
            xi, error, lower, upper = (
                "-" if math.isnan(value) else f"{value:.3f}"
                for value in (found.xi, found.xi_se, found.xi_lower, found.xi_upper)
            )
            interval = "-" if error == "-" else f"{lower} to {upper}"
            rows.append([method, xi, error, interval, found.remark])
        return rows

    def _fit(self) -> str:
        if (fit := self.fit) is None:
            return ""
        rate = self._asked.per_year or fit.per_year
        peaks = f" to the {fit.exceedances} cluster peaks (run {fit.run})" * (fit.run is not None)
        text = (
            f" The generalised Pareto fit{peaks} above {significant(fit.threshold, 7)} has "
            f"xi = {fit.xi:.3f} and sigma = {significant(fit.sigma)}."
        )
        if rate and self._asked.counts_events:
            text += f" Observations come at {rate:.{5 if rate >= 10 else 4}g} a year."
        return text

    def _data(self) -> str:
        name = f"{self.name!r}: " if self.name else ""
        text = f"{name}{self.n} values, {self.missing or 'none'} missing."
        if self.ar_order is not None:
            text += f" They were scaled by season, and an AR({self.ar_order}) model's residuals"
            text += " take their place."
        if self.tail == "lower":
            text += " For the lower tail they were negated, and so are all figures."
        ties = f" (k = {self.k}, less ties)" if self.exceedances < self.k else ""
        count = self.exceedances if ties else f"k = {self.k}"
        above = significant(self.threshold, 7)
        if self._given_threshold not in (None, self.threshold):
            below = "" if self.step else f", measured from the next value down, {above}"
            above = f"{self._given_threshold:.13g}{below}"
        text += f" The tail is the {count} values above {above}{ties}."
        if self.censored:
            text += f" Of these, {self.censored} are censored."
        if self.adjusted:
            text += (
                f" They are dependent (tau = {self.tau:.3g}) and count as "
                f"{self.exceedances / self.tau:.0f} independent ones; the intervals are adjusted."
            )
        return text

    def _band(self) -> str:
        band = self.band
        mean, lower, upper = (
            significant(edge[-1], 4) for edge in (band.mean_excess, band.lower, band.upper)
        )
        given = "" if band.xi_estimated else f", for the given xi = {band.xi:g},"
        reach = "with no upper edge" if band.upper[-1] == math.inf else f"to {upper}"
        return (
            f"Above {significant(band.threshold[-1], 7)} the mean excess is {mean}, and the "
            f"{100 * band.level:g}% {band.method} band{given} runs from {lower} {reach}."
        )

    def _describe(self) -> str:
        wrapper = textwrap.TextWrapper(_WIDTH, break_long_words=False, break_on_hyphens=False)
        parts = self._parts()
        return "\n\n".join(wrapper.fill(p) if isinstance(p, str) else aligned(p) for p in parts)

    def _repr_html_(self) -> str:
        def tagged(tag: str, texts: Any) -> str:
            return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

        def table(rows: Table) -> str:
            body = "".join(f"<tr>{tagged('td', row)}</tr>" for row in rows[1:])
            head = f"<thead><tr>{tagged('th', rows[0])}</tr></thead>"
            return f"<table>{head}<tbody>{body}</tbody></table>"

        parts = "".join(tagged("p", [p]) if isinstance(p, str) else table(p) for p in self._parts())
        # The classes keep a notebook from reading a name's dollar signs as mathematics.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore">{parts}'
            f"<ul>{tagged('li', self.notes)}</ul></div>"
        )
