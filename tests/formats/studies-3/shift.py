"""A module that mine.py imports. The folder beside it holds its hash, so it never changes."""

SHIFT = 1.0
