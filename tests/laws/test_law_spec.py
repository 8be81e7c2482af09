"""Laws as configs name them, and the user's own."""

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from evtsim import InputError
from evtsim._laws.spec import LawSpec, resolve_law

MINE = """
import numpy as np

def quantile(p, alpha, shift=0):
    return shift + p ** (-1 / alpha)

def rising(p):
    return -np.log1p(-p)

def sampler(rng, n, scale=1):
    return rng.exponential(scale, n)

sampler.mean_excess = lambda u, scale=1: scale

def early(p, label, tail=1, max_ar=0):
    return p ** -tail + max_ar + len(label)

def neither(size):
    pass
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "broken.py").write_text("1 / 0")
    return tmp_path


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ({"name": "pareto", "alpha": 3}, {"alpha": 3.0, "name": "pareto"}),
        ("lognormal", {"name": "lognormal", "sigma": 1, "mu": -0.0}),
        ("normal", {"name": "normal", "label": "N", "abs": False, "max_ar": None}),
        (
            {"name": "normal", "censoring": "normal"},
            {"name": "normal", "censoring": {"law": "normal"}},
        ),
        ({"name": "t", "df": 4}, {"name": "student-t", "df": 4}),
        ({"name": "gamma", "a": 2}, {"name": "scipy.stats.gamma", "scale": 1, "a": 2.0}),
        ({"name": "mine.py:quantile", "alpha": 2}, {"name": "mine.py:quantile", "alpha": 2.0}),
    ],
)
def test_spelling_changes_neither_settings_nor_stream(one, other, folder):
    one, other = resolve_law(one, folder), resolve_law(other, folder)
    assert repr(one.settings) == repr(other.settings)
    assert one.stream(1, 100) == other.stream(1, 100)
    assert resolve_law(one.settings, folder).settings == one.settings


def test_scipys_gamma_keeps_the_settings_and_stream_of_the_first_release():
    law = resolve_law({"name": "scipy.stats:gamma", "a": 2})
    assert law.settings == {"name": "gamma", "a": 2.0, "loc": 0.0, "scale": 1.0}
    assert law.stream(1, 1000) == (4242845562, 1475927659)
    assert resolve_law({"name": "gamma", "shape": 2}).settings["shape"] == 2


def test_a_users_parameter_is_its_own_though_a_later_key_has_its_name(folder):
    settings = {"name": "mine.py:early", "label": "ab", "max_ar": 5, "tail": 2}
    spec = LawSpec.model_validate(settings, context={"folder": folder})
    assert (spec.settings(), spec.label, spec.law().dependent) == (settings, None, False)
    assert spec.law().true_quantile(0.5) == 4 + 5 + 2
    labelled = {"name": "mine.py:quantile", "alpha": 1, "label": "Ours", "max_ar": 0.5}
    spec = LawSpec.model_validate(labelled, context={"folder": folder})
    assert (spec.label, spec.law().dependent, "label" in spec.settings()) == ("Ours", True, False)


def test_a_users_file_inside_a_modifier_is_a_source_and_is_loaded_afresh(folder):
    settings = {"name": "uniform", "censoring": {"law": {"name": "mine.py:quantile", "alpha": 1}}}
    before = resolve_law(settings, folder).sources
    (folder / "mine.py").write_text(MINE + "# changed")
    assert list(before) == ["mine.py"]
    assert resolve_law(settings, folder).sources != before


def test_a_stream_is_named_by_seed_law_and_n():
    law = resolve_law("normal")
    others = [resolve_law("lognormal").stream(1, 100), law.stream(2, 100), law.stream(1, 101)]
    assert len({law.stream(1, 100), *others}) == 4


def test_a_rounded_law_rounds_the_same_samples():
    law, rounded = resolve_law("normal"), resolve_law({"name": "normal", "rounding": 0.5})
    x = law.sample(law.stream(1, 50), 3, 50)
    np.testing.assert_array_equal(rounded.sample(rounded.stream(1, 50), 3, 50), np.round(2 * x) / 2)


@pytest.mark.parametrize(
    ("settings", "key", "words"),
    [
        ("paretto", "name", "Did you mean 'pareto'"),
        ("weibul_min", "name", "Did you mean 'weibull_min'"),
        ({"name": "pareto", "alpa": 3}, "alpa", "Did you mean 'alpha'"),
        ({"name": "normal", "round": 1}, "round", "Did you mean 'rounding'"),
        ("pareto", "alpha", "needs a value"),
        ({"name": "pareto", "alpha": 0}, "alpha", "greater than 0"),
        ({"name": "pareto", "alpha": True}, "alpha", "valid number"),
        ({"name": "stable", "alpha": 2.5}, "alpha", "less than or equal to 2"),
        ({"name": "normal", "ar": 1}, "ar", "less than 1"),
        ({"name": "gamma", "a": -1}, "name", "does not allow a = -1"),
        ({"name": "gamma", "a": "two"}, "a", "valid number"),
        ({"name": "levy_stable"}, "name", "Use the law stable"),
        ("absent.py:f", "name", "Cannot read"),
        ("mine.py", "name", "FILE.py:FUNCTION"),
        ("broken.py:f", "name", "ZeroDivisionError"),
        ("mine.py:samplr", "name", "Did you mean 'sampler'"),
        ("mine.py:neither", "name", "f(rng, n, ...)"),
        ("mine.py:quantile", "alpha", "needs a value"),
        ({"name": "mine.py:sampler", "ar": 0.5}, "ar", "f(p)"),
        ({"name": "normal", "ar": 0.5, "max_ar": 0.5}, "max_ar", "only one"),
        ({"name": "normal", "max_ar": 1}, "max_ar", "less than 1"),
        ({"name": "normal", "label": 3}, "label", "string"),
        ({"name": "normal", "censoring": 0.3}, "censoring", "{share: 0.2}"),
        ({"name": "normal", "contamination": {"share": 0.3}}, "contamination", "share and law"),
        ({"name": "uniform", "tail": {"threshold": 2, "xi": 0}}, "tail", "inside the law's range"),
        ({"name": "normal", "tail": {"p": 0.1, "xi": 1, "sigma": "pareto"}}, "tail", "positive"),
        ({"name": "garch", "alpha": 0.1, "beta": 0.8, "ar": 0.5}, "ar", "independent"),
        ("gamma", "shape", "needs a value"),
    ],
)
def test_an_error_is_located_at_its_key(settings, key, words, folder):
    with pytest.raises(ValidationError) as caught:
        LawSpec.model_validate(settings, context={"folder": folder})
    (error,) = caught.value.errors()
    assert error["loc"] == (key,)
    assert words in error["msg"]


def test_a_users_quantile_function_gives_its_own_mean_excess(folder):
    law = resolve_law({"name": "mine.py:quantile", "alpha": 1.5, "shift": 100}, folder)
    u = np.array([1.5, 10, 1e6, 1e20])
    np.testing.assert_allclose(law.mean_excess(100 + u), 2 * u, rtol=1e-6)
    assert law.xi is None
    assert list(law.sources) == ["mine.py"]


def test_a_quantile_function_that_rises_is_refused(folder):
    law = resolve_law("mine.py:rising", folder)
    with pytest.raises(InputError, match="Use 1 - p"):
        law.top(law.stream(0, 100), 0, 1, 100, 10)


def test_a_users_sampler_is_seeded_by_replicate(folder):
    law = resolve_law({"name": "mine.py:sampler", "scale": 2, "xi": 0}, folder)
    key = law.stream(0, 2000)
    x = law.sample(key, 4, 2000)
    assert stats.kstest(x, stats.expon(0, 2).cdf).pvalue > 1e-3
    assert law.top(key, 3, 2, 2000, 5)[:, 0].tolist() == [law.sample(key, 3, 2000).max(), x.max()]
    assert x.max() != law.sample(key, 3, 2000).max()
    assert (law.xi, law.mean_excess([[1.0, 2.0]]).tolist()) == (0, [[2, 2]])


def test_a_changed_file_is_loaded_afresh(folder):
    settings = {"name": "mine.py:quantile", "alpha": 1}
    before = resolve_law(settings, folder)
    (folder / "mine.py").write_text(MINE.replace("shift + p", "7 + p"))
    after = resolve_law(settings, folder)
    assert (before.upper_quantile(0.5), after.upper_quantile(0.5)) == (2, 9)
    assert before.sources != after.sources
