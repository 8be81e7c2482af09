"""Sweeps, formulas, lists of grids and formulas as labels, in the kinds that judge methods."""

from pathlib import Path

import pytest
from scipy import stats

from evtsim import InputError
from evtsim._study.configs import load_config
from evtsim._study.plan import make_plan
from evtsim._study.summary import settings_of

pytestmark = pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")

PARETO = {"name": "pareto", "alpha": 2}


def plan(grid, kind="estimator"):
    return make_plan(load_config({"kind": kind, "replicates": 10, "grid": grid}))


def values(grid, *keys, kind="estimator"):
    rows = [settings_of(cell) for cell in plan(grid, kind).cells]
    return [tuple(row.get(key) for key in keys) for row in rows]


@pytest.mark.parametrize("kind", ["estimator", "coverage", "league", "simulation"])
def test_the_short_forms_make_the_cells_of_the_long_ones(kind):
    method = "exact" if kind == "coverage" else "hill"
    short = {"law": PARETO | {"alpha": {"each": [2, 3]}}, "n": [1000, 2005], "k": "n/10"}
    laws = [PARETO, PARETO | {"alpha": 3}]
    long = [{"law": laws, "n": n, "k": k, "method": method} for n, k in ((1000, 100), (2005, 200))]
    assert plan(short | {"method": method}, kind).work.keys() == plan(long, kind).work.keys()


def test_formulas_are_exact_and_may_build_on_each_other():
    grid = {"law": PARETO, "k": ["n^(2/3)", "sqrt(n)", "0.29n"], "n": "100m", "m": [1, 10]}
    expected = [(1, 100, 21), (1, 100, 10), (1, 100, 29), (10, 1000, 100), (10, 1000, 31)]
    assert values(grid, "m", "n", "k")[:5] == expected


def test_only_a_text_with_an_operator_and_numeric_names_is_a_formula():
    texts = ["n/8", "n//8", "two-sided", "n", "log(n)", "side+1"]
    grid = {"law": PARETO, "n": 20, "side": "up", "x": texts, "method": lambda d, x, side: 0}
    assert [x for (x,) in values(grid, "x", kind="simulation")] == [2.5, 2, *texts[2:]]


def test_a_selector_has_one_cell_in_grids_that_overlap():
    grids = [{"law": PARETO, "n": 500, "k": k, "method": ["hill", "amse"]} for k in ([20, 30], 30)]
    assert values(grids, "method", "k") == [("hill", 20), ("amse", None), ("hill", 30)]


def test_in_a_preset_a_users_function_keeps_each_and_math():
    def own(x, k, math, options):
        return 0

    grid = {"law": PARETO, "n": 50, "method": {"name": own, "math": 1, "options": {"each": [1, 2]}}}
    (cell,) = plan(grid).cells
    assert cell.settings["method"] == {"name": "python:own", "math": 1, "options": {"each": [1, 2]}}
    assert not cell.math


@pytest.mark.parametrize("kind", ["estimator", "simulation"])
def test_a_formula_as_a_label_is_no_part_of_the_id(kind):
    grid = {"law": PARETO, "n": 50, "method": "hill"}
    named = grid | {"law": PARETO | {"math": "P_2"}, "method": {"name": "hill", "math": "H"}}
    assert values(named, "law.math", "method.math", kind=kind) == [("P_2", "H")]
    assert plan(named, kind).work.keys() == plan(grid, kind).work.keys()


def test_a_frozen_scipy_law_is_the_law_of_that_name():
    frozen = [stats.lomax(3, scale=2), {"name": stats.gamma(a=2), "ar": 0.5}]
    named = [{"name": "lomax", "c": 3, "scale": 2}, {"name": "gamma", "a": 2, "ar": 0.5}]
    assert plan({"law": frozen, "n": 50}).work.keys() == plan({"law": named, "n": 50}).work.keys()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("k: n/0", "n/0 fails at n = 500"),
        ("k: n/1000", "k must be a whole number"),
        ("k: m/10", "neither a number nor a formula"),
        ("k: 9^9^9^9", "no value"),
        ("m: 3", "unknown key 'm'"),
        ("method: [{name: trimmed-hill, trim: {each: [1, 2]}},\n             hil]", "line 7"),
        ("method: {name: trimmed-hill, trim: {each: []}}", "each needs a list"),
        ("method: {name: hill, math: '\\input{x}'}", "cannot be set"),
    ],
)
def test_a_bad_short_form_is_refused_at_its_line(run, cli, line, words):
    Path("a.yaml").write_text(
        f"kind: estimator\nreplicates: 9\ngrid:\n  - law: normal\n    n: 500\n    {line}"
    )
    result = cli("run", "a.yaml", "--out", "out")
    message = " ".join(result.err.split())
    assert result.status == 2 and words in message and "a.yaml, line" in message


def test_a_huge_sweep_is_refused_before_it_is_crossed():
    many = {"each": list(range(1, 2001))}
    with pytest.raises(InputError, match="limit"):
        plan({"law": {"name": "burr", "c": many, "d": many}, "n": 50})
    with pytest.raises(InputError, match="limit"):
        plan([{"law": PARETO, "n": range(100, 1100), "k": range(1, 1000)}])
