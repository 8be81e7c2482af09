"""Laws from outside the library: those of ``scipy.stats``, and the user's own."""

import copy
import functools
import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._core.user_code import describe
from evtsim._laws.bisection import bisected
from evtsim._laws.family import Family, floats
from evtsim._laws.tabulated import TabulatedTail
from evtsim_kernels.streams import Key

_MOST_LATTICE_POINTS = 10**7
_GUMBEL_DOMAIN = """chi chi2 erlang expon exponnorm exponpow exponweib fatiguelife foldnorm gamma
    genlogistic gennorm gibrat gompertz gumbel_l gumbel_r halflogistic halfnorm hypsecant invgauss
    johnsonsu laplace loggamma logistic lognorm maxwell moyal nakagami ncx2 norm norminvgauss
    rayleigh rice skewnorm wald weibull_min"""
_SYMMETRIC = ("cauchy", "gennorm", "hypsecant", "laplace", "logistic", "norm", "t")
_GENERALISED_PARETO = ("expon", "genpareto", "lomax", "pareto", "uniform")

# The extreme value index of SciPy's better known laws, from their shape parameters.
_SCIPY_XI: dict[str, Callable[..., float]] = {
    **dict.fromkeys(_GUMBEL_DOMAIN.split(), lambda **_: 0.0),
    **dict.fromkeys(["cauchy", "foldcauchy", "halfcauchy"], lambda **_: 1.0),
    **dict.fromkeys(["loguniform", "powerlaw", "truncexpon", "uniform"], lambda **_: -1.0),
    **dict.fromkeys(["burr", "fisk", "invweibull", "loglaplace", "lomax"], lambda c, **_: 1 / c),
    **dict.fromkeys(["nct", "t"], lambda df, **_: 1 / df),
    **dict.fromkeys(["betaprime", "pareto"], lambda b, **_: 1 / b),
    "arcsine": lambda: -2.0,
    "beta": lambda a, b: -1 / b,
    "burr12": lambda c, d: 1 / (c * d),
    "f": lambda dfn, dfd: 2 / dfd,
    "genextreme": lambda c: -c,
    "genpareto": lambda c: c,
    "invgamma": lambda a: 1 / a,
    "levy": lambda: 2.0,
    "triang": lambda c: -0.5 if c < 1 else -1.0,
    "weibull_max": lambda c: -1 / c,
}


@functools.cache
def scipy_laws() -> dict[str, Any]:
    """The laws of one variable in ``scipy.stats``, by name."""
    from scipy import stats

    kinds = (stats.rv_continuous, stats.rv_discrete)
    return {name: law for name, law in vars(stats).items() if isinstance(law, kinds)}


def scipy_parameters(name: str) -> dict[str, float | None]:
    """A SciPy law's parameters, with the defaults of those that have one."""
    law = scipy_laws()[name]
    shapes = dict.fromkeys((law.shapes or "").replace(",", " ").split())
    return {**shapes, "loc": 0.0, **({"scale": 1.0} if hasattr(law, "pdf") else {})}


class ScipyLaw(Family):
    """A law of ``scipy.stats``, drawn through its ``isf``."""

    name: str
    parameters: dict[str, float]
    xi: float | None = None

    def tail_index(self) -> float | None:
        if self.xi is not None or self.name not in _SCIPY_XI:
            return self.xi
        shapes = {k: v for k, v in self.parameters.items() if k not in ("loc", "scale")}
        return _SCIPY_XI[self.name](**shapes) + 0.0

    def tail_index_of_size(self) -> float | None:
        return super().tail_index_of_size() if self.xi is None else self.xi

    def centre(self) -> float | None:
        return self.parameters["loc"] if self.name in _SYMMETRIC else None

    def threshold(self) -> float | None:
        return float(self.frozen.support()[0]) if self.name in _GENERALISED_PARETO else None

    @functools.cached_property
    def frozen(self) -> Any:
        return scipy_laws()[self.name](**self.parameters)

    @property
    def smooth(self) -> bool:
        return hasattr(self.frozen.dist, "pdf")

    def upper_quantile(self, p: Floats) -> Floats:
        with warnings.catch_warnings():  # some laws complain of each p that is far in the tail
            warnings.simplefilter("ignore", RuntimeWarning)
            return self._bisected(p) if self._has_only_a_cdf else floats(self.frozen.isf(p))

    def lower_quantile(self, p: Floats) -> Floats:
        return floats(self.frozen.ppf(p))

    @functools.cached_property
    def _has_only_a_cdf(self) -> bool:
        """Whether SciPy would invert a closed form one value at a time, taking milliseconds."""
        kinds = type(self.frozen.dist).__mro__
        own = {name for kind in kinds if not kind.__name__.startswith("rv_") for name in vars(kind)}
        return self.smooth and bool(own & {"_cdf", "_sf"}) and not own & {"_ppf", "_isf"}

    def _bisected(self, p: Floats) -> Floats:
        bracket = self.frozen.isf([0.75, 0.25])
        centre, unit = bracket.mean(), bracket[1] - bracket[0]
        ends = np.clip(np.arcsinh((floats(self.frozen.support()) - centre) / unit), -64, 64)
        low, high = (np.full(np.shape(p), end) for end in ends)
        _, high = bisected(lambda v: self.survival(centre + unit * np.sinh(v)) > p, low, high, 58)
        return centre + unit * np.sinh(high)

    def survival(self, x: Floats) -> Floats:
        return floats(self.frozen.sf(x))

    def below(self, x: Floats) -> Floats:
        return floats(self.frozen.cdf(x if self.smooth else np.nextafter(x, -np.inf)))

    def mean_excess(self, u: Floats) -> Floats:
        if self.smooth:
            return self._tail.mean_excess(u)
        # On a lattice, E(X - u; X > u) is E(X) - u plus the sum of (u - x) P(X = x) below u.
        lowest = self.frozen.ppf(1e-18)
        if np.max(u) - lowest > _MOST_LATTICE_POINTS:
            raise InputError(
                f"The mean excess of {self.name} at {np.max(u):g} is a sum of too many terms. "
                "Give a continuous law, and set its rounding."
            )
        values = lowest + np.arange(max(np.max(u) - lowest, 0) + 2)
        below = np.interp(u, values, np.cumsum(self.frozen.cdf(values - 1)))
        chance = self.survival(u)
        return np.where(chance > 0, (self.frozen.mean() - u + below) / chance, 0)


class UserLaw(Family):
    """A user's function with its parameters. A true mean excess may be its attribute."""

    function: Callable[..., Any]
    parameters: dict[str, Any]
    xi: float | None = None

    def tail_index(self) -> float | None:
        return self.xi

    def tail_index_of_size(self) -> float | None:
        return self.xi

    @property
    def smooth(self) -> bool:
        return False

    def _given_mean_excess(self, u: Floats) -> Floats | None:
        given = getattr(self.function, "mean_excess", None)
        if given is None:
            return None
        return np.broadcast_to(floats(given(u.ravel(), **self.parameters)), u.size).reshape(u.shape)

    def _checked(self, returned: Any, size: int) -> Floats:
        plain = type(returned) is np.ndarray and returned.dtype.kind == "f"
        if not plain and (np.ma.is_masked(returned) or np.iscomplexobj(returned)):
            raise InputError("The law returned masked or complex values, which are no sample.")
        values = floats(returned)
        if values.shape != (size,):
            raise InputError(f"The law must return {size} values, not the shape {values.shape}.")
        return values


class UserQuantile(UserLaw):
    """``f(p, **parameters)`` gives the values that are exceeded with probabilities p."""

    def upper_quantile(self, p: Floats) -> Floats:
        return self._checked(self.function(p.flatten(), **self.parameters), p.size).reshape(p.shape)

    def top(self, key: Key, start: int, count: int, n: int, k: int, backend: str) -> Floats:
        top = super().top(key, start, count, n, k, backend)
        if (top[:, 0] < top[:, -1]).any():
            raise InputError(
                "The law's f(p) must be the value exceeded with probability p, which falls as p "
                "rises, and this one rises. Use 1 - p in its formula."
            )
        return top

    def survival(self, x: Floats) -> Floats:
        return self._tail.survival(x)

    def mean_excess(self, u: Floats) -> Floats:
        given = self._given_mean_excess(u)
        return self._tail.mean_excess(u) if given is None else given

    def why_no_mean_excess(self) -> str | None:
        try:
            self.mean_excess(self.upper_quantile(np.array([0.1, 0.01])))
        except Exception as error:
            return f"The law's true mean excess function cannot be found. {describe(error)}"
        return None

    @functools.cached_property
    def _tail(self) -> TabulatedTail:
        return TabulatedTail(self.upper_quantile)


class UserSampler(UserLaw):
    """``f(rng, n, **parameters)`` gives a sample in time order."""

    @property
    def ordered(self) -> bool:
        return False

    @property
    def has_quantiles(self) -> bool:
        return False

    @property
    def dependent(self) -> bool:
        return bool(getattr(self.function, "dependent", False))

    def draw(self, key: Key, start: int, count: int, n: int, backend: str) -> Floats:
        values = np.empty((count, n))
        for row in range(count):
            rng = generator(key, start + row)
            own = copy.deepcopy(self.parameters)  # The function may change a list among them.
            values[row] = self._checked(self.function(rng=rng, n=n, **own), n)
        return values

    def upper_quantile(self, p: Floats) -> Floats:
        raise InputError("A sampler has no quantile function. Write the law as f(p) instead.")

    def mean_excess(self, u: Floats) -> Floats:
        if (given := self._given_mean_excess(u)) is None:
            raise InputError(self.why_no_mean_excess())
        return given

    def why_no_mean_excess(self) -> str | None:
        if hasattr(self.function, "mean_excess"):
            return None
        return (
            "A sampler does not reveal its true mean excess function. Set that as the function's "
            "attribute mean_excess, or write the law as an upper quantile function f(p)."
        )


def generator(key: Key, replicate: int) -> np.random.Generator:
    """A NumPy generator for a user's code, which depends on the stream and the replicate alone."""
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(key, spawn_key=(replicate,))))


def user_signature(
    function: Callable[..., Any], any_data: bool = False
) -> tuple[type[UserLaw], list[inspect.Parameter]]:
    """Which kind of law a user's function is, and the parameters that a config may set."""
    parameters = dict(inspect.signature(function).parameters)
    if "rng" in parameters and ("n" in parameters or any_data):
        return UserSampler, [p for name, p in parameters.items() if name not in ("rng", "n")]
    if next(iter(parameters), None) == "p":
        return UserQuantile, list(parameters.values())[1:]
    raise InputError(
        "A law must be a sampler f(rng, n, ...) or an upper quantile function f(p, ...), with "
        f"those argument names, not f({', '.join(parameters)})."
    )
