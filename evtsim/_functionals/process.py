"""The processes that a functional can run over."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from evtsim._core import checks
from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim_kernels import functional_plan
from evtsim_kernels.stable_plan import StablePlan

TITLES = {"bridge": "a Brownian bridge", "motion": "Brownian motion", "stable": "stable motion"}
_LEAST_ALPHA = 0.1  # below it, the steps leave the range of float64
STABLE_PARAMETERS = ("alpha", "beta")


class Process(NamedTuple):
    """A bridge, a motion or stable motion. Its steps over a time h are of the size h^(1/alpha)."""

    name: str
    alpha: float = 2.0
    beta: float = 0.0

    @property
    def stream(self) -> str:
        """Stable paths are those of `evtsim.sample_stable_paths`."""
        return "stable paths" if self.name == "stable" else "functional paths"

    @property
    def title(self) -> str:
        shape = f" (alpha = {self.alpha:g}, beta = {self.beta:g})" if self.name == "stable" else ""
        return TITLES[self.name] + shape

    def settings(self) -> Any:
        """The process as a user writes it."""
        return self._asdict() if self.name == "stable" else self.name

    def walk(self, times: Floats) -> tuple[StablePlan | None, Floats]:
        if self.name == "stable":
            return functional_plan.stable_walk(times, self.alpha, self.beta)
        return None, functional_plan.brownian_walk(times, pinned=self.name == "bridge")


def as_mapping(process: Any) -> dict[str, Any]:
    """A process with a checked `name` and known keys."""
    given = dict(process) if isinstance(process, Mapping) else {"name": process}
    name = checks.choice("process", given.get("name"), TITLES)
    known = STABLE_PARAMETERS if name == "stable" else ()
    if unknown := [key for key in given if key not in ("name", *known)]:
        raise InputError(
            f"The process {name} takes {' and '.join(known) or 'no parameters'}, not "
            f"{unknown[0]!r}.{checks.near_miss(unknown[0], known)}"
        )
    return given


def checked_process(process: Any) -> Process:
    given = as_mapping(process)
    if given["name"] != "stable":
        return Process(given["name"])
    if "alpha" not in given:
        raise InputError(
            "Stable motion needs its index: give process as "
            "{'name': 'stable', 'alpha': 1.5, 'beta': 0}."
        )
    return Process(
        "stable",
        checks.number("alpha", given["alpha"], _LEAST_ALPHA, 2),
        checks.number("beta", given.get("beta", 0), -1, 1),
    )
