"""The study kind: the errors of EQD's threshold, and of far quantiles of the fit above it."""

import math
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from evtsim import Cell, StudyConfig, StudyContext
from evtsim._papers import SELECTORS, Axis, Count, Outcomes, Replicates, chunk_size

SIZES = {1: 1200, 2: 480, 3: 2400, 4: 1000}
FARTHER = {"quantile_n": 1, "quantile_10n": 10, "quantile_100n": 100}
"""Each quantile is exceeded once in this many samples."""
TARGETS = ("threshold", *FARTHER)
TRUE_THRESHOLD = 1.0


class Config(StudyConfig):
    cases: Axis[Annotated[Count, Field(le=4)]] = Field(default=list(SIZES))
    replicates: Annotated[Count, Field(ge=2)] = 2000


class Simulation:
    """A cell for each case. The defaults of ``eqd`` are the paper's settings."""

    revision = 1
    config_model = Config

    def cells(self, config: Config, context: StudyContext) -> Sequence[Cell]:
        return [
            Cell(
                settings={"law": {"name": "murphy-tawn-varty", "case": case}, "n": SIZES[case]},
                replicates=config.replicates,
                chunk=chunk_size(4 * SIZES[case]),
            )
            for case in config.cases
        ]

    def simulate(self, cell: Cell, start: int, stop: int, context: StudyContext) -> dict[str, Any]:
        replicates, n, eqd = Replicates.of(cell, context), cell.settings["n"], SELECTORS["eqd"]()
        fits = eqd.estimate(replicates.draw(start, stop - start, n))
        errors = {"threshold_error": fits.threshold - TRUE_THRESHOLD}
        for name, samples in FARTHER.items():
            chance = np.array([1 / (samples * n)])
            truth = replicates.law.upper_quantile(chance)
            errors[f"{name}_error"] = eqd.tails(fits).quantile(chance) - truth
        return {"k": fits.k, "xi": fits.xi, **errors}

    def summarise(self, cell: Cell, outcomes: Outcomes) -> dict[str, Any]:
        row = {}
        for name in TARGETS:
            squares = outcomes[f"{name}_error"] ** 2
            row[f"{name}_rmse"] = rmse = math.sqrt(squares.mean())
            row[f"{name}_rmse_se"] = float(squares.std(ddof=1)) / math.sqrt(squares.size) / 2 / rmse
        return row
