"""The second release's seeded calls give its numbers, and its folders open and resume.

Another type of CPU rounds otherwise, and Brownian paths are in float32, so numbers need agree only
to `ROUNDING`. That is a thousandth of what another seed would change.
"""

import io
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from ruamel.yaml import YAML

import evtsim
from evtsim._study.kinds import load_kind
from formats import seeded_calls

pytestmark = pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")

HERE = Path(__file__).parent
RECORDED = json.loads((HERE / "numbers-2.json").read_text())
CONFIGS = YAML(typ="safe").load(HERE / "studies-2" / "configs.yaml")
ROUNDING = 2e-5


@pytest.mark.parametrize("name", RECORDED)
def test_a_seeded_call_gives_its_recorded_numbers(name):
    today = seeded_calls.numbers(name)
    for key, values in RECORDED[name].items():
        if key != "ids":
            values = pytest.approx(values, rel=ROUNDING, abs=1e-7, nan_ok=True)
        assert today[key] == values, key


@pytest.fixture(autouse=True)
def beside_the_folders(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(HERE / "studies-2", tmp_path / "studies"))
    monkeypatch.setattr(load_kind("estimator"), "finish", lambda *_: None)


def chunks(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*.parquet")}


def assert_as_recorded(frame, name, columns=None):
    recorded = pd.read_csv(f"{name}.csv").select_dtypes("number").dropna(axis=1, how="all")
    recorded = recorded[columns or recorded.columns].astype(float)
    pd.testing.assert_frame_equal(frame[recorded.columns].astype(float), recorded, rtol=ROUNDING)


@pytest.mark.parametrize("way", ["by its config", "by the missing shards"])
@pytest.mark.parametrize("name", ["method", "functional"])
def test_a_half_done_folder_resumes(name, way, cli):
    before = chunks(name)
    status = json.loads(cli("status", name, "--json").out)
    assert 2 * status["chunks_done"] == status["chunks"] == 2 * len(before)
    assert not status["damaged"] and not status["damaged_files"]
    if way == "by its config":
        evtsim.run_study(CONFIGS[name], name, workers=1)
    else:
        for shard in status["missing_shards"]:
            evtsim.run_study(name, name, workers=1, shard=(shard, 2))
    assert cli("status", name).status == 0
    assert before.items() <= chunks(name).items() and len(chunks(name)) == status["chunks"]
    if name == "method":
        assert_as_recorded(evtsim.load_study(name).summary, name)
    else:
        exported = pd.read_csv(io.StringIO(cli("table", "export", name).out))
        assert_as_recorded(exported, name, ["gamma", "probability", "value"])


def test_a_finished_folder_of_curves_opens_and_is_mended(cli, monkeypatch):
    monkeypatch.setattr("evtsim.plots._study_pages.save_curves", lambda *_: None)
    assert cli("status", "curves").status == 0
    written = pd.read_csv("curves/summary.csv")
    pd.testing.assert_frame_equal(evtsim.load_study("curves").summary, written)
    min(chunks("curves")).unlink()
    kept = chunks("curves")
    Path("curves/curves.csv").unlink()
    evtsim.run_study(CONFIGS["curves"], "curves", workers=1)
    assert kept.items() < chunks("curves").items()
    assert_as_recorded(pd.read_csv("curves/curves.csv"), "curves")
