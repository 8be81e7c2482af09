"""Each note fires on its fault, and seldom on clean data."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import evtsim
from evtsim._core.data import Series
from evtsim._core.notes import code_of
from evtsim._risk import time_doubts

pytestmark = pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")

X = np.random.default_rng(0).exponential(size=3000)
YEARS = pd.to_datetime([f"{1950 + i}-{1 + 5 * i % 9}-15" for i in range(60)])
FAULTS = {
    "the maximum 4 occurs": np.minimum(X, 4),
    "the maximum 5 occurs": np.minimum(X, 5).round(1),
    "values: 4 occurs": np.where(np.arange(3000) % 4, X, np.minimum(X, 4)),
    "come in clusters": np.maximum(X[1:], X[:-1]),
    "trend: they rise": X + np.linspace(0, 4, 3000),
    "trend: they fall": X[:60] - np.linspace(0, 3, 60),
    "wander like prices": 100 * np.exp(np.cumsum(X - 1) / 100),
    "evtsim maxima": pd.Series(X[:60], YEARS),
}


@pytest.mark.parametrize("words", FAULTS)
def test_a_fault_gets_its_note(words):
    x = FAULTS[words]
    for result in (evtsim.analyze(x), evtsim.fit_gpd(x, k=max(20, len(x) // 15))):
        assert any(words in note for note in result.notes)


def test_notes_are_strings_with_one_code_for_one_cause():
    capped = np.minimum(X, 4)
    results = [
        evtsim.analyze(capped),
        evtsim.fit_gpd(capped, k=200),
        evtsim.fit_gev(np.minimum(X.reshape(60, -1).max(axis=1), 6), "lmom"),
        evtsim.tail_index(capped),
    ]
    for result in pickle.loads(pickle.dumps(results)):
        assert [code_of(note) for note in result.notes].count("capped") == 1
        assert result.notes == tuple(as_text := result.to_dict()["notes"])
        assert {type(note) for note in as_text} == {str}


def test_a_small_heap_with_many_values_above_it_is_no_cap():
    x = np.sort(X)
    x[-150:-143] = x[-150]
    assert not evtsim.fit_gpd(x, k=200).notes


def test_the_remedies_silence_their_notes():
    capped, pairs = FAULTS["the maximum 4 occurs"], FAULTS["come in clusters"]
    assert not evtsim.fit_gpd(capped, k=200, censored=capped == 4).notes
    assert not evtsim.fit_gpd(pairs, k=200, run="auto").notes
    assert "such as 2.25" in evtsim.fit_gpd((2 * X).round() / 2, threshold=2).notes[0]
    assert not evtsim.fit_gpd((4 * X).round() / 4, threshold=2.125).notes


@pytest.mark.parametrize(("n", "k"), [(60, 20), (1000, 100)])
def test_clean_samples_seldom_get_a_note(n, k):
    samples = np.random.default_rng(1).pareto(5, (500, n)).round(3)
    notes = [note for x in samples for note in evtsim.fit_gpd(x, k=k).notes if "xi" not in note]
    assert len(notes) <= 5 + 3 * 5**0.5


def test_the_note_on_clusters_gives_the_chance_of_independent_values():
    x = np.random.default_rng(6).random(200_000)
    assert not time_doubts.clusters(x, 0.99)
    chance = np.mean(np.diff(np.flatnonzero(x > 0.99)) <= 10)
    (note,) = time_doubts.clusters(np.maximum(x[1:], x[:-1]), 0.995)
    assert "within 10 observations" in note
    assert float(re.search(r"would give (\d+)%", note)[1]) == pytest.approx(100 * chance, abs=2)


def test_coarse_rounding_makes_no_heaps():
    samples = np.round(4 * np.random.default_rng(4).exponential(size=(100, 5000))) / 4
    notes = [note for x in samples for note in evtsim.fit_gpd(x, threshold=2.125).notes]
    assert sum("heaps" in note for note in notes) <= 3


def test_memory_is_neither_a_trend_nor_prices():
    steps = np.random.default_rng(5).normal(size=(400, 60))
    remembering = signal.lfilter([1], [1, -0.7], steps)
    assert np.mean([bool(time_doubts.trend(x)) for x in remembering]) < 0.07 + 3 * 0.013
    smooth = signal.lfilter([1], [1, -0.7], X - 1).cumsum()  # unlike returns, its steps remember
    assert not time_doubts.prices(smooth)


def test_events_at_about_one_a_year_are_not_yearly_maxima():
    days = np.cumsum(np.random.default_rng(2).exponential(365, 60)).astype("datetime64[D]")
    assert not time_doubts.yearly_maxima(Series(values=X[:60], dates=days))


@pytest.mark.parametrize(
    ("name", "trend", "yearly"),
    [("venice", True, True), ("portpirie", False, True), ("danish", False, False)],
)
def test_real_data(cli, data_dir, name, trend, yearly):
    notes = cli("analyze", data_dir / f"{name}.csv").err
    assert ("trend" in notes, "evtsim maxima" in notes, bool(notes)) == (trend, yearly, yearly)


def test_a_lower_tail_names_a_threshold_or_probability_in_the_datas_own_sign():
    returns = np.random.default_rng(3).standard_t(4, 3000)
    for call in (evtsim.fit_gpd, evtsim.analyze):
        assert "negate the threshold" in call(returns, threshold=-2, tail="lower").notes[0]
        assert not call(returns, threshold=2, tail="lower").notes
    with pytest.raises(evtsim.InputError, match=r"ask for 0\.99\."):
        evtsim.analyze(returns, tail="lower", quantiles=0.01)


def test_a_level_of_negated_values_names_the_option_for_the_datas_own_sign():
    (note,) = evtsim.analyze(-X, tail="lower", return_periods=100, per_year=365).notes
    assert "--tail minima" in note


def test_a_quantile_of_returns_is_called_unconditional_if_their_sizes_cluster():
    def remarks(x):
        return str(evtsim.analyze(x, tail="lower", quantiles=0.99)).splitlines()[1]

    returns = evtsim.law("garch", alpha=0.08, beta=0.9, df=6).sample(3000, seed=0)
    assert "unconditional" in remarks(returns)
    assert "unconditional" not in remarks(np.random.default_rng(0).permutation(returns))


def test_claims_listed_by_size_within_each_year_have_no_order():
    by_year = np.sort(X.reshape(10, -1) * np.linspace(1, 2, 10)[:, None]).ravel()
    for x in (by_year, by_year[::-1]):
        assert not evtsim.fit_gpd(x, k=200).notes
        assert not any("order" in note for note in evtsim.analyze(x).notes)
    slow_decay = evtsim.law({"name": "frechet", "alpha": 2, "max_ar": 0.95}).sample(5000)
    assert "clusters" in evtsim.fit_gpd(slow_decay, k=300).notes[-1]


def test_each_doubt_is_said_once():
    found = evtsim.analyze(np.maximum(X[1:], X[:-1]), quantiles=0.999)
    assert sum("--dependence adjust" in note for note in found.notes) == 1
    assert not any(
        "shortfall" in note for note in evtsim.analyze(np.exp(2 * X), quantiles=0.999).notes
    )
    days = pd.Series(X, pd.date_range("2000", periods=X.size))
    with pytest.warns(evtsim.EvtsimWarning) as caught:
        fit = evtsim.fit_gpd(days[days > 2], threshold=2.5, run=3)
    assert tuple(str(warning.message) for warning in caught) == fit.notes
