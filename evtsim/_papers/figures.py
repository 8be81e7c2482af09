"""The style of evtsim's figures, for the papers' own."""

# ruff: noqa: F401
from evtsim.plots import _style
