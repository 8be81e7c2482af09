"""Calling a user's method on a replicate's whole sample."""

import inspect
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from evtsim._core.data import Floats
from evtsim._core.errors import EvtsimWarning, InputError
from evtsim._core.user_code import load_function

OFFERED = ("eps", "level", "dependence", "rng", "xi")


@dataclass(frozen=True, kw_only=True)
class UserMethod:
    """``f(x, k=k)``. `wanted` are its further arguments without a default, from `OFFERED`.

    `defaults` has the function's own values of eps and level, which a grid cannot change.
    """

    function: Callable[..., Any]
    wanted: tuple[str, ...] = ()
    defaults: Mapping[str, float] = field(default_factory=dict)
    sources: Mapping[str, str]

    def __call__(self, x: Floats, k: int, offered: Mapping[str, Any]) -> Any:
        with warnings.catch_warnings():  # one doubt for each replicate would flood the terminal
            warnings.simplefilter("ignore", EvtsimWarning)
            return self.function(x, k=k, **{name: offered[name] for name in self.wanted})


def load_method(reference: str, folder: Path, offered: Collection[str] = OFFERED) -> UserMethod:
    """The method that a config names as ``FILE.py:FUNCTION`` or ``module:FUNCTION``."""
    function, sources = load_function(reference, folder)
    try:
        signature = inspect.signature(function)
    except ValueError:  # a compiled function may not tell
        return UserMethod(function=function, sources=sources)
    later = list(signature.parameters.values())[1:]
    wanted = tuple(p.name for p in later if p.name in offered and p.default is p.empty)
    defaults = {
        p.name: p.default
        for p in later
        if p.name in ("eps", "level") and isinstance(p.default, float)
    }
    try:
        signature.bind(None, k=None, **dict.fromkeys(wanted))
    except TypeError as error:
        raise InputError(
            f"A method is called as f(x, k=k), which does not fit {reference}{signature}: {error}. "
            f"It may also ask for {', '.join(offered)}."
        ) from None
    return UserMethod(function=function, wanted=wanted, defaults=defaults, sources=sources)


def field_of(result: Any, name: str) -> Any:
    """An attribute or a key of what a method returned, or None."""
    return result.get(name) if isinstance(result, Mapping) else getattr(result, name, None)
