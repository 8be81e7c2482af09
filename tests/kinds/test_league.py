import math

import numpy as np
import pandas as pd
import pytest

import evtsim
from evtsim._kinds.league import ladder
from evtsim._kinds.method_spec import split
from evtsim._methods.estimator import ESTIMATORS
from evtsim._methods.selector import SELECTORS
from evtsim._study.configs import bundled_config, load_config
from evtsim.plots import _style

pytestmark = pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")

MINE = """
def twin(x):
    return 63

def sometimes(x):
    return 63 if int(x[0] * 1e6) % 4 else 0
"""


def entered(*names):
    models = [load_config(f"league/{name}").model for name in names]
    return [split(spec.settings()) for model in models for spec in model.grid.method]


def test_every_registered_method_is_in_a_league():
    methods = entered("estimators", "selectors", "slow")
    assert {name for name, options in methods if "fit" not in options} == {*ESTIMATORS, *SELECTORS}
    with_mle = {name for name, options in methods if options.get("fit") == "mle"}
    with_mle |= {name for name, kind in SELECTORS.items() if kind.usual_fit == "mle"}
    assert with_mle | {"extended-gpd"} == set(SELECTORS)  # which chooses no threshold


def test_the_leagues_share_their_samples_and_the_check_has_other_laws():
    first, *others, unseen = (
        load_config(f"league/{name}").model
        for name in ("selectors", "estimators", "slow", "unseen")
    )
    assert len(first.grid.law) == 16
    for other in others:
        assert (other.seed, other.targets) == (first.seed, first.targets)
        assert (other.grid.law, other.grid.n) == (first.grid.law, first.grid.n)
    seen = [law.settings() for law in first.grid.law]
    assert not any(law.settings() in seen for law in unseen.grid.law)


def test_the_ladder():
    assert ladder(2000) == [10, 20, 40, 80, 159, 318, 636, 1272, 1998]
    assert ladder(30) == [10, 20, 28]


@pytest.fixture(scope="module")
def league(tmp_path_factory):
    """league/small, with two lines added and the reference left out."""
    folder = tmp_path_factory.mktemp("league")
    (folder / "mine.py").write_text(MINE)
    text = bundled_config("league/small").read_text("utf-8").replace("    - mle\n", "")
    text += '    - {name: "mine.py:twin", label: "$a|b"}\n    - "mine.py:sometimes"\n'
    (folder / "my.yaml").write_text(text, "utf-8")
    changes = {"grid.n": 500, "grid.k": [20, 200], "replicates": 100}
    study = evtsim.run_study(folder / "my.yaml", folder / "out", workers=1, overrides=changes)
    return study, pd.read_csv(study.folder / "ranking.csv").set_index(["method", "k"])


def errors(study, **settings):
    """The far quantile's errors, with a column for each law."""
    rows = study.outcomes(**settings)
    rows["error"] = np.abs(np.log(rows["far_hat"] / rows["far_true"]))
    return rows.pivot(index="replicate", columns="cell", values="error").to_numpy()


def pooled(own, reference):
    return np.exp(np.log(own.mean(axis=-2) / reference.mean(axis=-2)).mean(axis=-1))


def test_a_ratio_is_as_defined_and_its_error_is_the_bootstraps(league):
    study, ranking = league
    own, reference = errors(study, method="hill", k=63), errors(study, method="mle", k=63)
    row = ranking.loc["hill", "n^(2/3)"]
    assert row["targets"] == pytest.approx(pooled(own, reference))
    assert row["targets.heavy"] == pytest.approx(pooled(own[:, 2:], reference[:, 2:]))
    picks = np.random.default_rng(0).integers(100, size=(2000, 100))
    spread = pooled(own[picks], reference[picks]).std()
    assert row["targets_se"] == pytest.approx(spread, rel=4 / math.sqrt(2 * 2000))
    assert ranking["targets"].is_monotonic_increasing


def test_hindsight_takes_the_best_k_for_each_law(league):
    study, ranking = league
    means = [errors(study, method="hill", k=k).mean(axis=0) for k in (20, 63, 200)]
    assert len(set(np.argmin(means, axis=0))) > 1
    expected = pooled(np.min(means, axis=0)[None], errors(study, method="mle", k=63))
    assert ranking.loc["hill", "best in hindsight"]["targets"] == pytest.approx(expected)


def test_a_users_line_is_ranked_and_its_failures_cost_the_references_worst(league):
    study, ranking = league
    assert ranking.loc["$a|b", "its own"][["targets", "xi"]].tolist() == pytest.approx([1, 1])
    assert r"| \$a\|b " in (study.folder / "ranking.md").read_text("utf-8")
    own, reference = errors(study, method="mine.py:sometimes"), errors(study, method="mle", k=63)
    row = ranking.loc["mine.py:sometimes", "its own"]
    assert row["failed"] == pytest.approx(np.isnan(own).mean()) and row["failed"] > 0.1
    charged = np.where(np.isnan(own), reference.max(axis=0), own)
    assert row["targets"] == pytest.approx(pooled(charged, reference))
    assert (study.folder / "ranking.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "changes",
    [
        {"targets": {}, "replicates": 1, "grid.n": [30, 200]},
        {"targets": {"es": {"shortfall": 0.999}, "u": "threshold"}},
        {"targets": {"u": "threshold"}, "grid.law": "lognormal"},
        {"grid.law": [{"name": "normal", "mu": -9}], "grid.dependence": ["ignore", "adjust"]},
    ],
)
def test_awkward_leagues_still_get_a_ranking(changes, tmp_path, monkeypatch):
    monkeypatch.setattr(_style, "save", lambda *_: None)
    laws = [{"name": "pareto", "alpha": 0.8}, "exponential"]
    base = {"replicates": 5, "grid.k": 40, "grid.law": laws, "grid.method": ["hill", "amse"]}
    evtsim.run_study("league/small", tmp_path, workers=1, overrides=base | changes)
    ranking = pd.read_csv(tmp_path / "ranking.csv").set_index(["method", "k"])
    assert ranking.loc["mle", "n^(2/3)"].iloc[0] == 1
