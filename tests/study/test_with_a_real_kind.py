"""A real kind's errors, and its stored folder."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from evtsim import load_study
from evtsim._kinds.coverage import KIND

STORED = Path(__file__).parents[1] / "formats" / "study-1"
CONFIG = """\
kind: coverage
seed: 1
replicates: 450
grid:
  law: [{name: pareto, alpha: 3}, lognormal]
  n: 300
  k: 40
  method: [exact, corrected]
"""


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    monkeypatch.setattr(KIND, "finish", lambda *_: None)


def test_a_misspelt_key_of_a_law_is_pointed_out(cli):
    Path("c.yaml").write_text(CONFIG.replace("name:", "nmae:"))
    message = cli("run", "c.yaml", "--out", "out").err
    assert "c.yaml, line 5: grid.law[0].name" in message and "Is 'nmae' a misspelling" in message


def test_a_folder_of_format_1_opens_whole(cli):
    shutil.copytree(STORED, "old")
    assert cli("status", "old").status == 0
    study = load_study("old")
    assert study.complete and len(study.notes) == 1
    written = pd.read_csv("old/summary.csv")
    pd.testing.assert_frame_equal(study.summary, written, rtol=1e-13, atol=0)
    outcomes = study.outcomes()
    assert list(outcomes["replicate"]) == [*range(30)] * 3
    done = written[written["skipped"].isna()]
    assert list(outcomes.groupby("cell")["covered"].mean()) == pytest.approx(list(done["coverage"]))
    assert cli("collect", "old").status == 0
    assert list(pd.read_csv("old/summary.csv")["replicates"]) == list(written["replicates"])
