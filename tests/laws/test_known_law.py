"""`evtsim.law`, and the laws of published comparisons against their definitions."""

import json
from pathlib import Path

import numpy as np
import pytest
from ruamel.yaml import YAML
from scipy import stats

import evtsim
from evtsim._laws.spec import FAMILIES, MODIFIERS, resolve_law
from evtsim._study.configs import bundled_config

P = np.array([0.3, 0.85, 0.97, 0.9999])


def _joined(body, u, tail):
    return lambda x: np.where(x < u, body.sf(x), body.sf(u) * tail.sf(x))


_BELOW = stats.genpareto(-0.5)
_U, _V = _BELOW.ppf(0.9), stats.lognorm(1).ppf(0.95)
SURVIVALS = [
    ({"name": "log-gamma", "shape": 2}, lambda x: stats.gamma(2).sf(np.log(x))),
    (
        {"name": "extended-gpd", "xi": -0.2, "kappa": 0.25},
        lambda x: 1 - stats.genpareto(-0.2).cdf(x) ** 0.25,
    ),
    (
        {"name": "extended-gpd", "xi": 0.2, "base": 0.1},
        lambda x: 1 - (1 - 0.1 ** stats.genpareto(0.2).cdf(x)) / 0.9,
    ),
    (
        {"name": "piecewise-gpd", "xi_below": -0.5, "xi": 0.25, "p": 0.9},
        _joined(_BELOW, _U, stats.genpareto(0.25, _U, 1 - _U / 2)),
    ),
    (
        {"name": "gpd", "xi": -0.5, "tail": {"p": 0.9, "xi": 0.25}},
        _joined(_BELOW, _U, stats.genpareto(0.25, _U, 1 - _U / 2)),
    ),
    (
        {"name": "uniform", "tail": {"threshold": 0.9, "xi": 0.25, "sigma": 0.2}},
        _joined(stats.uniform(), 0.9, stats.genpareto(0.25, 0.9, 0.2)),
    ),
    (
        {"name": "lognormal", "tail": {"p": 0.95, "xi": 0.5, "sigma": "pareto"}},
        _joined(stats.lognorm(1), _V, stats.pareto(2, 0, _V)),
    ),
]


@pytest.mark.parametrize(("settings", "survival"), SURVIVALS)
def test_a_law_has_its_definition(settings, survival):
    np.testing.assert_allclose(survival(evtsim.law(settings).quantile(P)), 1 - P, rtol=1e-8)


@pytest.mark.parametrize(
    ("case", "below", "above", "far"),
    [
        (1, 200, 1000, lambda p: 1 + 5 * ((1.2 * p) ** -0.1 - 1)),
        (3, 400, 2000, lambda p: 1 - 10 * ((1.2 * p) ** 0.05 - 1)),
        (4, 721, 279, lambda p: 1 + 6 * ((p / 0.2793382) ** -0.1 - 1)),
    ],
)
def test_murphy_tawn_and_vartys_cases(case, below, above, far):
    law = evtsim.law("murphy-tawn-varty", case=case)
    for seed in range(3):
        assert (law.sample(below + above, seed) < 1).sum() == below
    assert (law.threshold, law.quantile(0.999)) == (1, pytest.approx(far(0.001)))


def test_their_fourth_case_is_a_thinned_gpd():
    rng = np.random.default_rng(0)
    x = stats.genpareto(0.1, 0, 0.5).rvs(20_000, rng)
    kept = x[x > rng.beta(1, 2, x.size)]
    assert stats.kstest(evtsim.law("murphy-tawn-varty", case=4).survival(kept), "uniform")[1] > 1e-3


def test_a_sample_is_the_studys():
    law = evtsim.law({"name": "pareto", "label": "P"}, alpha=np.int64(2), censoring={"at": 3})
    inner = resolve_law(law.settings)
    x, censored = law.censored_sample(200, seed=5, replicate=3)
    np.testing.assert_array_equal(x, inner.sample(inner.stream(5, 200), 3, 200))
    np.testing.assert_array_equal(censored, x == 3)
    assert [law.quantile(0.99), law.shortfall(0.99), law.mean_excess(7)] == pytest.approx(
        [10, 20, 7]
    )
    assert isinstance(law.quantile(0.5), float)
    assert json.loads(json.dumps(law.to_dict()))["label"] == "P"


def test_the_shortfall_of_a_rounded_law_counts_part_of_an_atom():
    law = evtsim.law("uniform", rounding=0.25)  # 1 has probability 1/8, and 0.75 has 1/4
    assert (law.quantile(0.75), law.shortfall(0.75)) == (0.75, pytest.approx(0.875))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: evtsim.law(3), "a name, or a mapping"),
        (lambda: evtsim.law("frechet"), "needs a value for alpha"),
        (lambda: evtsim.law("normal").quantile([0.5, 95]), r"in \(0, 1\), not 95"),
        (lambda: evtsim.law("normal").mean_excess("a"), "finite number"),
        (lambda: evtsim.law("normal").sample(10**11), "whole number from 1"),
        (lambda: evtsim.law("normal", censoring={"name": "normal", "ar": 0.5}), "plain law"),
        (lambda: evtsim.law("piecewise-gpd", xi=0, xi_below=-1, threshold=2), "never reaches"),
    ],
)
def test_bad_input_is_refused(call, words):
    with pytest.raises(evtsim.InputError, match=words):
        call()


def test_the_manual_lists_every_law_and_key():
    page = (Path(__file__).parents[2] / "docs" / "laws.md").read_text("utf-8")
    assert all(f"| `{name}" in page for name in [*FAMILIES, *MODIFIERS])


def test_the_leagues_laws_have_their_published_shapes():
    laws = YAML(typ="safe").load(bundled_config("league/selectors"))["grid"]["law"]
    shapes = [0, 0, 0, 0, -0.25, 0, 0.15, -0.15, 1 / 6, 0.5, 1, 1, 0.5, 0.25, -0.2, 0.2]
    assert [evtsim.law(law).xi for law in laws] == pytest.approx(shapes)


@pytest.mark.parametrize(
    ("ours", "scipys"),
    [
        ("normal", stats.norm()),
        ("exponential", stats.expon()),
        ("lognormal", stats.lognorm(1)),
        ({"name": "t", "df": 3}, stats.t(3)),
        ({"name": "weibull", "shape": 2}, stats.weibull_min(2)),
        ({"name": "frechet", "alpha": 2}, stats.invweibull(2)),
        ({"name": "gamma", "shape": 2}, stats.gamma(2)),
        ({"name": "beta", "a": 2, "b": 3}, stats.beta(2, 3)),
        ({"name": "burr", "c": 2, "d": 3}, stats.burr12(2, 3)),
        (stats.gumbel_l(), stats.gumbel_l()),
    ],
)
def test_a_tiny_probability_keeps_its_digits(ours, scipys):
    p = [1e-17, 1e-8, 0.3]
    np.testing.assert_allclose(evtsim.law(ours).quantile(p), scipys.ppf(p), rtol=1e-8)


def test_a_law_without_a_lower_quantile_says_that_digits_are_lost():
    with pytest.warns(evtsim.EvtsimWarning, match="lose their digits"):
        evtsim.law(lambda p: -np.log(p)).quantile(1e-17)
