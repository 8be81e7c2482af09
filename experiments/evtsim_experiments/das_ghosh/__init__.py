"""Das and Ghosh (2016), Detecting tail behavior: mean excess plots with confidence bounds."""

from evtsim import StudyContext
from evtsim._papers import FinishedStudy
from evtsim_experiments.das_ghosh.kind import Config, Simulation
from evtsim_experiments.papers import Paper, publish


class DasGhosh(Simulation):
    def finish(self, config: Config, study: FinishedStudy, context: StudyContext) -> None:
        from evtsim_experiments.das_ghosh.figure import findings

        publish(study.folder, lambda: findings(config, study, context))


KIND = DasGhosh()

_SIMULATED = ("fig1", "fig2", "fig3", "fig4", "fig5", "level")
_PATHS = {"paths": 200_000}

PAPER = Paper(
    authors="Das and Ghosh",
    year=2016,
    title="Detecting tail behavior: mean excess plots with confidence bounds",
    summary=(
        "The paper puts a box around each point of the normalised mean excess plot, sized by "
        "simulated suprema of a Brownian bridge. We draw its band as printed, and under it "
        "evtsim's exact band, which needs no ξ and stays in the data's units. The two ask "
        "different things: the published band tests a straight limit line, and the exact band "
        "encloses the true mean excess function, straight or not."
    ),
    errata=(
        "For ξ < 0 the plot is divided by X(1) − X(k), whose error shrinks like k^ξ. The band "
        "allows only for errors of order 1/√k, so for −1/2 < ξ < 0 it misses its level, and by "
        "more as k grows. The corrected band divides by X(⌈k/e⌉) − X(k) for every ξ < 1/2.",
        "The vertical limit leaves out that the threshold X(i) is itself random, and at ξ = 0 "
        "its term in B(1/e) has the wrong sign. At ξ = 0 this makes the boxes taller than needed.",
        "For 1/2 < ξ < 1 the printed characteristic function of the stable limit is off by a "
        "factor −ξ, and belongs to no law; this is the one repair made even in the published "
        "band. The band also puts X(1) in place of a constant, although their ratio stays random.",
        "For ξ > 0, dividing by X(k) without first subtracting it suits only a Pareto tail "
        "through the origin. On shifted data the band can miss the line in every sample.",
        "The dashed line of Figures 1 and 2 is said to have slope −0.5. That is ξ; the slope is "
        "ξ/(1 − ξ) = −1/3. Likewise the limit for ξ < 0 needs t − 1 where it has 1 − t, and the "
        "truncated limit (3.1) needs the power −ξ where it has −1.",
    ),
    quick={
        **dict.fromkeys(_SIMULATED, _PATHS | {"replicates": 400}),
        **dict.fromkeys(("fig6", "fig7"), _PATHS),
    },
    first=("fig6", "fig7"),
)
