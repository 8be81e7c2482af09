"""A simulation engine for extreme value statistics.

The public names are those in ``__all__``. They are listed in ``__init__.pyi`` and load on first
use, so that a table look-up pays for neither Numba nor Matplotlib.
"""

import lazy_loader as _lazy_loader

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
