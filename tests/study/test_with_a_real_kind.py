"""The runner's promises, on the real kind and its kernels."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from evtsim import load_study, run_study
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
  method: [exact, corrected, "mine.py:band"]
"""
MINE = """\
import evtsim
def band(x, k):
    if x[0] > 25:
        raise ValueError("too large")
    return evtsim.mean_excess_band(x, k=k, method="corrected", xi=0.25)
"""


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    monkeypatch.setattr(KIND, "finish", lambda *_: None)


@pytest.mark.filterwarnings("ignore:Replicates failed")
@pytest.mark.slow
def test_the_same_bytes_with_workers_shards_and_growth(cli):
    Path("c.yaml").write_text(CONFIG)
    Path("mine.py").write_text(MINE)
    assert run_study("c.yaml", "one", workers=1).summary["failed"].sum() > 0
    assert cli("run", "c.yaml", "--out", "two", "--workers", 2).status == 0
    run_study("c.yaml", "split", workers=1, overrides={"replicates": 137})
    for number in (3, 1, 2):
        run_study("c.yaml", "split", workers=1, shard=(number, 3))
    assert len({Path(out, "summary.csv").read_bytes() for out in ("one", "two", "split")}) == 1
    Path("mine.py").write_text(MINE.replace("25", "30"))
    result = cli("run", "c.yaml", "--out", "one")
    assert result.status == 2 and "mine.py has changed" in result.err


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
