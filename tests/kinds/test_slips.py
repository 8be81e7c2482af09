"""Slips in a user's method, which a study must not turn into numbers in silence."""

import math
from pathlib import Path

import numpy as np
import pytest

import evtsim
from evtsim import InputError

pytestmark = pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")

GRID = {"law": {"name": "pareto", "alpha": 2}, "n": 100, "k": 20}


@pytest.mark.parametrize(
    ("kind", "result"),
    [
        ("test", True),
        ("test", {"p_value": np.True_}),
        ("estimator", np.ma.masked),
        ("estimator", {"xi": 0.5, "sigma": np.ma.masked}),
        ("coverage", (np.ones(2), np.ma.masked_all(2), np.ones(2))),
    ],
)
def test_what_is_no_number_fails(run, kind, result):
    row = run(GRID | {"method": lambda x, k: result}, 2, kind=kind).summary.iloc[0]
    assert row["failed"] == 2 and ("masked" in row["first_error"] or "True" in row["first_error"])


@pytest.mark.parametrize("kind", ["estimator", "simulation"])
@pytest.mark.parametrize(("key", "meant"), [("ES", "es"), ("xi_sd", "xi_se"), ("spread", None)])
def test_a_misspelt_key_is_named(run, kind, key, meant):
    targets = {"es": {"shortfall": 0.99}} | ({"xi": "xi"} if kind == "simulation" else {})
    study = run(GRID | {"method": lambda x, k: {"xi": 0.5, key: 1}}, 2, kind=kind, targets=targets)
    notes = [note for note in study.notes if "Did you mean" in note]
    assert [f"{key!r}" in note and f"{meant!r}" in note for note in notes] == (
        [True] if meant else []
    )


def test_missing_intervals_are_warned_of(run):
    def patchy(x, k, rng):
        return {"xi": 0.5, "xi_se": 1 if rng.random() < 0.5 else math.nan}

    study = run(GRID | {"method": [patchy, lambda x, k: 0.5]}, kind="estimator")
    missing = study.outcomes(0)["xi_se"].isna().sum()
    (note,) = study.notes
    assert note.startswith("In 1 of 2 cells") and f"{missing} of 20 have none for xi" in note


@pytest.mark.parametrize("kind", ["estimator", "simulation"])
def test_a_method_that_ignores_censoring_gets_a_note(run, kind):
    methods = ["hill", "moment", {"name": "guillou-hall", "fit": "pwm"}]
    methods += [lambda x, k: {"xi": 1}, lambda x, k, censored: {"xi": 1}]
    laws = [GRID["law"] | {"censoring": {"share": 0.3}}, GRID["law"]]
    study = run(GRID | {"law": laws, "method": methods}, 2, kind=kind)
    assert list(np.flatnonzero(study.summary["note"].notna())) == [1, 2, 3]
    assert any("In 3 of 10 cells: The method ignores censoring" in note for note in study.notes)


BROKEN = """
def typo(x, k):
    return nan

def mostly(x, k):
    return 0.5 if x[0] > 9 else nan
"""


def write(kind, methods, replicates=1000):
    Path("mine.py").write_text(BROKEN)
    k = "k: {first: 20, last: 21}\ngrid:" if kind == "curves" else "grid:\n  k: 20"
    Path("a.yaml").write_text(
        f"kind: {kind}\nreplicates: {replicates}\n{k}\n"
        f"  law: {{name: pareto, alpha: 2}}\n  n: 100\n  method: {methods}\n"
    )


@pytest.fixture
def command(run, cli, monkeypatch):
    """``evtsim run``, without the worker that would keep a user's code apart."""
    monkeypatch.setattr("evtsim._study.job._why_only_here", lambda _: "To save time.")
    return lambda *more: cli("run", "a.yaml", "--out", "out", "--workers", 1, *more)


@pytest.mark.parametrize("kind", ["estimator", "curves", "coverage", "test", "simulation"])
def test_a_function_that_always_raises_is_named_by_file_and_line(command, kind):
    write(kind, "mine.py:typo", 10)
    for result in (command("--dry-run"), command()):
        text = " ".join((result.out + result.err).split())
        assert result.status == 1 and "NameError" in text and "mine.py, line 3" in text
        assert "Estimated time" not in text
    study = evtsim.run_study("a.yaml", "out", workers=1)
    assert "mine.py, line 3" in study.notes[0] and study.summary["failed"][0] == 10


def test_an_exception_in_numpys_compiled_code_is_named_by_the_users_line(run):
    study = run(GRID | {"method": lambda x, k, rng: rng.normal(0, -1)}, 2)
    assert "(test_slips.py, line" in study.summary["always_raised"][0]


def test_the_command_stops_early_only_if_no_cell_has_a_result(command):
    write("estimator", "[mine.py:typo, {name: guillou-hall, fit: mine.py:typo}]")
    assert command().status == 1
    assert len(list(Path("out/store").glob("*/*.parquet"))) == 2
    write("estimator", "[mine.py:typo, mine.py:mostly]")
    assert command().status == 0 and (study := evtsim.load_study("out")).complete
    assert "In 1 of 2 cells, your function raised" in study.notes[0]


def test_curves_count_exceptions_and_can_raise_them_again(run):
    write("curves", "mine.py:mostly", 20)
    study = evtsim.run_study("a.yaml", "out", workers=1)
    assert 0 < study.summary["failed"][0] == study.summary["failed_most"][0] < 20
    assert "NameError" in study.notes[0]
    with pytest.raises(NameError):
        evtsim.rerun_replicate(study, 0, 0)


def test_curves_take_a_vectorised_method_and_show_a_coverage_of_zero(run):
    def hill(x, k):
        xi = np.cumsum(np.log(x))[k - 1] / k - np.log(x[k])
        return {"xi": xi, "xi_se": xi / np.sqrt(k)}

    hill.vectorised = "k"
    grid = {"law": ["exponential", GRID["law"]], "n": 200, "method": ["hill", hill]}
    study = run(grid, kind="curves", k={"first": 20, "last": 100})
    curves = np.genfromtxt(study.folder / "curves.csv", delimiter=",", names=True)
    for name in ("rmse", "coverage"):
        ours, theirs = curves[name].reshape(2, 2, -1).swapaxes(0, 1)
        np.testing.assert_allclose(theirs, ours, rtol=1e-8)
    assert set(curves["coverage"][:81]) == {0}
    with pytest.raises(InputError, match="replicates"):
        run(grid, 10**18, kind="curves")


def test_an_own_estimate_is_not_noted_as_below_the_threshold(run):
    methods = [lambda x, k: {"xi": 0.5, "low": 1.0}, lambda x, k: {"xi": 0.5}]
    study = run(GRID | {"method": methods}, 2, kind="estimator", targets={"low": {"quantile": 0.5}})
    assert list(study.summary["notes.target_below_threshold"].fillna(0)) == [0, 2]


def test_a_quantile_is_judged_without_the_true_xi(run):
    grid = GRID | {"law": lambda p: p**-0.5}
    row = run(grid, kind="estimator", targets={"far": {"quantile": 0.99}}).summary.iloc[0]
    assert row["far.truth"] == pytest.approx(10) and row["far.rmse"] > 0 and math.isnan(row["rmse"])
    league = run(
        grid, kind="league", targets={"far": {"quantile": 0.99}}, options={"dry_run": True}
    )
    assert all(cell.skipped for cell in league.cells)


def test_a_test_of_fit_may_use_all_the_values(run):
    summary = run(GRID | {"k": ["n", "n+1"], "method": lambda x, k: 0.01}, 2, kind="test").summary
    assert summary["rejection"][0] == 1 and "must be below" in summary["skipped"][1]


def test_a_built_in_test_takes_all_the_values_as_excesses_over_the_lower_end(run):
    grid = {"law": [GRID["law"], "normal"], "n": 50, "k": "n", "level": 0.8}
    row, other = run(grid | {"method": "straightness"}, 1000, kind="test").summary.to_dict(
        "records"
    )
    assert row["rejection"] == pytest.approx(0.2, abs=4 * row["rejection_se"])
    assert "must be below" in other["skipped"]


def test_a_dry_run_in_python_prints_and_writes_nothing(run, capsys):
    study = run(GRID, kind="estimator", options={"dry_run": True})
    assert "Estimated time" in capsys.readouterr().out
    assert len(study.cells) == 1 and not study.folder.exists()
