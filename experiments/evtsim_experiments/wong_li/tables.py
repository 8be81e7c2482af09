"""Tables 4.1 and 4.2: our means and standard deviations, and a verdict on each of the paper's."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from evtsim import Cell
from evtsim._papers import BULKS, FinishedStudy, Floats, Outcomes, resolve_law
from evtsim_experiments import claims
from evtsim_experiments.claims import Claim
from evtsim_experiments.papers import OTHER_EXPERIMENT, Findings, Table
from evtsim_experiments.wong_li import published
from evtsim_experiments.wong_li.config import Method
from evtsim_experiments.wong_li.simulation import moments, summarise

_ENOUGH = 200  # replicates, for a sample of these skewed estimates to show their spread
_TOO_FEW = f"A verdict on a spread needs {_ENOUGH} replicates or more."
_NOTE = (
    "As in the paper, the search starts at k = 1; the library's default is 10. A mean leaves out "
    "the replicates in which its estimate is undefined: where a method fails, and for ξ at k = 1."
)

Ran = Mapping[str, Outcomes]


def findings(study: FinishedStudy) -> Findings:
    ran = {_key(cell): study.arrays(cell) for cell in study.cells}
    judged = [*_thresholds(ran), *_entries(ran), *_failures(ran), *_convergence(ran)]
    table = Table(
        caption="Our means, with standard deviations in brackets.",
        header=("Law", "n", "Method", "Failed", "k < 10", "Threshold", "ξ", "GPD ξ"),
        rows=[_row(cell, summarise(ran[_key(cell)])) for cell in study.cells],
    )
    return Findings(tables=[table], claims=judged, notes=[_NOTE if judged else OTHER_EXPERIMENT])


def _key(cell: Cell) -> str:
    return json.dumps([cell.settings[name] for name in ("law", "n", "method")], sort_keys=True)


def _label(law: Mapping[str, Any]) -> str:
    def listed(keys: Iterable[str]) -> str:
        return ", ".join(f"{key} {law[key]}" for key in keys if key != "name")

    if law["name"] != "threshold-model":
        return f"{law['name']} ({listed(law)})"
    bulk = BULKS[law["bulk"]]
    rest = [key for key in law if key not in ("bulk", *bulk.parameters)]
    return f"{bulk.title} ({listed(bulk.parameters)}) with a tail ({listed(rest)})"


def _row(cell: Cell, found: Mapping[str, Any]) -> list[str]:
    name, method = _label(cell.settings["law"]), Method(**cell.settings["method"])
    shown = [
        f"{found[f'{c}_mean']:.3f} ({found[f'{c}_sd']:.3f})" if found[f"{c}_count"] > 1 else ""
        for c in ("threshold", "xi", "xi_gpd")
    ]
    counts = [str(found[column]) for column in ("failed", "small_k")]
    return [name, str(cell.settings["n"]), method.label, *counts, *shown]


def _entries(ran: Ran) -> Iterator[Claim]:
    for entry in published.simulated():
        if entry.experiment not in ran:
            continue
        for judge in (_mean, _sd):
            claim = judge(entry, ran[entry.experiment][entry.column])
            if entry.repair and entry.repair[0] in ran:
                repaired = judge(entry, ran[entry.repair[0]][entry.column])
                claim = claims.erratum(claim, repaired, f"{entry.repair[1]} ({repaired.ours})")
            yield _unless_vague(claim, entry)


def _mean(entry: published.Entry, values: Floats) -> Claim:
    ours = moments(values)
    what, count, sd = f"{entry.what}, mean", int(ours["count"]), float(entry.sd.lstrip("<"))
    if count < 2:
        return claims.by_check(what, entry.mean, "undefined", False, "The method fails here.")
    # A few replicates mostly miss the rare large errors, which the paper's spread includes.
    se = ours["mean_se"] if count >= _ENOUGH else max(ours["mean_se"], sd / math.sqrt(count))
    printed_se = sd / math.sqrt(published.REPLICATES)
    return claims.by_standard_errors(
        what, entry.mean, ours["mean"], se, printed_se=printed_se, replicates=count
    )


def _unless_vague(claim: Claim, entry: published.Entry) -> Claim:
    """No confirmation from so few replicates that the test could hardly fail."""
    count, se = claim.replicates or _ENOUGH, claim.se or 0.0
    if claim.verdict != "reproduced" or count >= _ENOUGH:
        return claim
    if 6 * se > abs(float(claim.printed)):
        reason = f"With {count} replicates, even an error of half the printed value would pass."
    elif entry.repair:
        reason = f"This may be an erratum, which {count} replicates are too few to rule out."
    else:
        return claim
    return claims.needs_full_run(claim.what, claim.printed, reason, ours=claim.ours)


def _sd(entry: published.Entry, values: Floats) -> Claim:
    ours = moments(values)
    what, count = f"{entry.what}, standard deviation", int(ours["count"])
    sd, se = ours["sd"], ours["sd_se"]
    if values.size < _ENOUGH:
        return claims.needs_full_run(
            what, entry.sd, _TOO_FEW, ours=f"{sd:.3f}" if count > 1 else ""
        )
    if count < 2:
        return claims.by_check(what, entry.sd, "undefined", False, "The method fails here.")
    if entry.sd.startswith("<"):
        below = sd - 3 * se < float(entry.sd[1:])
        rule = "It must be below the bound, within three standard errors."
        return claims.by_check(what, entry.sd, f"{sd:.4f} ± {se:.4f}", below, rule)
    printed_se = se * math.sqrt(count / published.REPLICATES)
    return claims.by_standard_errors(
        what, entry.sd, sd, se, printed_se=printed_se, replicates=count
    )


def _model_key(row: str, n: int) -> str:
    return published.experiment(published.row_law(row), n, published.row_method(row))


def _true_threshold(row: str) -> float:
    return resolve_law(published.row_law(row)).true_threshold or math.nan


def _thresholds(ran: Ran) -> Iterator[Claim]:
    for row, printed in published.TRUE_THRESHOLDS.items():
        if _model_key(row, 250) in ran or _model_key(row, 500) in ran:
            yield claims.by_digits(
                f"Table 4.1 ({row}): true threshold", printed, _true_threshold(row)
            )


def _failures(ran: Ran) -> Iterator[Claim]:
    for method, printed in published.FAILURES.items():
        if (key := published.experiment(published.PARETO, 500, method)) in ran:
            failed, total = np.isnan(ran[key]["k"]), published.REPLICATES
            pooled = (failed.sum() + int(printed)) / (failed.size + total)
            sd = total * math.sqrt(pooled * (1 - pooled))
            yield claims.by_standard_errors(
                f"Section 4: failures in 1000 Pareto samples of {method.label}",
                printed,
                total * float(failed.mean()),
                sd / math.sqrt(failed.size),
                printed_se=sd / math.sqrt(total),
                replicates=failed.size,
            )


def _convergence(ran: Ran) -> Iterator[Claim]:
    """The mean over the bulks of the threshold's RMSE at n = 250 over that at n = 500."""
    keys = {row: [_model_key(row, n) for n in (250, 500)] for row in published.ROWS}
    if not all(key in ran for pair in keys.values() for key in pair):
        return
    ratios, variances, count = [], [], math.inf
    for row, pair in keys.items():
        squares = [moments((ran[key]["threshold"] - _true_threshold(row)) ** 2) for key in pair]
        ratios.append(math.sqrt(squares[0]["mean"] / squares[1]["mean"]))
        variances.append(sum((ratios[-1] * s["mean_se"] / s["mean"] / 2) ** 2 for s in squares))
        count = min(count, *(s["count"] for s in squares))
    ratio, se = float(np.mean(ratios)), math.sqrt(sum(variances)) / len(ratios)
    ours = f"{ratio:.2f} ± {se:.2f} (by bulk, {min(ratios):.2f} to {max(ratios):.2f})"
    mean = "Section 4: the threshold's RMSE at n = 250 over that at 500, mean of the seven bulks"
    halves = "Section 4: the threshold's RMSE as n doubles"
    if count < _ENOUGH:
        yield claims.needs_full_run(mean, published.RMSE_RATIO, _TOO_FEW, ours=ours)
        yield claims.needs_full_run(halves, "halves", _TOO_FEW, ours=ours)
        return
    printed_se = se * math.sqrt(count / published.REPLICATES)
    yield claims.by_standard_errors(
        mean, published.RMSE_RATIO, ratio, se, printed_se=printed_se, replicates=int(count)
    )
    rule = "The mean ratio must reach 2 and exceed √2, each to three standard errors."
    yield claims.by_check(
        halves, "halves", ours, ratio + 3 * se >= 2 and ratio - 3 * se > 2**0.5, rule
    )
