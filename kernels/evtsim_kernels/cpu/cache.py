"""The compile cache, in which an entry is named by everything that decides its machine code.

Numba's own ``cache=True`` raises when nothing is writable, fails on a truncated file, misses
changes to helpers in other files, and can hand one CPU type another's code. Here the folder is
named by the versions and the CPU, and an entry by the kernel's bytecode and by all that it refers
to: constants, closure variables and helpers. Each entry carries a checksum. Any trouble with the
cache, or with the private parts of Numba that it uses, means compiling afresh.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from llvmlite import binding

_CHECKSUM_BYTES = 32
_VERSIONED = {"builtins", "math", "numba", "numpy", "operator", "_operator"}
_LANES = ("lane_type", "lanes")  # they emit machine code themselves, so their text counts
_COMPILER = ("jit", "pipelines", *_LANES)


@functools.cache
def cpu_features() -> str:
    """The instruction sets that Numba compiles for, such as "+avx2,+fma,-avx512f"."""
    chosen = getattr(numba.config, "CPU_FEATURES", None)
    if chosen is not None:
        return str(chosen)
    try:
        return str(binding.get_host_cpu_features().flatten())
    except RuntimeError:
        return ""


def own(function: Any, role: str) -> Any:
    """Mark a function as compiled by `jit`, so that its bytecode is all there is to know of it."""
    function._jit = role, function.__qualname__
    return function


def attach(dispatcher: Any, function: Callable[..., Any]) -> None:
    """Make a dispatcher use this cache: one file for each signature, and no index to race on."""
    with contextlib.suppress(Exception):
        nothing = dispatcher._cache.load_overload

        def load(*arguments: Any, **options: Any) -> Any:
            with contextlib.suppress(Exception):
                return _load(function, *arguments, **options)
            return nothing(*arguments, **options)

        def save(*arguments: Any, **options: Any) -> None:
            with contextlib.suppress(Exception):
                _save(function, *arguments, **options)

        dispatcher._cache.load_overload, dispatcher._cache.save_overload = load, save


def _load(function: Any, signature: Any, target_context: Any) -> Any:
    from numba.core.compiler import CompileResult
    from numba.core.runtime import rtsys

    stored = _path(function, signature).read_bytes()
    checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    if hashlib.sha256(payload).digest() != checksum:
        raise ValueError("a damaged entry")
    # The runtime is all that compiled code needs. Numba's own cache also loads the whole
    # compiler here, which costs each process a third of a second.
    rtsys.initialize(target_context)
    return CompileResult._rebuild(target_context, *pickle.loads(payload))


def _save(function: Any, signature: Any, compiled: Any) -> None:
    from numba.core import serialize

    if compiled.library.has_dynamic_globals:  # addresses that hold in this process only
        return
    path, payload = _path(function, signature), serialize.dumps(compiled._reduce())
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    temporary = path.with_name(f"{uuid.uuid4().hex}.tmp")
    try:
        temporary.write_bytes(hashlib.sha256(payload).digest() + payload)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def _path(function: Any, signature: Any) -> Path:
    root = os.environ.get("EVTSIM_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    config: Any = numba.config
    cpu = config.CPU_NAME or binding.get_host_cpu_name(), cpu_features()
    tools = sys.version, numba.__version__, llvmlite.__version__, np.__version__
    machine = _hash((tools, cpu, config.BOUNDSCHECK, config.OPT, _SOURCES))
    name = f"{function.__name__}-{_hash((_function_key(function), str(signature)))}.nbc"
    return Path(root or _users_folder()) / f"kernels-{machine}" / name


def _users_folder() -> str | Path:
    try:
        import platformdirs
    except ImportError:  # the kernels also run from a source folder, with nothing installed
        return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "evtsim"
    return platformdirs.user_cache_dir("evtsim")


def _function_key(function: Any) -> str:
    """The hash of a function's content, which also goes into its symbol's name.

    Without that, two closures of one name that were compiled by different processes would share a
    symbol, and the linker would hand out the first for both.
    """
    if "_content" not in vars(function):
        names = sorted(set(_names(function.__code__)))
        used = {name: function.__globals__[name] for name in names if name in function.__globals__}
        cells = tuple(cell.cell_contents for cell in function.__closure__ or ())
        parts = (function._jit, function.__code__, function.__defaults__, cells, (*used.items(),))
        function._content = _hash((function.__module__, _content(parts, names)))
        function.__qualname__ = f"{function._jit[1]}_{function._content}"
    return function._content


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _content(value: Any, names: list[str]) -> Any:
    """What Numba freezes of a value, in a form whose repr is the same in every process."""
    if value is None or value is ... or isinstance(value, int | float | str | bytes):
        return value
    if isinstance(value, np.ndarray | np.generic):
        return str(value.dtype), value.shape, value.tobytes()
    if isinstance(value, tuple):
        return getattr(value, "_fields", ()), [_content(item, names) for item in value]
    if isinstance(value, CodeType):
        arguments = value.co_argcount, value.co_kwonlyargcount, value.co_varnames, value.co_flags
        return value.co_code, value.co_names, arguments, _content(value.co_consts, names)
    if isinstance(value, ModuleType):
        if value.__name__.partition(".")[0] in _VERSIONED:
            return value.__name__
        used = [(name, vars(value)[name]) for name in names if name in vars(value)]
        return _content(tuple(used), names)
    if hasattr(function := getattr(value, "py_func", value), "_jit"):
        return _function_key(function)
    if isinstance(value, type) and issubclass(value, tuple):
        return value.__name__, getattr(value, "_fields", ())
    home = getattr(value, "__module__", None) or type(value).__module__
    lanes = home in [f"{__package__}.{name}" for name in _LANES]
    if lanes or (home.partition(".")[0] in _VERSIONED and not hasattr(value, "py_func")):
        return home, value.__name__
    raise TypeError(f"{value!r} may change unseen, so its kernel is not cached")


def _hash(value: Any) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:24]


# Taken at import, so that it describes the sources that this process runs.
_SOURCES = _hash([Path(__file__).with_name(f"{name}.py").read_bytes() for name in _COMPILER])
