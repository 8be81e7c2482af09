"""What `analyze` returns, and its account in words."""

import functools
import html
import math
import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._analysis.estimates import Estimate
from evtsim._analysis.risk import Premium
from evtsim._analysis.straightness import Straightness
from evtsim._analysis.verdict import Verdict, VerdictPath, verdict_path
from evtsim._bands.result import Band
from evtsim._core.data import Floats
from evtsim._core.results import Result
from evtsim._core.words import significant
from evtsim._risk.gpd_fit import GpdFit, ReturnLevel

_WIDTH = 88
_NOT_THE_LIMIT = (
    "This describes the shape above the threshold, not the limit: normal samples often read as "
    "bounded, and lognormal ones as heavy."
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Analysis(Result):
    """What tail the data have, and how sure that is.

    `n` counts the values present. All figures belong to the series analysed: the data, negated
    if `tail` is "lower", or the residuals of an AR model of order `ar_order`. `step` is the
    rounding step found (0 for none), and `tau` the measured dependence, which the intervals allow
    for if `adjusted`. `fit` is the fit behind `return_levels` and `premiums`, if any was needed.
    """

    name: str | None
    n: int
    missing: int
    tail: str
    ar_order: int | None
    k: int
    threshold: float
    exceedances: int
    step: float
    tau: float
    adjusted: bool
    verdict: Verdict
    straightness: Straightness
    estimates: dict[str, Estimate]
    band: Band
    fit: GpdFit | None
    return_levels: tuple[ReturnLevel, ...]
    premiums: tuple[Premium, ...]
    notes: tuple[str, ...] = ()
    _top: Floats  # descending, down to the threshold of the last of `_path_k`
    _path_k: NDArray[np.int64]
    _path_divisors: Floats
    _seed: int
    _given_threshold: float | None

    @property
    def xi(self) -> float:
        """The verdict's estimate. With the two ends, it makes `analyze` a method for studies."""
        return self.verdict.xi

    @property
    def xi_lower(self) -> float:
        return self.verdict.xi_lower

    @property
    def xi_upper(self) -> float:
        return self.verdict.xi_upper

    @functools.cached_property
    def verdict_path(self) -> VerdictPath:
        """The verdict from k / 16 to 4 k, as far as the data reach."""
        return verdict_path(self._top, self._path_k, self._path_divisors, self.verdict.level)

    def to_dict(self) -> dict[str, Any]:
        return {**super().to_dict(), "verdict_path": self.verdict_path.to_dict()}

    def _paragraphs(self) -> list[str]:
        """The account that comes before the table."""
        shape = [self.verdict._describe(), self.verdict_path._describe(), _NOT_THE_LIMIT]
        plot = [self.straightness._describe(), self._band()]
        figures = [*map(self._return_level, self.return_levels)]
        figures += [premium._describe() for premium in self.premiums]
        risk = [] if self.fit is None else [self.fit._describe().replace("\n", " "), *figures]
        return [" ".join(part) for part in ([self._data()], shape, plot, risk) if part]

    def _table(self) -> list[list[str]]:
        """The estimates as text, with a header row."""
        rows = [["method", "xi", "se", f"{100 * self.verdict.level:g}% interval", ""]]
        for method, found in self.estimates.items():
            xi, error, lower, upper = (
                "-" if math.isnan(value) else f"{value:.3f}"
                for value in (found.xi, found.xi_se, found.xi_lower, found.xi_upper)
            )
            interval = "-" if error == "-" else f"{lower} to {upper}"
            rows.append([method, xi, error, interval, found.remark])
        return rows

    def _data(self) -> str:
        name = f"{self.name!r}: " if self.name else ""
        text = f"{name}{self.n} values, {self.missing or 'none'} missing."
        if self.ar_order is not None:
            text += f" They were scaled by season, and an AR({self.ar_order}) model's residuals"
            text += " take their place."
        if self.tail == "lower":
            text += " For the lower tail they were negated, and so are the figures below."
        ties = f" (k = {self.k}, less ties)" if self.exceedances < self.k else ""
        count = self.exceedances if ties else f"k = {self.k}"
        above = significant(self.threshold, 7)
        if self._given_threshold not in (None, self.threshold):
            above = f"{self._given_threshold:.13g}, measured from the next value down, {above}"
        text += f" The tail is the {count} values above {above}{ties}."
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

    def _return_level(self, found: ReturnLevel) -> str:
        own_sign = f" In the data's own sign that is {significant(-found.value)}."
        return found._describe() + (own_sign if self.tail == "lower" else "")

    def _describe(self) -> str:
        rows = self._table()
        widths = [max(len(row[column]) for row in rows) for column in range(4)]
        lines = [
            "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:4], widths[1:]), row[4]])
            for row in rows
        ]
        wrapper = textwrap.TextWrapper(_WIDTH, break_long_words=False, break_on_hyphens=False)
        table = "\n".join(line.rstrip() for line in lines)
        return "\n\n".join([*map(wrapper.fill, self._paragraphs()), table])

    def _repr_html_(self) -> str:
        def tagged(tag: str, texts: Any) -> str:
            return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

        header, *rows = self._table()
        body = "".join(f"<tr>{tagged('td', row)}</tr>" for row in rows)
        # The classes keep a notebook from reading a name's dollar signs as mathematics.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore">{tagged("p", self._paragraphs())}'
            f"<table><thead><tr>{tagged('th', header)}</tr></thead><tbody>{body}</tbody></table>"
            f"<ul>{tagged('li', self.notes)}</ul></div>"
        )
