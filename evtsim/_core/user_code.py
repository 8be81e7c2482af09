"""Loading a user's function, named as ``FILE.py:FUNCTION`` or ``module:FUNCTION``."""

import functools
import hashlib
import importlib
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from evtsim._core import checks
from evtsim._core.errors import InputError


class UserFunction(NamedTuple):
    """A function, and the SHA-256 of its file by the name that the config gives the file."""

    call: Callable[..., Any]
    sources: dict[str, str]


def is_reference(name: str) -> bool:
    """Whether `name` points at a user's code."""
    return ":" in name or name.endswith(".py")


def load_function(reference: str, folder: Path) -> UserFunction:
    """The function that `reference` names. A relative path starts at `folder`."""
    return UserFunction(*load_object(reference, folder, "function", callable))


def load_object(
    reference: str, folder: Path, what: str, fits: Callable[[Any], bool]
) -> tuple[Any, dict[str, str]]:
    """An object that `fits`, and its file's SHA-256. The file runs once for each content."""
    place, _, name = reference.rpartition(":")
    if not place or not name.isidentifier():
        word = what.upper()
        raise InputError(f"{reference!r} must have the form FILE.py:{word} or module:{word}.")
    path = (folder / place).absolute()
    try:
        source = path.read_bytes() if place.endswith(".py") else None
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot read {str(path)!r}: {getattr(error, 'strerror', error)}. "
            "A relative path starts at the config's folder."
        ) from None
    try:
        module, digest = _import(place) if source is None else _run(path, source)
    except (Exception, SystemExit) as error:
        raise InputError(f"Loading {place!r} failed with {describe(error)}") from error
    found = getattr(module, name, None)
    if not fits(found):
        others = [key for key, value in vars(module).items() if fits(value)]
        raise InputError(f"{place!r} has no {what} {name!r}." + checks.near_miss(name, others))
    return found, {place: digest} if digest else {}


def describe(error: BaseException) -> str:
    """An exception in one line."""
    return f"{type(error).__name__}: {' '.join(str(error).split())}"[:500]


@functools.cache
def _import(name: str) -> tuple[ModuleType, str | None]:
    module = importlib.import_module(name)
    file = Path(getattr(module, "__file__", None) or "")
    return module, hashlib.sha256(file.read_bytes()).hexdigest() if file.is_file() else None


@functools.cache
def _run(path: Path, source: bytes) -> tuple[ModuleType, str]:
    """The module made from exactly the bytes that were hashed. It can import its neighbours."""
    digest = hashlib.sha256(source).hexdigest()
    module = ModuleType(f"_evtsim_user_{digest[:16]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    if str(path.parent) not in sys.path:  # and it stays, for an import inside a function
        sys.path.append(str(path.parent))
    exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    return module, digest
