"""Examples beyond the papers, for the report on them all: two tables and a league."""

import inspect
import json
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import evtsim
from evtsim._papers import silenced
from evtsim_experiments.papers import Table

# 95% points for q = 1, 2, ...: of sup-Wald with a trim of 0.15 (Bai and Perron), and of Johansen's
# trace with no constant (MacKinnon, Haug and Michelis).
_BAI_PERRON = (8.58, 11.47, 13.98, 16.19, 18.23)
_JOHANSEN = {1: 4.1296, 2: 12.3212, 3: 24.2761}
_PATHS = 400_000
_LEAGUE = "league/small"


@dataclass(frozen=True, kw_only=True)
class Example:
    """A part of the page: what it shows, the code that made it, the result, and its files."""

    title: str
    text: str
    code: str
    table: Table
    files: tuple[str, ...]


def _beside(table: Any, published: Mapping[int, float], caption: str, **params: float) -> Table:
    """A table's 95% points beside the published ones, by q."""
    rows = []
    for q, theirs in published.items():
        ours, se = table.quantile(0.95, q=q, **params), table.quantile_se(0.95, q=q, **params)
        difference = f"{theirs / ours - 1:+.1%}".replace("-", "−")
        rows.append([str(q), f"{ours:.3f} ± {se:.3f}", f"{theirs:.2f}", difference])
    return Table(caption=caption, header=["q", "evtsim", "Published", "Difference"], rows=rows)


def shipped() -> Example:
    """Look up the sup-Wald test's critical values."""
    caption = "95% points of sup-Wald for q parameters and a trim of 0.15, beside Bai and Perron's"
    published = dict(enumerate(_BAI_PERRON, 1))
    return Example(
        title="A shipped table, beside its published values",
        text="Fourteen limit laws ship as tables, and need no simulation. The published points lie "
        "a little low, since a grid misses part of a supremum. Here that bias is taken out.",
        code='evtsim.load_table("sup-wald").quantile(0.95, q=2, trim=0.15)',
        table=_beside(evtsim.load_table("sup-wald"), published, caption, trim=0.15),
        files=(),
    )


def trace(path: Any, q: int) -> Any:
    ws = path.copies(q)
    gram = [[path.integral(f * g) for g in ws] for f in ws]
    rows = [[path.integral(f, d=w) for f in ws] for w in ws]
    return sum(a * b for row in rows for a, b in zip(row, path.solve(gram, row), strict=True))


def functional(out: Path, workers: int | None) -> Example:
    """Tabulate Johansen's trace statistic into `out`."""
    params = {"q": list(_JOHANSEN)}
    table = evtsim.tabulate(trace, params, _PATHS, process="motion", threads=workers)
    table.save(out / "trace.npz")
    body = inspect.getsource(trace).partition("\n")[2]
    call = f'table = evtsim.tabulate(trace, {json.dumps(params)}, {_PATHS:_}, process="motion")'
    caption = "95% points of the trace for q common trends, beside MacKinnon, Haug and Michelis's"
    return Example(
        title="A vector functional of your own",
        text="Johansen's trace statistic for cointegration needs q Brownian motions, Itô's "
        "integrals and a matrix inverse. These few lines are compiled and tabulated as the page "
        "is made.",
        code=f"def trace(path, q):\n{body}\n{call}\ntable.quantile(0.95, q=2)",
        table=_beside(table, _JOHANSEN, caption),
        files=("trace.npz",),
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
