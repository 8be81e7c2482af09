"""Gardes (2003), Double-thresholded estimator of extreme value index."""

from evtsim import StudyContext
from evtsim._papers import FinishedStudy
from evtsim_experiments.gardes.kind import Config, Simulation
from evtsim_experiments.papers import Paper, publish


class Gardes(Simulation):
    def finish(self, config: Config, study: FinishedStudy, context: StudyContext) -> None:
        from evtsim_experiments.gardes.figure import findings

        publish(study.folder, lambda: findings(config, study))


KIND = Gardes()

PAPER = Paper(
    authors="Gardes",
    year=2003,
    title="Double-thresholded estimator of extreme value index",
    summary=(
        "The note estimates a negative ξ from two counts of values near the maximum, and compares "
        "that with the moment estimator on one law. It prints no numbers, and our copy lacks its "
        "figure, so only the design can be checked. Both estimators are strongly biased on this "
        "law, whose ξ = −1/3 lies outside the range of the note's limit theorem."
    ),
    errata=(
        "The law is printed as F(x) = 1 − [1 − 1/(10 − x)]⁻³, which is negative for every x below "
        "9. With a plus inside the bracket it is a distribution function with ξ = −1/3, as the "
        "note says.",
        "The note starts at k = 4. The upper threshold must then leave one value above it on "
        "average, which makes it the maximum itself. We start at k = 8.",
    ),
    quick={"fig1": {"replicates": 2000}},
)
