"""Running one cell of a kind directly, with no store and no figures."""

from pathlib import Path

from evtsim._kinds import coverage, estimator, size_and_power
from evtsim._laws.spec import resolve_law
from evtsim._study.protocol import StudyContext

KINDS = {"coverage": coverage.KIND, "estimator": estimator.KIND, "test": size_and_power.KIND}


class OneCell:
    def __init__(self, kind, replicates, folder=Path(), backend="numba", targets=None, **grid):
        self.kind = KINDS[kind]
        self.context = StudyContext(seed=1, folder=folder, backend=backend)
        document = {"kind": kind, "replicates": replicates, "grid": {"n": 10_000} | grid}
        document |= {"targets": targets} if targets else {}
        config = self.kind.config_model.model_validate(document, context={"folder": folder})
        (self.cell,) = self.kind.cells(config, self.context)
        self.law = resolve_law(self.cell.settings["law"], folder)

    def outcomes(self, start=0, stop=None):
        assert self.cell.skipped is None
        return self.kind.simulate(self.cell, start, stop or self.cell.replicates, self.context)

    def summary(self):
        return self.kind.summarise(self.cell, self.outcomes())

    def sample(self, replicate):
        n = self.cell.settings["n"]
        return self.law.sample(self.law.stream(self.context.seed, n), replicate, n)


def gpd_or_pareto(xi):
    """The laws of the published coverage tables."""
    return {"name": "pareto", "alpha": 1 / xi} if xi > 0 else {"name": "gpd", "xi": xi}
