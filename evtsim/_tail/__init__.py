"""Preparing a tail (k, ties, rounding, dependence), the solvers, and fitted tails."""
