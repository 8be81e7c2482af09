import errno
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

import toy_kind
from evtsim import EvtsimWarning, InputError, load_study, rerun_replicate, run_study
from evtsim._study import chunks, provenance

SUMMARY = Path("out/summary.csv")
HOOK = "def each(replicate):\n    if replicate == 17:\n        raise KeyError('seventeen')\n"


def stored():
    return sorted(Path("out").rglob("*.parquet"))


def replicates_in(log):
    return sum(stop - start for _, start, stop in log)


def test_the_summary_is_what_direct_simulation_gives(toy):
    study = run_study(toy, "out")
    means = [np.random.default_rng([1, r]).pareto(3, 5).mean() for r in range(45)]
    header = "law,law.scale,law.alpha,k,replicates,failed,mean,high,ordered,skipped"
    assert SUMMARY.read_text().splitlines()[0] == header
    assert study.summary["mean"][3] == np.mean(means)
    pd.testing.assert_frame_equal(study.summary, pd.read_csv(SUMMARY), rtol=1e-13, atol=0)
    rows = study.outcomes(law="pareto", k=5)
    assert list(rows) == ["cell", "replicate", "mean", "high", "error", "two.0", "two.1"]
    assert list(rows["mean"]) == means
    assert rows.equals(study.outcomes(3))
    assert len(study.outcomes()) == len(pl.read_parquet(stored())) == 180
    assert Path("out/finished.txt").read_text().startswith("4 rows, 180 replicates")
    with pytest.raises(InputError, match="Did you mean 'law'"):
        study.outcomes(lwa="pareto")


def test_a_skipped_cell_has_its_reason_and_leaves_whole_numbers_whole(toy):
    with pytest.warns(EvtsimWarning, match="2 of 4 cells"):
        run_study(toy, "out", overrides={"grid.k": [1, 5]})
    _, skipped, done, *_ = SUMMARY.read_text().splitlines()
    assert skipped == "normal,1.0,,1,0,,,,,one draw has no spread"
    assert done.startswith("normal,1.0,,5,45,0,")


def test_the_manifest_has_the_provenance(toy):
    run_study(toy, "out")
    manifest = json.loads(Path("out/manifest.json").read_text())
    assert manifest["complete"] and manifest["started"] <= manifest["finished"]
    (made,) = manifest["simulated_on"]
    assert (made["chunks"], made["backend"], made["device"]) == (20, "numba", "cpu")
    assert made["versions"]["numpy"] == np.__version__
    assert made["hosts"] == [manifest["host"]]


def test_mixed_processors_are_noted(toy, monkeypatch):
    run_study(toy, "out", shard=(1, 2))
    other = provenance.environment("numba") | {"cpu": "another"}
    monkeypatch.setattr(provenance, "environment", lambda _: other)
    with pytest.warns(EvtsimWarning, match="up to rounding"):
        run_study(toy, "out", workers=1)


def test_growing_and_shrinking_reuse_every_replicate(toy, simulated, plain_summary):
    for replicates, new in [(45, 45), (45, 0), (47, 2), (83, 36), (12, 0), (90, 7)]:
        run_study(toy, "out", overrides={"replicates": replicates})
        assert replicates_in(simulated()) == 4 * new
        assert SUMMARY.read_bytes() == plain_summary(replicates=replicates)
        assert len(load_study("out").outcomes()) == 4 * replicates


def test_overlapping_chunks_count_once(toy, plain_summary):
    run_study(toy, "other", overrides={"chunk": 7})
    run_study(toy, "out", shard="1/2")
    for path in sorted(Path("other").rglob("*.parquet"))[::2]:
        shutil.copy(path, Path("out", *path.parts[1:]))
    run_study(toy, "out")
    assert SUMMARY.read_bytes() == plain_summary()


def test_more_cells_reuse_the_old_ones(toy, simulated, plain_summary):
    run_study(toy, "out")
    simulated()
    more = {"grid.k": [9, 5, 2, 5]}
    run_study(toy, "out", overrides=more)
    assert replicates_in(simulated()) == 2 * 45
    assert SUMMARY.read_bytes() == plain_summary(**more)


@pytest.mark.parametrize("order", [(1, 2, 3), (3, 1, 2)])
def test_shards_in_any_order_do_each_chunk_once(cli, toy, simulated, plain_summary, order):
    for number in order:
        assert not SUMMARY.exists()
        assert cli("run", toy, "--out", "out", "--shard", f"{number}/3").status == 0
        assert len(simulated()) in (6, 7)
    assert SUMMARY.read_bytes() == plain_summary()


def test_one_shard_of_two_is_reported_truly(cli, toy):
    cli("run", toy, "--out", "out", "--shard", "1/2")
    done = len(pl.read_parquet(stored()))
    for command in ("status", "collect"):
        result = cli(command, "out")
        assert result.status == 3
        for words in ("incomplete", "10 of 20", f"{done} of 180", "shard 2 of 2"):
            assert words in result.out
    assert json.loads(cli("status", "out", "--json").out)["missing_shards"] == [2]
    assert not SUMMARY.exists()
    assert not json.loads(Path("out/manifest.json").read_text())["complete"]
    partial = pd.read_csv("out/summary.partial.csv")
    assert (partial["replicates"].sum(), partial["replicates_missing"].sum()) == (done, 180 - done)
    study = load_study("out")
    assert not study.complete and len(study.outcomes()) == done
    with pytest.raises(InputError, match="shard 2 of 2"):
        _ = study.summary
    assert cli("run", "out", "--out", "out").status == cli("status", "out").status == 0
    assert not Path("out/summary.partial.csv").exists()


def test_a_summary_is_withdrawn_when_the_study_grows(cli, toy):
    cli("run", toy, "--out", "out")
    cli("run", toy, "--out", "out", "--set", "replicates=100", "--shard", "2/2")
    assert not SUMMARY.exists()
    assert cli("status", "out").status == 3
    assert not load_study("out").complete


def test_a_run_that_was_overtaken_writes_no_summary(toy, monkeypatch):
    summarise = toy_kind.KIND.summarise

    def grow_meanwhile(cell, outcomes):
        run_study(toy, "out", overrides={"replicates": 100}, shard="1/2")
        return summarise(cell, outcomes)

    monkeypatch.setattr(toy_kind.KIND, "summarise", grow_meanwhile)
    with pytest.raises(InputError, match="Another run"):
        run_study(toy, "out")
    assert not SUMMARY.exists()


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (["--set", "seed=2"], "seed is 2, but the folder has seed 1"),
        (["--backend", "numpy"], "backend is numpy, but the folder has backend numba"),
    ],
)
@pytest.mark.parametrize("command", [["run"], ["run", "--dry-run"], ["slurm", "--shards", "2"]])
def test_another_study_is_refused(cli, toy, command, options, expected):
    cli("run", toy, "--out", "out")
    before = {path: path.read_bytes() for path in Path("out").rglob("*.*")}
    result = cli(*command, toy, "--out", "out", *options)
    assert result.status == 2 and expected in result.err
    assert {path: path.read_bytes() for path in Path("out").rglob("*.*")} == before


@pytest.mark.filterwarnings("ignore:Replicates failed")
def test_a_changed_file_is_refused_even_after_a_run_without_it(toy):
    Path("mine.py").write_text(HOOK)
    run_study(toy, "out", workers=1, overrides={"hook": "mine.py"})
    run_study(toy, "out")
    Path("mine.py").write_text(HOOK + "# more\n")
    with pytest.raises(InputError, match=r"the file mine\.py has changed"):
        run_study(toy, "out", overrides={"hook": "mine.py"})


def test_a_file_edited_during_the_run_leaves_no_chunk(toy):
    edits = (
        "def each(replicate):\n    if replicate == 17:\n        open('mine.py', 'a').write('#')\n"
    )
    Path("mine.py").write_text(edits)
    with pytest.raises(InputError, match=r"mine\.py has changed since this run began"):
        run_study(toy, "out", workers=1, overrides={"hook": "mine.py"})
    assert len(stored()) == 1


def test_an_old_revision_is_refused_but_stays_readable(cli, toy, monkeypatch):
    before = run_study(toy, "out")
    monkeypatch.setattr(toy_kind.KIND, "revision", 2)
    result = cli("run", toy, "--out", "out")
    assert result.status == 2 and "revision is 2, but the folder has revision 1" in result.err
    assert cli("status", "out").status == cli("collect", "out").status == 0
    assert load_study("out").summary.equals(before.summary)
    assert len(load_study("out").outcomes()) == 180


def test_somebody_elses_summary_is_not_replaced(cli, toy):
    Path("summary.csv").write_text("mine")
    assert cli("run", toy, "--out", ".").status == 2
    assert Path("summary.csv").read_text() == "mine"


def test_the_folder_stands_alone(cli, toy, tmp_path, monkeypatch, plain_summary):
    expected = plain_summary()
    cli("run", toy, "--out", "out", "--no-summary")
    assert "evtsim collect" in cli("status", "out").out
    toy.unlink()
    Path("elsewhere").mkdir()
    Path("out").rename("elsewhere/moved")
    monkeypatch.chdir(tmp_path / "elsewhere")
    assert cli("collect", "moved").status == 0
    assert Path("moved/summary.csv").read_bytes() == expected
    assert Path("moved/finished.txt").exists()


@pytest.mark.filterwarnings("ignore:Replicates failed")
def test_collect_does_without_the_users_file(cli, toy):
    Path("mine.py").write_text(HOOK)
    run_study(toy, "out", workers=1, overrides={"hook": "mine.py"})
    expected = SUMMARY.read_bytes()
    SUMMARY.unlink()
    Path("mine.py").unlink()
    result = cli("collect", "out")
    assert result.status == 0 and "Only the summary" in result.err
    assert SUMMARY.read_bytes() == expected


@pytest.mark.parametrize("damage", ["truncated", "empty", "flipped", "misplaced"])
def test_a_damaged_chunk_is_seen_and_redone(cli, toy, simulated, damage):
    cli("run", toy, "--out", "out")
    expected, (other, victim, *_) = SUMMARY.read_bytes(), stored()
    data = victim.read_bytes()
    victim.write_bytes(
        {
            "truncated": data[:-1],
            "empty": b"",
            "flipped": data[:90] + bytes([data[90] ^ 1]) + data[91:],
            "misplaced": other.read_bytes(),
        }[damage]
    )
    (victim.parent / ".left-over.tmp").write_bytes(data[:50])
    for command in ("status", "collect"):
        result = cli(command, "out")
        assert result.status == 3 and victim.name in result.out and "19 of 20" in result.out
    with pytest.raises(InputError, match="damaged"):
        load_study("out").outcomes()
    simulated()
    assert cli("run", toy, "--out", "out").status == 0
    assert len(simulated()) == 1
    assert SUMMARY.read_bytes() == expected


def test_a_full_disk_at_any_write_loses_nothing(cli, toy, monkeypatch, plain_summary):
    expected, fsync, room = plain_summary(replicates=10), os.fsync, 0

    def filling(descriptor):
        nonlocal room
        if (room := room - 1) < 0:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", filling)
    command = ("run", toy, "--out", "out", "--set", "replicates=10", "--workers", 1)
    for writes in range(10):
        shutil.rmtree("out", ignore_errors=True)
        room = writes
        result = cli(*command)
        assert result.status == 1 and "No space left" in result.err
        assert not list(Path("out").rglob("*.tmp"))
        kept, room = {path: path.read_bytes() for path in stored()}, 100
        assert cli(*command).status == 0
        assert SUMMARY.read_bytes() == expected
        assert all(path.read_bytes() == data for path, data in kept.items())


def test_later_formats_are_refused(cli, toy, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(chunks, "FORMAT", 2)
        run_study(toy, "out", workers=1)
    result = cli("run", toy, "--out", "out")
    assert result.status == 2 and ".parquet has format 2" in result.err
    Path("out/store/study.json").write_text('{"format": 2}')
    result = cli("status", "out")
    assert result.status == 2 and "study.json has format 2" in result.err


@pytest.mark.filterwarnings("ignore:Replicates failed")
def test_a_replicate_reruns_alone_and_its_exception_surfaces(toy):
    Path("mine.py").write_text(HOOK)
    study = run_study(toy, "out", workers=1, overrides={"hook": "mine.py"})
    assert list(study.summary["failed"]) == [1] * 4
    assert rerun_replicate(study, 2, 31)["mean"] == study.outcomes(2)["mean"][31]
    with pytest.raises(KeyError, match="seventeen"):
        rerun_replicate("out", 2, 17)
    Path("mine.py").write_text("def each(replicate): pass")
    with pytest.warns(EvtsimWarning, match="has changed"):
        assert rerun_replicate("out", 2, 17)["error"] == ""
    with pytest.raises(InputError, match="from 0 to 44"):
        rerun_replicate("out", 2, 45)


def test_a_kind_without_cells_finishes_with_all_threads(cli, toy):
    figure = ("run", toy, "--out", "out", "--set", "title=figure")
    assert cli(*figure, "--shard", "2/2").status == 0
    assert cli("status", "out").status == 3
    assert cli(*figure, "--workers", 3).status == cli("status", "out").status == 0
    assert Path("out/finished.txt").read_text() == "0 rows, 0 replicates, 3 threads"


def test_a_large_cell_is_read_by_column(toy, monkeypatch, plain_summary):
    expected = plain_summary()
    monkeypatch.setattr("evtsim._study.outcomes._HELD_BYTES", 0)
    run_study(toy, "out")
    assert SUMMARY.read_bytes() == expected
    assert json.loads(Path("out/manifest.json").read_text())["simulated_on"][0]["chunks"] == 20


def test_every_type_of_outcome_survives_a_chunk():
    outcomes = {
        "float": np.array([np.nan, -np.inf, -0.0]),
        "single": np.arange(6, dtype=np.float32)[::2],
        "huge": np.array([2**64 - 1, 0, 1], dtype=np.uint64),
        "flags": np.eye(3, dtype=bool),
        "block": np.arange(12, dtype=np.int8).reshape(3, 2, 2),
        "none": np.empty((3, 0)),
        "dotted.name": np.array([None, "", '{"evtsim_chunk_format": ξ'], dtype=object),
    }
    data = chunks.encode("cell", 4, 7, outcomes, {})
    assert chunks.is_sound(chunks.chunk_name("cell", 4, 7), data)
    for name, values in outcomes.items():
        np.testing.assert_array_equal(chunks.Chunk(data).read([name])[name], values, strict=True)
    with pytest.raises(TypeError, match="for 4 replicates"):
        chunks.encode("cell", 4, 8, outcomes, {})


def test_a_dry_run_estimates_and_writes_nothing(cli, toy, monkeypatch):
    clock, simulate = [0.0], toy_kind.KIND.simulate

    def costly(cell, start, stop, context):
        clock[0] += (1000 if clock[0] == 0 else 0) + 0.01 + 0.1 * (stop - start)
        return simulate(cell, start, stop, context)

    monkeypatch.setattr(toy_kind.KIND, "simulate", costly)
    monkeypatch.setattr("evtsim._study.dry_run.time.perf_counter", lambda: clock[0])
    options = ("--dry-run", "--workers", 4, "--set", "replicates=100")
    result = cli("run", toy, "--out", "out", *options)
    assert "law=pareto law.alpha=3.0 k=5" in result.out
    assert "about 40 s on one core, or 10 s with 4 workers" in result.out
    assert not Path("out").exists()
    run_study(toy, "out", workers=1, overrides={"replicates": 50})
    assert "about 20 s on one core" in cli("run", toy, "--out", "out", *options).out
