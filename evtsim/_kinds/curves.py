"""The study kind `curves`: the bias, RMSE and coverage of estimators of xi at every k.

To the runner, a "replicate" is a block of many, of which only the sums at each k are stored.
"""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, model_validator

from evtsim._core.config import Count, Section, refuse
from evtsim._core.files import write_csv
from evtsim._kinds.curve_sums import SUMS, Block, microseconds
from evtsim._kinds.estimator import EstimatorGrid, chooses_k, fault, resolve
from evtsim._kinds.grid import Grids, listed
from evtsim._kinds.judging import Preset, users_slips
from evtsim._kinds.measures import first_failure
from evtsim._kinds.method_spec import split
from evtsim._kinds.replicates import TEXTS, Replicates
from evtsim._laws.law import Law
from evtsim._study.protocol import Cell, FinishedStudy, Outcomes, StudyConfig, StudyContext
from evtsim._study.summary import settings_of

_MOST_REPLICATES = 10**12
_MOST_BLOCKS, _MOST_POINTS = 64, 10**5
_MOST_FAILED = 0.01  # the share of replicates that the best k may lose


class Steps(Section):
    """k = first, first + step, ... up to last. By default, from the method's least k to n - 1."""

    first: Count | None = None
    last: Count | None = None
    step: Count = 1


def _all_steps(given: Any) -> Any:
    if isinstance(given, dict) or given == "all":
        return {} if given == "all" else given
    raise ValueError("Write all, or a range such as {first: 10, last: 500, step: 10}.")


class CurvesConfig(StudyConfig):
    replicates: Annotated[Count, Field(le=_MOST_REPLICATES)]
    grid: Grids[EstimatorGrid]
    k: Annotated[Steps, BeforeValidator(_all_steps)] = Steps()

    @model_validator(mode="after")
    def _one_range(self) -> Self:
        if any(grid.k for grid in listed(self.grid)):
            refuse("grid", "Curves take k beside the grid, as k: all or k: {first: 10, last: 500}.")
        if (self.k.first or 1) > (self.k.last or math.inf):
            refuse("k", f"first = {self.k.first} is above last = {self.k.last}.")
        return self


class CurvesKind(Preset):
    config_model = CurvesConfig
    resolve = staticmethod(resolve)

    def cell(self, config: Any, law: Law, method: Any, settings: dict[str, Any]) -> Cell:
        first, name = config.k.first or getattr(method, "least_k", 1), split(settings["method"])[0]
        ks = range(first, (config.k.last or settings["n"] - 1) + 1, config.k.step) or [first]
        skipped: str | None
        if chooses_k(method):
            skipped = f"{name} chooses its own k, so it has no curve. Use the kind estimator."
        elif len(ks) > _MOST_POINTS:
            skipped = f"{len(ks):,} values of k are more than {_MOST_POINTS:,}. Set last or step."
        elif law.xi is None:
            skipped = f"The true xi of {law.label} is not known. Give it as the law's key xi."
        else:
            skipped = fault(law, method, settings | {"k": ks[-1]})
        each = 0 if skipped else microseconds(law, method, settings, ks)
        seconds = config.replicates * each / 1e6
        steps = {"first": first, "last": ks[-1], "step": config.k.step}
        return Cell(
            settings=settings | {"k": steps, "replicates": config.replicates},
            replicates=max(1, min(math.ceil(seconds), _MOST_BLOCKS, config.replicates)),
            chunk=1,
            skipped=skipped,
        )

    def simulate(
        self, cell: Cell, start: int, stop: int, context: StudyContext
    ) -> Mapping[str, NDArray[Any]]:
        replicates = Replicates.of(cell, context)
        edges = [cell.settings["replicates"] * b // cell.replicates for b in range(start, stop + 1)]
        blocks = [Block(replicates, _ks(cell), *edges[b : b + 2]) for b in range(stop - start)]
        outcomes = dict(zip(SUMS, np.stack([block.sums for block in blocks], axis=1), strict=True))
        outcomes["xi_true"] = np.full(stop - start, replicates.true_xi)
        outcomes["has_interval"] = np.array([block.has_interval for block in blocks])
        outcomes["raised"] = np.array([block.raised for block in blocks])
        return outcomes | {
            name: np.array([block.texts.get(name) for block in blocks], object) for name in TEXTS
        }

    def summarise(self, cell: Cell, outcomes: Outcomes) -> Mapping[str, Any]:
        curve, count = _curve(cell, outcomes), cell.settings["replicates"]
        sound = (curve["failed"] <= _MOST_FAILED * count) & ~np.isnan(curve["rmse"])
        best = int(np.argmin(np.where(sound, curve["rmse"], np.inf)))
        row = {"replicates": count, "xi_true": float(outcomes["xi_true"][0])}
        for name, values in curve.items():
            measure, _, error = name.partition("_")
            column = f"{measure}_best{'_se' if error else ''}"
            row[column] = values[best].item() if sound.any() else None
        row["failed_most"] = int(curve["failed"].max())
        if "raised" in outcomes and (raised := np.nan_to_num(outcomes["raised"])).any():
            row |= {"failed": int(raised.sum()), **first_failure(raised > 0, outcomes)}
        return row | users_slips(outcomes)

    def finish(self, config: Any, study: FinishedStudy, context: StudyContext) -> None:
        import pandas as pd

        from evtsim.plots._study_pages import save_curves

        frames = []
        for cell in (cell for cell in study.cells if cell.skipped is None):
            settings = {k: v for k, v in settings_of(cell).items() if not k.startswith("k.")}
            outcomes = study.arrays(cell)
            settings["xi_true"] = outcomes["xi_true"][0]
            frames.append(pd.DataFrame(settings | _curve(cell, outcomes)))
        if frames:
            frame = pd.concat(frames, ignore_index=True)
            first = [name for name in study.summary if name in frame]
            frame = frame[first + [name for name in frame if name not in first]]
            write_csv(study.folder / "curves.csv", {name: frame[name].tolist() for name in frame})
            save_curves(frame, study, config)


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
