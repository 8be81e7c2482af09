"""Quantiles and tail probabilities from a cascade of grids, in place of plain paths."""
