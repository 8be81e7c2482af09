"""Tables, comparisons and figures of the kind simulation."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import evtsim
from evtsim.plots import _style

pytestmark = pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")

MINE = """\
import numpy as np

def normal(rng, size, theta):
    return rng.normal(theta, size=(size, 3))

def centre(theta):
    return theta

def curve(theta):
    return np.full(3, theta)

def means(data, share):
    used = data[: int(share * len(data))]
    each, se = used.mean(axis=0), len(used) ** -0.5
    row = {"mu": each[0], "mu_se": se if share == 1 or each[1] > each[2] else np.nan}
    row |= {"F": each, "F_lower": each - 2 * se, "F_upper": each + 2 * se}
    return row | {"p_value": 1 / (1 + abs(each[0] / se) ** 5), "gap": each[1] - each[2]}
"""


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """The study, and its figures by name."""
    folder, figures = tmp_path_factory.mktemp("simulation"), {}
    (folder / "mine.py").write_text(MINE)
    file = folder / "mine.py"
    law = {"name": f"{file}:normal", "theta": {"each": [0.1, 0.3]}, "label": "N", "math": r"\Phi"}
    methods = [
        {"name": f"{file}:means", "share": 1, "label": "$All$", "math": r"\bar X_n"},
        {"name": f"{file}:means", "share": 0.8, "label": "Most"},
    ]
    config = {"kind": "simulation", "replicates": 400, "figures": {"x": "law.theta"}}
    config["targets"] = {"mu": {"truth": f"{file}:centre"}, "F": {"truth": f"{file}:curve"}}
    config["grid"] = {"law": law, "size": 20, "method": methods}
    with pytest.MonkeyPatch.context() as patch, pytest.warns(evtsim.EvtsimWarning):
        patch.setattr(_style, "save_quietly", lambda f, _, name: figures.update({name: f}) or [])
        return evtsim.run_study(config, folder / "out", workers=1), figures


@pytest.mark.parametrize(
    ("measure", "target", "scores"),
    [
        ("mse", "mu", lambda own: (own["mu_hat"] - 0.1) ** 2),
        ("mse", "F", lambda own: own["F_squared_error"]),
        ("coverage", "F", lambda own: own["F_covered"]),
        ("rejection", "mu", lambda own: own["p_value"] <= 0.05),
        ("gap.mean", "mu", lambda own: own["gap"]),
    ],
)
def test_a_difference_has_the_error_of_the_replicates_differences(
    finished, measure, target, scores
):
    study, _ = finished
    one, other = (scores(study.arrays(cell)).astype(float) for cell in (1, 0))
    row = study.compare("$All$", measure, target).iloc[1]
    assert row["difference"] == pytest.approx(np.mean(one - other))
    assert row["difference_se"] == pytest.approx(np.std(one - other) / 20, rel=0.01)


def test_a_formula_is_for_latex_and_figures_alone(finished, compiled, tmp_path, monkeypatch):
    study, figures = finished
    table = study.table(measures=["rmse", "coverage"], reference="$All$")
    for text in (str(table), table.to_csv(), table.to_markdown(), table.caption, *table.notes):
        assert "bar" not in text and text.replace("\n", "").isprintable()
    assert [row["law"] for row in table.to_dict()["rows"]][:2] == ["N (theta=0.1)", "N (theta=0.3)"]
    legend = figures["mu_rmse_law_theta"].legends[0]
    assert [text.get_text().strip() for text in legend.get_texts()] == [r"$\bar X_n$", "Most"]
    assert r"$\Phi$" in figures["mu_rmse_law_theta"].get_suptitle()
    monkeypatch.chdir(tmp_path)
    assert r"relative to $\bar X_n$" in table.to_latex(Path("t.tex"))
    assert "Overfull" not in compiled("t")


def test_missing_intervals_are_counted_beside_the_coverage(finished):
    study, _ = finished
    missing = int(np.isnan(study.arrays(1)["mu_lower"]).sum())
    table = study.table(measures="coverage", target="mu")
    assert f"{missing} of 400" in table.notes[-1] and "no interval" in table.notes[-1]
    assert table.to_dict()["rows"][0]["Most no_interval"] == missing > 100
    assert "no interval" not in str(study.table(measures="coverage", target="F"))


def test_each_number_has_a_figure_against_the_chosen_setting(finished):
    study, figures = finished
    assert {"F_coverage_law_theta", "rejection_law_theta", "gap_mean_law_theta"} <= set(figures)
    for ax in (
        figures["F_bias_law_theta"].axes[0],
        evtsim.plots.bias(study, Figure().subplots(), target="F"),
    ):
        assert [list(bars[0].get_xdata()) for bars in ax.containers] == [[0.1, 0.3]] * 2


@pytest.mark.parametrize(
    ("figures", "message"),
    [({"x": "law.x"}, "Did you mean 'law.xi'"), ({"x": "law.xi", "xscale": "log"}, "value -0.5")],
)
def test_an_impossible_axis_is_refused_before_the_run(figures, message, tmp_path):
    grid = {"law": {"name": "gpd", "xi": -0.5}, "n": 100}
    config = {"kind": "estimator", "replicates": 5, "grid": grid, "figures": figures}
    with pytest.raises(evtsim.InputError, match=message):
        evtsim.run_study(config, tmp_path / "out")
    assert not (tmp_path / "out" / "store").exists()


def test_a_method_that_ignores_censoring_has_a_footnote(tmp_path, monkeypatch):
    monkeypatch.setattr("evtsim.plots._study_pages.save_figures", lambda *_: None)
    law = {"name": "pareto", "alpha": 2, "censoring": {"share": 0.2}}
    grid = {"law": law, "n": 200, "method": ["hill", "moment"]}
    study = evtsim.run_study(
        {"kind": "estimator", "replicates": 5, "grid": grid}, tmp_path, workers=1
    )
    table = study.table(measures="bias")
    (row,) = table.to_dict()["rows"]
    assert "censoring" in table.notes[-1] and "censoring" in row["moment note"]
    assert "hill note" not in row
