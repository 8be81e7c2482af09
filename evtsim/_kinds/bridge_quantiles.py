"""The study kind that tabulates a weighted bridge statistic. A cell is one interval."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter

from evtsim._core.config import Axis, Count, Probability, Real, Section
from evtsim._core.user_code import load_function
from evtsim._kinds.batches import (
    BatchedConfig,
    Estimates,
    engine_of,
    pooled,
    save_table,
    simulate_batches,
)
from evtsim._simulation.bridge_quantiles import checked_interval
from evtsim._simulation.quantiles import MOST_STEPS, bridge_plan_quantiles
from evtsim._simulation.weighted_grid import Weight, evaluate, plan_for, survey_times
from evtsim._study.protocol import Cell, FinishedStudy, Outcomes, StudyContext
from evtsim._tables import bridge


class _Powers(Section):
    """The weight t^left (1 - t)^right."""

    left: Real = 0.0
    right: Real = 0.0


def _weight_setting(given: Any) -> Any:
    return given if isinstance(given, str) else TypeAdapter(_Powers).validate_python(given)


def _intervals(given: Any) -> Any:
    single = isinstance(given, list | tuple) and given and not isinstance(given[0], list | tuple)
    return [given] if single else given


_Interval = Annotated[tuple[float, float], AfterValidator(checked_interval)]


class BridgeQuantilesConfig(BatchedConfig):
    """The arguments of `evtsim.bridge_quantiles`. `weight` is two powers, or FILE.py:FUNCTION."""

    probabilities: Axis[Probability]
    statistic: Literal["sup_abs", "sup", "integral_square"] = "sup_abs"
    weight: Annotated[_Powers | str, BeforeValidator(_weight_setting)] = _Powers()
    interval: Annotated[Axis[_Interval], BeforeValidator(_intervals)] = Field(default=[(0.0, 1.0)])
    steps: Annotated[Count, Field(ge=2, le=MOST_STEPS)] | None = None

    def farthest_tail(self) -> float:
        return min(min(p, 1 - p) for p in self.probabilities)


def _weight(setting: Any, folder: Path) -> tuple[Weight, dict[str, str]]:
    """The function that a setting names, and the hash of its file."""
    if isinstance(setting, str):
        return load_function(setting, folder)
    return lambda t: t ** setting["left"] * (1 - t) ** setting["right"], {}


class _BridgeQuantiles:
    revision = 1
    config_model = BridgeQuantilesConfig

    def cells(self, config: BridgeQuantilesConfig, context: StudyContext) -> Sequence[Cell]:
        shared = config.model_dump(include={"statistic", "weight", "probabilities"})
        weight, sources = _weight(shared["weight"], context.folder)
        cells = []
        for low, high in config.interval:
            plan = plan_for(config.statistic, weight, (low, high), config.steps)
            own = {"from": low, "to": high, "steps": config.steps or len(plan.steps)}
            settings = {**shared, **own, "batch": config.batch_paths}
            cells.append(
                Cell(settings=settings, replicates=config.batches, chunk=1, sources=sources)
            )
        return cells

    def simulate(
        self, cell: Cell, start: int, stop: int, context: StudyContext
    ) -> Mapping[str, NDArray[Any]]:
        settings, engine = cell.settings, engine_of(context).apart("bridge quantiles table")
        weight, _ = _weight(settings["weight"], context.folder)
        interval, paths = (settings["from"], settings["to"]), settings["batch"]
        plan = plan_for(settings["statistic"], weight, interval, settings["steps"])
        wanted = np.array(settings["probabilities"])

        def estimate(batch: int) -> Estimates:
            found = bridge_plan_quantiles(engine, plan, wanted, paths=paths, start=batch * paths)
            return {"value": found}

        return simulate_batches(estimate, start, stop)

    def summarise(self, cell: Cell, outcomes: Outcomes) -> Mapping[str, Any]:
        row: dict[str, float] = {}
        found = zip(cell.settings["probabilities"], *pooled(cell, outcomes, "value"), strict=True)
        for probability, value, error in found:
            row |= {f"q{probability!r}": float(value), f"q{probability!r}_se": float(error)}
        return row

    def finish(
        self, config: BridgeQuantilesConfig, study: FinishedStudy, context: StudyContext
    ) -> None:
        rows = np.array([pooled(cell, study.arrays(cell), "value") for cell in study.cells])
        lows, highs = np.array(config.interval).T
        # The table keeps the weight's values, so that it can be verified without the user's file.
        times = survey_times((lows.min(), highs.max()))
        weight, _ = _weight(study.cells[0].settings["weight"], context.folder)
        times = np.append(times[:-1:4], times[-1])
        save_table(
            study.folder,
            "bridge-quantiles",
            config,
            kind=bridge.KIND,
            steps=max(cell.settings["steps"] for cell in study.cells),
            axes={"from": lows, "to": highs, "probability": np.array(config.probabilities)},
            arrays={
                "value": rows[:, 0],
                "value_se": rows[:, 1],
                "weight": np.array([times, evaluate(weight, times)]),
            },
        )


KIND = _BridgeQuantiles()
