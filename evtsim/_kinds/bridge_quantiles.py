"""The study kind that tabulates a weighted bridge statistic. A cell is one interval."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter

from evtsim._core.config import Axis, Count, Probability, Real, Section
from evtsim._core.engine import Engine
from evtsim._core.user_code import load_function
from evtsim._kinds import table_kind as base
from evtsim._simulation.bridge_quantiles import bridge_quantiles, checked_interval
from evtsim._simulation.quantiles import MOST_STEPS, bridge_plan_quantiles
from evtsim._simulation.weighted_grid import Weight, evaluate, plan_for, survey_times
from evtsim._study.protocol import Cell, FinishedStudy, Outcomes, StudyContext
from evtsim._tables.bridge import BridgeReader
from evtsim._tables.format import Table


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


class BridgeQuantilesConfig(base.BatchedConfig):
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


class _BridgeQuantiles(base.TableKind):
    config_model = BridgeQuantilesConfig

    def cells(self, config: BridgeQuantilesConfig, context: StudyContext) -> Sequence[Cell]:
        shared = config.model_dump(include={"statistic", "weight", "probabilities"})
        weight, sources = _weight(shared["weight"], context.folder)
        cells = []
        for low, high in config.interval:
            plan = plan_for(config.statistic, weight, (low, high), config.steps)
            own = {"from": low, "to": high, "steps": config.steps or len(plan.steps)}
            cells.append(base.node(config, shared | own, sources=sources))
        return cells

    def batch(self, settings: base.Settings, number: int, context: StudyContext) -> base.Arrays:
        engine = base.engine_of(context).apart("bridge quantiles table")
        weight, _ = _weight(settings["weight"], context.folder)
        interval, paths = (settings["from"], settings["to"]), settings["batch"]
        plan = plan_for(settings["statistic"], weight, interval, settings["steps"])
        wanted = np.array(settings["probabilities"])
        value = bridge_plan_quantiles(engine, plan, wanted, paths=paths, start=number * paths)
        return base.with_errors({"value": value})

    def summarise(self, cell: Cell, outcomes: Outcomes) -> Mapping[str, Any]:
        row: dict[str, float] = {}
        values, errors = base.pooled(cell, outcomes, "value")
        for probability, value, error in zip(
            cell.settings["probabilities"], values, errors, strict=True
        ):
            row |= {f"q{probability!r}": float(value), f"q{probability!r}_se": float(error)}
        return row

    def table(self, config: Any, study: FinishedStudy, context: StudyContext) -> tuple[str, Table]:
        rows = np.array([base.pooled(cell, study.arrays(cell), "value") for cell in study.cells])
        lows, highs = np.array(config.interval).T
        # The table keeps the weight's values, so that it can be verified without the user's file.
        times = survey_times((lows.min(), highs.max()))
        weight, _ = _weight(study.cells[0].settings["weight"], context.folder)
        times = np.append(times[:-1:4], times[-1])
        axes = {"from": lows, "to": highs, "probability": np.array(config.probabilities)}
        weights = np.array([times, evaluate(weight, times)])
        arrays = {"value": rows[:, 0], "value_se": rows[:, 1], "weight": weights}
        steps = max(cell.settings["steps"] for cell in study.cells)
        return "bridge-quantiles", base.table_of(config, steps, axes, arrays)

    def checks(self, table: Table, engine: Engine, entries: int, paths: int | None) -> base.Checks:
        listed = BridgeReader(table).columns({})
        chosen = np.random.default_rng(engine.seed).permutation(len(listed["value"]))[:entries]
        for index, entry in enumerate(sorted(chosen)):
            row = {name: column[entry] for name, column in listed.items()}
            fresh = bridge_quantiles(
                row["probability"],
                table.config["statistic"],
                lambda t: np.interp(t, *table.arrays["weight"]),
                (row["from"], row["to"]),
                paths,
                **base.options_of(engine, entries, index),
            )
            stored = row.pop("value"), row.pop("value_se")
            yield base.Check(row, stored, (float(fresh.values), float(fresh.se)))


KIND = _BridgeQuantiles()
