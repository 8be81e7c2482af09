"""The coverage kind against the public bands, and against independently simulated tables."""

import math

import numpy as np
import pytest
from scipy import stats

import evtsim
from kind_studies import OneCell, gpd_or_pareto

pytestmark = pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")

PARETO = {"name": "pareto", "alpha": 3}
ROUNDED = {"name": "exponential", "rounding": 0.25}
CLUSTERED = {"name": "pareto", "alpha": 4, "ar": 0.8}
CELLS = [
    {"law": PARETO},
    {"law": {"name": "gpd", "xi": -0.6, "mu": 1e3}, "eps": 0.05},
    {"law": "exponential", "eps": 0.5},
    {"law": "lognormal"},
    {"law": {"name": "stable", "alpha": 1.5}},
    {"law": ROUNDED},
    {"law": {"name": "uniform", "rounding": 0.04}},
    {"law": ROUNDED, "xi": "estimated"},
    {"law": {"name": "pareto", "alpha": 1.5}, "xi": "estimated"},
    {"law": PARETO, "xi": "hill"},
    {"law": CLUSTERED},
    {"law": CLUSTERED, "dependence": "adjust"},
    {"law": CLUSTERED, "dependence": "adjust", "xi": "estimated"},
    {"law": PARETO, "method": "corrected"},
    {"law": {"name": "pareto", "alpha": 1.5}, "method": "corrected"},
    {"law": "normal", "method": "corrected", "xi": "estimated"},
    {"law": "normal", "method": "published"},
    {"law": {"name": "pareto", "alpha": 1.4}, "method": "published", "xi": "hill"},
    {"law": ROUNDED, "method": "corrected"},
    {"law": {"name": "gpd", "xi": -0.3}, "method": "published", "xi": "estimated"},
]


def _cell(settings, replicates=25, **options):
    grid = {"n": 1500, "k": 200, "level": 0.8} | settings
    return OneCell("coverage", replicates, **options, **grid)


@pytest.mark.parametrize("settings", CELLS, ids=str)
def test_a_replicate_agrees_with_the_public_band(settings):
    study = _cell(settings)
    given, found = dict(study.cell.settings), study.outcomes()
    estimated = "pickands" if given["method"] == "published" else None
    given["xi"] = {"known": study.law.xi, "estimated": estimated}.get(given["xi"], given["xi"])
    del given["law"], given["n"]
    assert not found["failed"].any()
    for replicate in range(25):
        band = evtsim.mean_excess_band(study.sample(replicate), **given)
        truth = study.law.mean_excess(band.threshold)
        low, high = (truth < band.lower).any(), (truth > band.upper).any()
        expected = (low, high, not (low or high), band.upper_unbounded)
        names = ("miss_low", "miss_high", "covered", "unbounded")
        assert tuple(found[name][replicate] for name in names) == expected
        width = (band.upper[0] - band.lower[0]) / truth[0]
        assert found["width"][replicate] == pytest.approx(width, rel=1e-7)


@pytest.mark.parametrize("settings", [*CELLS, {"law": ROUNDED, "method": "pointwise"}], ids=str)
def test_a_replicate_does_not_depend_on_its_batch(settings):
    study = _cell(settings, 40)
    whole, parts = study.outcomes(), [study.outcomes(*cut) for cut in ((0, 1), (1, 34), (34, 40))]
    for name, values in whole.items():
        np.testing.assert_array_equal(values, np.concatenate([part[name] for part in parts]))


@pytest.mark.parametrize("settings", CELLS[:7], ids=str)
def test_the_numpy_back_end_agrees(settings):
    compiled, twin = (_cell(settings, backend=name).outcomes() for name in ("numba", "numpy"))
    np.testing.assert_allclose(compiled["width"], twin["width"], rtol=1e-8)
    for name in ("miss_low", "miss_high"):
        np.testing.assert_array_equal(compiled[name], twin[name])


@pytest.mark.parametrize("law", [PARETO, ROUNDED], ids=str)
def test_pointwise_is_the_textbook_interval(law):
    study = _cell({"law": law, "method": "pointwise", "k": 60, "level": 0.9}, 10)
    found = study.outcomes()
    for replicate in range(10):
        x = np.sort(study.sample(replicate))[::-1]
        excesses = [x[x > u] - u for u in x[11:60]]
        means = np.array([values.mean() for values in excesses])
        reach = stats.norm.ppf(0.95) * np.array([stats.sem(values) for values in excesses])
        truth = study.law.mean_excess(x[11:60])
        assert found["width"][replicate] == pytest.approx(2 * reach[0] / truth[0])
        assert found["covered"][replicate] == (abs(truth - means) <= reach).all()


@pytest.mark.parametrize("method", ["exact", "corrected", "pointwise"])
def test_units_do_not_matter(method):
    for scale in (1e-200, 1e200):
        row = _cell({"law": {"name": "exponential", "scale": scale}, "method": method}).summary()
        assert 0.2 < row["width_median"] < 1.5
        assert row["coverage"] > 0


def _assert_near(found, quoted, replicates):
    """Within 3.5 standard errors of ours and of a reference run of 2000, plus its rounding."""
    p = min(max(quoted, 0.005), 0.995)
    assert abs(found - quoted) < 3.5 * math.sqrt(p * (1 - p) * (1 / replicates + 1 / 2000)) + 0.005


# xi, then the set and matched coverage of the published band and the matched of the corrected.
BOX_TABLE = [
    (-1, 0.99, 0.60, 0.96),
    (-0.75, 0.99, 0.75, None),
    (-0.5, 0.96, 0.63, 0.96),
    (-0.25, 0.09, 0.01, None),
    (-0.14, 0.00, 0.00, 0.96),
    (0, 0.98, 0.94, 0.96),
    (0.1, 0.99, 0.94, None),
    (0.25, 0.98, 0.92, 0.96),
    (0.4, 0.98, 0.93, 0.96),
]


@pytest.mark.parametrize(("xi", "as_set", "matched", "corrected"), BOX_TABLE)
def test_the_box_bands_coverage_table(xi, as_set, matched, corrected):
    row = OneCell("coverage", 2000, law=gpd_or_pareto(xi), k=1000, method="published").summary()
    _assert_near(row["coverage_set"], as_set, 2000)
    _assert_near(row["coverage_line"], matched, 2000)
    if corrected is not None:
        row = OneCell("coverage", 2000, law=gpd_or_pareto(xi), k=1000, method="corrected").summary()
        _assert_near(row["coverage_line"], corrected, 2000)


@pytest.mark.parametrize(("xi", "quoted"), [(0, 0.74), (0.25, 0.80), (0.5, 0.78), (0.7, 0.62)])
def test_the_pointwise_intervals_coverage(xi, quoted):
    row = OneCell("coverage", 4000, law=gpd_or_pareto(xi), k=1000, method="pointwise").summary()
    _assert_near(row["coverage"], quoted, 4000)
    assert math.isnan(row["coverage_line"])


@pytest.mark.parametrize(("xi", "quoted"), [("estimated", 0.99), ("known", 0.716)])
def test_the_two_criteria_differ_wholly_on_the_lognormal_law(xi, quoted):
    row = OneCell("coverage", 1000, law="lognormal", k=1000, method="corrected", xi=xi).summary()
    _assert_near(row["coverage"], quoted, 1000)
    _assert_near(row["coverage_line"], 0.0, 1000)


def test_boxes_drawn_for_the_wrong_sign_of_xi_hold_no_line():
    study = OneCell("coverage", 100, law=PARETO, k=40, method="published", xi="estimated")
    found = study.outcomes()
    wrong = found["xi_hat"] < 0
    assert wrong.any() and found["covered_set"][~wrong].any()
    assert not found["covered_set"][wrong].any()


@pytest.mark.parametrize("xi", [-1.5, 0, 0.5, 0.9])
def test_the_exact_band_holds_its_level(xi):
    row = OneCell("coverage", 20_000, law={"name": "gpd", "xi": xi}, k=300, level=0.9).summary()
    assert row["coverage_se"] == pytest.approx(math.sqrt(0.09 / 20_000), rel=0.05)
    assert row["coverage"] == pytest.approx(0.9, abs=4 * row["coverage_se"])


def test_an_infinite_mean_is_covered_only_by_an_open_band():
    law = {"name": "pareto", "alpha": 0.95}
    row = OneCell("coverage", 500, law=law, k=500, xi="estimated").summary()
    assert 0.9 < row["coverage"] == row["unbounded"] < 1
    assert math.isnan(row["width_median"])


def test_the_median_width_and_its_standard_error():
    study = OneCell("coverage", 400, law=PARETO, k=50)
    pieces = [study.outcomes(at, at + 400) for at in range(0, 40_000, 400)]
    rows = [study.kind.summarise(study.cell, piece) for piece in pieces]
    assert rows[0]["width_median"] == np.median(pieces[0]["width"])
    spread = np.std([row["width_median"] for row in rows], ddof=1)
    assert np.mean([row["width_median_se"] for row in rows]) == pytest.approx(spread, rel=0.25)


def test_a_failed_replicate_is_a_miss_with_its_reason():
    study = OneCell("coverage", 200, law="normal", n=100, k=50, method="published", xi="pickands")
    found, row = study.outcomes(), study.summary()
    assert 0 < row["failed"] < 200
    assert not found["covered"][found["failed"]].any()
    assert any("must be positive" in text for text in found["error"][found["failed"]])
    assert row["first_error"] == found["error"][row["first_failed"]]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"law": {"name": "pareto", "alpha": 2}, "method": "published"}, "xi = 0.5"),
        ({"law": {"name": "pareto", "alpha": 1}}, "mean is infinite"),
        ({"law": PARETO | {"censoring": {"share": 0.1}}}, "no allowance for censoring"),
        ({"law": PARETO, "k": 1500}, "below n"),
        ({"law": PARETO, "k": 10, "xi": "estimated"}, "at least 20"),
        ({"law": CLUSTERED, "method": "corrected", "dependence": "adjust"}, "no adjustment"),
        ({"law": PARETO, "n": 1e12, "k": 1e8}, "at most"),
        ({"law": CLUSTERED, "n": 1e9}, "whole samples"),
        ({"law": {"name": "kappa3", "a": 3}}, "Give it as the law's key xi"),
    ],
)
def test_a_cell_that_cannot_exist_says_why(settings, words):
    assert words in _cell(settings).cell.skipped


@pytest.mark.guarantee
@pytest.mark.parametrize("settings", CELLS, ids=str)
def test_the_jax_back_end_agrees(settings):
    pytest.importorskip("jax")
    compiled, twin = (_cell(settings, backend=name).outcomes() for name in ("numba", "jax"))
    np.testing.assert_allclose(compiled["width"], twin["width"], rtol=1e-6)
    np.testing.assert_array_equal(compiled["covered"], twin["covered"])
