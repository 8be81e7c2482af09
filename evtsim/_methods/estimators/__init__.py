"""Estimators of xi at a given k. A file's name is its method's."""
