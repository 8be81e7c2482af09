"""Importing this lets the simulations run from the source folder, with evtsim not installed.

They then need only NumPy, SciPy, Numba and JAX. The public names stay out of reach.
"""

import importlib.util
import sys
from pathlib import Path

if importlib.util.find_spec("evtsim_kernels") is None:
    sys.path.append(str(Path(__file__).parents[1] / "kernels"))
if importlib.util.find_spec("lazy_loader") is None:  # all that evtsim/__init__.py needs
    sys.modules["evtsim"] = importlib.util.module_from_spec(importlib.util.find_spec("evtsim"))
