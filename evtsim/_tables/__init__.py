"""Precomputed quantile tables: their format and look-up."""
