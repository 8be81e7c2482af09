"""The columns of a summary: shares, medians and errors, each with its Monte Carlo error."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core.data import Floats


def share(name: str, events: NDArray[Any]) -> dict[str, float]:
    """The share of replicates with an event."""
    p = float(np.mean(events))
    return {name: p, f"{name}_se": math.sqrt(p * (1 - p) / len(events))}


def median(name: str, values: Floats) -> dict[str, float]:
    """The median of those not NaN. Its error comes from the values that lie two errors away."""
    values = values[~np.isnan(values)]
    if not (size := values.size):
        return {name: math.nan, f"{name}_se": math.nan}
    middle, reach = (size - 1) / 2, math.sqrt(size)
    first, last = max(round(middle - reach), 0), min(round(middle + reach), size - 1)
    # NumPy partitions far faster at one rank than at several.
    values.partition(last)
    values[: last + 1].partition(first)
    values[first : last + 1].sort()
    low, left, right, high = map(float, values[[first, (size - 1) // 2, size // 2, last]])
    return {name: (left + right) / 2, f"{name}_se": (high - low) / 4 if size > 4 else math.nan}


def accuracy(errors: Floats) -> dict[str, float]:
    """The bias, sd and RMSE of the errors that are not NaN, by the delta method."""
    row = dict.fromkeys(("bias", "bias_se", "sd", "sd_se", "rmse", "rmse_se"), math.nan)
    errors = errors[~np.isnan(errors)]
    root = math.sqrt(errors.size)
    # Scaling by a power of two changes no digit, and keeps the powers of a huge error finite.
    scale = 2.0 ** (math.frexp(np.abs(errors).max(initial=0))[1] - 1)
    errors = errors / scale
    with np.errstate(all="ignore"):
        if errors.size:
            row |= {"bias": float(errors.mean()), "rmse": math.sqrt(np.mean(errors**2))}
        if errors.size > 1:
            row["sd"] = float(errors.std(ddof=1))
            row["bias_se"] = row["sd"] / root
            for name, centre in (("sd", row["bias"]), ("rmse", 0.0)):
                spread = float(np.std((errors - centre) ** 2, ddof=1))
                row[f"{name}_se"] = spread / (2 * row[name] * root) if row[name] else 0.0
    return {name: value * scale for name, value in row.items()}


def note_counts(outcomes: Any) -> dict[str, int | None]:
    """How many replicates got each kind of note. None where some chunks did not record it."""
    totals = {name[5:]: outcomes[name].sum() for name in outcomes if name.startswith("note.")}
    return {f"notes.{name}": None if np.isnan(n) else int(n) for name, n in totals.items() if n}


def first_failure(failed: NDArray[Any], outcomes: Any) -> dict[str, Any]:
    """The columns that point to the first failed replicate."""
    if not failed.any():
        return {"first_failed": None, "first_error": None}
    first = int(np.argmax(failed))
    return {"first_failed": first, "first_error": str(outcomes["error"][first])}
