"""Estimators, selectors and targets, one file each, and the functions that call them by name."""
