"""The decorators that compile kernels. `cache` keeps their machine code between processes."""

import collections
from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import register_jitable

from evtsim_kernels.cpu import cache
from evtsim_kernels.cpu.pipelines import HelperCompiler, KernelCompiler

_Function = TypeVar("_Function", bound=Callable[..., Any])

_SHARED: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_KERNEL = _SHARED | {"nogil": True, "pipeline_class": KernelCompiler}
_HELPER = _SHARED | {"no_cpython_wrapper": True, "pipeline_class": HelperCompiler}
_INTERPRETED_TURNS = 50_000  # of a kernel's loops: a tenth of the time that compiling it takes
_turns_so_far: collections.Counter[Any] = collections.Counter()


def kernel(function: _Function, allocates: bool = True) -> _Function:
    """Compile an entry point on first use: serial, without the GIL, and cached on disk."""
    options: Any = _KERNEL | {"_nrt": allocates}
    dispatcher: Any = numba.njit(**options)(cache.own(function, "kernel"))
    cache.attach(dispatcher, function)
    return dispatcher


def kernel_in_place(function: _Function) -> _Function:
    """A `kernel` that makes no arrays. It counts no references, and so compiles sooner."""
    return kernel(function, allocates=False)


def inline(function: _Function) -> _Function:
    """Mark a small helper that is compiled into each kernel that calls it."""
    return register_jitable(forceinline=True, **_HELPER)(cache.own(function, "inline"))


def helper(function: _Function) -> _Function:
    """Mark a larger helper that kernels call, and that is not worth inlining."""
    return register_jitable(**_HELPER)(cache.own(function, "helper"))


def compiled_if_worthwhile(scalar_kernel: Any, turns: int) -> Callable[..., Any]:
    """A kernel that uses no lanes, for a call whose loops take about so many `turns`.

    Until a process has given it enough work to repay compiling, it runs as plain Python. The
    arithmetic is the same, and so are the results.
    """
    _turns_so_far[scalar_kernel] += turns
    if _turns_so_far[scalar_kernel] > _INTERPRETED_TURNS:
        return scalar_kernel
    return np.errstate(all="ignore")(scalar_kernel.py_func)
