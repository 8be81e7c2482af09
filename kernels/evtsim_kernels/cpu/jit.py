"""The decorators that compile kernels. `cache` keeps their machine code between processes."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

from evtsim_kernels.cpu import cache

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile an entry point on first use: serial, without the GIL, and cached on disk."""
    dispatcher: Any = numba.njit(nogil=True, error_model="numpy")(cache.own(function, "kernel"))
    cache.attach(dispatcher, function)
    return dispatcher


def inline(function: _Function) -> _Function:
    """Mark a small helper that is compiled into each kernel that calls it."""
    return register_jitable(forceinline=True, error_model="numpy")(cache.own(function, "inline"))


def helper(function: _Function) -> _Function:
    """Mark a larger helper that kernels call, and that is not worth inlining."""
    return register_jitable(error_model="numpy")(cache.own(function, "helper"))
