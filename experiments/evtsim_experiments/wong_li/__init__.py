"""Wong and Li (2010): the threshold model in simulations and on two sets of insurance claims."""

from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import NDArray

from evtsim import Cell, StudyContext
from evtsim._papers import FinishedStudy, Outcomes
from evtsim_experiments.papers import Paper, write_findings
from evtsim_experiments.wong_li import simulation
from evtsim_experiments.wong_li.config import WongLiConfig

PAPER = Paper(
    authors="Wong and Li",
    year=2010,
    title=(
        "A threshold approach for peaks-over-threshold modeling using maximum product of spacings"
    ),
    summary=(
        "One law for all the data, a parametric bulk with a generalised Pareto tail, whose "
        "threshold is estimated with the other parameters. It is compared with Guillou and Hall's "
        "rule and with the extended GPD of Beirlant, Joossens and Segers. The paper writes γ for ξ."
    ),
    errata=(
        "In row (e) of Table 4.1, the competitors' columns fit data to which 10 was added.",
        "The t bulk is defined by its degrees of freedom alone, but Tables 4.2 and 5.1 need a "
        "location and a scale as well.",
        "Row (e) of Table 5.1 is the fit at k = 37, which is not the optimum. The best t bulk is "
        "the normal one of row (d).",
        "Guillou and Hall's rule gives the Danish data's k = 92 at the critical value 1.5, not at "
        "the stated default of 1.25.",
        "The average scaled absolute errors are printed in per cent.",
    ),
    quick={"table4.1": {"replicates": 20}, "table4.2": {"replicates": 20}},
    first=("table4.1", "table4.2"),
)


class WongLi:
    revision = 1
    config_model = WongLiConfig

    def cells(self, config: WongLiConfig, context: StudyContext) -> Sequence[Cell]:
        return simulation.cells(config)

    def simulate(
        self, cell: Cell, start: int, stop: int, context: StudyContext
    ) -> Mapping[str, NDArray[Any]]:
        return simulation.simulate(cell, start, stop, context)

    def summarise(self, cell: Cell, outcomes: Outcomes) -> Mapping[str, Any]:
        return simulation.summarise(outcomes)

    def finish(self, config: WongLiConfig, study: FinishedStudy, context: StudyContext) -> None:
        from evtsim_experiments.wong_li import examples, tables

        if config.data is None:
            findings = tables.findings(study)
        else:
            findings = examples.findings(config, config.data, study.folder, context)
        write_findings(study.folder, findings)


KIND = WongLi()
