"""The study kind `league`: an `estimator` study that ends with a ranking of its methods."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from evtsim._kinds.estimator import EstimatorKind
from evtsim._kinds.grid import Point, usual_k
from evtsim._kinds.method_spec import MethodSpec
from evtsim._kinds.ranking import REFERENCE, write_ranking
from evtsim._laws.law import Law
from evtsim._study.protocol import Cell, FinishedStudy, StudyContext

_DOUBLINGS, _LEAST_K = 4, 10


def ladder(n: int) -> list[int]:
    """The k among which hindsight chooses: n^(2/3), halved and doubled up to four times."""
    steps = (round(usual_k(n) * 2.0**j) for j in range(-_DOUBLINGS, _DOUBLINGS + 1))
    return sorted({max(1, min(max(k, _LEAST_K), n - 2)) for k in steps})  # some need X(k + 2)


class LeagueKind(EstimatorKind):
    def fault(self, law: Law, method: Any, settings: Mapping[str, Any]) -> str | None:
        """The ranking needs the true xi, even if there are other targets."""
        return super().fault(law, method, {k: v for k, v in settings.items() if k != "targets"})

    def plan(self, config: Any, grid: Any, folder: Path) -> list[tuple[Point, Cell]]:
        """The estimator kind's cells, always with the reference and with k = n^(2/3)."""
        methods, planned = grid.method, []
        if all(method.settings() != REFERENCE for method in methods):
            methods = [MethodSpec.model_validate(REFERENCE), *methods]
        ks: dict[tuple[Any, ...], set[int]] = {}  # for each n, and what its formula names
        keys = ["n", *grid.model_extra]
        for point in grid.points():
            given = [point["k"]] if grid.k else ladder(point["n"])
            ks.setdefault(tuple(point[key] for key in keys), {usual_k(point["n"])}).update(given)
        for values, some in ks.items():
            axes = {key: [value] for key, value in zip(keys, values, strict=True)}
            one = grid.model_copy(update=axes | {"k": sorted(some), "method": methods})
            planned += super().plan(config, one, folder)
        return planned

    def finish(self, config: Any, study: FinishedStudy, context: StudyContext) -> None:
        write_ranking(study, config)


KIND = LeagueKind()
