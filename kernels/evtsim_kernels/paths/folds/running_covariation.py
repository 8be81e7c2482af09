"""The integral against a covariation, up to each time."""

from evtsim_kernels.paths.folds.covariation import Covariation


class RunningCovariation(Covariation):
    running = True
