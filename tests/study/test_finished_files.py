"""A kind's tables and figures are checked, and never outlive their config."""

import errno
import json
import os
import time
from pathlib import Path

import pytest

import toy_kind
from evtsim import InputError, run_study
from evtsim._core import files

FINISHED = Path("out/finished.txt")
GRID = {"law": {"name": "pareto", "alpha": 2}, "n": 100}


def results():
    return {path.name for path in Path("out").iterdir() if path.is_file()} - {"manifest.json"}


@pytest.mark.parametrize("name", ["finished.txt", "summary.csv"])
def test_a_damaged_or_missing_file_is_named_and_mended(cli, toy, simulated, name):
    run_study(toy, "out", workers=1)
    path = Path("out", name)
    whole = path.read_bytes()
    simulated()
    for fault, cause in {
        "damaged": lambda: path.write_bytes(whole[:-1]),
        "missing": path.unlink,
    }.items():
        cause()
        result = cli("status", "out")
        assert result.status == 3 and f"{fault}     {name}" in result.out
        assert "complete" not in result.out and "evtsim collect" in result.out
        status = json.loads(cli("status", "out", "--json").out)
        assert status["damaged_files"] == [name] and not status["collected"]
        assert cli("collect", "out", "--workers", 1).status == cli("status", "out").status == 0
        assert path.read_bytes() == whole and simulated() == []


def test_a_real_kinds_files_are_checked_and_withdrawn(cli):
    config = {"kind": "curves", "replicates": 10, "grid": GRID | {"method": "hill"}}
    run_study(config, "out", workers=1)
    written = results() - {"summary.csv"}
    assert {"curves.csv", "rmse_k.png"} <= written
    for name in written:
        with Path("out", name).open("ab") as file:
            file.write(b"\n")
    assert set(json.loads(cli("status", "out", "--json").out)["damaged_files"]) == written
    cli("run", "out", "--out", "out", "--set", "replicates=20", "--no-summary")
    assert results() == set()
    assert {path.name for path in Path("out/store/outdated").iterdir()} == written


def test_a_users_files_and_logs_are_left_alone(cli, toy, monkeypatch):
    Path("out").mkdir()
    for name in ("notes.txt", "run.log"):
        Path("out", name).write_text("mine")
    finish = toy_kind.KIND.finish

    def log_meanwhile(*arguments):
        with Path("out/run.log").open("a") as log:
            log.write("drawing")
        finish(*arguments)

    monkeypatch.setattr(toy_kind.KIND, "finish", log_meanwhile)
    run_study(toy, "out")
    Path("out/run.log").write_text("done")
    assert cli("status", "out").status == 0
    run_study(toy, "out", overrides={"replicates": 100}, shard="1/2")
    assert results() == {"notes.txt", "run.log"}


def test_a_file_that_is_written_anew_and_longer_stays_checked(cli, toy, monkeypatch):
    run_study(toy, "out")
    monkeypatch.setattr(toy_kind.KIND, "finish", lambda *_: FINISHED.write_text("long" * 100))
    assert cli("collect", "out").status == cli("status", "out").status == 0
    FINISHED.unlink()
    assert cli("status", "out").status == 3


def test_the_files_of_a_failed_collection_are_withdrawn_too(cli, toy, monkeypatch):
    def fail(*_):
        FINISHED.write_text("half")
        raise OSError(errno.ENOSPC, "No space left")

    monkeypatch.setattr(toy_kind.KIND, "finish", fail)
    assert cli("run", toy, "--out", "out").status == 1
    result = cli("status", "out")
    assert result.status == 3 and "collecting failed" in result.out
    run_study(toy, "out", overrides={"replicates": 100}, shard="1/2")
    assert results() == set()


def test_a_run_that_is_overtaken_while_it_draws_leaves_nothing(toy, monkeypatch):
    def grow_meanwhile(*_):
        run_study(toy, "out", overrides={"replicates": 100}, shard="1/2")
        FINISHED.write_text("of 45 replicates")

    monkeypatch.setattr(toy_kind.KIND, "finish", grow_meanwhile)
    with pytest.raises(InputError, match="Another run"):
        run_study(toy, "out")
    assert results() == set()


def test_a_released_folders_files_are_known_by_their_time(toy):
    run_study(toy, "out")
    rows = Path("out/store/summary.json")
    record = json.loads(rows.read_text())
    del record["files"], record["sha256"]
    rows.write_text(json.dumps(record))
    for name, seconds in (("earlier.txt", -60), ("later.txt", 60)):
        Path("out", name).touch()
        os.utime(Path("out", name), (time.time() + seconds,) * 2)
    run_study(toy, "out", overrides={"replicates": 100}, shard="1/2")
    assert results() == {"earlier.txt", "later.txt"}


def test_a_size_limit_names_the_file(tmp_path):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2**24, limits[1]))
    try:
        with pytest.raises(OSError, match=r"curves\.csv: File too large"):
            files.write_atomic(tmp_path / "curves.csv", bytes(2**24 + 1))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def test_shards_do_not_rewrite_what_others_read(cli, toy, monkeypatch):
    Path("mine.py").write_text("def each(replicate): pass")
    cli("slurm", toy, "--out", "out", "--shards", 2, "--set", "hook=mine.py")
    written = []
    monkeypatch.setattr("evtsim._study.store.write_atomic", lambda path, _: written.append(path))
    run_study("out", "out", shard="1/2", workers=1)
    assert {path.suffix for path in written} == {".parquet"}


def test_a_stale_handle_of_nfs_is_opened_again(cli, toy, monkeypatch):
    run_study(toy, "out")
    opened = []

    def stale_at_first(path, *arguments, **options):
        opened.append(path)
        if len(opened) % 2 or str(path).endswith(always):
            raise OSError(errno.ESTALE, os.strerror(errno.ESTALE))
        return open(path, *arguments, **options)  # noqa: PTH123

    monkeypatch.setattr(files, "open", stale_at_first, raising=False)
    monkeypatch.setattr(files.time, "sleep", lambda _: None)
    always = ()
    assert cli("status", "out", "--workers", 1).status == 0
    assert {Path(path).suffix for path in opened} == {".json", ".parquet", ".csv", ".txt"}
    always = "study.json"
    result = cli("status", "out")
    assert result.status == 1 and "study.json: Stale" in result.err
