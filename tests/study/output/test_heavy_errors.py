"""The note that a few replicates dominate an RMSE."""

import math

import numpy as np
import pytest

import evtsim
from evtsim._kinds.measures import accuracy
from evtsim._study.kinds import load_kind
from evtsim._study.output.heavy_errors import dominated


def _weissman(rng, size):
    """The relative error at 1 - 0.1/n on Pareto(1), k = 50, from two gamma variables."""
    hill, exceedance = rng.gamma(50, 1 / 50, (2, *size))
    return 500 ** (hill - 1) / exceedance - 1


def _weissman_rmse():
    def moment(power):
        inverse = 50**power / math.prod(range(50 - power, 50))
        return inverse * 500.0**-power * (1 - power * math.log(500) / 50) ** -50

    return math.sqrt(moment(2) - 2 * moment(1) + 1)


ERRORS = {
    "normal": (lambda rng, size: rng.normal(size=size), 1, (0, 0.01)),
    "laplace": (lambda rng, size: rng.laplace(size=size), math.sqrt(2), (0, 0.05)),
    "t3": (lambda rng, size: rng.standard_t(3, size), math.sqrt(3), (0.6, 1)),
    "weissman": (_weissman, _weissman_rmse(), (0.98, 1)),
}


@pytest.mark.parametrize("studies", [200, pytest.param(2000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", ERRORS)
def test_the_note_goes_where_the_standard_error_fails(name, studies):
    draw, truth, (least, most) = ERRORS[name]
    rows = [accuracy(errors) for errors in draw(np.random.default_rng(0), (studies, 1000))]
    noted = np.mean([dominated(row | {"replicates": 1000}, "rmse") for row in rows])
    held = np.mean([abs(row["rmse"] - truth) <= 1.96 * row["rmse_se"] for row in rows])
    print(f"{name}: held in {held:.1%}, noted in {noted:.1%}")
    assert least <= noted <= most
    assert (held > 0.95 - 4 * math.sqrt(0.05 * 0.95 / studies)) == (most < 1)


def test_a_dominated_rmse_has_a_note_and_no_star(tmp_path, monkeypatch):
    monkeypatch.setattr(load_kind("estimator"), "finish", lambda *_: None)
    grid = {"law": {"name": "pareto", "alpha": 1}, "n": 1000, "k": 50}
    config = {
        "kind": "estimator",
        "replicates": 1000,
        "targets": {"far": {"quantile": "1-1/(10n)"}},
    }
    with pytest.warns(evtsim.EvtsimWarning, match="behind far.rmse are heavy.*median_error"):
        study = evtsim.run_study(
            config | {"grid": grid | {"method": ["hill", "pickands"]}}, tmp_path, workers=1
        )
    table = str(study.table(measures="rmse", target="far"))
    assert "*" not in table and "dominate" in table and "median_error" in table
    with pytest.warns(evtsim.EvtsimWarning, match="dominate"):
        study.compare("hill", target="far")
    for sound in (study.table(measures="median_error", target="far"), study.table()):
        assert "*" in str(sound) and "dominate" not in str(sound)


def test_one_huge_error_has_a_finite_rmse():
    row = accuracy(np.r_[np.ones(99), 1e300])
    assert (row["bias"], row["rmse"]) == pytest.approx((1e298, 1e299))
    assert dominated(row | {"replicates": 100}, "rmse")
