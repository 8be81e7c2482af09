"""Numba's compiler, less the work whose result a kernel never uses.

Numba optimises every helper and turns it into machine code, once for each kind of caller. It then
links the helper's LLVM code into the caller, and does both again. Here a helper is only translated,
once, and a kernel is optimised as a whole.

The methods that are overridden are private to Numba. If it renames them, it does its usual work.
"""

import gc
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_translated: dict[Any, Any] = {}


class _OptimisedWhole(JITCodeLibrary):
    """LLVM code whose functions are not optimised one by one before they are linked."""

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout


class _LinkedOnly(_OptimisedWhole):
    """LLVM code that is linked into its callers, and never runs by itself."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> Any:
        return self

    def set_env(self, *_: Any) -> None:
        """Numba writes an address into the machine code here, of which there is none."""


class HelperCompiler(Compiler):
    """The pipeline for functions that only compiled code calls."""

    def compile_extra(self, func: Any) -> Any:
        state = self.state
        key = func, state.args, state.flags.copy()
        if key not in _translated:
            state.library = _LinkedOnly(state.targetctx.codegen(), func.__qualname__)
            _translated[key] = super().compile_extra(func)
        # Each caller notes its timings in the metadata, and refuses to find another's there.
        return _translated[key]._replace(metadata=None)


class KernelCompiler(Compiler):
    """The pipeline for entry points."""

    def compile_extra(self, func: Any) -> Any:
        self.state.library = _OptimisedWhole(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        # The compiler's many objects would set the garbage collector off again and again.
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(func)
        finally:
            if collecting:
                gc.enable()

    # CPython keeps frames in blocks of 16 kB, and asks the system for one whenever a call crosses
    # the end of the last. The compiler's deep calls do that 60,000 times for five kernels. A frame
    # of half a megabyte gets a block of a whole one, which leaves them room.
    compile_extra.__code__ = compile_extra.__code__.replace(co_stacksize=2**16)
