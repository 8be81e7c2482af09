import dataclasses
import json
import math

import numpy as np
import pandas as pd
import pytest

import evtsim
from evtsim_experiments.ghosh_resnick import published
from evtsim_experiments.paper_series import synthetic
from evtsim_experiments.papers import OTHER_EXPERIMENT
from paper_verdicts import verdicts

# Of each printed number among 1500 replicates of an independent NumPy simulation.
PERCENTILES = {1: [46], 2: [61], 3: [14, 2, 2], 4: [55], 5: [74], 6: [79]}


@pytest.mark.parametrize(
    ("figure", "replicates"),
    [(1, 300), (4, 300), *(pytest.param(n, 4000, marks=pytest.mark.slow) for n in PERCENTILES)],
)
def test_the_printed_numbers_fall_at_the_known_percentiles(run, figure, replicates):
    _, found, _ = run(f"ghosh-resnick/fig{figure}", {"replicates": replicates})
    ours = [claim.percentile for claim in found.claims if claim.judged_by == "percentile"]
    for percentile, expected in zip(ours, PERCENTILES[figure], strict=True):
        error = math.sqrt(expected * (100 - expected) * (1 / replicates + 1 / 1500))
        assert percentile == pytest.approx(expected, abs=3.5 * error + 0.5)
    assert set(verdicts(found)) == ({"reproduced", "erratum"} if figure == 1 else {"reproduced"})


def test_a_wrong_published_value_is_not_reproduced(run, monkeypatch):
    wrong = dataclasses.replace(published.SIMULATED[-1], slope="3.50", xi="0.5")
    monkeypatch.setattr(published, "SIMULATED", (wrong,))
    _, found, _ = run("ghosh-resnick/fig6", {"replicates": 200})
    assert verdicts(found) == ["not reproduced"] * 2


@pytest.mark.parametrize(
    "change",
    [{"law.alpha": 0.6}, {"law.rounding": 1}, {"n": 20_000}, {"windows": [[250, 9000]]}],
    ids=str,
)
def test_another_experiment_gets_no_verdict(run, change):
    _, found, _ = run("ghosh-resnick/fig6", {"replicates": 2, **change})
    assert not found.claims
    assert OTHER_EXPERIMENT in found.notes


def test_the_figure_shows_replicate_zero_and_its_numbers_are_least_squares(run):
    change = {"law": {"name": "t", "df": 3}, "n": 500, "windows": [[10, 200]], "replicates": 3}
    study, _, texts = run("ghosh-resnick/fig1", change)
    assert texts[0] == "t(df = 3), n = 500"
    points = pd.read_csv(study.folder / "mean-excess.csv").query("10 <= rank <= 200")
    slope = np.polyfit(points["threshold"], points["mean_excess"], 1)[0]
    assert pd.read_csv(study.folder / "windows.csv")["slope"][0] == pytest.approx(slope)
    assert study.arrays(0)["slope"][0] == pytest.approx(slope)


def test_a_law_that_overflows_is_bad_input(run):
    with pytest.raises(evtsim.InputError, match="drew inf"):
        run("ghosh-resnick/fig1", {"law.alpha": 0.01, "replicates": 2})


def test_a_synthetic_stand_in_says_so_and_gets_no_verdict(run):
    _, found, texts = run("ghosh-resnick/fig9")
    assert texts[0].startswith("Stand-in: a synthetic series")
    assert len(texts) == 1 + 10
    assert verdicts(found) == ["no data"] * 3
    assert not found.credits


def test_a_real_stand_in_skips_the_cut_and_scales_its_ranks(run, data_dir):
    study, found, texts = run("ghosh-resnick/fig7", data_dir=data_dir)
    assert "Apache" in texts[0] and "Elastic" in found.credits[0]
    assert len(pd.read_csv(study.folder / "series.csv")) == 9331
    assert f"(d) Order statistics 47 to {math.ceil(12_500 * 9331 / 60_000):,}" in texts
    assert any("no cut" in note for note in found.notes)
    assert any("15,000 becomes a quarter" in note for note in found.notes)
    assert set(verdicts(found)) == {"no data"}


def test_a_stand_in_caps_the_qq_plot_at_the_positive_values(run):
    study, _, texts = run("ghosh-resnick/fig9", {"qq": [9000], "hill": False, "pickands": False})
    residuals = pd.read_csv(study.folder / "series.csv").query("panel == 'c'")["value"]
    assert texts[-1].endswith(f"k = {(residuals > 0).sum():,}")


@pytest.mark.parametrize("dropped", [0, 400])
def test_a_file_is_judged_only_if_it_has_the_papers_dates(run, tmp_path, dropped):
    series = synthetic("new_york_ozone", 5)
    table = pd.DataFrame({"date": series.dates, "ozone": series.values})
    table[dropped:].to_csv(tmp_path / "new_york_ozone.csv", index=False)
    change = {"qq": [], "hill": False, "pickands": False}
    _, found, texts = run("ghosh-resnick/fig9", change, data_dir=tmp_path)
    assert texts[0] == "new_york_ozone.csv"
    assert verdicts(found) == ([] if dropped else ["not reproduced"] * 3)


def test_a_users_file_keeps_the_cut_and_the_windows(run, tmp_path):
    path = tmp_path / "mine.csv"
    pd.DataFrame({"size": 5e4 / np.linspace(0.001, 1, 1000)}).to_csv(path, index=False)
    with pytest.raises(evtsim.InputError, match=r"12500, but these 500 values"):
        run("ghosh-resnick/fig7", {"data.file": str(path)})
    study, found, _ = run("ghosh-resnick/fig7", {"data.file": path, "windows": [[5, 50]], "qq": []})
    assert json.loads((study.folder / "findings.json").read_text())["claims"] == []
    assert any("not taken for" in note for note in found.notes)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"windows": [[250, 60_000]]}, "<= n = 50000"),
        ({"windows": [[9, 3]]}, "first < last"),
        ({"data": {"name": "danish"}}, "not both"),
        ({"law": None}, "Give a law and n"),
        ({"law": None, "n": None, "data": {"name": "hudsen"}}, "Did you mean 'hudson'"),
        ({"law": None, "n": None, "data": {"name": "danish"}}, "--data-dir"),
        ({"qq": [50_000]}, "below n"),
    ],
)
def test_a_bad_config_names_its_fault(run, change, words):
    with pytest.raises(evtsim.InputError, match=words):
        run("ghosh-resnick/fig1", change)
