"""The generalised Pareto fit by maximum likelihood, to many samples at once."""

from evtsim._core.data import Floats
from evtsim_kernels.backends import host_kernels
from evtsim_kernels.gpd_fit import GpdRows

NO_INTERIOR_MAXIMUM = (
    "The likelihood has no interior maximum above its value at the bound xi = -1, so the fit "
    "stops there. Use method 'mps', which also works for xi below -1."
)
NO_STANDARD_ERROR = "For xi <= -1/2 the fit has no standard errors."


def likelihood_rows(excesses: Floats, backend: str = "numba") -> GpdRows:
    """The fit to each row's positive values."""
    return host_kernels(backend, "gpd").fit_rows(excesses)
