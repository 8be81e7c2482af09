import math

import numpy as np
import pandas as pd
import pytest

import evtsim
from evtsim._tail import limits
from evtsim_experiments.theorems import limit
from paper_verdicts import verdicts


@pytest.mark.parametrize(("name", "claims"), [("3-2", 1), ("3-4a", 2), ("3-4b", 2), ("3-7", 1)])
def test_the_plot_reaches_its_limit(run, name, claims):
    _, found, _ = run(f"ghosh-resnick/theorem{name}", {"replicates": 200})
    assert verdicts(found) == ["reproduced"] * claims


def test_the_printed_gumbel_unit_gives_the_height_one_over_ln_2(run):
    _, found, _ = run("ghosh-resnick/theorem3-10", {"replicates": 100})
    assert verdicts(found) == ["reproduced", "erratum"]
    assert found.claims[1].value == pytest.approx(1 / math.log(2), abs=0.01)


def test_a_wrong_limit_and_a_wrong_stable_law_are_not_reproduced(run, monkeypatch):
    monkeypatch.setattr(limits, "random_limit", lambda t, xi, s: (t**xi, t * (s - 1)))
    monkeypatch.setattr(limits, "stable_limit", lambda xi: limits.StableLaw(1.0, math.pi / 2, 2.5))
    _, found, _ = run("ghosh-resnick/theorem3-4b", {"replicates": 200})
    assert verdicts(found) == ["not reproduced"] * 2


@pytest.mark.parametrize(
    ("xi", "points"), [(2, [0.5806, 3.453, 99.5]), (1, [-0.67, 1.77, 12.1])], ids=["2", "1"]
)
def test_the_stable_laws_have_the_known_deciles(xi, points):
    found = limit.stable_probability(xi, np.array(points))
    np.testing.assert_allclose(found, [0.1, 0.5, 0.9], atol=0.003)


def test_the_gpd_mean_excess_is_the_closed_form(run):
    study, found, _ = run("ghosh-resnick/theorem-linear", {"replicates": 400})
    table = pd.read_csv(study.folder / "mean-excess.csv")
    formula = (2 + 0.25 * (table["threshold"] - 1)) / 0.75
    assert (abs(table["mean"] - formula) < 4 * table["mean_se"]).all()
    assert verdicts(found) == ["reproduced", "erratum"]


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("3-10", {"law": "normal"}),
        ("3-2", {"sizes": [{"n": 99, "k": 20}]}),
        ("-linear", {"law": "lognormal"}),
    ],
)
def test_another_experiment_gets_no_verdict(run, name, change):
    assert not run(f"ghosh-resnick/theorem{name}", {"replicates": 3, **change})[1].claims


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("3-2", {"sizes": [{"n": 10, "k": 20}]}, "below n"),
        ("3-2", {"n": 1000}, "no n"),
        ("-linear", {"law.xi": 1}, "infinite"),
    ],
)
def test_a_bad_config_names_its_fault(run, name, change, words):
    with pytest.raises(evtsim.InputError, match=words):
        run(f"ghosh-resnick/theorem{name}", change)
