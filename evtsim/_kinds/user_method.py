"""A user's method, and which arguments it is given."""

import functools
import inspect
import sys
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from evtsim._core import checks
from evtsim._core.errors import InputError
from evtsim._core.user_code import load_function

OFFERED = ("eps", "level", "dependence", "rng", "censored", "xi")
USERS_MICROSECONDS = 5000  # a guess at one call, which sets the chunks
_FOR_THE_FIT = ("fit", "interval")


@dataclass(frozen=True, kw_only=True)
class UserMethod:
    """A user's ``f(data, ...)``. Only `load_method` sets `fit`, `order` and `defaults`.

    Attributes
    ----------
    wanted
        Its further arguments that the study fills in.
    options
        The arguments that the config sets.
    selector
        What chooses its k, if the function is that selector's `fit`.
    takes_censored
        Whether it has an argument `censored`. A default stays, unless the law is censored.
    may_compile
        Whether its data are rows of floats and its arguments plain, as a compiled loop needs.
    fit
        The options `fit` and `interval`, which belong to the estimator after a selector.
    order
        "sorted" asks for descending values from any law, and "random" for the order in which they
        were drawn. Otherwise only a dependent law's values keep that order.
    defaults
        Its own values of eps and level, which a grid cannot change.
    """

    reference: str
    function: Callable[..., Any]
    sources: Mapping[str, str]
    wanted: tuple[str, ...] = ("k",)
    options: Mapping[str, Any] = field(default_factory=dict)
    selector: Any = None
    takes_censored: bool = False
    may_compile: bool = True
    fit: Mapping[str, Any] = field(default_factory=dict)
    order: str | None = None
    defaults: Mapping[str, float] = field(default_factory=dict)

    @property
    def takes_k(self) -> bool:
        return "k" in self.wanted

    @property
    def vectorised(self) -> str | None:
        """The setting of which it takes all the values at once, if any."""
        return vectorised_in(self.function)

    @property
    def compiled(self) -> bool:
        """Whether Numba can run it on a whole batch. A generator for each row needs Python."""
        numba = sys.modules.get("numba")
        if not (self.may_compile and numba and numba.extending.is_jitted(self.function)):
            return False
        objects = getattr(self.function, "targetoptions", {}).get("forceobj")
        return not (objects or self.vectorised or "rng" in self.wanted)

    def on_all(
        self, x: Any, arguments: Mapping[str, Any], each_row: Mapping[str, Any]
    ) -> list[Any]:
        """What a `compiled` function returns for each row of `x`, with no Python between them."""
        picks = {name: "[i].copy()" if rows.ndim > 1 else "[i]" for name, rows in each_row.items()}
        arguments = {**arguments, **each_row}
        names = tuple((name, picks.get(name, "")) for name in arguments)
        values = (tuple(v) if isinstance(v, list) else v for v in arguments.values())
        return _driver(self.function, names)(x, *values)


def vectorised_in(function: Any) -> Any:
    """A function's attribute `vectorised`, or that of the function inside a partial one."""
    inner = function.func if isinstance(function, functools.partial) else None
    return getattr(function, "vectorised", getattr(inner, "vectorised", None))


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


def arguments_of(function: Any, skip: int = 0) -> tuple[dict[str, inspect.Parameter], bool]:
    """A function's named arguments after the first `skip`, and whether it takes any keyword."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except ValueError:  # A compiled function may not tell, and is taken to want k.
        return {"k": inspect.Parameter("k", inspect.Parameter.KEYWORD_ONLY)}, True
    named = [p for p in parameters[skip:] if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    return {p.name: p for p in named}, any(p.kind == p.VAR_KEYWORD for p in parameters)


def unset_arguments(
    function: Any, options: Collection[str], skip: int = 0
) -> dict[str, inspect.Parameter]:
    """Those that a grid may fill in: all that neither an option nor `functools.partial` sets."""
    bound = function.keywords if isinstance(function, functools.partial) else {}
    named = arguments_of(function, skip)[0]
    return {name: p for name, p in named.items() if name not in options and name not in bound}


def check_call(
    reference: str,
    function: Any,
    options: Collection[str],
    wanted: Collection[str],
    usage: str,
    *first: Any,
) -> None:
    """Refuse options that `function` lacks, and arguments of its own that nothing gives it."""
    try:
        signature = inspect.signature(function)
    except ValueError:
        return
    named, any_key = arguments_of(function, len(first))
    for key in options:
        if key in wanted or not key.isidentifier() or not (any_key or key in named):
            hint = "The grid sets it." if key in wanted else checks.near_miss(key, named).strip()
            raise InputError(f"{reference}{signature} has no option {key!r}. {hint}".strip())
    try:
        signature.bind(*first, **dict.fromkeys([*wanted, *options]))
    except TypeError as error:
        raise InputError(f"{reference}{signature} cannot be called: {error}. {usage}") from None


def plain_method(
    reference: str, folder: Path, options: Mapping[str, Any], offered: Collection[str]
) -> UserMethod:
    """The method that gets its options, and all that it names of what is `offered`."""
    function, sources = load_function(reference, folder)
    if getattr(function, "order", None) == "sorted":
        raise InputError(
            f"{reference} has order = 'sorted', but kind: simulation never sorts. Remove that, "
            "and sort in the function: x = np.sort(x)[::-1]."
        )
    free = unset_arguments(function, options, 1)
    wanted = tuple(name for name in free if name in offered)
    flags = "censored" in free and "censored" not in offered
    if flags and free["censored"].default is inspect.Parameter.empty:
        wanted += ("censored",)
    usage = f"After the data, a method gets its options and what it names of {', '.join(offered)}."
    check_call(reference, function, options, wanted, usage, "data")
    method = UserMethod(
        reference=reference,
        function=function,
        sources=sources,
        wanted=wanted,
        options=options,
        takes_censored=flags,
        may_compile=False,
    )
    if method.vectorised is not None and method.vectorised not in [*wanted, *options]:
        raise InputError(
            f"{reference} has vectorised = {method.vectorised!r}. That must be the name of one "
            "setting of the grid, which the function takes."
        )
    return method


def load_method(
    reference: str,
    folder: Path,
    options: Mapping[str, Any] | None = None,
    offered: Collection[str] = OFFERED,
    *,
    needs_k: bool = False,
) -> UserMethod:
    """A method of a preset kind: ``f(x, k=k)``, or ``f(x)``, which chooses its own k.

    Beside k, it gets those of `offered` that it names and has no default for.
    """
    function, sources = load_function(reference, folder)
    options, (later, any_key) = dict(options or {}), arguments_of(function, 1)
    order = getattr(function, "order", None)
    if "order" in options and "order" not in later:
        order = checks.choice("order", options.pop("order"), ("sorted", "random"))
    # The first release, which had no options, gave k to any f(x, **keywords).
    takes_k = needs_k or "k" in later or "k" in options or (any_key and not options)
    fit = {key: options.pop(key) for key in _FOR_THE_FIT if key in options and key not in later}
    if fit and takes_k:
        raise InputError(
            f"{' and '.join(fit)} can follow only a selector, and {reference} takes k. A selector "
            "is a function f(x) that returns k."
        )
    free = {name: p for name, p in later.items() if name not in options}
    wanted = ["k"] if takes_k else []
    wanted += [name for name, p in free.items() if name in offered and p.default is p.empty]
    usage = (
        f"A method is called as f(x, k=k){'' if needs_k else ' or f(x)'}. It may also ask for "
        f'{", ".join(offered)}, and take options, as in {{name: "{reference}", option: 1}}.'
    )
    check_call(reference, function, options, wanted, usage, "x")
    own = {name: p.default for name, p in free.items() if isinstance(p.default, float)}
    return UserMethod(
        reference=reference,
        function=function,
        sources=sources,
        wanted=tuple(wanted),
        takes_censored="censored" in free,
        options=options,
        fit=fit,
        order=order if isinstance(order, str) else None,
        defaults={name: own[name] for name in ("eps", "level") if name in own},
    )
