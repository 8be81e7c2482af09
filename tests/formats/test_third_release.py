"""A half-done `simulation` of version 0.2.0 opens and resumes, also with `curves`."""

import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

import evtsim
from guaranteed import chunks, without_figures


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).parent / "studies-3", tmp_path / "studies"))
    monkeypatch.setattr(sys, "path", list(sys.path))  # to which a user's folder is added


def test_a_half_done_simulation_resumes():
    before = chunks("simulation")
    assert len(evtsim.load_study("simulation").outcomes()) == 40
    with without_figures():
        summary = evtsim.run_study("simulation", "simulation", workers=1, shard="2/2").summary
    assert before.items() < chunks("simulation").items() and len(chunks("simulation")) == 8
    recorded = pd.read_csv("simulation.csv").select_dtypes("number").astype(float)
    pd.testing.assert_frame_equal(summary[recorded.columns].astype(float), recorded, rtol=1e-9)


def test_half_done_curves_resume():
    before = chunks("curves")
    with without_figures():
        evtsim.run_study("curves", "curves", workers=1, shard="2/2")
    assert before.items() < chunks("curves").items() and len(chunks("curves")) == 4
    pd.testing.assert_frame_equal(
        pd.read_csv("curves/curves.csv"), pd.read_csv("curves.csv"), rtol=1e-9
    )
