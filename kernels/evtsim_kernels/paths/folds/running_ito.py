"""Itô's integral up to each time."""

from evtsim_kernels.paths.folds.ito import Ito


class RunningIto(Ito):
    running = True
