"""A small study kind for testing the runner, written as another package would write one."""

import hashlib
import itertools
import os
import runpy
import time
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, field_validator

from evtsim import Cell, InputError, StudyConfig
from evtsim._core.config import Count, Section


class Normal(Section):
    name: Literal["normal"]
    scale: float = Field(1.0, gt=0)


class Pareto(Section):
    name: Literal["pareto"]
    alpha: float = Field(gt=0)


Law = Annotated[Normal | Pareto, Field(discriminator="name")]


class Grid(Section):
    law: Law | list[Law] = Normal(name="normal")
    k: Count | list[Count] = 3
    side: Literal["upper", "lower"] | list[Literal["upper", "lower"]] = "upper"


class Config(StudyConfig):
    replicates: Count
    chunk: Count = 10
    grid: Grid = Grid()
    hook: str | None = None

    @field_validator("hook")
    @classmethod
    def _exists(cls, name, info):
        if name and not (info.context["folder"] / name).is_file():
            raise InputError(f"there is no file {name}.")
        return name


def _listed(value):
    return value if isinstance(value, list) else [value]


class Toy:
    """Means of k draws. `hook` names a user's file whose `each(replicate)` is called."""

    revision = 1
    config_model = Config

    def cells(self, config, context):
        sources = {}
        if config.hook:
            text = (context.folder / config.hook).read_bytes()
            sources[config.hook] = hashlib.sha256(text).hexdigest()
        if 13 in _listed(config.grid.k):
            raise InputError("k = 13 is unlucky.")
        return [
            Cell(
                settings={"law": law.model_dump(), "k": k},
                replicates=config.replicates,
                chunk=config.chunk,
                sources=sources,
                skipped="one draw has no spread" if k == 1 else None,
            )
            for law, k in itertools.product(_listed(config.grid.law), _listed(config.grid.k))
            if config.title != "figure"
        ]

    def simulate(self, cell, start, stop, context):
        time.sleep(float(os.environ.get("TOY_SECONDS", 0)))
        if log := os.environ.get("TOY_LOG"):
            with Path(log).open("a") as file:
                file.write(f"{os.getpid()} {start} {stop}\n")
        files = [context.folder / name for name in cell.sources]
        hooks = [runpy.run_path(str(file))["each"] for file in files if file != Path(__file__)]
        law, k = cell.settings["law"], cell.settings["k"]
        draws, errors = np.empty((stop - start, k)), [""] * (stop - start)
        for row, replicate in enumerate(range(start, stop)):
            random = np.random.default_rng([context.seed, replicate])
            if law["name"] == "normal":
                draws[row] = random.normal(0, law["scale"], k)
            else:
                draws[row] = random.pareto(law["alpha"], k)
            try:
                for hook in hooks:
                    hook(replicate)
            except Exception as error:
                if context.raise_errors:
                    raise
                errors[row] = str(error)
        mean = draws.mean(axis=1)
        return {"mean": mean, "high": mean > 0.5, "error": np.array(errors), "two": draws[:, :2]}

    def summarise(self, cell, outcomes):
        return {
            "failed": np.count_nonzero(outcomes["error"] != ""),
            "mean": outcomes["mean"].mean(),
            "high": outcomes["high"].sum(),
            "ordered": float(np.sum(outcomes["two"][:, 1] * np.arange(cell.replicates))),
        }

    def finish(self, config, study, context):
        stored = sum(len(study.arrays(cell)["mean"]) for cell in study.cells if not cell.skipped)
        text = f"{len(study.summary)} rows, {stored} replicates, {context.threads} threads"
        (study.folder / "finished.txt").write_text(text)


KIND = Toy()


def simulators():
    """The processes that have begun a chunk."""
    log = Path(os.environ["TOY_LOG"])
    lines = log.read_text().splitlines() if log.exists() else []
    return {int(line.split()[0]) for line in lines}
