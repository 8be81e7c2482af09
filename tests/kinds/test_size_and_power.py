"""The test kind against exact sizes and powers, and against what `analyze` says."""

import math

import pytest
from scipy import stats

import evtsim
from kind_studies import OneCell

pytestmark = pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")

MINE = """
import numpy as np
from scipy import stats

def mean_is_zero(x):
    return stats.ttest_1samp(x, 0)

def index_is(x, k, xi=0.5):
    return {"p_value": stats.gamma(k).sf(np.log(x[:k] / x[k]).sum() / xi), "rejected": 1}

def statistic(x):
    return 3.2
"""


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mine")
    (folder / "mine.py").write_text(MINE)
    return lambda count, **grid: OneCell("test", count, folder, **{"n": 200} | grid)


def assert_rejects(study, share):
    error = math.sqrt(share * (1 - share) / study.cell.replicates)
    assert study.summary()["rejection"] == pytest.approx(share, abs=4 * error)


@pytest.mark.parametrize("method", ["straightness", "zero-shape"])
def test_a_built_in_test_has_its_size(cell, method):
    assert_rejects(cell(20_000, law="exponential", k=100, method=method, level=0.9), 0.1)


def test_the_built_in_tests_are_those_of_analyze(cell):
    grid = {"law": "lognormal", "k": 60}
    straight = cell(12, method="straightness", **grid)
    heavy = cell(12, method={"name": "zero-shape", "alternative": "heavy"}, level=0.975, **grid)
    analyses = [evtsim.analyze(straight.sample(row), 60) for row in range(12)]
    wanted = [one.straightness.p_value for one in analyses]
    assert straight.outcomes()["p_value"] == pytest.approx(wanted, nan_ok=True)
    verdicts = [one.verdict.domains == ["frechet"] for one in analyses]
    assert list(heavy.outcomes()["rejected"]) == verdicts and len(set(verdicts)) == 2


def test_a_users_test_has_its_exact_power(cell):
    method = {"name": "mine.py:index_is", "xi": 0.4}
    study = cell(600, law={"name": "pareto", "alpha": 2}, k=50, method=method)
    assert_rejects(study, stats.gamma(50).sf(0.8 * stats.gamma(50).isf(0.05)))
    study = cell(300, law={"name": "normal", "mu": 0.15}, method="mine.py:mean_is_zero")
    assert study.cell.settings["k"] is None
    assert_rejects(study, stats.nct(199, 0.15 * 200**0.5).sf(stats.t(199).isf(0.025)))


def test_what_is_no_p_value_fails(cell):
    row = cell(3, law="normal", method="mine.py:statistic").summary()
    assert (row["failed"], row["rejection"]) == (3, 0) and "3.2, which is no" in row["first_error"]
    assert cell(50, law="uniform", k=100, method="straightness").summary()["failed"] == 50


def test_the_tests_on_whole_samples_are_those_of_their_selectors(cell):
    study = cell(3, law="threshold-model", method={"name": "moran", "bulk": "normal"})
    alone = evtsim.select_threshold(study.sample(2), bulk="normal")
    assert study.outcomes()["p_value"][2] == alone.p_value
    method = {"name": "score-test", "candidates": [0.2, 0.5, 0.7]}
    study = cell(2000, law={"name": "gpd", "xi": 0.2}, n=1000, method=method)
    assert_rejects(study, 0.05)
    alone = evtsim.select_threshold(
        study.sample(0), method="score-test", candidates=[0.2, 0.5, 0.7]
    )
    assert study.outcomes(0, 1)["p_value"] == pytest.approx(
        alone.profile.value[alone.profile.k == 800]
    )
    assert cell(100, law="normal", n=1000, method=method).summary()["rejection"] > 0.5
