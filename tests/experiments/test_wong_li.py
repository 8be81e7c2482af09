import numpy as np
import pytest
from scipy import stats

import evtsim
from evtsim_experiments import datasets
from evtsim_experiments.papers import OTHER_EXPERIMENT, read_findings
from evtsim_experiments.wong_li import published, tables


def verdicts(folder):
    return {claim.what: claim.verdict for claim in read_findings(folder).claims}


def test_selectors_are_methods_of_an_estimator_study(tmp_path):
    methods = ["threshold-model", "guillou-hall", "extended-gpd"]
    grid = {"law": "threshold-model", "n": 500, "method": methods}
    config = {"kind": "estimator", "seed": 1, "replicates": 40, "grid": grid}
    summary = evtsim.run_study(config, out=tmp_path, workers=1).summary.set_index("method")
    assert summary.loc["threshold-model", "threshold_mean"] == pytest.approx(1.18, abs=0.01)
    for method, mean in zip(methods, (0.48, 0.64, 0.43), strict=True):  # the paper's Table 4.1
        row = summary.loc[method]
        assert abs(0.4 + row["bias"] - mean) < 3.5 * row["bias_se"] + 0.005


@pytest.mark.parametrize(("name", "count"), [("table4.1", 7 + 14 * 12 + 2), ("table4.2", 40 + 2)])
def test_every_simulated_number_gets_a_claim(tmp_path, name, count):
    evtsim.run_study(f"wong-li/{name}", out=tmp_path, workers=1, overrides={"replicates": 2})
    assert len(verdicts(tmp_path)) == count


def test_a_simulated_number_is_judged_at_three_standard_errors():
    entry = next(e for e in published.simulated() if e.what == "Table 4.1 (a), n = 500: ξ")
    noise = stats.norm.ppf((np.arange(1000) + 0.5) / 1000)
    key = entry.experiment
    for mean, sd, expected in [(0.51, 0.25, "reproduced"), (0.53, 0.29, "not reproduced")]:
        ran = {key: {"xi": mean + sd * noise, "threshold": noise}}
        found = [
            claim.verdict for claim in tables._entries(ran) if claim.what.startswith(entry.what)
        ]
        assert found == [expected] * 2


@pytest.mark.parametrize(
    ("count", "mean", "expected"),
    [(5, 0.7, "needs full run"), (5, 1.7, "not reproduced"), (50, 0.5, "reproduced")],
)
def test_a_mean_is_not_reproduced_by_a_test_that_could_hardly_fail(count, mean, expected):
    entry = next(e for e in published.simulated() if e.what == "Table 4.1 (a), n = 500: ξ")
    claim = tables._mean(entry, mean + np.linspace(-0.3, 0.3, count))
    assert tables._unless_vague(claim, entry).verdict == expected


def test_a_short_run_confirms_nothing_that_a_long_one_could_call_an_erratum():
    for count, expected in [(20, "needs full run"), (200, "reproduced")]:
        for entry in filter(lambda entry: entry.repair, published.simulated()):
            claim = tables._mean(entry, float(entry.mean) + np.linspace(-1e-3, 1e-3, count))
            assert tables._unless_vague(claim, entry).verdict == expected


def test_another_experiment_gets_no_verdict(tmp_path):
    part = {"law": "threshold-model", "n": 100, "methods": ["mps", "guillou-hall"]}
    config = {"kind": "wong-li", "replicates": 3, "simulations": [part]}
    assert len(evtsim.run_study(config, out=tmp_path, workers=1).summary) == 2
    assert read_findings(tmp_path).notes == [OTHER_EXPERIMENT]


def test_table_5_1_has_its_erratum(tmp_path, data_dir):
    evtsim.run_study("wong-li/table5.1", out=tmp_path, workers=1, data_dir=data_dir)
    found = verdicts(tmp_path)
    assert len(found) == 50
    assert {verdict for what, verdict in found.items() if "(e)" not in what} == {"reproduced"}
    assert found["Table 5.1 (e), Student t bulk: k"] == "erratum"


def test_figure_5_2_shows_what_does_not_reproduce(tmp_path, data_dir):
    evtsim.run_study("wong-li/fig5.2", out=tmp_path, workers=1, data_dir=data_dir)
    assert sorted(verdicts(tmp_path).values()) == ["erratum"] * 2 + ["not reproduced"] * 3
    assert (tmp_path / "qq.png").is_file()


@pytest.mark.parametrize("name", ["table5.1", "table5.2", "fig5.1", "fig5.2"])
def test_without_data_nothing_is_judged(tmp_path, monkeypatch, name):
    def unavailable(*_):
        raise datasets.DataUnavailable("The data set is not at hand.")

    monkeypatch.setattr(datasets, "load", unavailable)
    evtsim.run_study(f"wong-li/{name}", out=tmp_path, workers=1)
    assert set(verdicts(tmp_path).values()) == {"no data"}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "either simulations"),
        ({"fits": ["mps"]}, "either simulations"),
        ({"data": "secura", "fits": [{"name": "guillou-hall", "k": 5}]}, "not k"),
        ({"data": "secura", "fits": [{"bulk": "standard-t"}]}, "for simulations"),
    ],
)
def test_bad_configs(tmp_path, keys, words):
    with pytest.raises(evtsim.InputError, match=words):
        evtsim.run_study({"kind": "wong-li", **keys}, out=tmp_path, workers=1)
