"""Murphy, Tawn and Varty (2024), on choosing a threshold by the expected quantile discrepancy."""

from evtsim import StudyContext
from evtsim._papers import FinishedStudy
from evtsim_experiments.murphy_tawn_varty.kind import Config, Simulation
from evtsim_experiments.papers import Paper, publish


class MurphyTawnVarty(Simulation):
    def finish(self, config: Config, study: FinishedStudy, context: StudyContext) -> None:
        from evtsim_experiments.murphy_tawn_varty.figure import findings

        publish(study.folder, lambda: findings(study))


KIND = MurphyTawnVarty()

PAPER = Paper(
    authors="Murphy, Tawn and Varty",
    year=2024,
    title="Automated threshold selection and associated inference uncertainty for univariate "
    "extremes",
    summary=(
        "The paper chooses the threshold at which fits to resamples have the nearest quantiles "
        "(EQD). It tries this on four laws that are generalised Pareto above 1. We repeat its 16 "
        "root mean squared errors for EQD, as the authors' repository stores them, with evtsim's "
        "own selector eqd. The paper's other selectors are not run."
    ),
    quick={"tables2-3": {"replicates": 50}},
    first=("tables2-3",),
)
