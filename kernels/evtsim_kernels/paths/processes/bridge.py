"""The standard Brownian bridge, by its exact steps towards 0 at t = 1."""

from dataclasses import dataclass

import numpy as np

from evtsim_kernels.paths.process import Floats, Process, Walk


@dataclass(frozen=True)
class Bridge(Process):
    title = "a Brownian bridge"

    def walk(self, times: Floats) -> Walk:
        widths = np.diff(times)
        keep = np.divide(1 - times[1:], 1 - times[:-1], out=np.ones_like(widths), where=widths > 0)
        return Walk(np.column_stack([keep, np.sqrt(keep * widths)]))
