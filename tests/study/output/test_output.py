"""Paired comparisons and tables."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest

import evtsim
from evtsim import InputError
from evtsim._core import latex
from evtsim._core.entries import rounded
from evtsim._core.words import one_line
from evtsim._study.kinds import load_kind
from evtsim._study.output.measures import Results
from evtsim._study.output.names import names

pytestmark = pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")

ODD = r"[a]_50% & $x^2$ <b>|\input{x}~ξ--#"
MINE = """\
import numpy as np

def hill(x, k, shift=0.0, fails=False):
    top = np.sort(x)[::-1]
    if fails and top[0] > 2 * top[1]:
        raise ValueError("too large")
    xi = np.mean(np.log(top[:k] / top[k]))
    return {"xi": xi + shift * np.sin(1e3 * top[0]), "xi_se": xi / np.sqrt(k)}
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Hill's estimator; the same with a little noise; and the same with much, which also fails."""
    folder = tmp_path_factory.mktemp("output")
    (folder / "mine.py").write_text(MINE)
    own = f"{folder / 'mine.py'}:hill"
    methods = [
        "hill",
        {"name": own, "shift": 0.002, "label": "Near"},
        {"name": own, "shift": 0.3, "fails": True, "label": ODD},
    ]
    laws = [{"name": "pareto", "alpha": 2}, {"name": "pareto", "alpha": 4, "label": "=Light"}]
    grid = {"law": laws, "n": 100, "k": [30, 100], "method": methods}
    config = {"kind": "estimator", "replicates": 400, "grid": grid}
    with pytest.MonkeyPatch.context() as patch, pytest.warns(evtsim.EvtsimWarning):
        patch.setattr(load_kind("estimator"), "finish", lambda *_: None)
        targets = {"targets": {"far": {"quantile": 0.999}}}
        evtsim.run_study(config | targets, folder / "out", workers=1)
    (folder / "mine.py").unlink()
    return evtsim.load_study(folder / "out")


def test_a_ratios_error_is_the_bootstraps(study):
    found = study.compare(reference="Near").set_index("cell")
    errors = [study.arrays(cell)["xi_hat"] - 0.5 for cell in range(3)]
    picks = np.random.default_rng(0).integers(400, size=(2000, 400))
    for cell in (0, 2):
        again = [np.sqrt(np.nanmean(errors[c][picks] ** 2, axis=1)) for c in (cell, 1)]
        row = found.loc[cell]
        assert row["ratio"] == pytest.approx(study.summary["rmse"][cell] / study.summary["rmse"][1])
        assert row["ratio_se"] == pytest.approx(np.std(again[0] / again[1]), rel=0.07)
        assert row["difference_se"] == pytest.approx(np.std(again[0] - again[1]), rel=0.07)
    assert (found["ratio"][1], found["ratio_se"][1]) == (1, 0)
    assert found["failed"][2] == np.isnan(errors[2]).sum() > 50
    assert found["ratio"][3:6].isna().all()  # k = n was skipped


def _simulated(rng, size):
    """Two estimators of a target that share most of their error, summarised as a study would."""
    from evtsim._kinds.judging import judged as _judged

    shared, arrays, records = rng.normal(size=size), [], []
    for bias in (0.3, 0.5):
        hat = bias + shared + 0.4 * rng.normal(size=size)
        reach = 1.5 * np.exp(0.2 * shared + 0.1 * rng.normal(size=size))
        found = {"hat": hat, "lower": hat - reach, "upper": hat + reach, "true": np.zeros(size)}
        arrays.append({f"far_{k}": v for k, v in found.items()} | {"failed": np.zeros(size, bool)})
        row = {f"far.{key}": value for key, value in _judged(arrays[-1], "far").items()}
        records.append({"replicates": size} | row)
    return Results(records, [{}, {}], arrays.__getitem__)


def test_paired_errors_match_the_spread_over_studies():
    rng, count = np.random.default_rng(1), 300
    studies = [_simulated(rng, 1000) for _ in range(count)]
    for name in ("bias", "sd", "rmse", "median_error", "coverage", "width_median"):
        ratios, errors = np.transpose([s.ratio(0, 1, s.measure(name, "far")) for s in studies])
        assert abs(errors.mean() / ratios.std() - 1) < 4 / np.sqrt(2 * count), name


def test_a_table_marks_the_best_and_its_ties_and_counts_failures(study):
    table = study.table(measures="rmse")
    first, skipped, *_ = csv.DictReader(io.StringIO(table.to_csv()))
    assert {first["hill mark"], first["Near mark"]} == {"best", "tie"} and not first[f"{ODD} mark"]
    assert float(first["hill"]) == round(study.summary["rmse"][0], 3)
    failed = int(study.summary["failed"][2])
    assert int(first[f"{ODD} failed"]) == failed and "below n" in skipped["hill skipped"]
    assert "'=Light" in table.to_csv()
    for text in (str(table), table.to_latex(), table.to_markdown()):
        assert f"{failed} of 400" in text and "below n" in text
    lines = [line for line in table.to_markdown().splitlines() if line.startswith("|")]
    assert {line.replace("\\\\", "").replace("\\|", "").count("|") for line in lines} == {6}
    assert "<b>" not in table.to_markdown()


def test_a_tie_goes_by_the_paired_error():
    """The two RMSEs are well within their own errors, yet one is worse in every replicate."""
    errors = np.random.default_rng(0).normal(size=500)
    arrays = [{"xi_hat": scale * errors, "xi_true": np.zeros(500)} for scale in (1, 1.01)]
    records = [{"rmse": scale, "rmse_se": 0.03 * scale} for scale in (1, 1.01)]
    results = Results(records, [{}, {}], arrays.__getitem__)
    assert results.marks([0, 1], results.measure("rmse", "xi")) == {0: "best"}


def test_no_cell_is_left_out_of_any_layout(study):
    for rows, columns in [("method", None), ("law", "method"), ("law.alpha", ["k", "measure"])]:
        table = study.table(rows=rows, columns=columns, measures=["bias", "coverage"])
        assert sum(entry is not None for row in table._entries for entry in row) == 2 * 12


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ((0.123456, 0.0034), ("0.123", "0.003")),
        ((0.123456, 0.00149), ("0.1235", "0.0015")),
        ((0.123456, 0.0097), ("0.123", "0.010")),
        ((-0.0001, 0.02), ("0.00", "0.02")),
        ((1234.5, 67), ("1230", "70")),
        ((1.234e9, 5e7), ("1.23e9", "0.05e9")),
        ((1.0, 0.0, 1e-3), ("1.000", "")),
        ((12, np.nan), ("12", "")),
        ((np.inf, np.nan), ("inf", "")),
    ],
)
def test_rounding(given, expected):
    assert rounded(*given) == expected


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        (lambda study: study.compare("near"), "Did you mean 'Near'"),
        (lambda study: study.compare("hill", "rsme"), "Did you mean 'rmse'"),
        (lambda study: study.table(target="farr"), "Did you mean 'far'"),
        (lambda study: study.table(rows="n", columns="n"), "both"),
        (lambda study: study.table(rows="lwa"), "Did you mean 'law'"),
    ],
)
def test_a_wrong_name_is_refused(study, call, expected):
    with pytest.raises(InputError, match=expected):
        call(study)


def test_export_writes_latex_that_compiles_and_fits(study, cli, compiled):
    assert cli("export", study.folder, "--out", "t.docx").status == 2
    assert cli("export", study.folder, "--out", study.folder / "summary.csv").status == 2
    options = ("--rows", "method,k", "--columns", "law", "--reference", "method=hill, k=30")
    assert cli("export", study.folder, "--out", "t.tex", *options).status == 0
    assert "\\toprule" in (text := Path("t.tex").read_text("utf-8")) and "\\input" not in text
    study.table(rows=[], columns=["law", "method", "k"], target="far").to_latex("wide.tex")
    study.table(columns=["method", "k"], measures="rmse").to_latex("two.tex")
    assert "Overfull" not in compiled("t", "wide", "two")


def test_several_targets_share_a_table(study, cli):
    options = ("--target", "xi", "--target", "far", "--measure", "rmse", "--out", "t.csv")
    assert cli("export", study.folder, *options).status == 0
    rows = list(csv.DictReader(io.StringIO(Path("t.csv").read_text("utf-8"))))
    assert [row["target"] for row in rows] == ["ξ"] * 4 + ["far"] * 4
    assert float(rows[4]["hill"]) == pytest.approx(study.summary["far.rmse"][0], rel=0.05)
    across = study.table(columns=["target", "method"], measures="rmse", target=["xi", "far"])
    assert across.to_dict()["rows"][0]["far, hill"] == float(rows[4]["hill"])
    assert (
        study.compare("hill", target=["xi", "far"])["target"].tolist() == ["xi"] * 12 + ["far"] * 12
    )


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ({"law.xi": -0.5}, {"law.xi": -0.4999999}),
        ({"law.xi": 0.3}, {"law.xi": 0.1 + 0.2}),
        ({"law.sigma": 1}, {}),
        ({"law.case": 1}, {"law.case": "1"}),
        ({"law.df": None}, {}),
        ({"law.a": 1, "law.math": "T"}, {"law.a": 2, "law.math": "T"}),
        ({"law.a": 1 / 3, "law.label": "A"}, {"law.a": 0.333333, "law.label": "A"}),
    ],
)
def test_different_settings_have_different_names(one, other):
    both = names([{"law": "f"} | one, {"law": "f"} | other], "law", formulas=True)
    assert len(set(map(one_line, both))) == len(set(map(latex.escape, both))) == 2


def test_close_laws_keep_their_rows_and_their_references(tmp_path, monkeypatch):
    monkeypatch.setattr(load_kind("estimator"), "finish", lambda *_: None)
    laws = [{"name": "gpd", "xi": xi} for xi in (-0.5, -0.4999999)]
    grid = {"law": laws, "n": 200, "method": ["moment", "pickands"]}
    study = evtsim.run_study(
        {"kind": "estimator", "replicates": 20, "grid": grid}, tmp_path, workers=1
    )
    assert [row["law.xi"] for row in study.table("law.xi").to_dict()["rows"]] == [
        "-0.5",
        "-0.4999999",
    ]
    rmse = study.summary["rmse"]
    assert study.compare("moment")["ratio"].tolist() == [1, rmse[1] / rmse[0], 1, rmse[3] / rmse[2]]
    assert study.compare({"law.xi": -0.4999999})["ratio"].tolist()[2:] == [1, 1]


@pytest.mark.parametrize(
    "formula", ["x^", r"\frac{1", r"\input{x}", "a$b", "5%", "a&b", "x^^5c", "", "\theta", "{" * 99]
)
def test_a_bad_formula_is_refused(formula):
    with pytest.raises(InputError, match="cannot be set"):
        latex.checked_formula(formula)


def test_a_released_coverage_folder_has_a_table():
    study = evtsim.load_study(Path(__file__).parents[2] / "formats" / "study-1")
    row = study.compare(reference="exact").iloc[3]
    hits = [study.arrays(cell)["covered"].astype(float) for cell in (3, 2)]
    assert row["difference"] == pytest.approx(0.7 - 0.9)
    assert row["difference_se"] == pytest.approx(np.std(hits[0] - hits[1]) / np.sqrt(30))
    assert "*0.90 (0.05)" in str(study.table())
