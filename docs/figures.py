"""Make the league's table and the figures that come from studies: ``python docs/figures.py DIR``.

The studies run in DIR, which takes about a quarter of an hour unless they are already there.
"""

import math
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import evtsim
from evtsim._kinds.ranking import BEST, TAILS
from evtsim._study.protocol import Figures
from evtsim.plots import _style
from evtsim.plots._league import draw_league

LEAGUES = ("selectors", "estimators", "slow")
COPIED = {
    "coverage": ("studies/bands", "coverage_xi.png"),
    "papers": ("das-ghosh/fig5", "figure.png"),
}
SHOWN = ("mle", "eqd", "eqd from 0.8", "score-test", "quantile-distance", "samsee", "clauset")
SHOWN += ("double-bootstrap", "hill", "corrected-hill", "moment", "pwm")
BLOCK = re.compile(r"(<!-- league -->\n).*?(<!-- end -->)", re.S)
HEADER = "Method, Quantiles, ξ < 0, ξ = 0, ξ > 0, With `mle`, Best k, ξ, Failed"


def joined(folder: Path, name: str, keys: list[str]) -> pd.DataFrame:
    """One file of all the leagues. They share their samples, so a baseline is kept once."""
    frames = [pd.read_csv(folder / league / f"{name}.csv") for league in LEAGUES]
    return pd.concat(frames).drop_duplicates(keys)


def table(pooled: pd.DataFrame) -> str:
    """A row for each method, with its variants beside it."""
    best = pooled[pooled["k"] == BEST].set_index("method")["targets"]
    rows = pooled[pooled["k"] != BEST].set_index("method")
    lines = [HEADER.split(", "), ["---"] + ["--:"] * HEADER.count(",")]
    for method, row in rows[~rows.index.str.endswith(" + mle")].iterrows():
        ratios = [row["targets"], *(row[f"targets.{tail}"] for tail in TAILS)]
        ratios += [rows["targets"].get(f"{method} + mle", math.nan), best.get(method, math.nan)]
        shown = ["" if math.isnan(one) else f"{one:.2f}" for one in [*ratios, row["xi"]]]
        name, space, words = method.partition(" ")
        failed = f"{row['failed']:.1%}" if row["failed"] >= 0.0005 else ""
        lines.append([f"`{name}`{space}{words}", *shown, failed])
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def cusum(path, gamma):
    return path.sup(abs(path.x) / (path.t * (1 - path.t)) ** gamma)


def draw_overview(pooled: pd.DataFrame):
    """The README's figure: a table, a league and a band."""
    figure, (left, middle, right) = _style.new_figure(1, 3, figsize=(9.6, 3.1))
    gammas = np.linspace(0, 0.4, 9)
    critical = evtsim.tabulate(cusum, {"gamma": gammas}, paths=10**6)
    _style.prepare(left, "γ", r"Quantile of $\sup\,|B(t)|\,/\,(t(1-t))^\gamma$")
    for p, colour, marker in zip((0.99, 0.95, 0.9), _style.COLOURS, _style.MARKERS, strict=False):
        values = [critical.quantile(p, gamma=gamma) for gamma in gammas]
        left.plot(gammas, values, color=colour, marker=marker, markersize=3, label=f"{p:.0%}")
    _style.legend(left)
    _style.title(left, "A table from two lines of Python")

    rows = pooled[pooled["method"].isin(SHOWN) & (pooled["k"] != BEST)]
    _style.prepare(middle, "Error of far quantiles, over that of mle", "")
    for tail, words, colour, marker in zip(
        TAILS, ("ξ < 0", "ξ = 0", "ξ > 0"), _style.COLOURS, _style.MARKERS, strict=False
    ):
        ratios = rows[f"targets.{tail}"]
        middle.plot(ratios, rows["method"], marker, color=colour, markersize=4, label=words)
    middle.axvline(1, color=_style.GREY, linewidth=0.8, zorder=1)
    middle.set_xscale("log")
    middle.set_xticks([1, 2, 4, 8], ["1", "2", "4", "8"])
    middle.minorticks_off()
    middle.invert_yaxis()
    _style.legend(middle, edgecolor=_style.GREY, framealpha=1)
    _style.title(middle, "Methods ranked on 16 laws")

    sample = evtsim.law({"name": "gpd", "xi": 0.2}).sample(10_000)
    evtsim.plots.mean_excess_band(evtsim.mean_excess_band(sample), right)
    _style.title(right, "A band for the mean excess plot")
    return figure


def refresh(folder: Path, docs: Path) -> None:
    images = docs / "images"
    for league in LEAGUES:
        evtsim.run_study(f"league/{league}", folder / league)
    for image, (config, file) in COPIED.items():
        shutil.copyfile(
            evtsim.run_study(config, folder / image).folder / file, images / f"{image}.png"
        )
    pooled = joined(folder, "ranking", ["method", "k"]).sort_values("targets")
    by_law = joined(folder, "ranking_by_law", ["method", "k", "law", "target"])
    page = docs / "league.md"
    text = BLOCK.sub(lambda found: found[1] + table(pooled) + found[2], page.read_text("utf-8"))
    page.write_text(text, "utf-8")
    drawn = pooled[(pooled["k"] != BEST) | pooled["method"].isin(["mle", "hill"])]
    league = draw_league(drawn, by_law, "", Figures())
    (images / "league.png").write_bytes(_style.render(league, dpi=130))
    (images / "evtsim.png").write_bytes(_style.render(draw_overview(pooled), dpi=130))


if __name__ == "__main__":
    refresh(Path(sys.argv[1]), Path(__file__).parent)
