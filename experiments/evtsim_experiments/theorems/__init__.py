"""The theorems of Ghosh and Resnick (2010), and Nematrian's note (2015), as experiments."""

from evtsim import StudyContext
from evtsim._papers import FinishedStudy
from evtsim_experiments.papers import publish
from evtsim_experiments.theorems.kind import Config, Simulation


class Theorem(Simulation):
    def finish(self, config: Config, study: FinishedStudy, context: StudyContext) -> None:
        from evtsim_experiments.theorems import limit, linear

        findings = limit.findings if config.theorem == "limit" else linear.findings
        publish(study.folder, lambda: findings(config, study, context))


KIND = Theorem()
