"""A league's ranking: each method's error over that of the likelihood fit at k = n^(2/3).

A replicate's error is |estimate - truth| for xi, and |ln(estimate / truth)| for a target whose
true value is positive, so that one wild far quantile cannot decide a mean. A replicate with no
such error has failed, and is charged the reference's worst. Ratios of mean errors are pooled by
their geometric mean, and their standard errors are paired, by the delta method.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.entries import Entry, rounded
from evtsim._core.files import write_atomic, write_csv
from evtsim._core.printed_table import PrintedTable
from evtsim._core.words import labelled
from evtsim._kinds.grid import usual_k
from evtsim._study.output.names import names, phrase
from evtsim._study.protocol import Cell, FinishedStudy, Outcomes
from evtsim._study.summary import settings_of

if TYPE_CHECKING:
    import pandas as pd

REFERENCE = "mle"
USUAL, BEST, OWN = "n^(2/3)", "best in hindsight", "its own"
TAILS = ("bounded", "light", "heavy")
_MOST_FAILED = 0.01  # hindsight passes over a k that loses more replicates, if it can


@dataclass(frozen=True, kw_only=True)
class _Problem:
    """A law and a sample size, with each method's cells on it and the reference's errors."""

    name: str
    xi: float
    cells: dict[str, list[Cell]]
    reference: Floats

    @property
    def tail(self) -> str:
        return TAILS[int(np.sign(self.xi)) + 1]


def standings(study: FinishedStudy, targets: Sequence[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The pooled ranking with the best first, and the ratios on each law that it pools."""
    import pandas as pd

    judged = ["xi", *targets]
    problems = sorted(_problems(study, judged), key=lambda problem: problem.xi)
    if not problems:
        return pd.DataFrame(), pd.DataFrame()
    # Where even the reference has no error, as for an infinite shortfall, nobody is judged.
    counts = np.array([np.isfinite(one.reference).any(axis=1) for one in problems])
    main = "targets" if targets else "xi"
    groups = {"targets": np.array(judged) != "xi"} if targets else {}
    groups |= {name: np.array(judged) == name for name in judged}
    for name, members in list(groups.items()):
        for tail in TAILS if name in (main, "xi") else ():
            groups[f"{name}.{tail}"] = np.array([[p.tail == tail] for p in problems]) & members
    pooled, by_law = [], []
    for method, rule in _entrants(problems):
        ks, failed, logs, influences = map(
            np.array,
            zip(*(_against(study, p, method, rule, judged) for p in problems), strict=True),
        )
        row: dict[str, Any] = {"method": method, "k": rule}
        for name, members in groups.items():
            if (kept := counts & members).any():
                row[name], row[f"{name}_se"] = _ratio(logs[kept], influences[kept])
        pooled.append(row | {"failed": failed[counts].mean()})
        for i, j in zip(*np.nonzero(counts), strict=True):
            ratio, se = _ratio(logs[i, [j]], influences[i, [j]])
            by_law.append(
                {"method": method, "k": rule, "law": problems[i].name, "xi_true": problems[i].xi}
                | {"target": judged[j], "ratio": ratio, "ratio_se": se}
                | {"k_median": ks[i, j], "failed": failed[i, j]}
            )
    table = pd.DataFrame(pooled)
    return table.sort_values(table.columns[2], kind="stable"), pd.DataFrame(by_law)


def _problems(study: FinishedStudy, judged: Sequence[str]) -> Iterator[_Problem]:
    cells = [cell for cell in study.cells if cell.skipped is None]
    settings = [settings_of(cell) for cell in cells]
    formulas = any(cell.math for cell in cells)
    keys = ("method", "law", "n", "level", "eps", "dependence")
    named = {key: names(settings, key, formulas=formulas) for key in keys}
    methods = named.pop("method")
    named = {key: each for key, each in named.items() if key == "law" or len(set(each)) > 1}
    grouped: dict[str, dict[str, list[Cell]]] = {}
    references = {}
    for i, (cell, method) in enumerate(zip(cells, methods, strict=True)):
        name = ", ".join(phrase(key, each[i]) for key, each in named.items())
        grouped.setdefault(name, {}).setdefault(method, []).append(cell)
        if cell.settings["method"] == REFERENCE and _rule(cell) == USUAL:
            references[name] = study.arrays(cell)
    for name, outcomes in references.items():
        xi, errors = float(outcomes["xi_true"][0]), _errors(outcomes, judged)
        yield _Problem(name=name, xi=xi, cells=grouped[name], reference=errors)


def _rule(cell: Cell) -> str:
    """How a cell's k was set. Any k but the usual one is a candidate for the best in hindsight."""
    k = cell.settings["k"]
    return OWN if k is None else USUAL if k == usual_k(cell.settings["n"]) else BEST


def _entrants(problems: Sequence[_Problem]) -> list[tuple[str, str]]:
    found = ((m, _rule(c)) for p in problems for m, cells in p.cells.items() for c in cells)
    return list(dict.fromkeys(found))


def _errors(outcomes: Outcomes, judged: Sequence[str]) -> Floats:
    """A row of errors for xi and for each target, with NaN where a replicate has none."""
    rows = []
    with np.errstate(all="ignore"):
        for name in judged:
            estimate, truth = outcomes[f"{name}_hat"], outcomes[f"{name}_true"][0]
            rows.append(
                np.log(estimate / truth) if name != "xi" and truth > 0 else estimate - truth
            )
    return np.where(np.isfinite(rows), np.abs(rows), np.nan)


def _against(
    study: FinishedStudy, problem: _Problem, method: str, rule: str, judged: Sequence[str]
) -> tuple[Floats, Floats, Floats, Floats]:
    """For each target: the median k, the share that failed, the ratio's log and its influences."""
    cells = [cell for cell in problem.cells.get(method, ()) if rule in (BEST, _rule(cell))]
    if not cells:
        blank = problem.reference * math.nan
        return blank[:, 0], blank[:, 0], blank[:, 0], blank
    stored = [study.arrays(cell) for cell in cells]
    ks = np.array([_median_k(*pair) for pair in zip(cells, stored, strict=True)])
    errors = np.array([problem.reference, *(_errors(one, judged) for one in stored)])
    failed = np.isnan(errors)
    errors = np.where(failed, np.fmax.reduce(problem.reference, axis=1, keepdims=True), errors)
    means = errors.mean(axis=2)
    unsound = failed[1:].mean(axis=2) > _MOST_FAILED
    best = 1 + np.lexsort((means[1:], unsound), axis=0)[0], np.arange(len(judged))
    with np.errstate(all="ignore"):
        shares = errors / means[..., None]
        logs = np.log(means[best] / means[0])
    return ks[best[0] - 1], failed[best].mean(axis=1), logs, shares[best] - shares[0]


def _median_k(cell: Cell, outcomes: Outcomes) -> float:
    if cell.settings["k"] is not None:
        return float(cell.settings["k"])
    chosen = outcomes["k_hat"][~np.isnan(outcomes["k_hat"])]
    return float(np.median(chosen)) if chosen.size else math.nan


def _ratio(logs: Floats, influences: Floats) -> tuple[float, float]:
    """The geometric mean of ratios that may share their replicates, and its standard error."""
    ratio, together = math.exp(logs.mean()), influences.mean(axis=0)
    spread = together.std(ddof=1) if together.size > 1 else math.nan
    return ratio, ratio * spread / math.sqrt(together.size)


def _printed(pooled: pd.DataFrame) -> PrintedTable:
    """The ranking's main columns."""
    main = pooled.columns[2]
    shown = [main, *(f"{main}.{tail}" for tail in TAILS), "xi"]
    shown = [name for name in dict.fromkeys(shown) if name in pooled]
    rows = []
    for row in pooled.to_dict("records"):
        entries = [Entry(*rounded(row[name], row[f"{name}_se"])) for name in shown]
        failed = Entry(f"{row['failed']:.2%}") if row["failed"] > 0 else None
        rows.append(((row["method"], row["k"]), [*entries, failed]))
    caption = (
        "Each method's mean error over that of the likelihood fit at k = n^(2/3), pooled over the "
        "laws. Below 1 is better, and standard errors are in brackets. The columns bounded, light "
        "and heavy split the first by the sign of the true xi."
    )
    headings = [(name.rpartition(".")[2],) for name in (*shown, "failed")]
    return PrintedTable(keys=("Method", "k"), headings=headings, rows=rows, caption=caption)


def write_ranking(study: FinishedStudy, config: Any) -> None:
    """Write ``ranking.md``, ``.csv``, ``.png`` and ``.pdf``, and ``ranking_by_law.csv``."""
    from evtsim.plots._league import save_league

    for stale in ("ranking.md", "ranking.csv", "ranking.png", "ranking.pdf", "ranking_by_law.csv"):
        (study.folder / stale).unlink(missing_ok=True)
    pooled, by_law = standings(study, list(config.targets))
    if pooled.empty:
        return
    for name, frame in (("ranking", pooled), ("ranking_by_law", by_law)):
        plain = frame.map(lambda value: labelled(value) if isinstance(value, str) else value)
        write_csv(study.folder / f"{name}.csv", {key: plain[key].tolist() for key in plain})
    write_atomic(study.folder / "ranking.md", _printed(pooled).markdown())
    save_league(pooled, by_law, study.folder, config)
