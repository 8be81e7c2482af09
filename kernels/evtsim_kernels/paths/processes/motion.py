"""Standard Brownian motion."""

from dataclasses import dataclass

import numpy as np

from evtsim_kernels.paths.process import Floats, Process, Walk


@dataclass(frozen=True)
class Motion(Process):
    title = "Brownian motion"

    def walk(self, times: Floats) -> Walk:
        widths = np.diff(times)
        return Walk(np.column_stack([np.ones_like(widths), np.sqrt(widths)]))
