"""Fitting the threshold model of Wong and Li (2010)."""
