import json

import numpy as np
import pandas as pd
import pytest

import evtsim
from evtsim import EvtsimWarning, InputError


@pytest.mark.parametrize("name", ["danish", "tippecanoe"])
def test_both_estimators_agree_with_evd_and_exdex(data_dir, name):
    peers = json.loads((data_dir / "reference-selectors.json").read_text())["data"][name]["peers"]
    series = evtsim.read_series(data_dir / f"{name}.csv")
    for method, key in (("intervals", "intervals"), ("k-gaps", "kgaps_ends")):
        wanted = peers[f"extremal_index_{key}"]["values"]
        thresholds = np.quantile(series.values, [0.9, 0.95, 0.99])
        found = [evtsim.extremal_index(series, threshold=u, method=method) for u in thresholds]
        assert [one.value for one in found] == pytest.approx(wanted["theta"], rel=1e-9)
        if "se" in wanted:
            assert [one.se for one in found] == pytest.approx(wanted["se"], rel=1e-9)


@pytest.mark.parametrize("name", ["fort", "tphap"])
def test_the_automatic_run_agrees_with_extremes(data_dir, name):
    wanted = json.loads((data_dir / "reference-risk.json").read_text())["extremal_index"][name]
    series, u = evtsim.read_series(data_dir / f"{name}.csv"), wanted["threshold"]
    # R joins Phoenix's summers end to end, and so one cluster spans a winter.
    for data, parted in ((series, name == "tphap"), (series.values, False)):
        found = evtsim.extremal_index(data, threshold=u)
        assert found.value == pytest.approx(wanted["intervals_evd"], abs=1e-8)
        assert (found.run, found.clusters) == (wanted["run_length"], wanted["clusters"] + parted)
        fit = evtsim.fit_gpd(data, threshold=u, run="auto")
        assert (fit.run, fit.exceedances) == (found.run, found.clusters)


@pytest.mark.parametrize("method", ["intervals", "k-gaps"])
def test_moving_maxima_of_four_have_a_quarter_also_in_summers_only(method):
    z = pd.Series(np.random.default_rng(1).random(150_000))
    x = z.rolling(4, min_periods=1).max().set_axis(pd.date_range("1700", periods=z.size))
    for data in (x, x[x.index.month.isin([6, 7, 8])]):
        found = evtsim.extremal_index(data, threshold=0.995, method=method)
        # The intervals estimate has a relative error of about 1/sqrt(clusters).
        assert found.value == pytest.approx(0.25, rel=3 / np.sqrt(data.size * 0.005))


def test_the_run_leaves_the_longest_gaps_between_clusters():
    gaps = np.random.default_rng(2).permutation([*range(1, 30), *range(500, 5500, 500)])
    x = np.zeros(gaps.sum() + 1)
    x[np.append(0, gaps.cumsum())] = 1
    found = evtsim.extremal_index(x, threshold=0.5)
    assert found.value < 1 and found.clusters == int(found.value * (gaps.size + 1)) + 1


def test_without_clustering_nothing_is_joined():
    x = np.tile([0, 0, 0, 0, 1.0], 30) * np.arange(150)
    found = evtsim.extremal_index(x, threshold=0)
    assert (found.value, found.run, found.clusters) == (1, 0, 30)
    assert len(evtsim.decluster(x, threshold=0, run="auto").peaks) == 30


def test_bad_input():
    x = [0, 3, 0, 0, 2, 1, 0]
    for options, words in [
        ({"threshold": 2.5}, "two times"),
        ({"threshold": -1}, "higher threshold"),
        ({"threshold": 0, "gap": 2}, "k-gaps"),
        ({"threshold": 0, "gap": 9, "method": "k-gaps"}, "smaller gap"),
    ]:
        with pytest.raises(InputError, match=words):
            evtsim.extremal_index(x, **options)
    with pytest.raises(InputError, match="or 'auto'"):
        evtsim.decluster(x, threshold=0, run="best")
    with pytest.warns(EvtsimWarning, match="only 3 values"):
        evtsim.extremal_index(x, threshold=0)
