"""The coordinates in which each bulk is fitted.

They are free of the data's units and of bounds. A family's limits, such as the Weibull's as its
location recedes, lie along the last axis alone. That axis is mirrored where its parameter reaches a
cap, so a fit that would run on to the limit ends at an ordinary smooth maximum on the mirror.
"""

import math
from typing import Any, ClassVar

import numpy as np

from evtsim._core.data import Floats
from evtsim._tail.newton import closed, opened
from evtsim._threshold_model.sample import Spaced

_AT_CAP = 1e-3  # how near a mirror a fit must end to be on it
_LN_LN2 = math.log(math.log(2))
_HAZARD_QUARTILES = math.log(math.log(4) / math.log(4 / 3))  # the rise of ln H between them
_SPIKE = 1e-3  # a scale so far below the data's smallest gap fits ties alone
# Starting slopes, for a bulk that must reach far out.
_SPREADS = np.log([1, 0.5, 0.2, 0.03, 1e-3, 1e-6])


class Coordinates:
    """A bulk's coordinates for samples whose values are `origin` + `unit` * `y`, by row.

    `location` is the user's fixed location, if any. `low`, `middle` and `high` are the quartiles of
    the distinct `y`, and `gap` is the distance between the two smallest. All are columns.
    """

    kernel: ClassVar[str]
    size: int
    floating = False  # whether the lower end of the support is fitted

    def __init__(self, samples: Spaced, location: float | None = None) -> None:
        self.location = location
        values, last = samples.values, samples.lower[:, -1:]
        second, *quartiles = (
            np.take_along_axis(values, (samples.lower < rank).sum(axis=1, keepdims=True), axis=1)
            for rank in (np.minimum(last, 1), last // 4, last // 2, last - last // 4)
        )
        self.origin, self.unit = self._frame(values[:, :1], *quartiles)
        self.y = (values - self.origin) / self.unit
        self.log_gaps = samples.log_gaps - np.log(self.unit)
        self.low, self.middle, self.high = (np.array(quartiles) - self.origin) / self.unit
        self.gap = (second - values[:, :1]) / self.unit

    def _frame(self, least: Any, low: Any, middle: Any, high: Any) -> tuple[Any, Any]:
        origin = least if self.location is None else self.location
        return origin, middle - origin

    def laws(self, z: Floats) -> Floats:
        """The kernel's row for each point."""
        raise NotImplementedError

    def starts(self) -> Floats:
        """Starting points by (sample, group, option). Each group's best option is followed."""
        raise NotImplementedError

    def parameters(self, z: Floats) -> dict[str, Floats]:
        """Each sample's point as the bulk's parameters, in the data's units."""
        location, scale, shape = self.laws(z).T[..., None]
        location = self.origin + self.unit * location
        return {"location": location, "scale": self.unit * scale, "shape": shape}

    def unfolded(self, z: Floats) -> Floats:
        """The same points on one side of the mirrors, so that they can be interpolated."""
        return z

    def sound(self, z: Floats, rows: Any) -> Any:
        """Whether each point is a law that the data could show, and not a spike on tied values."""
        return True

    def limit(self, z: Floats) -> Any:
        """What each point has run into, in words, if it lies at a cap."""
        return np.full(len(z), "")


class _Shifted(Coordinates):
    """A law that starts at a distance below the minimum, which is the last coordinate if fitted."""

    farthest: ClassVar[float]
    tends_to: ClassVar[str]
    shape_size: ClassVar[int] = 2

    def __init__(self, samples: Spaced, location: float | None = None) -> None:
        super().__init__(samples, location)
        self.floating = location is None
        self.size = self.shape_size + self.floating

    def _distance(self, z: Floats) -> Any:
        return 1 / opened(z[:, -1], 1 / self.farthest) if self.floating else np.zeros(len(z))

    def _options(self, distance: Any) -> Floats:
        raise NotImplementedError

    def starts(self) -> Floats:
        if not self.floating:
            return self._options(0 * self.gap)[:, None]
        distances = (np.minimum(self.gap, 0.1), np.ones_like(self.gap))[: self.shape_size]
        groups = [
            _rows(*np.moveaxis(self._options(d), 2, 0), np.arcsinh(d**-0.5)) for d in distances
        ]
        return np.stack(groups, axis=1)

    def unfolded(self, z: Floats) -> Floats:
        return np.column_stack([z[:, :-1], np.abs(z[:, -1])]) if self.floating else z

    def limit(self, z: Floats) -> Any:
        capped = self.floating & (np.abs(z[:, -1]) < _AT_CAP)
        return np.where(capped, f"its location recedes, towards {self.tends_to}", "")


class Weibull(_Shifted):
    """ln H at the median, and the log of its slope there."""

    kernel, farthest, tends_to = "weibull", 1e3, "Gumbel's law of minima"

    def laws(self, z: Floats) -> Floats:
        distance = self._distance(z)
        shape = np.exp(z[:, 1]) * (1 + distance)
        return np.column_stack([-distance, (1 + distance) * np.exp(-z[:, 0] / shape), shape])

    def _options(self, distance: Any) -> Floats:
        shape = _HAZARD_QUARTILES / np.log((self.high + distance) / (self.low + distance))
        return _rows(_LN_LN2, np.log(shape / (1 + distance)) + _SPREADS)


class Exponential(_Shifted):
    """The log of the scale."""

    kernel, farthest, tends_to, shape_size = "weibull", 1e3, "no law", 1

    def laws(self, z: Floats) -> Floats:
        return _rows(-self._distance(z), np.exp(z[:, 0]), 1.0)

    def _options(self, distance: Any) -> Floats:
        return _rows(0 * distance - _LN_LN2 - _SPREADS)

    def parameters(self, z: Floats) -> dict[str, Floats]:
        return {name: value for name, value in super().parameters(z).items() if name != "shape"}


class Gamma(_Shifted):
    """The logs of the mean and of the standard deviation."""

    kernel, farthest, tends_to = "gamma", 20.0, "the normal law"

    def laws(self, z: Floats) -> Floats:
        distance = self._distance(z)
        mean, variance = np.exp(z[:, 0]) + distance, np.exp(2 * z[:, 1])
        return np.column_stack([-distance, variance / mean, mean * mean / variance])

    def _options(self, distance: Any) -> Floats:
        spread = np.log((self.high - self.low) / 1.3)
        return _rows(np.log1p(np.expm1(-_SPREADS) * (self.high - self.low) / 2), spread - _SPREADS)


class Normal(Coordinates):
    """The location, unless it is fixed, and the log of the scale."""

    kernel = "student"
    shapes: ClassVar[int] = 0

    def __init__(self, samples: Spaced, location: float | None = None) -> None:
        super().__init__(samples, location)
        self.size = 1 + (location is None) + self.shapes

    def _frame(self, least: Any, low: Any, middle: Any, high: Any) -> tuple[Any, Any]:
        origin = middle if self.location is None else self.location
        return origin, np.hypot((high - low) / 1.35, middle - origin)

    def laws(self, z: Floats) -> Floats:
        scale = np.exp(z[:, -1 - self.shapes])
        eta = opened(z[:, -1], 1e-5) if self.shapes else 0.0
        return _rows(z[:, 0] if self.location is None else 0.0, scale, eta)

    def starts(self) -> Floats:
        columns = [0.0] * (self.location is None) + [0 * self.gap - _SPREADS] + [0.5] * self.shapes
        return _rows(*columns)[:, None]

    def parameters(self, z: Floats) -> dict[str, Floats]:
        found = super().parameters(z)
        eta = found.pop("shape")
        return found | {"nu": 1 / eta} if self.shapes else found


class Student(Normal):
    """The normal law's coordinates, and 1/nu."""

    shapes = 1

    def starts(self) -> Floats:
        """Also a narrow law with heavy tails, on the lower quartile: data may have two modes."""
        usual = super().starts()
        return np.hstack([usual, usual + _rows(self.low, -2.0, 0.7)[:, None, :, -self.size :]])

    def unfolded(self, z: Floats) -> Floats:
        return np.column_stack([z[:, :-1], np.abs(z[:, -1])])

    def sound(self, z: Floats, rows: Any) -> Any:
        """With a small nu, ties let the objective grow as the scale shrinks, until rounding."""
        gaps = np.diff(self.y)
        return self.laws(z)[:, 1] > _SPIKE * gaps.min(axis=1, where=gaps > 0, initial=np.inf)[rows]

    def limit(self, z: Floats) -> Any:
        return np.where(np.abs(z[:, -1]) < _AT_CAP, "nu grows, towards the normal law", "")


class StandardStudent(Student):
    """Only nu is fitted, as in Wong and Li's simulations."""

    def __init__(self, samples: Spaced, location: float | None = None) -> None:
        super().__init__(samples, location or 0.0)
        self.size = 1

    def _frame(self, least: Any, low: Any, middle: Any, high: Any) -> tuple[Any, Any]:
        return self.location, 1.0

    def laws(self, z: Floats) -> Floats:
        return super().laws(_rows(0.0, z[:, 0]))

    def starts(self) -> Floats:
        return _rows(0 * self.gap + [0.2, 0.5, 1.0])[:, None]


class Burr12(Coordinates):
    """ln H at the median, the log of H's slope in ln x there, and 1/a."""

    kernel, size = "burr", 3
    sign: ClassVar[int] = 1
    tends_to: ClassVar[tuple[str, str]] = "Weibull's law", "Pareto's law"

    def _frame(self, least: Any, low: Any, middle: Any, high: Any) -> tuple[Any, Any]:
        return 0.0, middle

    def laws(self, z: Floats) -> Floats:
        eta = closed(z[:, 2], 1e-6, 1e3)
        rise = eta * np.exp(z[:, 0])
        share = -np.expm1(-rise)
        c = self.sign * np.exp(z[:, 1]) * eta / share
        return np.column_stack([-(rise + np.log(share)) / c, 1 / eta, c])

    def starts(self) -> Floats:
        slope = np.log(math.log(3) / np.log(self.high / self.low))
        return np.stack([_rows(_LN_LN2, slope + _SPREADS, last) for last in (0.5, 1.3)], axis=1)

    def parameters(self, z: Floats) -> dict[str, Floats]:
        log_scale, a, c = self.laws(z).T[..., None]
        return {"scale": self.unit * np.exp(log_scale), "a": a, "c": np.abs(c)}

    def unfolded(self, z: Floats) -> Floats:
        return np.column_stack([z[:, :2], np.arcsin(np.abs(np.sin(z[:, 2])))])

    def limit(self, z: Floats) -> Any:
        capped = [np.abs(np.sin(z[:, 2])) < _AT_CAP, np.abs(np.cos(z[:, 2])) < 0.07]
        grows, vanishes = self.tends_to
        return np.select(
            capped, [f"a grows, towards {grows}", f"a vanishes, towards {vanishes}"], ""
        )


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
    "standard-t": StandardStudent,
}


def _rows(*columns: Any) -> Floats:
    return np.stack(np.broadcast_arrays(*columns), axis=-1, dtype=float)
