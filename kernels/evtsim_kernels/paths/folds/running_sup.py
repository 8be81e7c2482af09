"""The supremum up to each time."""

from evtsim_kernels.paths.folds.sup import Sup


class RunningSup(Sup):
    running = True
