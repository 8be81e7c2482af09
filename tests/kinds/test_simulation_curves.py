"""`curves` in a simulation: the numbers of a grid of the same values, from sums alone."""

import collections
import math
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evtsim
from evtsim import EvtsimWarning, InputError
from evtsim._kinds.moments import Moments

pytestmark = pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")

PARETO = {"name": "pareto", "alpha": 2}
XI = {"xi": "xi"}


def vectorised(setting):
    def mark(function):
        function.vectorised = setting
        return function

    return mark


@vectorised("k")
def hill(x, k):
    with np.errstate(invalid="ignore"):
        logs = np.log(np.sort(x)[::-1])
    xi = np.cumsum(logs)[k - 1] / k - logs[k]
    return {"xi": xi, "xi_se": xi / np.sqrt(k), "threshold": 1e9 + logs[k], "long": x.max() > 9}


def shaky(x, k, rng):
    """It fails at some k only, and has an interval now and then."""
    if x[k] > 4:
        raise ValueError("too large")
    xi = np.log(np.abs(x[: k + 1])).mean()
    return {"xi": xi} | ({"xi_lower": xi - 0.2} if rng.random() < 0.7 else {})


def rough_law(rng, n):
    x = rng.standard_t(3, n)
    if x[0] > 1.5:
        raise ValueError("no sample")
    return x


@vectorised("k")
def moody(x, k):
    if x[1] > 1:
        raise ValueError("no estimate")
    means = np.cumsum(x)[k - 1] / k
    return {
        "m": means,
        "m_lower": means - x[k],
        "m_upper": means + 1,
        "p_value": stats.norm.sf(means),
    }


@vectorised("p")
def empirical(x, p):
    return {"q": np.quantile(x, p), "q_se": 0.1 / (1 - p)}


@vectorised("p")
def told(x, p, targets):
    return {"q": np.quantile(x, [targets["q"]["quantile"]] * len(p))}


@vectorised("k")
def band(x, k):
    middle = np.outer(np.cumsum(x)[k - 1] / k, [1, 2, 3])
    return {"line": middle, "line_se": np.full(middle.shape, 0.4)}


def first_values(x, k):
    return {"head": x[:k] + 1, "head_se": x[-k:] ** 2}


def picky_truth(data, k):
    if k == 40 and data[0] > 0:
        raise ValueError("no truth")
    return data[k]


def average(x, n):
    return x.sum() / n


def short_law(rng):
    return rng.pareto(2, rng.integers(80, 140)) + 1


BUILT_IN = ["hill", "moment", "pickands", "mle", "samsee", {"name": "samsee", "fit": hill}]
CASES = {
    "user's": ({"law": stats.t(3), "method": [hill, shaky], "level": [0.8, 0.9]}, XI),
    "built-in": ({"law": [PARETO, "normal"], "method": BUILT_IN}, XI),
    "extrapolated": ({"law": PARETO, "method": ["hill", hill]}, XI | {"q": {"quantile": 0.999}}),
    "tests": ({"law": "exponential", "method": ["straightness", moody]}, {}),
    "failures": ({"law": rough_law, "method": [moody, "hill"]}, {"m": {"truth": 0}, **XI}),
    "truth of data": (
        {"law": "normal", "method": moody},
        {"m": {"truth": lambda data, k: data[k]}},
    ),
    "picky truth": ({"law": "normal", "method": [hill, "hill"]}, {"xi": {"truth": picky_truth}}),
    "short data": ({"law": short_law, "method": ["hill", "mle", average]}, {"xi": {"truth": 0.5}}),
    "band": ({"law": "normal", "method": band}, {"line": {"truth": [0, 0, 0]}}),
    "ragged": (
        {"law": "normal", "method": [first_values, moody]},
        {"head": {"truth": lambda data, k: data[:k]}},
    ),
    "probability": (
        {"law": PARETO, "method": [empirical, told, "hill"]},
        {"q": {"quantile": "p*1"}},
    ),
}


def curves_of(study):
    return pd.read_csv(study.folder / "curves.csv")


@pytest.mark.parametrize("case", CASES)
def test_curves_have_the_numbers_of_a_grid(run, case):
    grid, targets = CASES[case]
    setting, values = ("p", [0.5, 0.9, 0.99]) if case == "probability" else ("k", [20, 40, 110])
    replicates = 530 if case in ("user's", "failures") else 30  # 530 needs several batches
    grid = grid | {"n": 200}
    curves = curves_of(run(grid, replicates, targets=targets, curves={setting: values}))
    cells = run(grid | {setting: values}, replicates, targets=targets).summary
    keys = [name for name in ("law", "level", "method", "method.fit", setting) if name in curves]
    curves, cells = (frame.sort_values(keys, ignore_index=True) for frame in (curves, cells))
    numbers = list(curves)[list(curves).index("replicates") :]
    means = [name for name in cells if name.endswith((".mean", ".rmse", ".coverage", "rejection"))]
    assert means and set(means) <= set(numbers)
    for name in (name for name in [setting, *numbers] if not name.endswith("truth_varies")):
        ours, expected = curves[name].astype(float), cells[name].astype(float)
        # At 1e9, the grid's own standard error has lost digits.
        np.testing.assert_allclose(ours, expected, rtol=1e-6, atol=1e-12, err_msg=name)


def test_hill_at_every_k_has_its_exact_errors_and_a_table(run):
    # On a Pareto law, Hill's estimate is xi times the mean of k exponential values.
    grid = {"law": PARETO, "n": 200, "method": [hill, "hill"]}
    study = run(grid, 4000, targets=XI, curves={"k": "all"})
    curves = curves_of(study)
    assert curves["k"].tolist() == [*range(1, 200)] * 2 and (curves["xi.truth"] == 0.5).all()
    assert (curves["xi.bias"].abs() < 4 * curves["xi.bias_se"]).all()
    assert ((curves["xi.rmse"] - 0.5 / np.sqrt(curves["k"])).abs() < 4 * curves["xi.rmse_se"]).all()
    best = curves.loc[curves["xi.rmse"].idxmin()]
    assert study.summary["xi.k_best"].tolist() == [best["k"]] * 2
    assert study.summary["xi.rmse_best"][0] == pytest.approx(best["xi.rmse"], rel=1e-12)
    assert "RMSE at the best k" in str(study.table()) and "curves" not in str(study.table())
    assert study.compare("hill")["ratio"].tolist() == pytest.approx([1, 1])


def test_no_work_is_done_twice(run):
    calls = collections.Counter()

    def law(rng, n):
        calls["law"] += 1
        return rng.random(n)

    @vectorised("k")
    def at_once(x, k):
        calls["at once"] += 1
        return x[k]

    def each(x, k):
        calls["each"] += 1
        return x[k]

    def flat(x):
        calls["flat"] += 1
        return x[0]

    grid = {"law": law, "n": 8, "level": [0.8, 0.9], "method": [at_once, each, flat]}
    run(grid, 600, targets={"u": {"truth": 0.5}}, curves={"k": "all"})
    assert calls == {"law": 600, "at once": 600, "each": 7 * 600, "flat": 600}


def test_gaps_in_a_curve_are_quiet_but_exceptions_are_named(run):
    grid = {"law": stats.t(3), "n": 100, "method": hill}
    with warnings.catch_warnings(action="error", category=EvtsimWarning):
        study = run(grid, 40, targets=XI, curves={"k": "all"})
    assert study.summary.loc[0, ["failed", "failed_most"]].tolist() == [0, 40]
    assert evtsim.rerun_replicate(study, 0, 0)["raised"] == 0

    with pytest.warns(EvtsimWarning, match="ValueError: too large"):
        study = run(grid | {"method": shaky}, 40, targets=XI, curves={"k": "all"})
    with pytest.raises(ValueError, match="too large"):
        evtsim.rerun_replicate(study, 0, int(study.summary["first_failed"][0]))

    with pytest.warns(EvtsimWarning, match="raised on every replicate: IndexError"):
        run(grid, targets=XI, curves={"k": {"last": 100}})
    with pytest.warns(EvtsimWarning, match="20 of 20.*NaN for all"):
        run(grid | {"method": lambda x, k: math.nan}, targets=XI, curves={"k": [1, 2]})


@pytest.mark.parametrize("at_once", [False, True])
def test_a_slip_at_some_points_is_named_in_a_short_warning(run, at_once):
    def slipping(x, k):
        return {"xi": np.where(k > 1, 0.5, np.nan), "xi_se": np.where(k > 5, -1.0, 0.1)}

    grid = {"law": PARETO, "n": 99, "method": vectorised("k")(slipping) if at_once else slipping}
    with pytest.warns(EvtsimWarning, match=r"20 of 20.* …\] .*negative standard error"):
        study = run(grid, targets=XI, curves={"k": list(range(1, 60))})
    assert curves_of(study)["failed"][:7].tolist() == [20, 0, 0, 0, 0, 20, 20]


def test_a_point_that_is_never_tested_has_no_rejection_rate(run):
    grid = {"law": PARETO, "n": 9, "method": lambda x, k: {"p_value": 0.01} if k else {"other": 1}}
    rates = curves_of(run(grid, curves={"k": [0, 1]}))["rejection"]
    assert rates.isna().tolist() == [True, False] and rates[1] == 1


def test_a_range_follows_the_method_and_n(run):
    grid = {"law": PARETO, "n": [30, 60], "method": ["hill", "moment"]}
    rows = run(grid, targets=XI, curves={"k": "all"}).summary
    assert rows["curves.first"].tolist() == [1, 2] * 2
    assert rows["curves.last"].tolist() == [29, 29, 59, 59]
    rows = run(grid, targets=XI, curves={"k": {"first": 10, "last": 44, "step": 10}}).summary
    assert rows["skipped"].fillna("").str.startswith("k = 40").tolist() == [1, 1, 0, 0]


@pytest.mark.parametrize(
    ("grid", "keys", "message"),
    [
        ({"k": 5}, {}, "curves.k: The grid can neither set k"),
        ({"m": "2*k"}, {}, "nor use it in a formula"),
        ({"method": "samsee"}, {}, "needs a method or a true value that takes 'k'"),
        ({"law": lambda rng, n, k: rng.random(n)}, {}, "The law takes k"),
        ({"n": 10**6}, {}, "999,999 values are more than 100,000"),
        ({}, {"curves": {"k": [2, 2.5]}}, "curves.k: k must be"),
        ({}, {"curves": {"k": [2, 2]}}, "twice"),
        ({}, {"curves": {"k": []}}, "empty"),
        ({}, {"curves": {"k": [math.inf]}}, "finite"),
        ({}, {"curves": {"k": "every"}}, "Write all"),
        ({}, {"curves": {"k": {"first": 9, "last": 3}}}, "first = 9 is above last = 3"),
        ({}, {"curves": {"k": "all", "p": [1]}}, "one setting"),
        ({}, {"curves": {"level": [0.9]}}, "cannot run along 'level'"),
        ({}, {"curves": {"rmse": [1]}}, "cannot run along 'rmse'"),
        (
            {"method": empirical},
            {"curves": {"p": [0, 1]}, "figures": {"x": "p", "xscale": "log"}},
            "cannot be log",
        ),
        ({}, {"chunk": 5}, "Remove chunk"),
        ({}, {"figures": {"x": "n"}}, "figures.x"),
    ],
)
def test_what_cannot_be_a_curve_is_refused(run, grid, keys, message):
    grid = {"law": PARETO, "n": 50, "method": "hill"} | grid
    with pytest.raises(InputError, match=message):
        run(grid, **{"targets": XI, "curves": {"k": "all"}} | keys)


def test_moments_keep_their_digits_however_the_rows_are_cut():
    rows = np.random.default_rng(1).normal(size=(90, 4)) + np.array([0, 1e9, 0, 0])
    rows[:40, 0], rows[:, 2], rows[:, 3] = np.nan, 0.3, np.nan
    with np.errstate(all="ignore"):
        mean, error = Moments.pooled([Moments.of(part) for part in np.split(rows, 3)]).estimate()
    np.testing.assert_allclose(mean[:2], np.nanmean(rows[:, :2], axis=0), rtol=1e-12)
    np.testing.assert_allclose(error[:2], [stats.sem(rows[40:, 0]), stats.sem(rows[:, 1])], 1e-6)
    assert (mean[2], error[2]) == (0.3, 0) and np.isnan([mean[3], error[3]]).all()


@pytest.mark.parametrize("form", [{"grid": {"k": 5}}, {"curves": {"k": [5, 6]}}])
def test_a_true_value_of_nan_is_named(run, form):
    grid = {"law": PARETO, "n": 50, "method": hill} | form.get("grid", {})
    with pytest.warns(EvtsimWarning, match="the true xi gave NaN"):
        run(grid, targets={"xi": {"truth": lambda: math.nan}}, curves=form.get("curves", {}))


def test_a_table_names_the_setting_and_a_flat_curve_has_no_best(run):
    grid = {"law": "normal", "n": 100, "method": [empirical, lambda x: x.mean()]}
    study = run(grid, targets={"q": {"truth": 0}}, curves={"p": [0.1, 0.5, 0.9]})
    assert study.summary["q.p_best"].fillna(0).tolist() == [0.5, 0]
    assert str(study.table()).startswith("Best p and RMSE at the best p")
