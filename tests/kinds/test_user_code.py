"""The user's own methods and laws, through `run_study` and the command line."""

import math

import numpy as np
import pytest

import evtsim
from kind_studies import OneCell

MINE = """
import sys
from types import SimpleNamespace

import numpy as np
import evtsim

def hill(x, k):
    assert x.dtype == np.float64 and x.size == 500 and (np.diff(x) <= 0).all()
    xi = np.log(x[:k] / x[k]).mean()
    x[:] = 0
    return SimpleNamespace(xi=xi, xi_se=xi / k**0.5)

def bare(x, k):
    return np.log(x[:k] / x[k]).mean()

def interval(x, k, level, rng):
    return {"xi": rng.random(), "xi_lower": level, "xi_upper": None}

def first(x, k):
    return x[0]

def fussy(x, k):
    if x[0] > 30:
        raise OverflowError("=too\\nlarge")
    return 0.5

def quits(x, k):
    sys.exit(3)

def text(x, k):
    return "0.5"

def nan(x, k):
    return float("nan")

def no_k(x):
    pass

def band(x, k):
    return evtsim.mean_excess_band(x, k=k, xi=0.5)

def upside_down(x, k, xi):
    found = evtsim.mean_excess_band(x, k=k, xi=xi)
    return found.threshold[::-1], found.lower[::-1], found.upper[::-1]

def crossed(x, k):
    return x[:k], 2, 1

def own_level(x, k, level=0.95):
    return evtsim.mean_excess_band(x, k=k, level=level)

def adjusted(x, k, dependence):
    return evtsim.mean_excess_band(x, k=k, dependence=dependence)

def given_eps(x, k, eps):
    return eps

def late_import(x, k):
    from evtsim_test_neighbour import VALUE
    return VALUE

def pareto(p, alpha):
    return p ** (-1 / alpha)

def moody(rng, n):
    x = rng.random(n) ** -0.5
    return x if x[0] < 2 else 1 / 0
"""
GRID = {"law": {"name": "pareto", "alpha": 2}, "n": 500, "k": 50}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    return tmp_path


def _cell(kind, folder, replicates=60, **grid):
    return OneCell(kind, replicates, folder, **GRID | grid)


@pytest.mark.parametrize("law", [GRID["law"], {"name": "stable", "alpha": 1.5}], ids=str)
def test_a_users_estimator_sees_the_built_in_methods_samples(folder, law):
    ours, theirs = (_cell("estimator", folder, law=law, method=m) for m in ("hill", "mine.py:hill"))
    assert theirs.summary() == pytest.approx(ours.summary())
    assert list(theirs.cell.sources) == ["mine.py"]


@pytest.mark.parametrize("method", ["mine.py:band", "mine.py:upside_down"])
def test_a_users_band_is_judged_like_the_built_in_one(folder, method):
    ours, theirs = (_cell("coverage", folder, 200, method=m).summary() for m in ("exact", method))
    assert theirs == pytest.approx(ours, nan_ok=True)
    assert ours["coverage"] < 1


def test_a_bare_estimate_has_no_coverage(folder):
    row = _cell("estimator", folder, method="mine.py:bare").summary()
    assert row["bias"] == pytest.approx(_cell("estimator", folder).summary()["bias"])
    assert math.isnan(row["coverage"])


def test_an_interval_and_the_arguments_that_a_method_asks_for(folder):
    study = _cell("estimator", folder, method="mine.py:interval", level=0.9)
    found, row = study.outcomes(), study.summary()
    assert (row["coverage"], row["miss_low"], row["miss_high"]) == (0, 1, 0)
    assert np.unique(found["xi_hat"]).size == 60
    assert study.outcomes(7, 8)["xi_hat"][0] == found["xi_hat"][7]


def test_an_estimator_can_ask_for_eps_but_not_for_the_true_xi(folder):
    for grid, eps in (({}, 0.2), ({"eps": 0.3}, 0.3)):
        study = _cell("estimator", folder, 1, method="mine.py:given_eps", **grid)
        assert study.outcomes()["xi_hat"][0] == eps
        assert study.cell.settings.get("eps") == grid.get("eps")
    with pytest.raises(ValueError, match="may also ask for eps, level, dependence, rng"):
        _cell("estimator", folder, method="mine.py:upside_down")


def test_a_band_can_ask_for_the_cells_dependence(folder):
    grid = {"law": GRID["law"] | {"ar": 0.5}, "n": 2000, "k": 200, "dependence": "adjust"}
    ours, theirs = (
        _cell("coverage", folder, 5, method=method, xi="estimated", **grid).outcomes()
        for method in ("exact", "mine.py:adjusted")
    )
    assert np.isfinite(ours["width"]).any()
    assert theirs["width"] == pytest.approx(ours["width"])


@pytest.mark.filterwarnings("error")
def test_a_default_that_hides_the_cells_level_is_pointed_out(folder):
    _cell("coverage", folder, method="mine.py:own_level")
    with pytest.warns(evtsim.EvtsimWarning, match="own default level = 0.95"):
        _cell("coverage", folder, method="mine.py:own_level", level=0.5)


def test_a_method_can_import_its_neighbour_when_called(folder):
    (folder / "evtsim_test_neighbour.py").write_text("VALUE = 0.75")
    assert _cell("estimator", folder, 1, method="mine.py:late_import").summary()["bias"] == 0.25


def test_a_dependent_sample_stays_in_time_order(folder):
    study = _cell("estimator", folder, 3, law=GRID["law"] | {"ar": 0.5}, method="mine.py:first")
    assert study.outcomes()["xi_hat"][2] == study.sample(2)[0] < study.sample(2).max()


@pytest.mark.parametrize(
    ("kind", "name", "words"),
    [
        ("estimator", "quits", "SystemExit: 3"),
        ("estimator", "text", "not a str"),
        ("estimator", "nan", "not finite"),
        ("coverage", "bare", "must return a band"),
        ("coverage", "crossed", "lower edge is above"),
    ],
)
def test_a_useless_result_fails_its_replicate(folder, kind, name, words):
    row = _cell(kind, folder, 3, method=f"mine.py:{name}").summary()
    assert (row["failed"], row["coverage"]) == (3, 0)
    assert words in row["first_error"]


def test_a_users_quantile_function_serves_a_coverage_study(folder):
    law = {"name": "mine.py:pareto", "alpha": 2, "xi": 0.5}
    row = _cell("coverage", folder, 4000, law=law).summary()
    assert row["coverage"] == pytest.approx(0.95, abs=4 * row["coverage_se"])


def test_an_exception_in_a_sampler_fails_its_replicate_alone(folder):
    law = {"name": "mine.py:moody", "xi": 0.5}
    row = _cell("estimator", folder, 400, law=law).summary()
    assert row["failed"] == pytest.approx(100, abs=4 * math.sqrt(75))
    assert row["first_error"].startswith("ZeroDivisionError")
    assert "attribute mean_excess" in _cell("coverage", folder, law=law).cell.skipped


@pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")
def test_an_exception_is_counted_kept_and_can_be_raised_again(folder):
    (folder / "study.yaml").write_text(
        "kind: estimator\nreplicates: 50\n"
        "grid: {law: {name: pareto, alpha: 2}, n: 500, k: 50, method: 'mine.py:fussy'}"
    )
    study = evtsim.run_study(folder / "study.yaml", out=folder / "out", workers=1)
    row, outcomes = study.summary.iloc[0], study.outcomes()
    assert 0 < row["failed"] == outcomes["failed"].sum() < 50
    assert set(outcomes["error"].dropna()) == {"OverflowError: =too large"}
    (note,) = study.notes
    assert f"{row['failed']} of 50 in cell 0" in note and "OverflowError: =too large" in note
    with pytest.raises(OverflowError):
        evtsim.rerun_replicate(study, 0, int(row["first_failed"]))


def test_a_bundled_config_finds_a_users_file_in_the_working_folder(folder, cli, monkeypatch):
    monkeypatch.chdir(folder)
    sets = ["grid.method=mine.py:bare", "grid.k=50", "grid.n=500", "grid.law=uniform"]
    result = cli("run", "studies/estimators", "--dry-run", *(f"--set={one}" for one in sets))
    assert result.status == 0
    assert "method=mine.py:bare" in result.out


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("method: [exact, corected]", "Did you mean 'corrected'"),
        ("method: mine.py:no_k", "f(x, k=k)"),
        ("method: mine.py:bnad", "Did you mean 'band'"),
        ("xi: estimate", "Did you mean 'estimated'"),
        ("xi: 0.5", "known"),
        ("eps: [0.2, 0.20]", "twice"),
        ("eps: []", "empty"),
        ("level: 95", "less than 1"),
        ("levle: 0.9", "Did you mean 'level'"),
    ],
)
def test_a_bad_grid_is_refused_at_its_line(folder, cli, line, words):
    text = f"kind: coverage\nreplicates: 10\ngrid:\n  law: normal\n  n: 500\n  {line}\n"
    (folder / "study.yaml").write_text(text)
    result = cli("run", folder / "study.yaml", "--out", folder / "out")
    message = " ".join(result.err.split())
    assert result.status == 2
    assert "line 6" in message
    assert words in message


def test_a_band_takes_options_and_a_label(folder):
    ours = _cell(
        "coverage", folder, method={"name": "mine.py:own_level", "level": 0.9, "label": "A"}
    )
    exact = _cell("coverage", folder, level=0.9, xi="estimated")
    assert ours.cell.labels == {"method": "A"}
    assert ours.outcomes()["width"] == pytest.approx(exact.outcomes()["width"])
