"""Finding a kernel by back end. Twins have the same module name, function name and signature."""

import importlib
from typing import Any

PACKAGES = {"numba": "cpu", "numpy": "reference", "jax": "gpu"}


def kernels(backend: str, module: str) -> Any:
    """The module of this name in a back end, imported on first use."""
    return importlib.import_module(f"evtsim_kernels.{PACKAGES[backend]}.{module}")
