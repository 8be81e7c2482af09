import numpy as np
import pandas as pd
import pytest

import evtsim

pytestmark = pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")


def on(dates):
    return pd.Series(np.random.default_rng(0).gumbel(size=len(dates)), dates)


DAILY = on(pd.date_range("1960", "1979-12-31"))


@pytest.mark.parametrize("first", [1, 10])
def test_maxima_and_their_dates_are_those_of_pandas(first):
    x = DAILY.round(1)
    years = x.groupby(x.index.year - (x.index.month < first))
    found = evtsim.block_maxima(x.sample(frac=1, random_state=0), first_month=first)
    np.testing.assert_array_equal(found, years.max())
    assert list(found) == years.max().tolist() and found[-1] == years.max().iloc[-1]
    np.testing.assert_array_equal(found.dates, years.idxmax())
    np.testing.assert_array_equal(found.counts, years.size())
    assert found.blocks[~found.complete].tolist() == ([] if first == 1 else ["1959/60", "1979/80"])


@pytest.mark.parametrize("block", ["year", "month"])
@pytest.mark.parametrize("step", ["D", "B", "W", "MS", "ME", "6h", "summer", "holidays"])
def test_whole_records_raise_no_doubt(step, block):
    if step == "summer":
        x = DAILY[DAILY.index.month.isin([6, 7, 8])]
    elif step == "holidays":
        x = DAILY[
            (DAILY.index.day_of_week < 5) & ~DAILY.index.day_of_year.isin([1, 100, 358, 359, 360])
        ]
    else:
        x = on(pd.date_range("1960", "1979-12-31 23:00", freq=step))
    found = evtsim.block_maxima(x, block)
    assert found.complete.all() and not found.notes
    assert len(found) == 20 * found.per_year


@pytest.mark.parametrize("months", [range(1, 13), [6, 7, 8]])
def test_incomplete_and_empty_blocks_are_named(months):
    x = DAILY[DAILY.index.month.isin(months)].copy()
    x["1965-07":"1965-12"] = np.nan
    x = x[x.index.year != 1970]
    with pytest.warns(evtsim.EvtsimWarning):
        found = evtsim.block_maxima(x, nan_policy="omit")
    assert found.blocks[~found.complete].tolist() == ["1965"] and found.empty == ("1970",)
    assert found.coverage[5] == pytest.approx(x["1965":"1965"].notna().mean(), abs=0.01)
    assert "1965 (" in found.notes[0] and "1970" in found.notes[1]
    fewer = evtsim.block_maxima(x, min_coverage=0.9, nan_policy="omit")
    assert len(fewer) == 18 and "left out: 1965" in fewer.notes[0]


def test_events_have_empty_blocks_but_no_incomplete_ones():
    events = DAILY.sample(150, random_state=1)
    found = evtsim.block_maxima(events[events.index.year != 1970])
    (note,) = found.notes
    assert found.complete.all() and found.empty == ("1970",) and "overstates" in note


def test_a_winter_record_asks_for_another_first_month():
    x = DAILY["1960-11":"1979-03"]
    x = x[x.index.month.isin([11, 12, 1, 2, 3])]
    assert "(--first-month) to 11" in evtsim.block_maxima(x).notes[0]
    assert not evtsim.block_maxima(x, first_month=11).notes


def test_peaks_of_water_years_are_kept_as_they_are():
    peaks = evtsim.block_maxima(DAILY["1960-10":"1979-09"], first_month=10)
    again = evtsim.block_maxima(peaks)
    np.testing.assert_array_equal(again, peaks)
    assert again.as_given and "taken as yearly maxima" in repr(again)


def test_blocks_of_a_number_keep_the_places_of_missing_values():
    found = evtsim.block_maxima([1, np.nan, 3, 9, 5, 6, 7], 3, nan_policy="omit")
    assert found.values.tolist() == [3, 9, 7] and found.counts.tolist() == [2, 3, 1]
    assert evtsim.block_maxima(DAILY, 100).per_year == pytest.approx(3.6525)


@pytest.mark.parametrize(
    ("name", "count", "partial"),
    [
        ("fort", 100, []),
        ("tphap", 43, []),
        ("tippecanoe", 78, ["1943", "2020"]),
        ("danish", 11, []),
    ],
)
def test_real_records(data_dir, name, count, partial):
    found = evtsim.block_maxima(evtsim.read_series(data_dir / f"{name}.csv"))
    assert len(found) == count and found.blocks[~found.complete].tolist() == partial
    assert len(found.notes) == bool(partial)


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (DAILY.to_numpy(), {}, "need dates"),
        (DAILY, {"block": "years"}, "Did you mean 'year'"),
        (DAILY, {"block": 0}, "from 1 to"),
        (DAILY, {"first_month": 13}, "from 1 to 12"),
        (DAILY, {"block": "month", "first_month": 3}, "for blocks of a year"),
        (DAILY[:100], {"min_coverage": 0.9}, "the highest is 0.27"),
        (on(pd.date_range("1960", periods=30, freq="YS")), {"block": "month"}, "every 365 days"),
    ],
)
def test_bad_input_is_named(x, options, message):
    with pytest.raises(evtsim.InputError, match=message):
        evtsim.block_maxima(x, **options)


def test_a_block_beyond_all_reason_is_refused():
    with pytest.raises(evtsim.InputError, match="block must be"):
        evtsim.block_maxima(np.arange(9.0), 10**30)


@pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")
@pytest.mark.parametrize("window", [2, 7])
def test_a_window_is_the_centred_mean_and_never_spans_a_gap(window):
    days = pd.date_range("2000", "2003-12-31")
    flow = pd.Series(np.random.default_rng(0).lognormal(size=days.size), days)
    flow[flow < 0.15] = np.nan
    wanted = flow.rolling(window, center=True).mean()
    blocks = evtsim.block_maxima(flow.dropna(), tail="minima", window=window)
    assert blocks.values == pytest.approx(wanted.groupby(days.year).min().to_numpy())
    assert (blocks.dates == wanted.groupby(days.year).idxmin()).all()
    undated = evtsim.block_maxima(flow.to_numpy(), 100, window=window, nan_policy="omit")
    assert undated.values == pytest.approx(wanted.groupby(np.arange(days.size) // 100).max())
    with pytest.raises(evtsim.InputError, match="list of events"):
        evtsim.block_maxima(flow[flow > 2], window=window)


@pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")
def test_a_list_of_events_may_cover_only_part_of_its_end_blocks():
    days, random = pd.date_range("1980", "2009-12-31"), np.random.default_rng(0)
    summer = days[days.month.isin([6, 7, 8]) & (random.random(days.size) < 0.3)]
    storms = pd.Series(random.exponential(size=summer.size), summer)
    assert evtsim.block_maxima(storms).complete.all()
    cut = evtsim.block_maxima(storms["1980-08-01":"2009-07-15"])
    assert cut.coverage[[0, -1]] == pytest.approx([1 / 3, 1 / 2], abs=0.1)
    assert cut.complete[1:-1].all() and "2009 (" in cut.notes[0]
