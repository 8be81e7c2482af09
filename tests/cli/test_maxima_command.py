import json

import numpy as np
import pandas as pd
import pytest

import evtsim

DAYS = pd.date_range("1960", "1989-06-30")
VALUES = np.random.default_rng(0).exponential(size=DAYS.size).round(3)


@pytest.fixture
def daily(tmp_path):
    pd.DataFrame({"date": DAYS, "<b>flow": VALUES}).to_csv(tmp_path / "daily.csv", index=False)
    return tmp_path / "daily.csv"


def test_the_report_and_the_json_hold_the_fit(cli, daily, tmp_path):
    done = cli("maxima", daily, "--return-period", 200, "--json", "--out", out := tmp_path / "out")
    found = json.loads(done.out)
    fit = evtsim.fit_gev(pd.Series(VALUES).groupby(DAYS.year).max())
    assert done.status == 0 and found["xi"] == pytest.approx(fit.xi)
    assert found["return_levels"][0]["upper"] == pytest.approx(fit.return_level(200).upper)
    assert "1989 (49%)" in found["notes"][0] and done.err.count("1989 (49%)") == 1
    assert json.loads((out / "maxima.json").read_text()) == found
    assert pd.read_csv(out / "maxima.csv").maximum.tolist() == found["maxima"]["values"]
    page = (out / "report.html").read_text()
    assert "200-year return level" in page and "evtsim maxima " in page and "<b>" not in page


@pytest.mark.parametrize(
    ("columns", "why"), [(["year", "x"], "one row a year"), (["x"], "no dates")]
)
def test_maxima_are_taken_as_they_are(cli, tmp_path, columns, why):
    table = pd.DataFrame({"year": range(1950, 1990), "x": VALUES[:400].reshape(40, -1).max(axis=1)})
    table[columns].to_csv(tmp_path / "peaks.csv", index=False)
    done = cli("maxima", tmp_path / "peaks.csv")
    assert f"40 values with {why}" in done.out and "100-year return level" in done.out
    assert not done.err


def test_many_undated_observations_do_not_pass_for_years(cli, tmp_path):
    for name, values in (("alone", VALUES), ("smooth", np.convolve(VALUES, np.ones(9), "valid"))):
        pd.DataFrame({"x": values[:400]}).to_csv(tmp_path / f"{name}.csv", index=False)
        done = cli("maxima", tmp_path / f"{name}.csv")
        assert done.out.startswith("The 400 values have no dates") and "--block 365" in done.err


def test_a_daily_covariate_counts_by_its_blocks_means(cli, tmp_path):
    warmth = pd.Series(np.cos(DAYS.year) + VALUES[::-1], DAYS).round(3)
    table = pd.DataFrame({"flow": VALUES, "warmth": warmth}).rename_axis("date")
    table.to_csv(file := tmp_path / "daily.csv")
    done = cli("maxima", file, "--column=flow", "--covariate=warmth", "--json", "--out", tmp_path)
    years = table.groupby(DAYS.year)
    fit = evtsim.fit_gev(years.flow.max(), covariates={"warmth": years.warmth.mean()})
    assert json.loads(done.out)["slopes"] == pytest.approx(fit.slopes)
    assert "The moving level" in (tmp_path / "report.html").read_text().split("<details>")[0]


@pytest.mark.parametrize(
    "flags",
    [
        "--block week",
        "--first-month 0",
        "--return-period 1",
        "--method x",
        "--level 95",
        "--at 3",
        "--window 0",
        "--tail left",
    ],
)
def test_a_bad_option_is_bad_input(cli, daily, flags):
    done = cli("maxima", daily, *flags.split())
    assert done.status == 2 and done.err.startswith("Error: ") and not done.out
