import numpy as np
import pandas as pd
import pytest

import evtsim
from evtsim import EvtsimWarning
from evtsim._core.data import as_series
from evtsim._series.axis import in_time_order, time_axis

S = pd.Series(np.random.default_rng(0).pareto(4, 7305), pd.date_range("2000", periods=7305))
pytestmark = pytest.mark.filterwarnings("error::evtsim.EvtsimWarning")


def axis(x):
    if isinstance(x, pd.Index):
        x = pd.Series(np.random.default_rng(1).exponential(size=x.size), x)
    return time_axis(as_series(x, "omit"))


def at_random(count, days, unit="D", seed=2):
    ticks = days * (np.timedelta64(1, "D") // np.timedelta64(1, unit))
    times = np.sort(np.random.default_rng(seed).integers(0, ticks, count))
    return pd.DatetimeIndex(times.astype(f"datetime64[{unit}]"))


WORKDAYS = pd.bdate_range("2000", "2019-12-31")
TRADING = WORKDAYS[np.arange(WORKDAYS.size) % 29 != 7]
HOURS = pd.date_range("2001", "2005", freq="h", inclusive="left")
MONTHS = pd.date_range("1950", periods=600, freq="ME")
OPEN = HOURS[(HOURS.day_of_week < 5) & (HOURS.hour >= 9) & (HOURS.hour < 17)]
SUMMERS = S.index[S.index.month.isin([7, 8])]


@pytest.mark.parametrize(
    ("dates", "kind", "per_year"),
    [
        (S.index, "regular", 365.25),
        (S.index[::-1], "regular", 365.25),
        (S.index[np.arange(7305) % 100 != 50], "regular", 365.25),
        (TRADING, "regular", 252),
        (HOURS.tz_localize("UTC").tz_convert("Europe/Berlin"), "regular", 8766),
        (OPEN, "regular", 2087),
        (MONTHS, "regular", 12),
        (pd.date_range("1900", periods=80, freq="YS"), "regular", 1),
        (SUMMERS, "seasonal", 62),
        (SUMMERS[: 3 * 62], "seasonal", 62),
        (S.index[S.index.month.isin([12, 1])], "seasonal", 62),
        (MONTHS[MONTHS.month.isin([4, 5, 6, 7, 8, 9])][:60], "seasonal", 6),
        (at_random(2000, 3652), "events", 200),
        (at_random(8000, 3652), "events", 800),
        (at_random(40_000, 3652), "events", 4000),
        (at_random(2000, 3652, "s"), "events", 200),
        (S.index.repeat(3), "events", 3 * 365.25),
    ],
)
def test_ordinary_dates_get_their_kind_and_rate_and_no_note(dates, kind, per_year):
    found = axis(dates)
    assert (found.kind, found.notes, found.rate_notes) == (kind, (), ())
    assert found.per_year == pytest.approx(per_year, rel=0.005)


@pytest.mark.parametrize(
    ("dates", "per_year"),
    [
        (S.index[~((S.index.year % 2 == 1) & (S.index.month > 1))], 365.25),
        (S.index[np.random.default_rng(3).random(7305) > 0.15], 365.25),
        (TRADING[~TRADING.year.isin([2004, 2005, 2011])], 252),
        (HOURS[(HOURS.year != 2002) | (HOURS.month > 6)], 8766),
        (OPEN[OPEN.year != 2002], 2087),
        (MONTHS[MONTHS.year % 5 != 2], 12),
        (SUMMERS[SUMMERS.year % 4 != 1], 62),
    ],
)
def test_absent_rows_do_not_lower_the_rate(dates, per_year):
    found = axis(dates)
    assert found.per_year == pytest.approx(per_year, rel=0.005)
    assert "taken as not observed" in found.rate_notes[0]


def test_absent_rows_give_the_return_level_of_blank_ones():
    kept = ~((S.index.year % 2 == 1) & (S.index.month > 1))
    blank = evtsim.fit_gpd(S.where(kept), threshold=1.5, nan_policy="omit").return_level(100)
    with pytest.warns(EvtsimWarning, match="absent"):
        absent = evtsim.fit_gpd(S[kept], threshold=1.5).return_level(100)
    assert absent.value == pytest.approx(blank.value) == pytest.approx(19.42, abs=0.01)


def test_rows_chosen_by_their_size_are_events():
    smooth = S.rolling(60).mean().dropna()
    for high in (S[S > 1], smooth[smooth > smooth.median()]):
        found = axis(high)
        years = (high.index[-1] - high.index[0]).days / 365.25
        assert found.kind == "events"
        assert found.per_year == pytest.approx(high.size / years, rel=0.005)


def test_half_the_rows_absent_is_a_doubt_unless_they_are_blank():
    kept = np.random.default_rng(4).random(7305) > 0.5
    assert "without the gaps it is 365.25" in axis(S[kept]).rate_notes[0]
    assert (axis(S.where(kept)).kind, axis(S.where(kept)).rate_notes) == ("regular", ())


def test_a_list_of_wet_days_is_no_record_with_absent_rows():
    random = np.random.default_rng(4)
    in_spells = np.convolve(random.normal(size=S.size + 1), [1, 1], "valid") > 0.2
    amounts = pd.Series(random.exponential(size=S.size), S.index)
    assert not axis(amounts[in_spells]).rate_notes
    assert not axis(np.ceil(10 * amounts[random.random(S.size) > 0.5]) / 10).rate_notes
    assert axis(np.exp(amounts**0.3 * random.normal(size=S.size))[in_spells] - 1).rate_notes


@pytest.mark.parametrize(
    "spell",
    [
        lambda days: days.date,
        lambda days: days.strftime("%Y-%m-%d"),
        lambda days: days.strftime("%Y-%m-%dT%H:%M:%S+02:00"),
    ],
)
def test_an_index_of_dates_or_of_iso_text_is_dates(spell):
    assert (as_series(pd.Series(S.to_numpy(), spell(S.index))).dates == S.index).all()


def test_an_index_of_other_text_is_not():
    for labels in (["2001-12", "2001-52"], ["2001-01-31", "total"], ["1990", "1991"]):
        assert as_series(pd.Series([1.0, 2.0], labels)).dates is None


def test_a_break_in_a_dense_list_of_events_is_a_doubt():
    dates = at_random(40_000, 3652)
    assert (
        "1973-12-31 to 1974-07-01"
        in axis(dates[(dates.year != 1974) | (dates.month > 6)]).rate_notes[0]
    )


def test_positions_have_gaps_for_absent_rows_but_not_for_closed_days():
    shuffled = S.iloc[[*range(40), *range(50, 90)]].sample(frac=1, random_state=0)
    assert (axis(shuffled).positions == (shuffled.index - S.index[0]).days).all()
    values, positions = in_time_order(as_series(shuffled))
    assert (values == S.to_numpy()[positions]).all()
    assert (np.diff(positions) > 0).all()
    assert (np.diff(axis(TRADING).positions) == 1).all()
    assert axis(SUMMERS).positions[62] == 365
    assert in_time_order(as_series(np.sort(S))) is None


def test_a_run_does_not_join_events_across_absent_dates():
    with pytest.warns(EvtsimWarning, match="runs count days"):
        assert evtsim.fit_gpd(S[S > 1], threshold=1.5, run=3).exceedances == 177
    gappy = S[np.arange(7305) % 10 > 1]
    runs = [evtsim.decluster(gappy, threshold=0.5, run=2, by=by) for by in ("observations", "days")]
    assert runs[0].peaks.values.tolist() == runs[1].peaks.values.tolist()
    off_grid = at_random(300, 7305, "s")
    with pytest.warns(EvtsimWarning, match="days apart"):
        evtsim.decluster(S.to_numpy()[:300], dates=off_grid, threshold=0.5, run=3)


CLAIMS = pd.Series(np.random.default_rng(5).pareto(2, 2000), at_random(2000, 3652))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (pd.concat([S, S]), "7305 row(s), from 2000-01-01 to 2019-12-31, are repeated"),
        (pd.concat([S, S]).sort_index(), "7305 row(s), from 2000-01-01 to 2019-12-31, are rep"),
        (pd.concat([S[:400], S[399:]]), "1 row(s), on 2001-02-03, are repeated"),
        (pd.concat([S[:400] * 1.01, S[300:]]), "100 row(s), from 2000-10-27 to 2001-02-03, have"),
        (pd.concat([S[:900] * 1.01, S[300:]]).sort_index(), "600 row(s), from 2000-10-27"),
        (pd.concat([CLAIMS, CLAIMS]), "2000 row(s)"),
        (pd.concat([CLAIMS[:"1974"], CLAIMS["1974":]]), f"{CLAIMS['1974'].size} row(s)"),
    ],
)
def test_repeated_rows_are_named_and_do_not_raise_the_rate(rows, words):
    found = axis(rows)
    assert words in found.notes[0]
    assert found.per_year == pytest.approx(365.25 if rows.size > 5000 else 200, rel=0.005)


def test_equal_claims_and_counts_on_one_date_are_no_repeats():
    rng = np.random.default_rng(6)
    for dates in (CLAIMS.index, S.index.repeat(2), HOURS.floor("D")):
        for values in (rng.poisson(2, dates.size), rng.pareto(2, dates.size).round()):
            assert axis(pd.Series(values, dates)).notes == ()


@pytest.mark.parametrize(
    ("name", "kind", "per_year"),
    [("danish", "events", 197.02), ("tphap", "seasonal", 63.2), ("fort", "regular", 365.25)],
)
def test_shared_data(data_dir, name, kind, per_year):
    found = time_axis(evtsim.read_series(data_dir / f"{name}.csv"))
    assert (found.kind, found.notes, found.rate_notes) == (kind, (), ())
    assert found.per_year == pytest.approx(per_year, abs=0.05)
