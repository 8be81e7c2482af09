"""The selectors as a user meets them: options, notes, refusals and the comparison."""

import json
import typing

import numpy as np
import pytest
from scipy import stats

import evtsim
from evtsim import InputError, select_threshold
from evtsim._core.data import as_series
from evtsim._methods.doubts import straight_p_value
from evtsim._methods.select_threshold import _OwnResult, _Rule
from evtsim._methods.selector import SELECTORS
from evtsim.plots._style import new_figure

pytestmark = [
    pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]

ANY_TAIL = ["eqd", "score-test"]
HEAVY = [
    "quantile-distance",
    "clauset",
    "double-bootstrap",
    "samsee",
    "trimmed-variance",
    "amse",
    "stability",
    "drees-kaufmann",
]
GRID = (np.arange(1000) + 0.5) / 1000


def drawn(law, n=1000, seed=0):
    return law.rvs(n, random_state=np.random.default_rng(seed))


X = drawn(stats.invweibull(2))


def noted(result, words):
    return any(words in note for note in result.notes)


@pytest.mark.parametrize("method", ANY_TAIL + HEAVY)
def test_a_choice_is_free_of_units_and_order_and_plots_its_criterion(method):
    found = select_threshold(X, method=method)
    for factor in (1e-100, 1e100):
        scaled = select_threshold(X[::-1] * factor, method=method)
        assert (scaled.k, scaled.xi) == (found.k, pytest.approx(found.xi, 1e-6))
    assert (found.threshold < X).sum() == found.k
    assert found.quantile(1 - found.k / 1000) == pytest.approx(found.threshold)
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["method"] == method
    left, right = new_figure(1, 2)[1]
    np.testing.assert_array_equal(
        evtsim.plots.threshold_profile(found, left).lines[0].get_ydata(), found.profile.value
    )
    assert evtsim.plots.threshold_qq(found, right).lines[1].get_ydata().size == found.k


@pytest.mark.parametrize("method", ANY_TAIL + HEAVY)
def test_awkward_data_get_a_sound_answer_or_a_reason(method):
    cases = [X[:n] for n in (4, 12, 20, 21, 30)]
    cases += [-X, X - np.sort(X)[-21], X > 2, X.round(), np.minimum(X, 1.2), X**100, X + 1e12]
    for x in cases:
        try:
            found = select_threshold(1.0 * x, method=method)
        except InputError as error:
            assert "{" not in str(error) and "nan" not in str(error)
        else:
            assert 2 <= found.k < x.size and np.isfinite(found.xi)
            evtsim.plots.threshold_profile(found, new_figure()[1][0])


@pytest.mark.parametrize("method", ["eqd", "double-bootstrap"])
def test_the_seed_sets_the_resamples(method):
    a, b, c = (select_threshold(X, method=method, seed=s).profile.value for s in (1, 1, 2))
    assert np.array_equal(a, b) and not np.array_equal(a, c)


@pytest.mark.parametrize("method", HEAVY)
def test_the_rules_for_heavy_tails_say_where_they_break(method):
    clean = select_threshold(X, method=method)
    assert not any(noted(clean, words) for words in ("light", "positive", "repeat"))
    assert noted(select_threshold(stats.beta.ppf(GRID, 2, 3), method=method), "may be light")
    assert noted(select_threshold(X.round(1) // 0.5 + 1, method=method), "repeat another")
    signed = select_threshold([*X, *-X[:50], 0], method=method)
    assert noted(signed, "51 of the 1051 values are not positive")
    assert signed.k == clean.k or method == "quantile-distance"  # whose T counts all values
    with pytest.raises(InputError, match="positive values"):
        select_threshold(-X, method=method)


def test_a_k_at_a_bound_is_noted():
    pareto, late = GRID**-0.5, np.where(GRID < 0.97, GRID, (1 - GRID) ** -0.5)
    for x, options, words in [
        (stats.norm.ppf(GRID), {"method": "eqd", "candidates": [0.5, 0]}, "highest candidate"),
        (late, {"method": "score-test", "candidates": [0.5, 0.7, 0.97]}, "last test rejects"),
        (pareto, {"method": "trimmed-variance", "max_k": 100}, "near max_k = 100"),
        (X, {"method": "trimmed-variance", "floor": 0.9}, "that floor decides"),
        (X, {"method": "clauset", "min_k": 990}, "smallest candidate"),
    ]:
        assert noted(select_threshold(x, **options), words), options


def test_a_rule_that_sees_no_bias_takes_every_value_and_says_so():
    found = [select_threshold(drawn(stats.pareto(2), seed=s), method="amse") for s in range(20)]
    assert {(one.k == 999, noted(one, "at its bound")) for one in found} == {(1, 1), (0, 0)}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "eqdd"}, "Did you mean 'eqd'"),
        ({"method": "eqd", "resample": 5}, "Did you mean 'resamples'"),
        ({"method": "amse", "resamples": 5}, "applies only to method 'double-bootstrap' or 'eqd'"),
        ({"method": "eqd", "candidates": [0.5, 1.5]}, "should be less than 1"),
        ({"method": "eqd", "candidates": []}, "at least one"),
        ({"method": "eqd", "candidates": [0.999]}, "Give lower candidates"),
        ({"method": "score-test", "candidates": 0.9}, "two distinct candidates"),
        ({"method": "eqd", "seed": -1}, "seed must be"),
        ({"method": "eqd", "fit": "hil"}, "Did you mean 'hill'"),
        ({"method": "eqd", "fit": {"name": "hill", "trim": 1}}, "trim"),
        ({"method": "all", "colour": 1}, "No method has"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        select_threshold(X, **options)


@pytest.mark.parametrize("method", ["samsee", "trimmed-variance"])
def test_a_quadratic_rule_states_its_limit_and_max_k_lifts_it(method):
    x = drawn(stats.invweibull(2), 200_002)
    with pytest.raises(InputError, match="Set max_k to 200000 or less"):
        select_threshold(x, method=method)
    top = np.sort(x)[-501:]
    assert select_threshold(x, method=method, max_k=500).k == select_threshold(top, method=method).k


@pytest.mark.parametrize("method", ["samsee", "guillou-hall", "mps"])
def test_fit_names_the_estimator_at_the_choice(method):
    found = select_threshold(X, method=method, fit="moment")
    assert (found.k, found.fit) == (select_threshold(X, method=method).k, "moment")
    assert found.xi == pytest.approx(evtsim.tail_index(X, found.k, method="moment").xi)


def test_all_has_each_methods_own_answer_or_its_reason():
    x = X - np.sort(X)[-10]
    found = select_threshold(x, method="all", seed=3, resamples=20)
    rows = {row.method: row for row in found.rows}
    assert rows.keys() == {*ANY_TAIL, *HEAVY, "guillou-hall", "threshold-model"}
    alone = select_threshold(x, method="eqd", seed=3, resamples=20)
    assert (rows["eqd"].k, rows["eqd"].quantile) == (alone.k, alone.quantile(found.probability))
    np.testing.assert_array_equal(found["eqd"].profile.value, alone.profile.value)
    assert rows["amse"].k is None and "20 positive values" in rows["amse"].refusal
    assert rows["amse"].refusal in str(found)
    ax = evtsim.plots.threshold_profile(found, new_figure()[1][0])
    assert f"eqd ({alone.k})" in ax.get_legend_handles_labels()[1]


def test_the_default_says_when_its_threshold_is_too_low():
    assert noted(select_threshold(X), "lies in the bulk")
    law = evtsim.law({"name": "threshold-model"})
    clean = [select_threshold(law.sample(500, seed=seed)) for seed in range(20)]
    assert not any(noted(fit, "in the bulk") for fit in clean)
    assert sum(noted(fit, "straight-line") for fit in clean) <= 4  # of which 1 is expected


@pytest.mark.slow
def test_on_rain_the_default_names_a_better_method(data_dir):
    rain = evtsim.read_series(data_dir / "fort.csv", "prec")
    note = select_threshold(rain).notes[-1]
    assert all(words in note for words in ("in the bulk", "straight-line", "'score-test'"))
    for k in (300, 1061):
        expected = evtsim.analyze(rain, k=k).straightness.p_value
        assert straight_p_value(as_series(rain), k) == pytest.approx(expected)


def test_the_return_type_knows_every_method():
    assert {*typing.get_args(_Rule), *typing.get_args(_OwnResult)} == {"mps", *SELECTORS}
    assert typing.get_type_hints(select_threshold)["return"] is not typing.Any
