"""``ar: a``: the copula of a stationary Gaussian AR(1) series with coefficient a."""

from typing import Annotated

from pydantic import Field
from scipy import special

from evtsim._core.data import Floats
from evtsim._laws.modifiers import Process
from evtsim_kernels.backends import host_kernels, kernels
from evtsim_kernels.streams import Key


class Autoregression(Process):
    Value = Annotated[float, Field(strict=True, gt=-1, lt=1)]
    usual_scores = (-6.0, 6.0)

    def scores(self, key: Key, start: int, count: int, n: int, backend: str) -> Floats:
        uniforms = kernels(backend, "draws").uniforms(key, start, count, n)
        recursions = host_kernels(backend, "recursions")
        return recursions.autoregression(recursions.normal_scores(uniforms), self.value)

    def survival(self, scores: Floats) -> Floats:
        return special.ndtr(-scores)
