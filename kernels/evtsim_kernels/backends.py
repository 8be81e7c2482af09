"""Finding a kernel by back end. Twins have the same module name, function name and signature."""

import importlib
from typing import Any

PACKAGES = {"numba": "cpu", "numpy": "reference", "jax": "gpu"}


def kernels(backend: str, module: str) -> Any:
    """The module of this name in a back end, imported on first use."""
    return importlib.import_module(f"evtsim_kernels.{PACKAGES[backend]}.{module}")


def host_kernels(backend: str, module: str) -> Any:
    """Kernels that have no JAX twin, such as searches. The JAX back end uses Numba's."""
    return kernels("numba" if backend == "jax" else backend, module)
