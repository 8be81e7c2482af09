"""Make the table and the figure of league.md from the finished leagues.

for name in selectors estimators threshold-model; do evtsim run league/$name --out DIR/$name; done
python docs/league.py DIR
"""

import math
import re
import sys
from pathlib import Path

import pandas as pd

from evtsim._kinds.ranking import BEST, TAILS
from evtsim._study.protocol import Figures
from evtsim.plots import _style
from evtsim.plots._league import draw_league

LEAGUES = ("selectors", "estimators", "threshold-model")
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


def refresh(folder: Path, docs: Path) -> None:
    pooled = joined(folder, "ranking", ["method", "k"]).sort_values("targets")
    by_law = joined(folder, "ranking_by_law", ["method", "k", "law", "target"])
    page = docs / "league.md"
    text = BLOCK.sub(lambda found: found[1] + table(pooled) + found[2], page.read_text("utf-8"))
    page.write_text(text, "utf-8")
    drawn = pooled[(pooled["k"] != BEST) | pooled["method"].isin(["mle", "hill"])]
    figure = draw_league(drawn, by_law, "", Figures())
    (docs / "images" / "league.png").write_bytes(_style.render(figure, dpi=130))


if __name__ == "__main__":
    refresh(Path(sys.argv[1]), Path(__file__).parent)
