"""A kind in a user's file, edited files, and collecting with several workers."""

import json
import os
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import toy_kind
from evtsim import InputError, load_study, rerun_replicate, run_study

SUMMARY = Path("out/summary.csv")


@pytest.fixture
def own(toy):
    """The toy config in a folder of its own, beside a copy of the toy kind."""
    Path("mine").mkdir()
    shutil.copy(toy_kind.__file__, "mine/kind.py")
    Path("mine/own.yaml").write_text(toy.read_text().replace("toy", "kind.py:KIND"))
    return Path("mine/own.yaml")


def test_a_kind_in_a_file_runs_in_workers_and_shards(cli, own, simulated, plain_summary):
    assert cli("run", own, "--out", "out", "--shard", "1/2", "--workers", 1).status == 0
    assert os.getpid() not in {pid for pid, _, _ in simulated()}
    run_study("out", "out", shard="2/2", workers=1)  # as a Slurm task names its config
    assert SUMMARY.read_bytes() == plain_summary()
    assert rerun_replicate("out", 1, 7)["mean"] == load_study("out").outcomes(1)["mean"][7]


def test_reading_a_folder_never_runs_its_kinds_file(cli, own):
    run_study(own, "out", workers=1)
    Path("mine/kind.py").write_text("open('ran', 'w')")
    assert cli("status", "out").status == 0 and len(load_study("out").summary) == 4
    Path("out/store/summary.json").unlink()
    with pytest.raises(InputError, match="evtsim collect"):
        _ = load_study("out").summary
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    ("name", "expected"),
    [("Toy", "is a class"), ("KINDS", "no kind 'KINDS'"), ("simulators", "lacks revision")],
)
def test_what_is_no_kind_is_refused(own, name, expected):
    with pytest.raises(InputError, match=expected):
        run_study(own, "out", overrides={"kind": f"kind.py:{name}"})


def test_an_edited_kind_is_refused(own):
    run_study(own, "out", workers=1)
    Path("mine/kind.py").write_text(Path("mine/kind.py").read_text() + "# more\n")
    with pytest.raises(InputError, match=r"kind\.py has changed.*4 of 4"):
        run_study(own, "out", workers=1)


@pytest.mark.filterwarnings("ignore:Replicates failed")
def test_only_the_cells_that_use_an_edited_file_are_redone(cli, toy, simulated, monkeypatch):
    cells = toy_kind.Toy.cells

    def last_uses_it(*arguments):
        *others, last = cells(*arguments)
        return [*(replace(cell, sources={}) for cell in others), last]

    monkeypatch.setattr(toy_kind.Toy, "cells", last_uses_it)
    options = {"workers": 1, "overrides": {"hook": "mine.py"}}
    Path("mine.py").write_text("def each(replicate): pass")
    run_study(toy, "out", **options)
    Path("mine.py").write_text("def each(replicate): 1 / replicate")
    simulated()
    result = cli("run", "out", "--out", "out")
    assert result.status == 2 and "(1 of 4), add --redo-changed" in result.err
    study = run_study(toy, "out", redo_changed=True, **options)
    assert len(simulated()) == 5 and list(study.summary["failed"]) == [0, 0, 0, 1]
    Path("mine.py").write_text("def each(replicate): pass")
    assert cli("run", "out", "--out", "out", "--redo-changed").status == 0
    assert simulated() == [] and not load_study("out").summary["failed"].any()


@pytest.mark.guarantee
@pytest.mark.parametrize("grid", [{}, {"grid": {"k": 2}}], ids=["many cells", "one huge cell"])
def test_workers_collect_the_same_bytes(cli, toy, monkeypatch, grid):
    from evtsim._study import collect, outcomes, summarising, survey, workers

    run_study(toy, "out", workers=1, overrides=grid)
    expected = SUMMARY.read_bytes()
    SUMMARY.unlink()
    monkeypatch.setattr(survey, "_CHECKED_TOGETHER", 3)
    monkeypatch.setattr(outcomes, "_READ_TOGETHER", 2)
    monkeypatch.setattr(outcomes, "_HELD_BYTES", 0)
    monkeypatch.setattr(summarising, "_JOB_CHUNKS", 1)
    monkeypatch.setattr(summarising, "_HUGE_CHUNKS", 1)
    monkeypatch.setattr(collect, "Workers", lambda *_, **__: workers.Workers(2, here=False))
    assert cli("collect", "out", "--workers", 2).status == 0
    assert SUMMARY.read_bytes() == expected
    (made,) = json.loads(Path("out/manifest.json").read_text())["simulated_on"]
    assert made["chunks"] == (5 if grid else 20)
