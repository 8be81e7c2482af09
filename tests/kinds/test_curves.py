"""The curves kind against the estimator kind, which sees the same samples one k at a time."""

import numpy as np
import pandas as pd
import pytest

import evtsim
from evtsim._kinds.curves import KIND, _curve
from evtsim._methods.estimator import ESTIMATORS
from evtsim._study.protocol import StudyContext
from kind_studies import OneCell

pytestmark = pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")
BURR = {"name": "burr", "c": 2, "d": 1}
MEASURES = ("bias", "bias_se", "rmse", "rmse_se", "coverage", "coverage_se", "failed")


@pytest.mark.parametrize(
    "grid",
    [
        {"law": BURR, "method": "hill"},
        {"law": BURR, "method": "moment", "level": 0.8},
        {"law": {"name": "t", "df": 4}, "method": "hill"},
        {"law": {"name": "gpd", "xi": -0.3, "mu": 1e6}, "method": "moment"},
        {"law": "threshold-model", "method": "hill"},
        {"law": BURR | {"rounding": 0.5}, "method": "hill"},
        {"law": BURR | {"censoring": {"share": 0.2}}, "method": "hill"},
        {"law": BURR | {"ar": 0.6}, "method": "hill", "dependence": "adjust"},
        {"law": BURR, "method": "mixed-moment"},
        {"law": BURR, "method": "mle"},
        {"law": BURR, "method": "evtsim:tail_index"},
    ],
    ids=str,
)
def test_a_curve_is_the_estimator_kinds_summary_at_each_k(grid):
    steps = {"first": 7, "last": 199, "step": 48}
    config = KIND.config_model(kind="curves", replicates=75, k=steps, grid=grid | {"n": 200})
    (cell,) = KIND.cells(config, context := StudyContext(seed=1))
    curve = _curve(cell, KIND.simulate(cell, 0, cell.replicates, context))
    assert list(curve["k"]) == [7, 55, 103, 151, 199]
    for column, k in enumerate(curve["k"].tolist()):
        row = OneCell("estimator", 75, n=200, k=k, **grid).summary()
        found, wanted = [curve[name][column] for name in MEASURES], [row[name] for name in MEASURES]
        np.testing.assert_allclose(found, wanted, rtol=1e-6, err_msg=f"k = {k}")


def test_a_study_writes_its_curves_and_a_small_store(tmp_path, monkeypatch):
    monkeypatch.setattr("evtsim.plots._study_pages.save_curves", lambda *_: None, raising=False)
    grid = {"law": {"name": "pareto", "alpha": 2}, "n": 300, "method": ["hill", "guillou-hall"]}
    config = {"kind": "curves", "replicates": 20_000, "k": "all", "grid": grid}
    best, selector = evtsim.run_study(config, tmp_path, workers=1).summary.iloc
    curves = pd.read_csv(tmp_path / "curves.csv")
    assert list(curves["k"]) == [*range(1, 300)] and set(curves["law.alpha"]) == {2}
    assert np.all(np.abs(curves["rmse"] - 0.5 / np.sqrt(curves["k"])) < 4 * curves["rmse_se"])
    assert best["k_best"] == curves["k"][curves["rmse"].idxmin()] > 280
    assert (best["rmse_best"], best["replicates"]) == pytest.approx((curves["rmse"].min(), 20_000))
    assert "chooses its own k" in selector["skipped"]
    assert sum(path.stat().st_size for path in tmp_path.rglob("*.parquet")) < 20_000


def test_curves_that_start_at_different_k_are_compared(tmp_path, monkeypatch):
    monkeypatch.setattr("evtsim.plots._study_pages.save_curves", lambda *_: None)
    grid = {"law": BURR, "n": 100, "method": ["hill", "moment"]}
    study = evtsim.run_study(
        {"kind": "curves", "replicates": 50, "grid": grid}, tmp_path, workers=1
    )
    hill, moment = study.summary["rmse_best"]
    assert list(study.compare("hill")["ratio"]) == pytest.approx([1, moment / hill])


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"k": [10, 20]}, "Write all, or a range"),
        ({"k": {"first": 20, "last": 10}}, "is above last"),
        ({"grid": {"law": "normal", "n": 99, "k": 9}}, "beside the grid"),
    ],
)
def test_a_bad_range_is_refused(tmp_path, more, words):
    config = {"kind": "curves", "replicates": 1, "grid": {"law": "normal", "n": 99}} | more
    with pytest.raises(evtsim.InputError, match=words):
        evtsim.run_study(config, tmp_path)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_a_range_may_start_below_the_least_k(run, name):
    grid = {"law": {"name": "pareto", "alpha": 2}, "n": 200, "method": name}
    least = ESTIMATORS[name]().least_k
    study = run(grid, 4, kind="curves", k={"first": 1, "last": least})
    failed = pd.read_csv(study.folder / "curves.csv")["failed"]
    assert len(failed) == least and (failed[:-1] == 4).all()
