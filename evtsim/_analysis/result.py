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
from evtsim._core.notes import beside, code_of
from evtsim._core.results import Result
from evtsim._core.words import aligned, significant
from evtsim._risk.gev import Shape
from evtsim._risk.gpd_fit import NEAR_THRESHOLD, GpdFit
from evtsim._tail.figures import (
    Endpoint,
    Exceedance,
    Premium,
    Quantile,
    ReturnLevel,
    ReturnPeriod,
    RiskFigure,
    Shortfall,
    Table,
    figure_tables,
)
from evtsim._tail.straightness import Straightness

_WIDTH = 88
_NOT_THE_LIMIT = (
    "The verdict describes the shape past the threshold. The limit is undecided: normal samples "
    "often read as bounded, and lognormal ones as heavy."
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Analysis(Result):
    """What tail the data have, and how sure that is.

    All figures belong to the series analysed: the data, negated if `tail` is "lower", or the
    residuals of an AR model of order `ar_order`. For "minima", read "above" as below.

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
    return_levels, quantiles, shortfalls, premiums, periods, probabilities, endpoint
        The figures asked for, each with `value`, `lower`, `upper` and `empirical`. `periods` and
        `probabilities` are those of the `values`.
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
    periods: tuple[ReturnPeriod, ...]
    probabilities: tuple[Exceedance, ...]
    endpoint: Endpoint | None
    notes: tuple[str, ...] = ()
    _figures: list[RiskFigure]  # all of them, in the order of `_asked.calls`
    _path: Path
    _asked: Asked
    _given_threshold: float | None  # in the sign of the fit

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
        path = self._path
        return verdict_path(path.tails, self.verdict.level, path.record.top.n, path.side)

    def to_dict(self) -> dict[str, Any]:
        return {**super().to_dict(), "verdict_path": self.verdict_path.to_dict()}

    @property
    def _main(self) -> list[int]:
        """The places in `_figures` of all but the probabilities that a period stands for."""
        skipped = self.probabilities if self.periods else ()
        return [at for at, figure in enumerate(self._figures) if figure not in skipped]

    @property
    def _headlines(self) -> list[RiskFigure]:
        """The figures for this series' row among several."""
        doubts = tuple(note for note in self.notes if beside(note))
        shape = Shape(
            value=self.xi,
            lower=self.xi_lower,
            upper=self.xi_upper,
            level=self.verdict.level,
            interval=self.interval,
            notes=doubts,
        )
        return [*(self._figures[at] for at in self._main), shape]

    def _figure_path(self, at: int) -> Floats:
        """For one of `_figures`, four rows: the thresholds well short of it, its value and ends."""
        rows = []
        for tail in self._path.tails:
            chosen = tail is self._path.chosen
            # There may be too few cluster peaks, or the figure may lie outside this tail.
            with contextlib.suppress(InputError):
                fit = self._path.fit(tail, self._given_threshold if chosen else None)
                figure = self._asked.figure(fit, at)
                if chosen or NEAR_THRESHOLD not in figure.notes:
                    rows.append((fit.threshold, figure.value, figure.lower, figure.upper))
        return np.unique(rows, axis=0).T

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
        # A figure other than the endpoint depends on the shape above the threshold, not its limit.
        about_the_limit = self.endpoint is not None or not self._figures
        undecided = verdict.limit_lower <= 0 <= verdict.limit_upper
        if about_the_limit and undecided and "gumbel" not in verdict.domains:
            shape.append(_NOT_THE_LIMIT)
        plot = f"{self.straightness._describe()} {self._band()}"
        data = self._data() + self._fit()
        if not self._figures:
            return [data, " ".join(shape), plot, self._estimates_table()]
        return [*figure_tables(self._figures), " ".join(shape), data, plot, self._estimates_table()]

    def _estimates_table(self) -> Table:
        rows = [["method", "xi", "se", f"{100 * self.verdict.level:.12g}% interval", ""]]
        for method in self._suited:
            estimate = self.estimates[method]
            xi, error, lower, upper = (
                "-" if math.isnan(value) else f"{value:.3f}"
                for value in (estimate.xi, estimate.xi_se, estimate.xi_lower, estimate.xi_upper)
            )
            interval = "-" if error == "-" else f"{lower} to {upper}"
            rows.append([method, xi, error, interval, estimate.remark])
        return rows

    def _fit(self) -> str:
        if (fit := self.fit) is None:
            return ""
        rate = self._asked.per_year or fit.per_year
        text = " The generalised Pareto fit"
        if fit.run is not None:
            text += f" to the {fit.exceedances} cluster peaks (run {fit.run})"
        text += f" {fit._side.above} {significant(fit.threshold, 7)} has xi = {fit.xi:.3f}"
        text += f" and sigma = {significant(fit.sigma)}."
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
        side, threshold = self._path.side, significant(self.threshold, 7)
        if self._given_threshold not in (None, self._path.chosen.threshold):
            way = "down" if side.sign > 0 else "up"
            measured = "" if self.step else f", measured from the next value {way}, {threshold}"
            threshold = f"{side.flip(self._given_threshold):.13g}{measured}"
        text += f" The tail is the {count} values {side.above} {threshold}{ties}."
        if any(code_of(note) == "rounding_allowed_for" for note in self._path.chosen.notes):
            text += f" The fit allows for their rounding to steps of {self.step:.6g}."
        if self.censored:
            text += f" Of these, {self.censored} are censored, so the mean excess plot is too low."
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
            f"{band._side.above.title()} {significant(band.threshold[-1], 7)} the mean excess is "
            f"{mean}, and the {100 * band.level:g}% {band.method} band{given} runs from {lower} "
            f"{reach}."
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
