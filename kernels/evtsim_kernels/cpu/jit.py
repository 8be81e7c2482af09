"""The decorators that compile kernels, and the only compile cache.

Numba's own ``cache=True`` raises when nothing is writable, fails on a truncated file, misses
changes to helpers in other files, and can hand one CPU type another's code. Here the folder is
named by everything that decides the machine code, each entry carries a checksum, and any trouble
with the cache means compiling afresh.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import llvmlite
import numba
import platformdirs
from llvmlite import binding
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])
_CHECKSUM_BYTES = 32


def kernel(function: _Function) -> _Function:
    """Compile an entry point on first use: serial, without the GIL, and cached on disk."""
    dispatcher: Any = numba.njit(nogil=True, error_model="numpy")(function)
    dispatcher._cache = _CheckedCache(f"{function.__module__}.{function.__qualname__}")
    return dispatcher


def inline(function: _Function) -> _Function:
    """Mark a small helper that is compiled into each kernel that calls it."""
    return register_jitable(forceinline=True, error_model="numpy")(function)


def helper(function: _Function) -> _Function:
    """Mark a larger helper that kernels call, and that is not worth inlining."""
    return register_jitable(error_model="numpy")(function)


@functools.cache
def cpu_features() -> str:
    """The instruction sets that Numba compiles for, such as "+avx2,+fma,-avx512f"."""
    chosen = numba.config.CPU_FEATURES  # type: ignore[attr-defined]
    if chosen is not None:
        return str(chosen)
    try:
        return str(binding.get_host_cpu_features().flatten())
    except RuntimeError:
        return ""


def cache_folder() -> Path:
    """Where this machine's compiled kernels are kept."""
    root = os.environ.get("EVTSIM_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    return Path(root or platformdirs.user_cache_dir("evtsim")) / f"kernels-{_FINGERPRINT}"


def _fingerprint() -> str:
    config: Any = numba.config
    cpu = config.CPU_NAME or binding.get_host_cpu_name()
    tools = (sys.version, numba.__version__, llvmlite.__version__, config.BOUNDSCHECK, config.OPT)
    digest = hashlib.sha256(repr((tools, cpu, cpu_features())).encode())
    here = Path(__file__).parent
    for source in sorted([*here.parent.glob("*.py"), *here.rglob("*.py")]):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:24]


# Taken at import, so that it describes the sources that this process runs.
_FINGERPRINT = _fingerprint()


class _CheckedCache(NullCache):
    """One self-contained file for each kernel and signature: no index for processes to race on."""

    def __init__(self, name: str) -> None:
        self._name = name

    def _path(self, signature: Any) -> Path:
        types = hashlib.sha256(str(signature).encode()).hexdigest()[:16]
        return cache_folder() / f"{self._name}-{types}.nbc"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with contextlib.suppress(Exception):
            stored = self._path(sig).read_bytes()
            checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if hashlib.sha256(payload).digest() == checksum:
                # The runtime is all that compiled code needs. Numba's own cache also loads the
                # whole compiler here, which costs each process a third of a second.
                rtsys.initialize(target_context)
                return CompileResult._rebuild(target_context, *pickle.loads(payload))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # addresses that hold in this process only
            return
        with contextlib.suppress(Exception):
            payload = serialize.dumps(cres._reduce())
            path = self._path(sig)
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            temporary = path.with_name(f"{uuid.uuid4().hex}.tmp")
            try:
                temporary.write_bytes(hashlib.sha256(payload).digest() + payload)
                temporary.replace(path)
            finally:
                temporary.unlink(missing_ok=True)
