"""Maxima whose location moves, and the check of a fit to maxima."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import optimize, stats

import evtsim

pytestmark = pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")

YEARS = np.arange(1950, 2010)
INDEX = np.random.default_rng(1).normal(size=60)
X = stats.genextreme.rvs(-0.1, 0.05 * (YEARS - 1950) + INDEX, 1, random_state=1)
DATED = pd.Series(X, pd.to_datetime([f"{year}-06-01" for year in YEARS]))


def rejected(fit):
    return any(note.code == "fit_rejected" for note in fit.notes)


@pytest.mark.parametrize("name", ["fremantle_year_at_1989", "fremantle_year_soi_at_1989_0"])
@pytest.mark.parametrize("unit", [1, 1e-8])
def test_the_fit_is_that_of_r_in_any_units(data_dir, questions, name, unit):
    r, sea = questions["trend"][name], pd.read_csv(data_dir / "fremantle.csv")
    columns = {"century": (sea.Year - 1989) / 100, "SOI": sea.SOI}
    fit = evtsim.fit_gev(unit * sea.SeaLevel, covariates={k: columns[k] for k in r["slopes"]})
    estimates = np.array([fit.mu, fit.sigma, *fit.slopes.values()]) / unit
    assert estimates == pytest.approx([r["loc"], r["scale"], *r["slopes"].values()], rel=1e-4)
    errors = np.array([fit.mu_se, fit.sigma_se, *fit.slope_se.values()]) / unit
    assert errors == pytest.approx([r["loc_se"], r["scale_se"], *r["slope_se"].values()], 1e-3)
    assert [fit.xi, fit.xi_se, fit.p_value] == pytest.approx(
        [r["shape"], r["shape_se"], r["lr_p"]], rel=1e-3
    )
    level, wanted = fit.return_level(100, at=dict.fromkeys(r["slopes"], 0)), r["levels"]["100"]
    assert np.array([level.value, level.lower, level.upper]) / unit == pytest.approx(
        [wanted["value"], *wanted["profile95_own"]], rel=1e-5
    )


def test_undated_blocks_have_their_slope_for_a_year_and_a_far_year_is_noted():
    yearly, fives = (evtsim.fit_gev(X, trend=True, per_year=rate) for rate in (1, 0.2))
    assert fives.slopes["year"] == pytest.approx(yearly.slopes["year"] / 5)
    assert fives.at == {"year": 300}
    assert not yearly.return_level(10, at={"year": 160}).notes
    with pytest.warns(evtsim.EvtsimWarning, match="runs from 1 to 60"):
        assert yearly.return_level(10, at={"year": 2050}).notes


def test_a_covariate_may_be_true_or_false():
    late = YEARS >= 1980
    flags, ones = (evtsim.fit_gev(X, covariates={"late": x}) for x in (pd.Series(late), 1 * late))
    assert flags.slopes == ones.slopes


def test_a_level_ends_where_scipys_profile_falls():
    fit = evtsim.fit_gev(DATED, trend=True)
    level = fit.return_level(50, at={"Year": 2030})

    def fall(law, end):
        xi, sigma, slope = law
        mu = end - stats.genextreme.isf(0.02, -xi, 0, sigma)
        return stats.genextreme.nnlf([-xi, mu, sigma], X - slope * (YEARS - 2030)) + top

    top, start = fit.log_likelihood, [fit.xi, fit.sigma, fit.slopes["year"]]
    assert fall(start, level.value) == pytest.approx(0, abs=1e-8)
    for end in (level.lower, level.upper):
        least = optimize.minimize(fall, start, (end,), "Nelder-Mead").fun
        assert 2 * least == pytest.approx(stats.chi2.ppf(0.95, 1), abs=2e-3)
    assert fit.return_period(level.upper, at={"year": 2030}).lower == pytest.approx(50, 1e-3)


def test_a_slope_ends_where_the_fit_without_it_falls():
    fit = evtsim.fit_gev(-DATED, trend=True, tail="minima")
    (slope,) = fit._slope_intervals(0.9)
    assert slope.lower < slope.value < slope.upper
    for end in (slope.lower, slope.upper):
        fall = fit.log_likelihood - evtsim.fit_gev(X + end * YEARS).log_likelihood
        assert 2 * fall == pytest.approx(stats.chi2.ppf(0.9, 1), abs=1e-3)


def test_figures_are_for_the_last_year_and_the_other_means():
    fit = pickle.loads(pickle.dumps(evtsim.fit_gev(DATED, trend=True, covariates={"i": INDEX})))
    assert fit.at == {"year": 2009, "i": pytest.approx(INDEX.mean())} and not fit.notes
    usual, earlier = fit.return_level(100), fit.return_level(100, at={"year": 1999})
    assert usual.value - earlier.value == pytest.approx(10 * fit.slopes["year"])
    assert "at year = 1999, i = " in str(earlier)
    level, _, points, _ = evtsim.plots.return_levels(fit, Figure().subplots()).lines
    assert level.get_xydata()[-1] == pytest.approx([2009, usual.value])
    assert points.get_xydata() == pytest.approx(np.column_stack([YEARS, X]))
    low = evtsim.fit_gev(-DATED, tail="minima", trend=True, covariates={"i": INDEX})
    assert low.slopes["i"] == pytest.approx(-fit.slopes["i"])
    assert low.return_level(100).lower == pytest.approx(-usual.upper)


def test_the_note_on_a_trend_names_the_option_that_silences_it():
    (note,) = evtsim.fit_gev(DATED - INDEX).notes
    assert "--trend" in note and not evtsim.fit_gev(DATED - INDEX, trend=True).notes
    assert (
        "small values have a trend: they fall" in evtsim.fit_gev(INDEX - X, tail="minima").notes[0]
    )


def test_a_block_without_its_covariate_is_left_out_only_if_asked():
    gappy = {"i": np.where(YEARS == 1960, np.nan, INDEX)}
    with pytest.raises(evtsim.InputError, match="1 of the blocks have no value"):
        evtsim.fit_gev(X, covariates=gappy)
    fit = evtsim.fit_gev(X, covariates=gappy, nan_policy="omit")
    alone = evtsim.fit_gev(np.delete(X, 10), covariates={"i": np.delete(INDEX, 10)})
    assert fit.slopes == alone.slopes and "left out" in fit.notes[0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: evtsim.fit_gev(X, covariates=INDEX), "must map names"),
        (lambda: evtsim.fit_gev(X, covariates={"i": INDEX[1:]}), "has 59 values"),
        (lambda: evtsim.fit_gev(X, covariates={"i": 0 * INDEX}), "not constant"),
        (lambda: evtsim.fit_gev(X, covariates={"i": ["a"] * 60}), "'i' cannot be used"),
        (lambda: evtsim.fit_gev(X, trend=True, covariates={"t": 2 * YEARS}), "from the others"),
        (lambda: evtsim.fit_gev(X, "lmom", trend=True), "needs method 'mle'"),
        (lambda: evtsim.fit_gev(X[:9], trend=True), "at least 10 maxima"),
        (lambda: evtsim.fit_gev(np.sort(X), trend=True), "sorted by size"),
        (lambda: evtsim.fit_gev(X, covariates={"x": X}), "explain the values exactly"),
        (lambda: evtsim.fit_gev(X).return_level(10, at={"year": 1}), "It has none"),
    ],
)
def test_bad_covariates_are_named(call, message):
    with pytest.raises(evtsim.InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("command", "bad"),
    [
        ("salt.csv --column Flow", True),
        ("damage.csv --column Dam --date-column Year", True),
        ("abisko.csv", True),
        ("abisko.csv --min-coverage 0.5", False),
        ("lisbon.csv", False),
    ],
)
def test_the_check_finds_the_bad_fits_of_real_data(cli, data_dir, command, bad):
    file, *options = command.split()
    done = cli("maxima", data_dir / file, *options)
    assert done.out.splitlines()[3].endswith("fit rejected") == bad
    assert ("2015 (0%)" in done.err) == (file == "abisko.csv")


@pytest.mark.parametrize("step", [1e-9, 0.5])
def test_the_check_seldom_rejects_clean_maxima(step):
    samples = step * np.round(stats.genextreme.rvs(-0.1, size=(150, 80), random_state=2) / step)
    share = np.mean([rejected(evtsim.fit_gev(x)) for x in samples])
    assert share < 0.05 + 3 * np.sqrt(0.05 * 0.95 / len(samples))


def test_the_check_does_not_judge_a_long_record_by_shorter_ones():
    x = stats.gumbel_r.ppf(np.arange(0.5, 20_000) / 20_000)
    x[-3:] = stats.gumbel_r.ppf(0.035 ** (1 / x.size)) - np.array([0.02, 0.01, 0])
    assert not rejected(evtsim.fit_gev(x))  # one true sample in 29 has so mild a record


def test_the_check_finds_a_wrong_shape_and_too_heavy_a_tail():
    grid = np.random.default_rng(0).permutation(np.arange(0.5, 100) / 100)
    one_too_low = np.append(stats.genextreme.ppf(grid, -0.2), -5)
    heavy = stats.genextreme.ppf(grid, -0.9)
    cut_short = np.minimum(heavy, 8 + heavy / 20)
    assert "Anderson-Darling" in evtsim.fit_gev(one_too_low).notes[0]
    assert "too heavy" in evtsim.fit_gev(cut_short).return_level(100).notes[0]


def test_maxima_of_five_years_are_noted_and_can_be_declared():
    fives = pd.Series(INDEX, np.arange("1700", "2000", 5, dtype="datetime64[Y]").astype("M8[s]"))
    for given in (fives, evtsim.block_maxima(fives)):
        assert "per_year=0.2" in evtsim.fit_gev(given).notes[0]
    fit = evtsim.fit_gev(fives, per_year=0.2)
    assert not fit.notes
    assert fit.return_level(100).value == pytest.approx(fit.quantile(0.99**5))
