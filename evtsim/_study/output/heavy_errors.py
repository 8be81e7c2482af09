"""When a few replicates dominate an RMSE, so that its standard error cannot be trusted.

The standard error of an RMSE rests on the errors' fourth moment. If that is huge or infinite, as
for a far quantile of a heavy tail, a sample of replicates mostly understates both. The summary's
own columns give the errors' kurtosis, and with it the effective number of replicates,
(sum of e^2)^2 / (sum of e^4). docs/validation.md has the rule's error rates.
"""

from collections.abc import Sequence

from evtsim._study.output.names import Record, is_blank

ADVICE = (
    "A few replicates dominate, so the value may be far off, and its standard error too small. "
    "Compare the methods by the measure median_error"
)

_MOST_KURTOSIS = 9  # that of exponential errors. Normal ones have 3.
_TRIAL = 100  # With fewer replicates, only a table's footnote says it.
# By measure: the column that shows the kurtosis, and the fewest effective replicates that do.
_RULES = {
    "rmse": ("rmse", 100),
    "mse": ("rmse", 100),
    "rmse_best": ("rmse_best", 100),
    "sd": ("sd", 100),
    "bias": ("rmse", 10),
}


def dominated(record: Record, column: str) -> bool:
    """Whether a few replicates dominate this column of a summary's row, such as ``far.rmse``."""
    target, dot, measure = column.rpartition(".")
    if measure not in _RULES:
        return False
    name, fewest = _RULES[measure]
    value, se = (record.get(f"{target}{dot}{name}{end}") for end in ("", "_se"))
    if is_blank(value) or is_blank(se) or not (value and se and record.get("replicates")):
        return False
    count = record["replicates"] - (record.get("failed") or 0)
    kurtosis = 1 + 4 * count * (se / value) ** 2
    return kurtosis > _MOST_KURTOSIS and count / kurtosis < fewest


def dominated_notes(records: Sequence[Record]) -> list[str]:
    """One note for a whole study, if any of its RMSEs is dominated. A small trial gets none."""
    columns = [c for record in records[:1] for c in record if c.rpartition(".")[2] == "rmse"]
    cases = [(at, c) for at, record in enumerate(records) for c in columns if dominated(record, c)]
    cases = [(at, c) for at, c in cases if records[at]["replicates"] >= _TRIAL]
    if not cases:
        return []
    cells, names = (dict.fromkeys(part) for part in zip(*cases, strict=True))
    return [
        f"In {len(cells)} of {len(records)} cells, such as cell {cases[0][0]}, the errors behind "
        f"{', '.join(names)} are heavy-tailed. {ADVICE}."
    ]
