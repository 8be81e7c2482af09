"""The study kind `league`: an `estimator` study that ends with a ranking of its methods."""

from collections.abc import Sequence

from evtsim._kinds.estimator import EstimatorConfig, EstimatorKind
from evtsim._kinds.grid import usual_k
from evtsim._kinds.method_spec import MethodSpec
from evtsim._kinds.ranking import REFERENCE, write_ranking
from evtsim._study.protocol import Cell, FinishedStudy, StudyContext

_DOUBLINGS, _LEAST_K = 4, 10


def ladder(n: int) -> list[int]:
    """The k among which hindsight chooses: n^(2/3), halved and doubled up to four times."""
    steps = (round(usual_k(n) * 2.0**j) for j in range(-_DOUBLINGS, _DOUBLINGS + 1))
    return sorted({max(1, min(max(k, _LEAST_K), n - 2)) for k in steps})  # some need X(k + 2)


class LeagueKind(EstimatorKind):
    def cells(self, config: EstimatorConfig, context: StudyContext) -> Sequence[Cell]:
        """The estimator kind's cells, always with the reference and with k = n^(2/3)."""
        methods, cells = config.grid.method, list[Cell]()
        if all(method.settings() != REFERENCE for method in methods):
            methods = [MethodSpec.model_validate(REFERENCE), *methods]
        for n in config.grid.n:
            ks = sorted({usual_k(n), *(config.grid.k or ladder(n))})
            grid = config.grid.model_copy(update={"n": [n], "k": ks, "method": methods})
            cells += super().cells(config.model_copy(update={"grid": grid}), context)
        return cells

    def finish(self, config: EstimatorConfig, study: FinishedStudy, context: StudyContext) -> None:
        write_ranking(study, config)


KIND = LeagueKind()
