"""Targets, options, labels and users' own selectors in the estimator kind."""

import math

import numpy as np
import pytest
from scipy import stats

import evtsim
from kind_studies import OneCell

pytestmark = pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")

MINE = """
from collections import namedtuple
import numba
import numpy as np

Fit = namedtuple("Fit", "xi xi_se largest")

def choose(x, share=0.1):
    return int(share * len(x))

def any_options(x, **options):
    return options.get("count", 50)

def by_threshold(x):
    return {"threshold": 3.0, "spread": x.std(), "failed": 7}

def not_a_count(x):
    return 0.53

def hill(x, k):
    xi = np.mean(np.log(x[:k] / x[k]))
    return Fit(xi, xi / np.sqrt(k), x[0])

def own_k(x, k):
    return {"xi": hill(x, 30).xi, "k_hat": 30}

def gpd(x):
    return {"k": 50, "xi": 0.5, "sigma": 2.0}

def empirical(x, k):
    return {"far": x[0], "far_lower": x[1]}

def ascents(x, k):
    return np.mean(x[1:] > x[:-1])

def flagged(x, k, censored=None):
    return -1 if censored is None else np.mean(np.log(x[:k] / x[k])) / np.mean(~censored[:k])

fast_hill = numba.njit(hill)

@numba.njit
def fast_choose(x, share):
    if x[0] > 60:
        raise ValueError("too large")
    return int(share * len(x))
"""
GRID = {"law": {"name": "pareto", "alpha": 2}, "n": 500, "k": 50}
TARGETS = {"far": {"quantile": "1 - 1/(10n)"}, "es": {"shortfall": 0.999}, "u": "threshold"}


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mine")
    (folder / "mine.py").write_text(MINE)
    return lambda method, count=20, **grid: OneCell(
        "estimator", count, folder, targets=TARGETS, **GRID | grid, method=method
    )


def assert_same(ours, theirs, columns=("xi_hat", "xi_upper", "far_hat", "es_hat", "u_hat")):
    for column in columns:
        np.testing.assert_allclose(theirs[column], ours[column], rtol=1e-10, err_msg=column)


def test_weissmans_quantile_has_its_exact_law(cell):
    count, n, k = 20_000, 500, 50
    row = cell("hill", count).summary()
    assert (row["far.truth"], row["es.truth"]) == pytest.approx((5000**0.5, 2 * 1000**0.5))
    # X(k + 1) is a beta variable's power, and independent of Hill's estimate, a gamma variable.
    mean = stats.beta(k + 1, n - k).expect(lambda p: p**-0.5) * (1 - math.log(500) / (2 * k)) ** -k
    assert row["far.bias"] == pytest.approx(mean - 5000**0.5, abs=4 * row["far.bias_se"])
    assert row["far.coverage"] == pytest.approx(0.95, abs=0.03)
    assert row["far.width_median"] > row["far.median_error"] > abs(row["far.median_bias"])
    assert row["u.truth"] == 1 and math.isnan(row["u.coverage"])


def test_the_likelihood_fit_gives_what_fit_gpd_gives(cell):
    study = cell("mle", 2)
    found, fit = study.outcomes(), evtsim.fit_gpd(study.sample(1), k=50)
    ours = found["far_hat"][1], found["es_hat"][1], found["u_hat"][1]
    assert ours == pytest.approx(
        (fit.quantile(0.9998), fit.expected_shortfall(0.999), fit.threshold)
    )


def test_a_users_selector_gets_the_likelihood_fit_or_any_other(cell):
    assert cell("mine.py:choose").cell.settings["k"] is None
    assert_same(cell("mle").outcomes(), found := cell("mine.py:choose").outcomes())
    assert set(found["k_hat"]) == {50}
    chosen = {"name": "mine.py:choose", "share": 0.2, "fit": {"name": "trimmed-hill", "trim": 2}}
    assert_same(cell(chosen["fit"], k=100).outcomes(), cell(chosen).outcomes())


def test_a_built_in_selector_composes_with_any_estimator(cell):
    study = cell({"name": "guillou-hall", "critical": 1.5, "fit": "moment"}, law="lognormal")
    found, x = study.outcomes(), study.sample(3)
    k = evtsim.select_threshold(x, method="guillou-hall", critical=1.5).k
    assert found["xi_hat"][3] == pytest.approx(evtsim.tail_index(x, k, method="moment").xi)


@pytest.mark.parametrize("selector", ["guillou-hall", "mine.py:choose"])
def test_a_users_estimator_can_be_any_selectors_fit(cell, selector):
    ours = cell({"name": selector, "fit": "hill"}).outcomes()
    study = cell({"name": selector, "fit": "mine.py:hill"})
    theirs = study.outcomes()
    assert_same(ours, theirs, ["xi_hat", "xi_upper", "far_hat", "k_hat", "threshold", "failed"])
    assert list(theirs["error"]) == list(ours["error"])
    assert ours["failed"].any() == (selector == "guillou-hall")
    assert (study.cell.settings["k"], list(study.cell.sources)) == (None, ["mine.py"])


@pytest.mark.slow
def test_a_compiled_fit_gets_each_rows_k_without_python(cell, monkeypatch):
    monkeypatch.setattr("evtsim._kinds.user_calls.own_copy", None)
    theirs = cell({"name": "amse", "fit": "mine.py:fast_hill"}).outcomes()
    assert_same(cell("amse").outcomes(), theirs)


def test_a_selector_that_takes_any_keywords_is_not_silently_an_estimator(cell):
    assert cell({"name": "mine.py:any_options", "count": 30}).summary()["k_mean"] == 30
    assert cell("mine.py:any_options").summary()["notes.xi_looks_like_k"] == 20


def test_a_selector_may_give_a_threshold_and_other_numbers(cell):
    study = cell("mine.py:by_threshold")
    found, x = study.outcomes(), study.sample(4)
    fit = evtsim.fit_gpd(x, threshold=3.0)
    ours = [found[name][4] for name in ("xi_hat", "k_hat", "far_hat", "spread", "own.failed")]
    assert ours == pytest.approx([fit.xi, fit.exceedances, fit.quantile(0.9998), x.std(), 7])
    assert not found["failed"].any()


def test_a_users_fit_extrapolates_as_it_says(cell):
    assert_same(cell("hill").outcomes(), cell("mine.py:hill").outcomes())
    found = cell("mine.py:gpd").outcomes()
    assert found["far_hat"] == pytest.approx(found["threshold"] + 4 * (500**0.5 - 1))
    study = cell("mine.py:empirical")
    found, x = study.outcomes(), np.sort(study.sample(0))
    assert [found[f"far_{end}"][0] for end in ("hat", "lower", "upper")] == [x[-1], x[-2], math.inf]
    assert (study.summary()["failed"], study.summary()["es.no_estimate"]) == (0, 20)


def test_a_method_that_overrules_k_is_seen_to(cell):
    row = cell("mine.py:own_k").summary()
    assert (row["k_mean"], row["notes.chose_another_k"]) == (30, 20)
    assert row["far.rmse"] == pytest.approx(cell("hill", k=30).summary()["far.rmse"])


def test_a_compiled_method_runs_without_python_and_fails_alone(cell, monkeypatch):
    found = cell({"name": "mine.py:fast_choose", "share": 0.1}).outcomes()
    plain = cell("mine.py:hill").outcomes()
    assert list(found["failed"]) == list(plain["largest"] > 60) and 0 < found["failed"].sum() < 20
    monkeypatch.setattr("evtsim._kinds.user_calls.own_copy", None)
    assert_same(plain, cell("mine.py:fast_hill").outcomes(), ["xi_upper", "far_hat", "largest"])


def test_a_method_can_ask_for_random_order_and_for_censoring_flags(cell):
    assert not cell("mine.py:ascents").outcomes()["xi_hat"].any()
    shares = cell({"name": "mine.py:ascents", "order": "random"}).outcomes()["xi_hat"]
    assert shares.mean() == pytest.approx(0.5, abs=4 / math.sqrt(12 * 500 * 20))
    timed = GRID["law"] | {"max_ar": 0.5}
    assert cell("mine.py:ascents", law=timed).outcomes()["xi_hat"].all()
    descending = cell({"name": "mine.py:ascents", "order": "sorted"}, law=timed)
    assert not descending.outcomes()["xi_hat"].any()
    assert set(cell("mine.py:flagged").outcomes()["xi_hat"]) == {-1}
    law = GRID["law"] | {"censoring": {"share": 0.3}}
    assert_same(
        cell("hill", law=law).outcomes(), cell("mine.py:flagged", law=law).outcomes(), ["xi_hat"]
    )


def test_each_kind_of_note_is_counted(cell):
    row = cell("mle", 200, law="uniform").summary()
    assert row["notes.at_bound"] + row["notes.no_standard_error"] == 200 * row["no_interval"] > 100
    row = cell("mine.py:not_a_count").summary()
    assert row["failed"] == 20 and "returned k = 0.53" in row["first_error"]


def test_a_label_is_no_part_of_the_settings(cell):
    law = GRID["law"] | {"label": "Pareto"}
    labelled = cell({"name": "hill", "label": "Ours"}, law=law).cell
    assert labelled.settings == cell("hill").cell.settings
    assert labelled.labels == {"law": "Pareto", "method": "Ours"}


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("targets: {far: {quantile: 1-1/m}}", "is not a probability"),
        ("targets: {far: {quantile: 9^9^9^9}}", "is not a probability"),
        ("targets: {far: {quantile: 99}}", "in (0, 1)"),
        ("targets: {far: {quantile: 1-1000/n}}", "is -1 at n = 500"),
        ("targets: {far: {quantil: 0.9}}", "Did you mean 'quantile'"),
        ("targets: {far: quantile}", "{quantile: 0.999}"),
        ("targets: {xi: threshold}", "cannot be named 'xi'"),
        ("  method: {name: trimmed-hill, trm: 2}", "Did you mean 'trim'"),
        ("  method: {name: guillou-hall, fit: mel}", "Did you mean 'mle'"),
        ("  method: {name: guillou-hall, interval: robust}", "hill has no option 'interval'"),
        ("  method: {name: 'mine.py:choose', shares: 1}", "Did you mean 'share'"),
        ("  method: {name: 'mine.py:hill', fit: mle}", "only a selector"),
        ("  method: {name: hill, fit: 'mine.py:hill'}", "Only a selector is followed"),
        ("  method: {name: amse, fit: 'mine.py:choose'}", "is called as f(x, k=k)"),
        ("  method: [hill, {name: hill, label: Again}]", "twice"),
    ],
)
def test_a_bad_target_or_option_is_refused(tmp_path, cli, line, words):
    (tmp_path / "mine.py").write_text(MINE)
    text = f"kind: estimator\nreplicates: 10\ngrid:\n  law: normal\n  n: 500\n{line}\n"
    (tmp_path / "study.yaml").write_text(text)
    result = cli("run", tmp_path / "study.yaml", "--out", tmp_path / "out")
    assert result.status == 2 and words in " ".join(result.err.split())


def test_a_run_mentions_a_note_that_many_replicates_got(tmp_path, monkeypatch):
    monkeypatch.setattr("evtsim.plots._study_pages.save_figures", lambda *_: None)
    grid = {"law": ["exponential", "uniform"], "n": 500, "method": ["mle", "gardes"]}
    config = {"kind": "estimator", "replicates": 20, "grid": grid}
    (note,) = evtsim.run_study(config, tmp_path, workers=1).notes
    assert note.startswith("In 1 of 4 cells") and "at_bound" in note and "uniform" in note


@pytest.mark.parametrize(("p", "noted"), [(0.85, True), (0.95, False)])
def test_a_shortfall_that_reaches_below_the_threshold_is_noted(p, noted):
    grid = {"law": {"name": "pareto", "alpha": 3}, "n": 1000, "k": 100, "method": "hill"}
    outcomes = OneCell("estimator", 20, targets={"es": {"shortfall": p}}, **grid).outcomes()
    assert (outcomes["note.target_below_threshold"] == noted).all()
