"""The study kind `curves`: the bias, RMSE and coverage of estimators of xi at every k."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from evtsim._core.config import Count, refuse
from evtsim._kinds.curve_cells import (
    MOST_BLOCKS,
    MOST_POINTS,
    MOST_REPLICATES,
    Exceptions,
    Steps,
    at_best,
    blocks,
    by_block,
    write_curves,
)
from evtsim._kinds.curve_sums import SUMS, Block, microseconds
from evtsim._kinds.estimator import EstimatorGrid, chooses_k, fault, resolve
from evtsim._kinds.grid import Grids, listed
from evtsim._kinds.judging import Preset
from evtsim._kinds.method_spec import split
from evtsim._kinds.replicates import Replicates
from evtsim._laws.law import Law
from evtsim._study.protocol import Cell, FinishedStudy, Outcomes, StudyConfig, StudyContext


class CurvesConfig(StudyConfig):
    replicates: Annotated[Count, Field(le=MOST_REPLICATES)]
    grid: Grids[EstimatorGrid]
    k: Steps = Field(default="all", validate_default=True)  # type: ignore[assignment]

    @model_validator(mode="after")
    def _one_range(self) -> Self:
        if any(grid.k for grid in listed(self.grid)):
            refuse("grid", "Curves take k beside the grid, as k: all or k: {first: 10, last: 500}.")
        return self


class CurvesKind(Preset):
    config_model = CurvesConfig
    resolve = staticmethod(resolve)

    def cell(self, config: Any, law: Law, method: Any, settings: dict[str, Any]) -> Cell:
        ks, name = config.k.of(method, settings["n"]), split(settings["method"])[0]
        skipped: str | None
        if chooses_k(method):
            skipped = f"{name} chooses its own k, so it has no curve. Use the kind estimator."
        elif len(ks) > MOST_POINTS:
            skipped = f"{len(ks):,} values of k are more than {MOST_POINTS:,}. Set last or step."
        elif law.xi is None:
            skipped = f"The true xi of {law.label} is not known. Give it as the law's key xi."
        else:
            skipped = fault(law, method, settings | {"k": ks[-1]})
        each = 0 if skipped else microseconds(law, method, settings, ks)
        seconds = config.replicates * each / 1e6
        steps = {"first": ks[0], "last": ks[-1], "step": config.k.step}
        return Cell(
            settings=settings | {"k": steps, "replicates": config.replicates},
            replicates=max(1, min(math.ceil(seconds), MOST_BLOCKS, config.replicates)),
            chunk=1,
            skipped=skipped,
        )

    def simulate(
        self, cell: Cell, start: int, stop: int, context: StudyContext
    ) -> Mapping[str, NDArray[Any]]:
        replicates = Replicates.of(cell, context)
        return by_block(
            [Block(replicates, _ks(cell), *ends).outcomes() for ends in blocks(cell, start, stop)]
        )

    def summarise(self, cell: Cell, outcomes: Outcomes) -> Mapping[str, Any]:
        curve, count = _curve(cell, outcomes), cell.settings["replicates"]
        row = {"replicates": count, "xi_true": float(outcomes["xi_true"][0])}
        row |= at_best(curve, curve["failed"] / count)
        return row | {"failed_most": int(curve["failed"].max())} | Exceptions.summary(outcomes)

    def finish(self, config: Any, study: FinishedStudy, context: StudyContext) -> None:
        def columns(cell: Cell, outcomes: Outcomes) -> Mapping[str, Any]:
            return {"xi_true": outcomes["xi_true"][0], **_curve(cell, outcomes)}

        write_curves(study, config, columns, list(study.summary))


KIND = CurvesKind()


def _ks(cell: Cell) -> NDArray[np.int64]:
    steps = cell.settings["k"]
    return np.arange(steps["first"], steps["last"] + 1, steps["step"])


def _curve(cell: Cell, outcomes: Outcomes) -> dict[str, NDArray[Any]]:
    """The measures at each k, as the estimator kind defines them."""
    count = cell.settings["replicates"]
    defined, *powers, covered = (
        outcomes[name].reshape(cell.replicates, -1).sum(0) for name in SUMS
    )
    with np.errstate(all="ignore"):
        bias, square, fourth = (total / defined for total in powers)
        has_interval = "has_interval" in outcomes and 1 in outcomes["has_interval"]
        coverage = covered / (count if has_interval or covered.any() else math.nan)
        return {
            "k": _ks(cell),
            "bias": bias,
            "bias_se": np.sqrt(np.maximum(square - bias**2, 0) / (defined - 1)),
            "rmse": np.sqrt(square),
            "rmse_se": np.sqrt(np.maximum(fourth - square**2, 0) / (4 * square * (defined - 1))),
            "coverage": coverage,
            "coverage_se": np.sqrt(coverage * (1 - coverage) / count),
            "failed": (count - defined).astype(np.int64),
        }
