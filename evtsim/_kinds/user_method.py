"""A user's method: what its signature asks for, and calling it on one sample or on a batch."""

import functools
import inspect
import sys
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from evtsim._core import checks
from evtsim._core.errors import EvtsimWarning, InputError
from evtsim._core.samples import Samples
from evtsim._core.user_code import load_function
from evtsim._laws.outside import generator

OFFERED = ("eps", "level", "dependence", "rng", "censored", "xi")
USERS_MICROSECONDS = 5000  # a guess at one call, which sets the chunks
_FOR_THE_FIT = ("fit", "interval")


@dataclass(frozen=True, kw_only=True)
class UserMethod:
    """A user's ``f(x, k=k)``, or ``f(x)``, which chooses for itself.

    Attributes
    ----------
    wanted
        Its further arguments that the study fills in: k, and those of `OFFERED` with no default.
    options
        The arguments that the config sets.
    fit
        The options `fit` and `interval`, which belong to the estimator after a selector.
    order
        "sorted" asks for descending values from any law, and "random" for the order in which they
        were drawn. Otherwise only a dependent law's values keep that order.
    defaults
        Its own values of eps and level, which a grid cannot change.
    selector
        What chooses its k, if the function is that selector's `fit`.
    takes_censored
        Whether it has an argument `censored`. A default stays, unless the law is censored.
    """

    function: Callable[..., Any]
    wanted: tuple[str, ...] = ("k",)
    options: Mapping[str, Any] = field(default_factory=dict)
    fit: Mapping[str, Any] = field(default_factory=dict)
    order: str | None = None
    defaults: Mapping[str, float] = field(default_factory=dict)
    sources: Mapping[str, str]
    selector: Any = None
    takes_censored: bool = False

    @property
    def takes_k(self) -> bool:
        return "k" in self.wanted

    @property
    def compiled(self) -> bool:
        """Whether Numba can run it on a whole batch. A generator for each row needs Python."""
        numba = sys.modules.get("numba")
        if not (numba and numba.extending.is_jitted(self.function)) or "rng" in self.wanted:
            return False
        return not getattr(self.function, "targetoptions", {}).get("forceobj")

    def on_row(self, samples: Samples, row: int, offered: Mapping[str, Any]) -> Any:
        """What it returns for one sample. It gets a copy, in time order if `samples` has that.

        What is `offered` as an array has a value for each row.
        """
        x, censored = _shown(samples.rows(row, row + 1))
        given = {n: v[row].item() if isinstance(v, np.ndarray) else v for n, v in offered.items()}
        given["censored"] = censored[0].copy()
        if "rng" in self.wanted:
            given["rng"] = generator(samples.key, samples.start + row)
        with warnings.catch_warnings():  # one doubt for each replicate would flood the terminal
            warnings.simplefilter("ignore", EvtsimWarning)
            return self.function(x[0].copy(), **self._arguments(samples, given))

    def on_all(self, samples: Samples, offered: Mapping[str, Any]) -> list[Any]:
        """What a `compiled` function returns for each sample, with no Python between them."""
        x, censored = _shown(samples)
        arguments = self._arguments(samples, {**offered, "censored": censored})
        picks = {"censored": "[i].copy()", "k": "[i]" * isinstance(arguments.get("k"), np.ndarray)}
        names = tuple((name, picks.get(name, "")) for name in arguments)
        values = (tuple(v) if isinstance(v, list) else v for v in arguments.values())
        return _driver(self.function, names)(x, *values)

    def _arguments(self, samples: Samples, offered: Mapping[str, Any]) -> dict[str, Any]:
        wanted = [
            *self.wanted,
            *["censored"] * (self.takes_censored and samples.censored is not None),
        ]
        return {name: offered[name] for name in wanted} | dict(self.options)


def _shown(samples: Samples) -> tuple[Any, Any]:
    timed = samples.series is not None
    x, flags = (
        (samples.series, samples.series_censored) if timed else (samples.top, samples.censored)
    )
    return x, np.zeros((len(samples), samples.n), bool) if flags is None else flags


@functools.cache
def _driver(function: Any, names: tuple[tuple[str, str], ...]) -> Callable[..., list[Any]]:
    """A compiled loop over rows. It is not cached on disk, since a user's file may change.

    Each argument's name comes with the text that picks row i's value from it.
    """
    import numba

    slots = [f"a{index}" for index in range(len(names))]
    passed = "".join(f", {n}={s}{pick}" for (n, pick), s in zip(names, slots, strict=True))
    source = f"lambda x, {', '.join(slots)}: [f(x[i].copy(){passed}) for i in range(len(x))]"
    return numba.njit(eval(source, {"f": function}))


def load_method(
    reference: str,
    folder: Path,
    options: Mapping[str, Any] | None = None,
    offered: Collection[str] = OFFERED,
    *,
    needs_k: bool = False,
) -> UserMethod:
    """The method that a config names as ``FILE.py:FUNCTION`` or ``module:FUNCTION``."""
    function, sources = load_function(reference, folder)
    options = dict(options or {})
    try:
        signature = inspect.signature(function)
    except ValueError:  # a compiled function may not tell
        return UserMethod(function=function, options=options, sources=sources)
    later = {p.name: p for p in list(signature.parameters.values())[1:]}
    any_key = any(p.kind == p.VAR_KEYWORD for p in later.values())
    order = getattr(function, "order", None)
    if "order" in options and "order" not in later:
        order = checks.choice("order", options.pop("order"), ("sorted", "random"))
    # The first release, which had no options, gave k to any f(x, **keywords).
    takes_k = needs_k or "k" in later or (any_key and not options)
    fit = {key: options.pop(key) for key in _FOR_THE_FIT if key in options and key not in later}
    if fit and takes_k:
        raise InputError(
            f"{' and '.join(fit)} can follow only a selector, and {reference} takes k. A selector "
            "is a function f(x) that returns k."
        )
    for key in options:
        if key == "k" or not key.isidentifier() or not (any_key or key in later):
            hint = "The grid sets it." if key == "k" else checks.near_miss(key, later).strip()
            raise InputError(f"{reference}{signature} has no option {key!r}. {hint}".strip())
    free = {name: p for name, p in later.items() if name not in options}
    wanted = ["k"] * takes_k + [n for n, p in free.items() if n in offered and p.default is p.empty]
    try:
        signature.bind(None, **dict.fromkeys(wanted), **options)
    except TypeError as error:
        raise InputError(
            f"A method is called as f(x, k=k){'' if needs_k else ' or f(x)'}, which does not fit "
            f"{reference}{signature}: {error}. It may also ask for {', '.join(offered)}, and take "
            f'options, as in {{name: "{reference}", option: 1}}.'
        ) from None
    own = {n: p.default for n, p in free.items() if isinstance(p.default, float)}
    return UserMethod(
        function=function,
        wanted=tuple(wanted),
        takes_censored="censored" in free,
        options=options,
        fit=fit,
        order=order if isinstance(order, str) else None,
        defaults={name: own[name] for name in ("eps", "level") if name in own},
        sources=sources,
    )
