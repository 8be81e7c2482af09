"""The k that ``analyze(k="auto")`` takes, which is n^(2/3).

No selector beats it for far quantiles over all kinds of tail. The best in the bundled
``league/selectors``, EQD from the 0.8 quantile up, loses to it in ``league/unseen``.
"""

from evtsim._core.data import Series
from evtsim._tail.dependence import LEAST_EXCESSES
from evtsim._tail.prepare import BULK, bulk_size, default_k


def auto_k(series: Series) -> tuple[int, str]:
    """The k for checked data, and how it was chosen.

    A mass at the minimum, such as dry days, can make n^(2/3) most of the other values. Then k is
    cut to a fifth of those, or to their own n^(2/3) if that is more.
    """
    n = len(series)
    k, others = min(default_k(n), n - 1), bulk_size(series.values)
    room = max(default_k(others), int(BULK * others))
    if others < n and room < k:
        return room, (
            f"k='auto' takes k = {room}. Only {others} values differ from the commonest one, so "
            f"the usual k = n^(2/3) = {k} would reach into their bulk."
        )
    rule = "n^(2/3)" if k > LEAST_EXCESSES else "the least that a fit needs"
    return k, (
        f"k='auto' takes k = {k}, which is {rule}. In simulations over many tails and sample "
        "sizes, no selector gave better far quantiles than n^(2/3)."
    )
