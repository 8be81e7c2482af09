"""The coordinates in which each bulk is fitted.

They are free of the data's units and of bounds, and they are chosen so that a family's limits (the
Weibull's as its location recedes, the Burr's as `a` grows or vanishes) lie along the last axis
alone. A cap on that axis is a fold, at which the objective has an ordinary smooth maximum.
"""

import math
from typing import Any, ClassVar

import numpy as np

from evtsim._core.data import Floats
from evtsim._tail.newton import closed, opened

_AT_CAP = 1e-3  # how near a fold a fit must end to be on it
_LN_LN2 = math.log(math.log(2))
_HAZARD_QUARTILES = math.log(math.log(4) / math.log(4 / 3))  # the rise of ln H between them
_SPIKE = 1e-3  # a scale so far below the data's smallest gap fits ties alone
# Starting slopes, for a bulk that must reach far out.
_SPREADS = np.log([1, 0.5, 0.2, 0.03, 1e-3, 1e-6])


class Coordinates:
    """A bulk's coordinates for one sample, whose values are `origin` + `unit` * `y`.

    `location` is the user's fixed location, if any. `gap` is the smallest positive `y`.
    """

    kernel: ClassVar[str]
    size: int
    floating = False  # whether the lower end of the support is fitted

    def __init__(self, values: Floats, location: float | None = None) -> None:
        self.location = location
        distinct = values[np.diff(values, prepend=-np.inf) > 0]
        last = distinct.size - 1
        quartiles = distinct[[last // 4, last // 2, last - last // 4]]
        self.origin, self.unit = map(float, self._frame(values[0], *quartiles))
        self.y = (values - self.origin) / self.unit
        self.low, self.middle, self.high = (quartiles - self.origin) / self.unit
        self.gap = (distinct[1] - distinct[0]) / self.unit

    def _frame(self, least: float, low: float, middle: float, high: float) -> tuple[float, float]:
        origin = least if self.location is None else self.location
        return origin, middle - origin

    def laws(self, z: Floats) -> Floats:
        """The kernel's row for each point."""
        raise NotImplementedError

    def starts(self) -> Floats:
        """Starting points by (group, option): the best option of each group is followed."""
        raise NotImplementedError

    def parameters(self, z: Floats) -> dict[str, float]:
        """One point as the bulk's parameters, in the data's units."""
        location, scale, shape = map(float, self.laws(z[None])[0])
        location = self.origin + self.unit * location
        return {"location": location, "scale": self.unit * scale, "shape": shape}

    def unfolded(self, z: Floats) -> Floats:
        """The same points on one side of the folds, so that they can be interpolated."""
        return z

    def sound(self, z: Floats) -> Any:
        """Whether each point is a law that the data could show, and not a spike on tied values."""
        return True

    def limit(self, z: Floats) -> str | None:
        """What the point has run into, if it lies at a cap."""
        return None


class _Shifted(Coordinates):
    """A law that starts at a distance below the minimum, which is the last coordinate if fitted."""

    farthest: ClassVar[float]
    tends_to: ClassVar[str]
    shape_size: ClassVar[int] = 2

    def __init__(self, values: Floats, location: float | None = None) -> None:
        super().__init__(values, location)
        self.floating = location is None
        self.size = self.shape_size + self.floating

    def _distance(self, z: Floats) -> Any:
        return 1 / opened(z[:, -1], 1 / self.farthest) if self.floating else np.zeros(len(z))

    def _options(self, distance: float) -> Floats:
        raise NotImplementedError

    def starts(self) -> Floats:
        if not self.floating:
            return self._options(0.0)[None]
        groups = []
        for distance in (min(self.gap, 0.1), 1.0)[: self.shape_size]:
            options = self._options(distance)
            groups.append(np.insert(options, self.shape_size, math.asinh(distance**-0.5), axis=1))
        return np.array(groups)

    def unfolded(self, z: Floats) -> Floats:
        return np.column_stack([z[:, :-1], np.abs(z[:, -1])]) if self.floating else z

    def limit(self, z: Floats) -> str | None:
        capped = self.floating and abs(z[-1]) < _AT_CAP
        return f"its location recedes, towards {self.tends_to}" if capped else None


class Weibull(_Shifted):
    """ln H at the median, and the log of its slope there."""

    kernel, farthest, tends_to = "weibull", 1e3, "Gumbel's law of minima"

    def laws(self, z: Floats) -> Floats:
        distance = self._distance(z)
        shape = np.exp(z[:, 1]) * (1 + distance)
        return np.column_stack([-distance, (1 + distance) * np.exp(-z[:, 0] / shape), shape])

    def _options(self, distance: float) -> Floats:
        shape = _HAZARD_QUARTILES / math.log((self.high + distance) / (self.low + distance))
        return _rows(_LN_LN2, math.log(shape / (1 + distance)) + _SPREADS)


class Exponential(_Shifted):
    """The log of the scale."""

    kernel, farthest, tends_to, shape_size = "weibull", 1e3, "no law", 1

    def laws(self, z: Floats) -> Floats:
        return _rows(-self._distance(z), np.exp(z[:, 0]), 1.0)

    def _options(self, distance: float) -> Floats:
        return _rows(-_LN_LN2 - _SPREADS)

    def parameters(self, z: Floats) -> dict[str, float]:
        return {name: value for name, value in super().parameters(z).items() if name != "shape"}


class Gamma(_Shifted):
    """The logs of the mean and of the standard deviation."""

    kernel, farthest, tends_to = "gamma", 20.0, "the normal law"

    def laws(self, z: Floats) -> Floats:
        distance = self._distance(z)
        mean, variance = np.exp(z[:, 0]) + distance, np.exp(2 * z[:, 1])
        return np.column_stack([-distance, variance / mean, mean * mean / variance])

    def _options(self, distance: float) -> Floats:
        spread = math.log((self.high - self.low) / 1.3)
        return _rows(np.log1p(np.expm1(-_SPREADS) * (self.high - self.low) / 2), spread - _SPREADS)


class Normal(Coordinates):
    """The location, unless it is fixed, and the log of the scale."""

    kernel = "student"
    shapes: ClassVar[int] = 0

    def __init__(self, values: Floats, location: float | None = None) -> None:
        super().__init__(values, location)
        self.size = 1 + (location is None) + self.shapes

    def _frame(self, least: float, low: float, middle: float, high: float) -> tuple[float, float]:
        origin = middle if self.location is None else self.location
        return origin, math.hypot((high - low) / 1.35, middle - origin)

    def laws(self, z: Floats) -> Floats:
        scale = np.exp(z[:, -1 - self.shapes])
        eta = opened(z[:, -1], 1e-5) if self.shapes else 0.0
        return _rows(z[:, 0] if self.location is None else 0.0, scale, eta)

    def starts(self) -> Floats:
        columns = [0.0] * (self.location is None) + [-_SPREADS] + [0.5] * self.shapes
        return _rows(*columns)[None]

    def parameters(self, z: Floats) -> dict[str, float]:
        found = super().parameters(z)
        eta = found.pop("shape")
        return found | {"nu": 1 / eta} if eta else found


class Student(Normal):
    """The normal law's coordinates, and 1/nu."""

    shapes = 1

    def starts(self) -> Floats:
        """Also a narrow law with heavy tails, on the lower quartile: data may have two modes."""
        usual = super().starts()
        return np.vstack([usual, usual + np.array([self.low, -2.0, 0.7])[-self.size :]])

    def unfolded(self, z: Floats) -> Floats:
        return np.column_stack([z[:, :-1], np.abs(z[:, -1])])

    def sound(self, z: Floats) -> Any:
        """With a small nu, ties let the objective grow as the scale shrinks, until rounding."""
        gaps = np.diff(self.y)
        return self.laws(z)[:, 1] > _SPIKE * gaps[gaps > 0].min()

    def limit(self, z: Floats) -> str | None:
        return "nu grows, towards the normal law" if abs(z[-1]) < _AT_CAP else None


class Burr12(Coordinates):
    """ln H at the median, the log of H's slope in ln x there, and 1/a."""

    kernel, size = "burr", 3
    sign: ClassVar[int] = 1
    tends_to: ClassVar[tuple[str, str]] = "Weibull's law", "Pareto's law"

    def _frame(self, least: float, low: float, middle: float, high: float) -> tuple[float, float]:
        return 0.0, middle

    def laws(self, z: Floats) -> Floats:
        eta = closed(z[:, 2], 1e-6, 1e3)
        rise = eta * np.exp(z[:, 0])
        share = -np.expm1(-rise)
        c = self.sign * np.exp(z[:, 1]) * eta / share
        return np.column_stack([-(rise + np.log(share)) / c, 1 / eta, c])

    def starts(self) -> Floats:
        slope = math.log(math.log(3) / math.log(self.high / self.low))
        return np.array([_rows(_LN_LN2, slope + _SPREADS, fold) for fold in (0.5, 1.3)])

    def parameters(self, z: Floats) -> dict[str, float]:
        log_scale, a, c = self.laws(z[None])[0]
        return {"scale": float(self.unit * np.exp(log_scale)), "a": float(a), "c": float(abs(c))}

    def unfolded(self, z: Floats) -> Floats:
        return np.column_stack([z[:, :2], np.arcsin(np.abs(np.sin(z[:, 2])))])

    def limit(self, z: Floats) -> str | None:
        if abs(math.sin(z[2])) < _AT_CAP:
            return f"a grows, towards {self.tends_to[0]}"
        return f"a vanishes, towards {self.tends_to[1]}" if abs(math.cos(z[2])) < 0.07 else None


class Burr3(Burr12):
    """Burr XII's coordinates for 1/x."""

    sign, tends_to = -1, ("Frechet's law", "a power law")


COORDINATES: dict[str, type[Coordinates]] = {
    "weibull": Weibull,
    "exponential": Exponential,
    "gamma": Gamma,
    "normal": Normal,
    "t": Student,
    "burr12": Burr12,
    "burr3": Burr3,
}


def _rows(*columns: Any) -> Floats:
    rows = np.empty((np.broadcast(*columns).size, len(columns)))
    for index, column in enumerate(columns):
        rows[:, index] = column
    return rows
