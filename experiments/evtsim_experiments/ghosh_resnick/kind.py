"""The study kind: one cell for each window, whose replicates give the slope's distribution."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from evtsim import Cell, StudyContext
from evtsim._papers import ESTIMATORS, Count, Outcomes, Samples, chunk_size, refuse
from evtsim._papers.mean_excess import excess_path, window_line
from evtsim_experiments.replicates import spread, top_batches
from evtsim_experiments.samples import Flag, SampleConfig

_MOST_PANELS = 8


class Config(SampleConfig):
    """`windows` are pairs of ranks, and `replicated` says which of them get replicates.

    `hill`, `pickands` and each k in `qq` add a panel.
    """

    windows: list[tuple[Count, Count]] = Field(default=[], max_length=_MOST_PANELS)
    replicated: Literal["all", "last"] = "all"
    hill: Flag = False
    pickands: Flag = False
    qq: list[Annotated[Count, Field(ge=5)]] = Field(default=[], max_length=_MOST_PANELS)

    @model_validator(mode="after")
    def _ranks_exist(self) -> Self:
        for first, last in self.windows:
            if not 2 <= first < last <= (self.n or last):
                most = f" <= n = {self.n}" if self.n else ""
                refuse("windows", f"[{first}, {last}] must have 2 <= first < last{most}.")
        if len(set(self.windows)) < len(self.windows):
            refuse("windows", "A window is in the list twice. Remove one.")
        if self.n and max(self.qq, default=0) >= self.n:
            refuse("qq", f"k = {max(self.qq)} must be below n = {self.n}.")
        return self


class Simulation:
    revision = 1
    config_model = Config

    def cells(self, config: Config, context: StudyContext) -> Sequence[Cell]:
        if config.law is None or config.n is None:
            return []
        law = config.law.law()
        shared = {"law": config.law.settings(), "n": config.n}
        return [
            Cell(
                settings=shared | {"first": first, "last": last, "hill": config.hill},
                replicates=config.replicates,
                chunk=chunk_size(law.microseconds(config.n, last) + 0.05 * last),
                sources=law.sources,
            )
            for first, last in config.windows[-1 if config.replicated == "last" else 0 :]
        ]

    def simulate(self, cell: Cell, start: int, stop: int, context: StudyContext) -> dict[str, Any]:
        first, last, hill = (cell.settings[key] for key in ("first", "last", "hill"))
        slopes, lowest = [], []
        with np.errstate(all="ignore"):
            for top in top_batches(cell, start, stop, last, context):
                slopes.append(window_line(top, excess_path(top)[0], first, last)[0])
                if hill:
                    k = np.arange(first, last)
                    lowest += list(ESTIMATORS["hill"]().path(Samples.of_top(top), k)[0].min(axis=1))
            slope = np.concatenate(slopes)
            outcomes = {"slope": slope, "xi": np.where(slope > -1, slope / (1 + slope), np.nan)}
        return outcomes | ({"hill_lowest": np.array(lowest)} if hill else {})

    def summarise(self, cell: Cell, outcomes: Outcomes) -> dict[str, Any]:
        undefined = int(np.isnan(outcomes["slope"]).sum())
        return {"failed": undefined} | spread("slope", outcomes["slope"], 0.005)
