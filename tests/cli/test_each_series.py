"""``--each`` and a repeated ``--column``."""

import json

import numpy as np
import pandas as pd
import pytest

import evtsim

pytestmark = pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")

FLOWS = np.random.default_rng(0).gumbel(size=(2, 40)).round(4)
INDEX = np.random.default_rng(1).normal(size=(2, 40)).round(4)


@pytest.fixture
def stations(tmp_path):
    """Two stations with their years in falling order, and one that has too few."""
    table = pd.DataFrame(
        {
            "site": ["<b>A"] * 40 + ["=B"] * 40 + ["C"] * 3,
            "year": [*range(1999, 1959, -1)] * 2 + [1990, 1991, 1992],
            "flow": [*FLOWS.flat, 1, 2, 4],
            "soi": [*INDEX.flat, 0, 1, 0],
        }
    )
    table.to_csv(tmp_path / "stations.csv", index=False)
    return tmp_path / "stations.csv"


def test_a_bad_series_gets_its_reason_in_its_row(cli, stations, tmp_path):
    done = cli("maxima", stations, "--each", "site", "--column", "flow", "--out", tmp_path)
    _, first, _, bad, *_ = done.out.splitlines()
    level = evtsim.fit_gev(FLOWS[0]).return_level(100)
    assert done.status == 0 and f"{level.value:.5g} ({level.lower:.5g} to" in first
    assert bad.startswith("C ") and "only 3 block(s)" in bad
    table = pd.read_csv(tmp_path / "each.csv")
    assert table.series.unique().tolist() == ["<b>A", "'=B", "C"]
    assert table.upper[2] == pytest.approx(level.upper)
    assert "<b>" not in (tmp_path / "report.html").read_text()


def test_each_series_has_its_own_covariates_in_its_own_rows(cli, stations):
    options = ["--column", "flow", "--covariate", "soi", "--trend", "--at", "year=2050", "--json"]
    each = json.loads(cli("maxima", stations, "--each", "site", *options).out)["each"]
    columns = {"year": np.arange(1999, 1959, -1), "soi": INDEX[1]}
    fit = evtsim.fit_gev(FLOWS[1], covariates=columns)
    assert each["=B"]["slopes"] == pytest.approx(fit.slopes, rel=1e-5) and "error" in each["C"]
    wanted = fit.return_level(10, at={"year": 2050})
    assert each["=B"]["return_levels"][0]["upper"] == pytest.approx(wanted.upper, rel=1e-5)


def test_a_row_says_where_its_figures_hold_and_one_cause_has_one_note(cli, tmp_path):
    flows = FLOWS + 20
    flows[0, :3] = flows[1, :4] = -999
    years = [*range(1950, 1990), *range(1960, 2000)]
    table = pd.DataFrame({"site": np.repeat(["A", "B"], 40), "year": years, "flow": flows.flat})
    table.to_csv(file := tmp_path / "coded.csv", index=False)
    assert cli("maxima", file, "--each", "site").err.count("code for no data") == 1
    rows = cli("maxima", file, "--each", "site", "--trend", "--missing", -999).out.splitlines()
    assert "at year = 1989" in rows[1] and "at year = 1999" in rows[2]


@pytest.mark.parametrize("command", ["maxima", "analyze"])
def test_a_repeated_column_gives_what_each_gives_alone(cli, stations, command):
    options = [command, stations, "--where", "site==B", "--value", 2, "--json"]
    each = json.loads(cli(*options, "--column", "flow", "--column", "soi").out)["each"]
    assert each == {name: json.loads(cli(*options, "--column", name).out) for name in each}
    assert list(each) == ["flow", "soi"] and len(each["flow"]["periods"]) == 1


def test_one_reason_for_all_is_an_error(cli, stations):
    done = cli("maxima", stations, "--each", "site", "--column", "flow", "--method", "x")
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)


@pytest.mark.parametrize("command", ["threshold", "tail-index"])
def test_a_command_for_one_series_refuses_a_second_column(cli, stations, command):
    done = cli(command, stations, "--column", "flow", "--column", "soi")
    assert done.status == 2 and "one --column" in done.err
