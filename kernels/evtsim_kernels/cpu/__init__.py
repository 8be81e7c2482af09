"""Numba kernels: serial, free of the GIL, and compiled on first use."""
