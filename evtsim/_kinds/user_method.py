"""Calling a user's method on a replicate's whole sample."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from evtsim._data import Floats
from evtsim._errors import EvtsimWarning, InputError
from evtsim._laws.user_code import is_reference, load_function

OFFERED = ("eps", "level", "xi", "rng")


@dataclass(frozen=True, kw_only=True)
class UserMethod:
    """``f(x, k=k)``. `wanted` are its further arguments without a default, from `OFFERED`."""

    function: Callable[..., Any]
    wanted: tuple[str, ...]
    sources: Mapping[str, str]

    def __call__(self, x: Floats, k: int, offered: Mapping[str, Any]) -> Any:
        with warnings.catch_warnings():  # one doubt for each replicate would flood the terminal
            warnings.simplefilter("ignore", EvtsimWarning)
            return self.function(x, k=k, **{name: offered.get(name) for name in self.wanted})


def load_method(reference: str, folder: Path) -> UserMethod:
    """The method that a config names as ``FILE.py:FUNCTION`` or ``module:FUNCTION``."""
    function, sources = load_function(reference, folder)
    try:
        signature = inspect.signature(function)
    except ValueError:  # a compiled function may not tell
        return UserMethod(function=function, wanted=(), sources=sources)
    later = list(signature.parameters.values())[1:]
    wanted = tuple(p.name for p in later if p.name in OFFERED and p.default is p.empty)
    try:
        signature.bind(None, k=None, **dict.fromkeys(wanted))
    except TypeError as error:
        raise InputError(
            f"A method is called as f(x, k=k), which does not fit {reference}{signature}: {error}."
        ) from None
    return UserMethod(function=function, wanted=wanted, sources=sources)


def method_sources(methods: Iterable[str], folder: Path) -> dict[str, Mapping[str, str]]:
    """The hash of each method's file, of which a built-in method has none."""
    return {
        name: load_method(name, folder).sources if is_reference(name) else {} for name in methods
    }


def field_of(result: Any, name: str) -> Any:
    """An attribute or a key of what a method returned, or None."""
    return result.get(name) if isinstance(result, Mapping) else getattr(result, name, None)
