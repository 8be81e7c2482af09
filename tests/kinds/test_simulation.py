"""The kind `simulation`: any data, true values of any sort, and no work done twice."""

import collections
import functools
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evtsim
from evtsim import EvtsimWarning, InputError

pytestmark = pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")

PARETO = {"name": "pareto", "alpha": 2}


def normals(rng, n, mu=3.0):
    return {"values": rng.normal(mu, 1, n), "next": rng.normal()}


def average(data, n):
    return {"mean": data["values"].mean(), "mean_se": n**-0.5, "positive": data["next"] > 0}


def pareto(rng, n):
    return rng.random(n) ** -0.5


def hill(x, k):
    logs = np.log(np.sort(x)[::-1])
    xi = np.cumsum(logs)[k - 1] / k - logs[k]
    return {"xi": xi, "xi_se": xi / np.sqrt(k)}


def near(row, column, value):
    return row[column] == pytest.approx(value, abs=4 * row[f"{column}_se"])


def test_a_fixed_truth_has_its_exact_errors(run):
    grid = {"law": {"name": normals, "mu": 5}, "n": 25, "level": 0.8, "method": average}
    row = run(grid, 2000, targets={"mean": {"truth": lambda mu: mu}}).summary.iloc[0]
    assert row["mean.truth"] == 5 and "mean.truth_varies" not in row
    assert near(row, "mean.bias", 0) and near(row, "mean.mse", 1 / 25)
    assert row["mean.mse_se"] == pytest.approx(math.sqrt(2 / 2000) / 25, rel=0.15)
    assert near(row, "mean.coverage", 0.8) and near(row, "positive.mean", 0.5)
    assert row["positive.mean_se"] == pytest.approx(0.5 / math.sqrt(2000), rel=0.01)


def test_a_truth_may_vary_by_replicate(run):
    def predict(data, level):
        reach = stats.norm.ppf((1 + level) / 2)
        return {"next": 0.5, "next_lower": -reach, "next_upper": reach}

    grid = {"law": normals, "n": 2, "level": 0.7, "method": predict}
    row = run(grid, 1000, targets={"next": {"truth": lambda data: data["next"]}}).summary.iloc[0]
    assert near(row, "next.bias", 0.5) and near(row, "next.mse", 1.25)
    assert near(row, "next.coverage", 0.7) and row["next.truth_varies"] == 1


def test_a_curve_is_covered_only_as_a_whole(run):
    grid = {
        "law": normals,
        "n": 3,
        "level": 0.8,
        "method": lambda d: {"mu": d["values"], "mu_se": 1},
    }
    row = run(grid, 1000, targets={"mu": {"truth": [3, 3, 3]}}).summary.iloc[0]
    assert near(row, "mu.coverage", 0.8**3) and near(row, "mu.mse", 1) and near(row, "mu.bias", 0)
    assert row["mu.miss_low"] == pytest.approx(1 - 0.9**3, abs=4 * math.sqrt(0.2 / 1000))
    assert row["mu.width_median"] == pytest.approx(2 * stats.norm.ppf(0.9))


def test_a_curve_may_have_other_points_in_each_replicate(run):
    def band(x):
        return {"f": x + 1, "f_lower": x - 1 + 2 * (len(x) == 2)} if len(x) < 4 else x[1:]

    grid = {"law": lambda rng: rng.random(rng.integers(1, 5)), "method": band}
    study = run(grid, 60, targets={"f": {"truth": lambda data: data}})
    rows = study.outcomes()
    assert set(rows["f_covered"].dropna()) == {0, 1}
    assert rows["f_squared_error"].dropna().to_numpy() == pytest.approx(1)
    assert set(rows["error"].dropna()) == {
        "The method's f has the shape (3,), and its true value (4,)."
    }


def test_a_p_value_gives_the_rejection_rate_at_each_level(run):
    grid = {"law": "uniform", "n": 1, "level": [0.5, 0.9], "method": lambda x: {"p_value": x[0]}}
    for _, row in run(grid, 1000).summary.iterrows():
        assert near(row, "rejection", 1 - row["level"])


@pytest.mark.parametrize(
    "law",
    [PARETO, PARETO | {"ar": 0.5}, {"name": pareto, "xi": 0.5}],
    ids=["built-in", "dependent", "a user's"],
)
def test_built_in_methods_give_what_the_kind_estimator_gives(run, law):
    far = {"far": {"quantile": "1-1/n"}}
    grid = {"law": law, "n": 300, "k": 40, "method": ["hill", "mle", "guillou-hall"]}
    preset = run(grid, kind="estimator", targets=far).summary
    grid["method"] += [hill, {"name": "guillou-hall", "fit": hill}]
    plain = run(grid, targets={"xi": "xi", **far}).summary
    for ours, theirs in (("xi.rmse", "rmse"), ("xi.coverage", "coverage"), ("far.bias",) * 2):
        np.testing.assert_array_equal(plain[ours][:3], preset[theirs])
    np.testing.assert_allclose(plain["xi.rmse"][3:], preset["rmse"][[0, 2]])
    assert list(plain["far.no_estimate"][3:]) == [20, 20]  # Nothing is estimated in its place.


def test_a_built_in_law_gives_its_values_in_time_order(run):
    study = run({"law": PARETO, "n": 50, "method": lambda x: {"first": x[0]}}, 3)
    firsts = [evtsim.law(PARETO).sample(50, 1, replicate=r)[0] for r in range(3)]
    assert list(study.outcomes()["first"]) == firsts


def test_a_method_that_changes_its_data_harms_no_other(run):
    def spoil(data):
        data["values"][:] = 0
        return {"sum": 0}

    grid = {"law": normals, "n": 5, "method": [spoil, average]}
    assert (run(grid, targets={"mean": {"truth": 3}}).outcomes(1)["mean_hat"] != 0).all()


@pytest.mark.parametrize("kind", ["simulation", "estimator"])
def test_no_work_is_done_twice_even_across_shards(run, kind):
    calls = collections.Counter()

    def law(rng, n):
        calls["law"] += 1
        return pareto(rng, n)

    def of_k(x, k):
        calls["k"] += 1
        return {"xi": 1 / k}

    def of_level(x, k, level):
        calls["level"] += 1
        return {"xi": level / k}

    def at_once(x, k):
        calls["vector", *k] += 1
        return {"xi": 2 / k, "done": True}

    at_once.vectorised = "k"
    grid = {"law": {"name": law, "xi": 0}, "n": [30, 40], "k": [2, 4], "level": [0.5, 0.9]}
    grid["method"] = [of_k, of_level, at_once]
    keys = {"targets": {"xi": "xi"}} if kind == "simulation" else {}
    for shard in ("1/3", "2/3", "3/3"):
        study = run(grid, 8, kind=kind, out="out", options={"shard": shard}, **keys)
    assert calls == {"law": 16, "k": 32, "level": 64, ("vector", 2, 4): 16}
    bias = study.summary["xi.bias" if keys else "bias"]
    assert list(bias[:12]) == pytest.approx(
        [c / k for k in (2, 4) for p in (0.5, 0.9) for c in (1, p, 2)]
    )


def test_a_selector_chooses_once_whatever_fits_follow(run, monkeypatch):
    from evtsim._methods.selector import SELECTORS

    rows, choose = [], SELECTORS["guillou-hall"].choose
    monkeypatch.setattr(
        SELECTORS["guillou-hall"], "choose", lambda *a: rows.append(len(a[1])) or choose(*a)
    )
    methods = ["guillou-hall", {"name": "guillou-hall", "fit": {"each": ["mle", "moment"]}}]
    together = run({"law": PARETO, "n": 300, "method": methods}, kind="estimator").summary
    assert sum(rows) == 20
    alone = run(
        {"law": PARETO, "n": 300, "method": {"name": "guillou-hall", "fit": "moment"}},
        kind="estimator",
    )
    assert together["rmse"][2] == alone.summary["rmse"][0]


@pytest.mark.parametrize(
    "law", [{"max_ar": 0.5, "rounding": 0.1}, {"ar": 0.3, "censoring": {"share": 0.2}}]
)
def test_a_cell_has_the_same_bytes_alone_and_in_a_group(run, law):
    grid = {"law": PARETO | law, "n": 200, "k": [20, 50], "method": "hill"}
    together = run(grid, kind="estimator").outcomes(1).drop(columns="cell")
    alone = run(grid | {"k": 50}, kind="estimator").outcomes().drop(columns="cell")
    pd.testing.assert_frame_equal(together, alone, check_exact=True)


def test_a_sample_depends_only_on_the_settings_that_the_law_takes(run):
    grid = {"law": lambda rng, scale: scale * rng.random(), "scale": [1, 2], "n": [5, 6]}
    firsts = run(grid | {"method": lambda u, n: {"u": u}}, 1).summary["u.mean"]
    assert firsts[0] == firsts[1] and firsts[2] == firsts[3] != 2 * firsts[0]


def test_failures_keep_to_their_replicate_however_the_work_is_cut(run):
    def law(rng):
        return u if (u := rng.random()) > 0.2 else 1 / 0

    def method(u):
        if u > 0.8:
            return {"converged": False}
        return {"u": math.sqrt(u - 0.4) if u < 0.6 else math.nan, "converged": u < 0.6}

    arguments = {"law": law, "method": method}, 40
    study = run(*arguments, targets={"u": {"truth": 0}}, chunk=40)
    errors = {text.split(":")[0] for text in study.outcomes()["error"].dropna()}
    assert errors == {
        "ZeroDivisionError",
        "ValueError",
        "The method returned NaN for all that is judged.",
    }
    rows = study.outcomes()
    assert (rows["converged"][rows["error"].str.contains("NaN", na=False)] == 0).all()
    single = run(*arguments, targets={"u": {"truth": 0}}, chunk=1)
    assert (single.folder / "summary.csv").read_bytes() == (
        study.folder / "summary.csv"
    ).read_bytes()
    replicate = int(rows["error"].str.contains("Value", na=False).idxmax())
    with pytest.raises(ValueError) as raised:
        evtsim.rerun_replicate(study, 0, replicate)
    assert rows["error"][replicate] == f"ValueError: {raised.value}"


def test_a_method_can_be_told_the_targets(run):
    def empirical(x, targets):
        return {name: np.quantile(x, given["quantile"]) for name, given in targets.items()}

    grid = {"law": "uniform", "n": 400, "p": [0.1, 0.3], "method": empirical}
    summary = run(grid, 50, targets={"q": {"quantile": "1-p"}}).summary
    assert list(summary["q.truth"]) == pytest.approx([0.9, 0.7]) and summary["q.rmse"].max() < 0.04


@pytest.mark.parametrize(
    ("result", "words"),
    [
        ({"xi": np.ones(3)}, "an array for xi"),
        ({"xi": True}, "not True"),
        ({"xi": np.ma.masked}, "not a masked value"),
        ({"xi": 1, "xi_se": "0.1"}, "not a str"),
        ({"xi": 1, "xi_se": -1}, "lower end above"),
        ({"p_value": 1.5}, "no p-value"),
        (None, "not None"),
    ],
)
def test_a_useless_result_fails_with_its_cause(run, result, words):
    row = run({"law": PARETO, "n": 5, "method": lambda x: result}, 2, targets={"xi": "xi"}).summary
    assert row["failed"][0] == 2 and words in row["first_error"][0]


def test_a_vectorised_method_must_give_each_value_its_entry(run):
    def lazy(x, k):
        return {"xi": np.mean(1 / k)}

    lazy.vectorised = "k"
    row = run({"law": PARETO, "n": 5, "k": [1, 2], "method": lazy}, 2, targets={"xi": "xi"}).summary
    assert "an entry for each of the 2 values of k" in row["first_error"][0]


def test_what_a_partial_has_set_stays_set(run):
    def echo(data, k, level):
        return {"size": len(data), "own_k": k, "own_level": level}

    grid = {
        "law": functools.partial(pareto, n=3),
        "n": 10,
        "k": "n/2",
        "method": [echo, functools.partial(echo, k=7, level=0.5)],
    }
    summary = run(grid, 2, targets={"size": {"truth": functools.partial(lambda k: k, k=1)}}).summary
    columns = ["size.truth", "size.bias", "own_k.mean", "own_level.mean"]
    assert summary[columns].to_numpy().tolist() == [[1, 2, 5, 0.95], [1, 2, 7, 0.5]]


def test_a_function_may_change_a_list_that_it_is_given(run):
    grid = {
        "law": lambda rng, steps: steps.pop(),
        "steps": [[1, 2, 4]],
        "method": {"name": lambda data, steps, own: data + steps.pop() + own.pop(), "own": [8]},
    }
    row = run(grid, 4, targets={"sum": {"truth": lambda data, steps: steps.pop()}}).summary.iloc[0]
    assert (row["failed"], row["sum.bias"], row["sum.sd"]) == (0, 12, 0)
    law = {"name": lambda rng, n, steps: np.full(n, steps.pop()), "steps": [1, -2], "abs": True}
    summary = run({"law": law, "n": 3, "method": lambda x: {"first": x[0]}}, 4).summary
    assert (summary["failed"][0], summary["first.mean"][0]) == (0, 2)


def test_a_targets_names_are_shown_and_rerun_nothing(run):
    grid = {"law": pareto, "n": [2, 3], "method": max}
    plain = run(grid, 2, out="same", targets={"m": {"truth": 0}})
    named = run(grid, 2, out="same", targets={"m": {"truth": 0, "label": "Top", "math": "M_n"}})
    assert [cell.settings for cell in named.cells] == [cell.settings for cell in plain.cells]
    assert "RMSE for Top (python:pareto" in str(named.table()) and "M_n" in named.table().to_latex()
    label = evtsim.plots.rmse(named, target="m").get_ylabel()
    assert "$" in label and "M_n" in label
    with pytest.raises(InputError, match="shown alike"):
        run(grid, targets={"m": {"truth": 0, "label": "Top"}, "Top": {"truth": 1}})


def test_a_series_is_a_mapping_or_a_curve(run):
    methods = [
        lambda x: pd.Series({"mean": [1, 1], "converged": True}),
        lambda x: pd.Series({"left": 2, "right": 2}),  # It has an attribute `mean`, too.
    ]
    grid = {"law": pareto, "n": 2, "method": methods}
    summary = run(grid, 2, targets={"mean": {"truth": [0, 0]}}).summary
    assert list(summary["mean.bias"]) == [1, 2] and summary["converged.mean"][0] == 1


def test_a_method_that_needs_sorted_data_is_refused(run):
    def largest(x):
        return {"largest": x[0]}

    largest.order = "sorted"
    with pytest.raises(InputError, match="never sorts"):
        run({"law": PARETO, "n": 5, "method": largest})


@pytest.mark.parametrize(("key", "meant"), [("m_uper", "m_upper"), ("m_sd", "m_se")])
def test_a_misspelt_part_of_an_interval_is_named(run, key, meant):
    grid = {"law": pareto, "n": 2, "method": lambda x: {"m": 0, "m_lower": -1, key: 1}}
    assert f"mean {meant!r}" in run(grid, 2, targets={"m": {"truth": 0}}).summary["note"][0]


def test_footnotes_tell_a_target_left_out_from_estimates_that_are_missing(run):
    methods = [lambda x: {"a": 1}, lambda x: {"a": 1, "b": 1 if x[0] > 1.4 else math.nan}]
    targets = {"a": {"truth": 1}, "b": {"truth": 1}}
    study = run({"law": pareto, "n": [1, 2], "method": methods}, targets=targets)
    *_, some, never = study.table(target="b").notes
    assert some.startswith("a: Replicates that gave no estimate of b: ") and "20 of" not in some
    assert never == "b: The method gives no estimate of b."


def test_an_unknown_truth_is_warned_of(run):
    with pytest.warns(EvtsimWarning, match="xi has no known true value"):
        run({"law": pareto, "n": 50, "method": "hill"}, 2, targets={"xi": "xi"})


MINE = """
def law(rng, n, theta): return rng.random(n)
def method(x, level, trim=0): return x[0]
def truth(theta, other): return theta
"""
CONFIG = """kind: simulation
replicates: 4
targets: {t: {truth: 1}}
grid:
  law: mine.py:law
  theta: 1
  n: 10
  method: mine.py:method
"""


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("  n: 10", "  n: 10\n  trimm: 1", ["line 8", "takes 'trimm'", "Did you mean 'trim'"]),
        ("  n: 10\n", "", ["line 5", "Add n to the grid"]),
        ("  theta: 1\n", "", ["line 5", "needs a value for theta"]),
        ("theta: 1", "rng: 1", ["line 6", "cannot be named 'rng'"]),
        ("n: 10", "n: 10*m", ["line 7", "neither a number nor a formula"]),
        ("mine.py:method", "{name: mine.py:method, trm: 1}", ["line 8", "Did you mean 'trim'"]),
        ("mine.py:method", "mine.py:truth", ["line 8", "missing a required argument: 'other'"]),
        ("{truth: 1}", "{truth: mine.py:truth}", ["line 3", "argument: 'other'"]),
        ("{truth: 1}", "{truht: 1}", ["line 3", "Did you mean 'truth'"]),
        ("{truth: 1}", "{truth: true}", ["line 3", "must be a number"]),
    ],
)
def test_a_bad_config_is_refused_at_its_line(run, old, new, words):
    Path("mine.py").write_text(MINE)
    Path("study.yaml").write_text(CONFIG.replace(old, new))
    with pytest.raises(InputError) as refusal:
        evtsim.run_study("study.yaml", "out")
    assert all(word in str(refusal.value) for word in words), refusal.value


@pytest.mark.parametrize(
    "name", ["garch-var", "quantile-band", "sliding-maxima", "tail-dependence"]
)
def test_an_example_runs_from_any_folder(run, cli, name):
    study = evtsim.run_study(f"examples/{name}", "out", workers=1, overrides={"replicates": 2})
    assert not study.summary["failed"].any()
    assert "def " in cli("show", f"examples/{name}.py").out


@pytest.mark.slow
def test_sliding_maxima_have_the_variances_of_buecher_and_staud(run):
    summary = evtsim.run_study("examples/sliding-maxima", "out").summary
    variances, errors = summary["xi.sd"] ** 2, 2 * summary["xi.sd"] * summary["xi.sd_se"]
    published = np.array([0.0189, 0.0141, 0.0232, 0.0171])  # also from 1,000 replicates
    assert (abs(variances - published) < 3 * math.sqrt(2) * errors).all()
