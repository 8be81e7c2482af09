"""A graph's operations on whole arrays, in NumPy or in JAX."""

from collections.abc import Callable, Sequence
from typing import Any

from evtsim_kernels.paths import graph as ops


class ArrayFunctions:
    """The `xp` of folds and steps, made from ``numpy`` or ``jax.numpy``.

    `special` gives that library's error functions, which are slow to import.
    """

    def __init__(self, library: Any, special: Callable[[], Any]) -> None:
        self._library, self._special, self.select = library, special, library.where

    def __getattr__(self, name: str) -> Any:
        function = getattr(self._special() if name in ops.ERROR_FUNCTIONS else self._library, name)
        setattr(self, name, function)  # folds ask at every time
        return function

    @staticmethod
    def fma(a: Any, b: Any, c: Any) -> Any:
        return a * b + c

    def elementwise(self, name: str, args: Sequence[Any], real: Any) -> Any:
        """An operation that acts on each value alone, as the float type `real`."""
        if name == "where":
            return self.select(args[0] != 0, args[1], args[2])
        return getattr(self, name)(*args).astype(real, copy=False)
