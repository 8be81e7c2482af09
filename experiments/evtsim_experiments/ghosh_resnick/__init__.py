"""Ghosh and Resnick (2010), A discussion on mean excess plots."""

from evtsim import StudyContext
from evtsim._papers import FinishedStudy
from evtsim_experiments.ghosh_resnick.kind import Config, Simulation
from evtsim_experiments.papers import Paper, publish


class GhoshResnick(Simulation):
    def finish(self, config: Config, study: FinishedStudy, context: StudyContext) -> None:
        from evtsim_experiments.ghosh_resnick.figure import findings

        publish(study.folder, lambda: findings(config, study, context))


KIND = GhoshResnick()

_THEOREMS = ("3-2", "3-4a", "3-4b", "3-7", "3-10", "-linear")

PAPER = Paper(
    authors="Ghosh and Resnick",
    year=2010,
    title="A discussion on mean excess plots",
    summary=(
        "The paper finds the limit of the mean excess plot for every kind of tail, and reads ξ "
        "from the plot's slope. Each of its simulated numbers came from one sample with an "
        "unknown seed, so we ask where it falls among many such samples. Its theorems follow the "
        "figures, as experiments."
    ),
    errata=(
        "A slope b gives ξ = b/(1 + b). For the slope 0.9701 of Figure 1 that is 0.4924; the "
        "paper prints 0.5076, which is one minus it.",
        "Theorem 3.10, for ξ = 0, divides by X(⌈k/2⌉) − X(k). That gap is only ln 2 times the "
        "mean excess, so the plot settles at the height 1/ln 2 = 1.44 and not at 1. Dividing by "
        "X(⌈k/e⌉) − X(k) gives 1, and evtsim does so.",
        "The second QQ plot of Figure 7 has k = 5000 in its caption and k = 2500 in the text. We "
        "follow the caption.",
        "Nematrian's note (2015) on the generalised Pareto's mean excess function takes "
        "1/(1 − ξ) from the slope. The slope itself is ξ/(1 − ξ), so 1 must be added first.",
    ),
    quick={
        **{f"fig{number}": {"replicates": 400} for number in range(1, 7)},
        **{f"theorem{name}": {"replicates": 400} for name in _THEOREMS},
    },
)
