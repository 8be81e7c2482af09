"""Two examples beyond the papers, for the report on them all: a functional's table and a league."""

import inspect
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import evtsim
from evtsim._papers import silenced
from evtsim_experiments.papers import Table

_GAMMAS, _PROBABILITIES, _PATHS = (0, 0.1, 0.2, 0.3, 0.4), (0.9, 0.95, 0.99), 400_000
_LEAGUE = "league/small"


@dataclass(frozen=True, kw_only=True)
class Example:
    """A part of the page: what it shows, the code that made it, the result, and its files."""

    title: str
    text: str
    code: str
    table: Table
    files: tuple[str, ...]


def cusum(path: Any, gamma: float) -> Any:
    return path.sup(abs(path.x) / (path.t * (1 - path.t)) ** gamma)


def functional(out: Path, workers: int | None) -> Example:
    """Tabulate the weighted CUSUM statistic into `out`."""
    table = evtsim.tabulate(cusum, {"gamma": list(_GAMMAS)}, paths=_PATHS, threads=workers)
    table.save(out / "cusum.npz")

    def entry(p: float, gamma: float) -> str:
        return f"{table.quantile(p, gamma=gamma):.3f} ± {table.quantile_se(p, gamma=gamma):.3f}"

    body = inspect.getsource(cusum).partition("\n")[2]
    call = f'table = evtsim.tabulate(cusum, {{"gamma": {list(_GAMMAS)}}}, paths={_PATHS:_})'
    return Example(
        title="A table from two lines of Python",
        text="Any functional of a Brownian bridge, a Brownian motion or stable motion is compiled "
        "and tabulated, with the grid's bias taken out. At γ = 0 this one has Kolmogorov's law, "
        "whose exact points are 1.224, 1.358 and 1.628.",
        code=f"def cusum(path, gamma):\n{body}\n{call}\ntable.quantile(0.95, gamma=0.2)",
        table=Table(
            caption="Critical values of the weighted CUSUM statistic, with standard errors",
            header=["γ", *(f"{p:.0%}" for p in _PROBABILITIES)],
            rows=[[f"{g:g}", *(entry(p, g) for p in _PROBABILITIES)] for g in _GAMMAS],
        ),
        files=("cusum.npz",),
    )


def league(out: Path, workers: int | None) -> Example:
    """Run the small league into `out`."""
    with warnings.catch_warnings(), silenced():
        warnings.simplefilter("ignore", evtsim.EvtsimWarning)  # the ranking counts the failures
        study = evtsim.run_study(_LEAGUE, out / _LEAGUE, workers=workers)
    text = (study.folder / "ranking.md").read_text(encoding="utf-8")
    lines = [line for line in text.splitlines() if line.startswith("|")]
    header, _, *rows = ([cell.strip() for cell in line.strip("|").split("|")] for line in lines)
    return Example(
        title="A small league of tail methods",
        text="Each method estimates the 1 − 1/n quantile (the column “targets”) and ξ from the "
        "same samples of four laws. One more line in the config enters a method of your own.",
        code=f"evtsim run {_LEAGUE} --out small",
        table=Table(caption=text.partition("\n")[0], header=header, rows=rows),
        files=tuple(f"{_LEAGUE}/{name}" for name in ("ranking.pdf", "ranking.csv", "summary.csv")),
    )
