"""Tables of any law that a user's function can draw from."""

import inspect
from collections.abc import Callable, Mapping
from itertools import product
from typing import Any

import numpy as np

from evtsim._core import checks
from evtsim._core.accuracy import MOST_PATHS
from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._core.progress import progress
from evtsim._core.user_code import describe
from evtsim._functionals.extrapolation import Extrapolation
from evtsim._functionals.grid import MOST_STEPS
from evtsim._functionals.program import GRIDS
from evtsim._functionals.simulate import BATCH
from evtsim._functionals.sketch import Pool, Summary, sketched, summarised
from evtsim._functionals.tabulate import FEWEST_PATHS, assembled, axes_of
from evtsim._functionals.trace import Functional, checked_params, name_of
from evtsim._laws.outside import generator
from evtsim._tables import functional
from evtsim._tables.load import QuantileTable, quantile_table
from evtsim_kernels.pool import spans
from evtsim_kernels.streams import stream_key

NO_GRID = (1.0, 2.0), MOST_STEPS
"""Orders and steps for `Extrapolation`. Draws stand for every grid, so no bias is taken out."""

_CALL = 1000  # draws from one call, so that a function may hold a large array for each


def nodes_of(f: Any, params: Any) -> tuple[dict[str, list[Any]], list[dict[str, Any]]]:
    """A table's axes, and the parameters at each node, with the last axis varying fastest."""
    params = checked_params(params)
    try:
        inspect.signature(f).bind("rng", "size", **params)
    except (TypeError, ValueError) as error:
        raise InputError(f"Draws come from a function f(rng, size, **params): {error}.") from None
    axes = axes_of(params)
    return axes, [params | dict(zip(axes, at, strict=True)) for at in product(*axes.values())]


def summary_of(f: Any, params: Mapping[str, Any], seed: int, start: int, count: int) -> Summary:
    """One batch. A call's random numbers depend on the seed and its first draw's number alone."""
    key, parts = stream_key(seed, "draws"), []
    for first, size in spans(count, _CALL):
        parts.append(_called(Functional(f, params), generator(key, start + first), size))
    if len(parts) > 1 and np.array_equal(parts[0], parts[1]) and np.unique(parts[0]).size > 10:
        raise InputError(f"{name_of(f)} gives the same draws in each call. Draw from its rng.")
    values = np.concatenate(parts)
    return summarised(np.broadcast_to(values, (GRIDS, count)), [sketched(values)] * GRIDS)


def _called(f: Functional, rng: np.random.Generator, size: int) -> Floats:
    try:
        result = f.function(rng, size, **f.params)
        values = np.asarray(result)
    except Exception as error:
        raise InputError(f"Calling {f.name} failed with {describe(error)}") from error
    if values.shape != (size,) or values.dtype.kind not in "biuf":
        raise InputError(
            f"{f.name} must return size = {size} real numbers, one for each draw, and "
            f"not an array of {values.dtype} with the shape {values.shape}."
        )
    if lost := np.count_nonzero(np.isnan(values) | np.ma.getmaskarray(result)):
        raise InputError(f"{lost:,} of {size:,} draws of {f.name} are NaN or masked.")
    return values.astype(np.float64)


def tabulate_draws(
    f: Callable[..., Any],
    params: Mapping[str, Any] | None = None,
    draws: int | None = None,
    *,
    seed: int = 0,
) -> QuantileTable:
    """A table of any law that you can draw from, over a grid of its parameters.

    It serves what `tabulate` cannot write, such as a random field or a finite sample's statistic.
    The law is that of the draws as they are: no grid's bias is taken out. For a cluster, the study
    kind ``functional_table`` with the key ``draws`` builds the same table.

    Parameters
    ----------
    f : callable
        ``f(rng, size, **params)`` gives `size` independent draws, made from the NumPy generator
        `rng`. It is called for at most 1000 at a time, and all nodes get the same generators.
    params : mapping, optional
        For each further argument of `f`, a list of numbers or of words (the nodes), or one fixed
        value. The table interpolates between numbers.
    draws : int, optional
        The draws for each node, by default a million. The table reaches the quantiles that have
        ten draws beyond them.
    seed : int
        The same seed gives the same generators.

    Returns
    -------
    QuantileTable
        As from `tabulate`.

    Examples
    --------
    >>> import evtsim
    >>> def largest(rng, size, n):
    ...     return rng.standard_normal((size, n)).max(axis=1)
    >>> table = evtsim.tabulate_draws(largest, {"n": [5, 10, 15, 20]}, 100_000)
    >>> print(f"{table.quantile(0.95, n=12):.1f}")
    2.6
    """
    axes, nodes = nodes_of(f, params)
    draws = BATCH if draws is None else checks.count("draws", draws, FEWEST_PATHS, MOST_PATHS)
    seed, laws = checks.seed(seed), []
    with progress(f"{draws:,} draws", draws * len(nodes)) as advance:
        for node in nodes:
            pool = Pool()
            for start, count in spans(draws, BATCH):
                pool.add(summary_of(f, node, seed, start, count))
                advance(count)
            laws.append(Extrapolation(pool.total(), *NO_GRID))
    config = {
        "kind": functional.KIND,
        "title": f"Quantiles of {name_of(f)}",
        "draws": name_of(f),
        "params": nodes[0] | axes,
        "paths": draws,
        "seed": seed,
    }
    return quantile_table(assembled(config, axes, laws))
