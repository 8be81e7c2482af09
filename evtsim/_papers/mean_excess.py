"""The mean excess plot's bands and limits for a batch of samples, as two of the papers need."""

# ruff: noqa: F401
from evtsim._bands.boxes import band_from, boxes
from evtsim._bands.exact import PLUG_INS, exact_rows
from evtsim._core.accuracy import checked_paths
from evtsim._core.ranks import first_rank
from evtsim._simulation.critical import checked_xi, find_critical_values, tail_probability
from evtsim._tail import limits
from evtsim._tail.excess import excess_path, window_line
