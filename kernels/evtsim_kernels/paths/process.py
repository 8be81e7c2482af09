"""What a process is: its parameters, and how a path steps from one time of a grid to the next."""

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evtsim_kernels.stable_plan import StablePlan

Floats = NDArray[np.float64]
Step = Callable[[Any, Any, Any, Sequence[Any]], Any]
"""``step(xp, x, z, coefficients)`` gives the next x from a draw z. `xp` is as for a `Fold`."""


def linear_step(xp: Any, x: Any, z: Any, coefficients: Sequence[Any]) -> Any:
    """Keep a share of x, and add a multiple of z."""
    keep, scale = coefficients
    return xp.fma(x, keep, z * scale)


class Walk(NamedTuple):
    """A process on one grid.

    With no `law`, a path's draw j gives the normals of its steps 2j and 2j + 1. With one, step i
    has the path's stable value i of `evtsim_kernels.stable_plan`. A path starts at `start`, plus
    `start_sd` times a normal. With a lower triangular `mixing`, the values after the start are then
    multiplied by that matrix, which can give any Gaussian process.
    """

    coefficients: NDArray[Any]  # a row for each step
    step: Step = linear_step
    law: StablePlan | None = None
    start: float = 0.0
    start_sd: float = 0.0
    mixing: NDArray[Any] | None = None


def parameter(
    low: float = -math.inf,
    high: float = math.inf,
    *,
    ends: str = "[]",
    default: Any = dataclasses.MISSING,
    meaning: str = "",
) -> Any:
    """A field of a process that holds a number in an interval."""
    return dataclasses.field(
        default=default, metadata={"low": low, "high": high, "ends": ends, "meaning": meaning}
    )


@dataclasses.dataclass(frozen=True)
class Process(ABC):
    """A frozen dataclass, whose fields are its parameters. It refuses bad ones by ValueError."""

    title: ClassVar[str]
    stream: ClassVar[str] = "functional paths"
    heavy_tailed: ClassVar[bool] = False  # whether its paths need the range of float64
    most_steps: ClassVar[float] = math.inf

    @property
    def name(self) -> str:
        return type(self).__module__.rpartition(".")[2].replace("_", "-")

    @property
    def index(self) -> float:
        """Over a short time h, a path moves by about h^(1 / index)."""
        return 2.0

    @property
    def semimartingale(self) -> bool:
        """Whether Itô's sums converge on it."""
        return True

    @property
    def default_steps(self) -> int:
        return 512

    @abstractmethod
    def walk(self, times: Floats) -> Walk:
        """The steps between ascending `times` from 0 to 1. The last steps may have no length."""

    def settings(self) -> Any:
        """The process as a user writes it."""
        parameters = dataclasses.asdict(self)
        return {"name": self.name, **parameters} if parameters else self.name

    def __str__(self) -> str:
        given = ", ".join(
            f"{name} = {value if isinstance(value, bool) else format(value, 'g')}"
            for name, value in dataclasses.asdict(self).items()
        )
        return f"{self.title} ({given})" if given else self.title
