"""Plots of results. Each takes ``ax=``, returns the Axes and leaves Matplotlib's state alone."""

import lazy_loader as _lazy_loader

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
