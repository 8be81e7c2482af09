"""A half-done `simulation` of version 0.2.0 opens and resumes."""

import shutil
import sys
from pathlib import Path

import pandas as pd

import evtsim
from guaranteed import chunks, without_figures


def test_a_half_done_simulation_resumes(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).parent / "studies-3", tmp_path / "studies"))
    monkeypatch.setattr(sys, "path", list(sys.path))  # to which a user's folder is added
    before = chunks("simulation")
    assert len(evtsim.load_study("simulation").outcomes()) == 40
    with without_figures():
        summary = evtsim.run_study("simulation", "simulation", workers=1, shard="2/2").summary
    assert before.items() < chunks("simulation").items() and len(chunks("simulation")) == 8
    recorded = pd.read_csv("simulation.csv").select_dtypes("number").astype(float)
    pd.testing.assert_frame_equal(summary[recorded.columns].astype(float), recorded, rtol=1e-9)
