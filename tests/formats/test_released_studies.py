"""Configs and half-done folders of a release give the numbers that the release gave."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from ruamel.yaml import YAML

import evtsim
from evtsim._study.kinds import load_kind

pytestmark = pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")

HERE = Path(__file__).parent
CONFIGS = YAML(typ="safe").load(HERE / "outcomes-1.yaml")
# The selectors' searches stop once a step promises a gain of less than 1e-5 in the log-likelihood,
# which is this many standard errors from the peak.
SEARCHED = (2 * 1e-5) ** 0.5


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    for kind in ("coverage", "estimator"):
        monkeypatch.setattr(load_kind(kind), "finish", lambda *_: None)


@pytest.mark.parametrize("name", CONFIGS)
def test_every_method_gives_its_recorded_outcomes(name, tmp_path):
    study = evtsim.run_study(CONFIGS[name], tmp_path, workers=1)
    with np.load(HERE / "outcomes-1.npz") as stored:
        recorded = {key.split("/")[1]: stored[key] for key in stored if key.startswith(name)}
    assert [study._plan.cell_id(cell) for cell in study.cells] == list(recorded.pop("id"))
    assert [cell.chunk for cell in study.cells] == list(recorded.pop("chunk"))
    outcomes = study.outcomes()
    for column, values in recorded.items():
        found = outcomes[column].to_numpy(float)
        allowed = 1e-10 + 1e-8 * np.abs(np.nan_to_num(values))
        if name == "selectors" and column in ("xi_hat", "xi_se", "xi_lower", "xi_upper"):
            error = recorded["xi_se"]
            allowed = SEARCHED * np.where(np.isnan(error), recorded["k_hat"] ** -0.5, error)
        assert np.isclose(found, values, 0, np.nan_to_num(allowed), equal_nan=True).all(), column


def test_a_half_done_folder_resumes(tmp_path):
    folder = shutil.copytree(HERE / "study-1-half-done", tmp_path / "study")
    before = {path: path.read_bytes() for path in folder.rglob("*.parquet")}
    assert not evtsim.load_study(folder).complete
    config = YAML(typ="safe").load(folder / "manifest.json")["config"]
    summary = evtsim.run_study(config, folder, workers=1).summary
    assert all(path.read_bytes() == content for path, content in before.items())
    finished = pd.read_csv(HERE / "study-1-finished.csv").select_dtypes("number")
    found = summary[finished.columns].astype(float)
    pd.testing.assert_frame_equal(found, finished.astype(float), rtol=2e-3)
