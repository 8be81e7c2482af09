"""The real series of Ghosh and Resnick and of Das and Ghosh, and what stands in for them."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import special

from evtsim._papers import Series, uniforms

_YEAR = 365.2425
_PERSISTENCE = 0.8


@dataclass(frozen=True, kw_only=True)
class PaperSeries:
    """`stand_in` is a data set of the same kind, and `xi` the tail index of the synthetic one."""

    description: str
    stand_in: str
    xi: float
    span: tuple[str, str] | None = None
    largest_k: int = 0  # of the paper's figure, where it gives neither the dates nor the length

    @property
    def days(self) -> np.ndarray | None:
        if self.span is None:
            return None
        return np.arange(
            np.datetime64(self.span[0]), np.datetime64(self.span[1]) + np.timedelta64(1, "D")
        )

    @property
    def size(self) -> int:
        """The length that a stand-in's ranks are scaled from."""
        return 4 * self.largest_k if self.days is None else self.days.size


PAPER_SERIES = {
    "chapel_hill": PaperSeries(
        description="the Chapel Hill web response sizes",
        stand_in="web_response_sizes",
        xi=0.6,
        largest_k=15_000,
    ),
    "hudson": PaperSeries(
        description="the Hudson's daily discharge (USGS site 01318500)",
        stand_in="tippecanoe",
        xi=0.3,
        span=("1921-07-15", "2008-12-31"),
    ),
    "new_york_ozone": PaperSeries(
        description="the New York ozone series",
        stand_in="chicago_ozone",
        xi=0.0,
        span=("1980-01-01", "2008-12-31"),
    ),
    "zurich_ozone": PaperSeries(
        description="the Zurich ozone series",
        stand_in="chicago_ozone",
        xi=-0.15,
        span=("1992-01-01", "2009-12-31"),
    ),
    "aare": PaperSeries(
        description="the Aare's daily flow at Murgenthal",
        stand_in="tippecanoe",
        xi=0.15,
        span=("1974-01-01", "2010-10-20"),
    ),
}
# What each real stand-in is, and the label of its axis.
STAND_INS = {
    "web_response_sizes": ("response sizes from a sample Apache log", "Size (bytes)"),
    "tippecanoe": ("the Tippecanoe's daily discharge", "Discharge (ft³/s)"),
    "chicago_ozone": ("daily ozone in Chicago", "Ozone"),
}


def mismatch(name: str, series: Series, path: Path) -> str | None:
    """Why a user's file is not taken for the paper's series, if it is not."""
    span = PAPER_SERIES[name].span
    if span is None:
        return None if path.stem == name else f"it is not called {name}"
    if series.dates is not None:
        days = series.dates.astype("datetime64[D]")
        if (str(days.min()), str(days.max())) == span:
            return None
    return f"its dates do not run from {span[0]} to {span[1]}"


def synthetic(name: str, seed: int) -> Series:
    """A made-up series of length `size`, with generalised Pareto noise.

    Without dates it is the noise itself. With them it is a seasonal AR(1) process.
    """
    wanted = PAPER_SERIES[name]
    chances = uniforms(seed, f"stand-in:{name}", wanted.size)
    noise = -special.boxcox(chances, -wanted.xi)
    if wanted.days is None:
        return Series(values=1e5 * (1 + wanted.xi * noise), name="Synthetic value")
    level, values = noise.mean() / (1 - _PERSISTENCE), np.empty(noise.size)
    for day, shock in enumerate(noise.tolist()):
        values[day] = level = _PERSISTENCE * level + shock
    season = np.exp(0.5 * np.sin(2 * math.pi * wanted.days.astype(np.float64) / _YEAR))
    return Series(values=season * values, dates=wanted.days, name="Synthetic value")
