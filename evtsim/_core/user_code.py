"""A user's functions: named as ``FILE.py:FUNCTION`` or ``module:FUNCTION``, or passed in Python.

Any process can load a file. A *live* function exists only in the caller's process: one that was
passed, and so is named ``python:NAME``, or one of ``__main__``. It is known by its content, and
sent to workers with each task. It is never stored.
"""

import contextlib
import functools
import hashlib
import importlib
import json
import pickle
import sys
import traceback
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from evtsim._core import checks, imports
from evtsim._core.errors import InputError
from evtsim._core.fingerprint import content_of

PASSED = "python"


class UserFunction(NamedTuple):
    """A function, and the SHA-256 of its file by the name that the config gives the file."""

    call: Callable[..., Any]
    sources: dict[str, str]


class _Loaded(NamedTuple):
    """`fingerprints` has the hashes that are no part of a cell's id, such as those of imports."""

    value: Any
    sources: dict[str, str]
    fingerprints: dict[str, str]
    live: bool = False


_active: ContextVar["UserCode | None"] = ContextVar("user_code", default=None)
_last_passed: dict[str, Any] = {}  # by name, for a study that is opened again from its folder
_before_running: dict[str, str] = {}  # a live function's hash, by that after a study called it
_files_run: dict[tuple[Any, ...], ModuleType] = {}


class UserCode:
    """The code that one study uses. While this is `active`, each reference is loaded only once."""

    def __init__(self, loaded: dict[str, _Loaded] | None = None) -> None:
        self._loaded = loaded or {}

    @contextlib.contextmanager
    def active(self) -> Iterator["UserCode"]:
        token = _active.set(self)
        try:
            yield self
        finally:
            _active.reset(token)

    def named_in(self, settings: Any) -> tuple[str, ...]:
        """The loaded references that occur in some plain data."""
        text = json.dumps(settings) if self._loaded else ""
        return tuple(reference for reference in self._loaded if json.dumps(reference) in text)

    def fingerprints(self, settings: Any) -> dict[str, str]:
        """The hashes of what the references in `settings` depend on, beside their sources."""
        loaded = (self._loaded[reference] for reference in self.named_in(settings))
        return {name: digest for one in loaded for name, digest in one.fingerprints.items()}

    @property
    def live(self) -> dict[str, _Loaded]:
        return {name: loaded for name, loaded in self._loaded.items() if loaded.live}

    def name(self, function: Any, place: str) -> str:
        """The reference for a function that was passed at the config's key `place`."""
        for reference, loaded in self.live.items():
            if loaded.value is function and reference.startswith(f"{PASSED}:"):
                return reference
        inner = function.func if isinstance(function, functools.partial) else function
        stem = str(getattr(inner, "__name__", type(inner).__name__))
        stem = stem if stem.isidentifier() else f"{place if place.isidentifier() else 'a'}_lambda"
        reference, number = f"{PASSED}:{stem}", 1
        while reference in self._loaded:
            number += 1
            reference = f"{PASSED}:{stem}_{number}"
        _last_passed[reference] = function
        self._loaded[reference] = _passed(reference)
        return reference

    def note_own_changes(self) -> None:
        """After a run. A function that filled a cache or counted its calls is still the same."""
        for reference, loaded in self.live.items():
            digest = (loaded.sources | loaded.fingerprints)[reference]
            _before_running[content_of(loaded.value).digest] = digest

    @functools.cached_property
    def packed(self) -> bytes:
        """The live functions for another process, which need not have the user's modules."""
        if not self.live:
            return pickle.dumps({})
        import cloudpickle

        modules = {m for loaded in self.live.values() for m in content_of(loaded.value).modules}
        already = cloudpickle.list_registry_pickle_by_value()
        try:
            with contextlib.ExitStack() as undo:
                for module in (module for module in modules if module.__name__ not in already):
                    cloudpickle.register_pickle_by_value(module)
                    undo.callback(cloudpickle.unregister_pickle_by_value, module)
                return bytes(cloudpickle.dumps(self.live))
        except Exception as error:
            raise InputError(
                f"{', '.join(self.live)} cannot be sent to other processes ({describe(error)}). "
                "Put the code in a file, and name it as FILE.py:FUNCTION."
            ) from error

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpacked, (self.packed,)


def _unpacked(packed: bytes) -> UserCode:
    return UserCode(dict(_live_functions(packed)))


_live_functions = functools.lru_cache(maxsize=4)(pickle.loads)  # so that each compiles only once


def in_config(value: Any, place: str) -> Any:
    """What a config holds for a function or a frozen SciPy law. None for anything else."""
    stats = sys.modules.get("scipy.stats")
    if stats and hasattr(value, "kwds") and hasattr(value, "dist"):
        family = value.dist
        scipys_own: Any = getattr(stats, str(family.name), None)
        if type(family) is type(scipys_own):
            names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
            parameters = dict(zip(names, value.args, strict=False)) | value.kwds
            return {"name": f"scipy.stats:{family.name}", **parameters}
        value = functools.partial(upper_quantile, value)
    elif stats and hasattr(value, "rvs") and type(value).__name__.endswith("_frozen"):
        value = functools.partial(multivariate, value)
    return (_active.get() or UserCode()).name(value, place) if callable(value) else None


def upper_quantile(frozen: Any, p: Any) -> Any:
    """A frozen law of the user's own SciPy class, as a config's law."""
    return frozen.isf(p)


def multivariate(frozen: Any, rng: Any, n: int) -> Any:
    """A frozen multivariate SciPy law, as a config's law."""
    return frozen.rvs(size=n, random_state=rng)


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
    known = (_active.get() or UserCode())._loaded
    if reference not in known:
        known[reference] = _load(reference, folder, what, fits)
    return known[reference].value, known[reference].sources


def version_of(reference: str, folder: Path) -> tuple[Any, ...]:
    """What a cache must tell the definitions of a function apart by."""
    with (_active.get() or UserCode()).active() as code:
        function, sources = load_function(reference, folder)
        return id(function), *sources.values(), *code.fingerprints(reference).values()


def _load(reference: str, folder: Path, what: str, fits: Callable[[Any], bool]) -> _Loaded:
    place, _, name = reference.rpartition(":")
    if not place or not name.isidentifier():
        word = what.upper()
        raise InputError(f"{reference!r} must have the form FILE.py:{word} or module:{word}.")
    if place == PASSED:
        return _passed(reference)
    path = (folder / place).absolute()
    try:
        source = path.read_bytes() if place.endswith(".py") else None
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot read {str(path)!r}: {getattr(error, 'strerror', error)}. "
            "A relative path starts at the config's folder."
        ) from None
    try:
        module, digest, imported = _import(place) if source is None else _run(path, source)
    except (Exception, SystemExit) as error:
        raise InputError(f"Loading {place!r} failed with {describe(error)}") from error
    value = getattr(module, name, None)
    if not fits(value):
        others = [key for key, other in vars(module).items() if fits(other)]
        raise InputError(f"{place!r} has no {what} {name!r}." + checks.near_miss(name, others))
    sources = {place: digest} if digest else {}
    if source is None and callable(value) and not _is_in_files(value, place, digest, imported):
        return _Loaded(value, sources, {reference: _digest(value)}, live=True)
    return _Loaded(value, sources, imported)


def _passed(reference: str) -> _Loaded:
    if reference not in _last_passed:
        raise InputError(
            f"{reference} was passed in Python, and a study stores no code. Run that script "
            "again, or put the function in a file and name it as FILE.py:FUNCTION."
        )
    function = _last_passed[reference]
    return _Loaded(function, {reference: _digest(function)}, {}, live=True)


def _digest(function: Any) -> str:
    digest = content_of(function).digest
    return _before_running.get(digest, digest)


def _is_in_files(function: Any, place: str, digest: str | None, imported: dict[str, str]) -> bool:
    """Whether another process gets the same function by importing the module `place`."""
    if place == "__main__":
        return False
    code = getattr(getattr(function, "__wrapped__", function), "__code__", None)
    if code is None or imports.is_library("", code.co_filename):
        return True
    files = {getattr(sys.modules.get(name), "__file__", None) for name in (place, *imported)}
    return digest is not None and code.co_filename in files


def _import(name: str) -> tuple[ModuleType, str | None, dict[str, str]]:
    """The module, its file's hash, and the hashes of the user's modules that it imports."""
    imports.users_modules([name])
    module = importlib.import_module(name)
    imported = imports.users_modules([name], refresh=False)
    imported.pop(name, None)
    file = Path(getattr(module, "__file__", None) or "")
    digest = hashlib.sha256(file.read_bytes()).hexdigest() if file.is_file() else None
    return module, digest, imported


def _run(path: Path, source: bytes) -> tuple[ModuleType, str, dict[str, str]]:
    """Likewise, made from exactly the bytes that were hashed. It can import its neighbours."""
    digest, names = hashlib.sha256(source).hexdigest(), imports.imported_names(source)
    if str(path.parent) not in sys.path:  # and it stays, for an import inside a function
        sys.path.append(str(path.parent))
    imported = imports.users_modules(names)
    module = _files_run.get((path, digest, *imported.items()))
    if module is None:
        module = ModuleType(f"_evtsim_user_{digest[:16]}")
        module.__file__ = str(path)
        sys.modules[module.__name__] = module
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
        imported = imports.users_modules(names, refresh=False)  # It may have changed sys.path.
        _files_run[(path, digest, *imported.items())] = module
    return module, digest, imported


def describe(error: BaseException) -> str:
    """An exception in one line."""
    return f"{type(error).__name__}: {' '.join(str(error).split())}"[:500]


def raised_at(error: BaseException, function: Any = None) -> str | None:
    """The innermost line of the user's that an exception passed through.

    Compiled code leaves no such trace, so failing that it is the first line of `function`.
    """
    code = getattr(getattr(function, "__wrapped__", function), "__code__", None)
    places = [(code.co_filename, code.co_firstlineno)] if code else []
    for frame, line in traceback.walk_tb(error.__traceback__):
        # Cython's frames have relative paths, so only their module tells that they are NumPy's.
        file = frame.f_globals.get("__file__", frame.f_code.co_filename)
        if not imports.is_library(frame.f_globals.get("__name__", ""), file):
            places.append((frame.f_code.co_filename, line))
    return f"{Path(places[-1][0]).name}, line {places[-1][1]}" if places else None
