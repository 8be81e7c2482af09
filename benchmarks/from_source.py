"""Importing this lets the simulations run from the source folder, with evtsim not installed.

They then need only NumPy, SciPy, Numba and JAX. The public names stay out of reach.
"""

import contextlib
import importlib.util
import sys
from pathlib import Path
from types import SimpleNamespace

if importlib.util.find_spec("evtsim_kernels") is None:
    sys.path.append(str(Path(__file__).parents[1] / "kernels"))
if importlib.util.find_spec("lazy_loader") is None:  # all that evtsim/__init__.py needs
    sys.modules["evtsim"] = importlib.util.module_from_spec(importlib.util.find_spec("evtsim"))
if importlib.util.find_spec("threadpoolctl") is None:  # it only fixes a matrix's last bits
    sys.modules["threadpoolctl"] = SimpleNamespace(threadpool_limits=contextlib.nullcontext)
