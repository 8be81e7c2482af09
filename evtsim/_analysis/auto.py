"""The k that ``analyze(k="auto")`` takes."""

from evtsim._core.data import Series
from evtsim._tail.prepare import default_k


def auto_k(series: Series, seed: int) -> tuple[int, list[str]]:
    """The chosen k for checked data, and any notes on the choice."""
    k = min(default_k(len(series)), len(series) - 1)
    return k, [f"k='auto' takes the default, k = {k}: no selector is used for it yet."]
