"""Every stored file is checked when read, with or without a checksum, and a rerun mends it."""

import csv
import json
import shutil
import threading
import warnings
from pathlib import Path

import pandas as pd
import pytest
import threadpoolctl

import toy_kind
from evtsim import EvtsimWarning, InputError, load_study, run_study
from evtsim._core.files import csv_text

SUMMARY, PLAN, ROWS = (
    Path("out", n) for n in ("summary.csv", "store/study.json", "store/summary.json")
)
FORMATS = Path(__file__).parents[1] / "formats"


def edit(path, change):
    record = json.loads(path.read_text())
    change(record)
    path.write_text(json.dumps(record))


@pytest.fixture(params=["with checksums", "without"])
def finished(request, toy, simulated):
    """A finished study in `out`. Gives its summary."""
    for number in (1, 2):
        study = run_study(toy, "out", workers=1, shard=(number, 2))
    summary = study.summary
    if request.param == "without":
        for path in Path("out").rglob("*.json"):
            edit(path, lambda record: record.pop("sha256"))
    simulated()
    return summary


def test_a_sound_folder_raises_no_doubt(cli, finished):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert load_study("out").summary.equals(finished)
    assert cli("status", "out").status == 0


@pytest.mark.parametrize(
    ("damage", "config"),
    [
        (lambda: edit(PLAN, lambda r: r["cells"][0]["settings"].update(k=3)), "toy.yaml"),
        (lambda: edit(PLAN, lambda r: r["config"].update(replicates=46)), "out"),
        (lambda: edit(PLAN, lambda r: r.update(seed=2)), "toy.yaml"),
        (lambda: edit(PLAN, lambda r: r.update(sources=None)), "toy.yaml"),
        (lambda: PLAN.write_text("[" * 10**5), "out"),
        (PLAN.unlink, "out"),
    ],
)
def test_a_damaged_plan_is_named_and_mended(cli, finished, simulated, damage, config):
    damage()
    result = cli("status", "out")
    assert result.status == 2 and "study.json is" in result.err and "evtsim run" in result.err
    with pytest.raises(InputError, match=r"study\.json"):
        load_study("out")
    assert "seed is 5" in cli("run", "toy.yaml", "--out", "out", "--set", "seed=5").err
    assert cli("run", config, "--out", "out").status == cli("status", "out").status == 0
    assert simulated() == [] and load_study("out").summary.equals(finished)


def _change_a_mean(record):
    record["rows"][0][record["columns"].index("mean")] = 0.5


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("store/summary.json", lambda path: edit(path, _change_a_mean)),
        ("store/summary.json", lambda path: edit(path, lambda r: r["rows"][1].pop())),
        ("summary.csv", lambda path: path.write_text(path.read_text().replace("45", "46"))),
        ("manifest.json", lambda path: edit(path, lambda r: r.update(replicates=1))),
        ("store/shards.json", lambda path: edit(path, lambda r: r.update(shards="two"))),
    ],
)
@pytest.mark.parametrize("mend", [("collect", "out"), ("run", "toy.yaml", "--out", "out")])
def test_any_other_damaged_file_is_named_and_mended(cli, finished, simulated, name, damage, mend):
    expected = SUMMARY.read_bytes()
    damage(Path("out", name))
    result = cli("status", "out")
    assert result.status == 3 and f"damaged     {name}" in result.out
    with pytest.warns(EvtsimWarning):
        study = load_study("out")
        assert study.summary.equals(finished)
    assert any(name in note for note in study.notes)
    assert cli(*mend).status == cli("status", "out").status == 0
    assert simulated() == [] and SUMMARY.read_bytes() == expected


def test_the_chunks_outvote_both_copies_of_the_summary(finished):
    edit(ROWS, _change_a_mean)
    record = json.loads(ROWS.read_text())
    SUMMARY.write_text(csv_text(record["columns"], record["rows"]))
    with pytest.warns(EvtsimWarning, match=r"summary\.json"):
        assert load_study("out").summary.equals(finished)


def test_a_chunk_that_is_damaged_after_the_run_is_not_read(toy):
    study = run_study(toy, "out", workers=1)
    for path in Path("out").rglob("000000000-*.parquet"):
        data = path.read_bytes()
        path.write_bytes(data[:90] + bytes([data[90] ^ 1]) + data[91:])
    with pytest.raises(InputError, match="damaged"):
        study.outcomes(0)


@pytest.mark.parametrize("sample", ["study-1", "study-1-checksums"])
def test_a_stored_sample_is_sound_and_its_damage_is_seen(cli, sample):
    shutil.copytree(FORMATS / sample, "out")
    stored = pd.read_csv(SUMMARY)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        pd.testing.assert_frame_equal(load_study("out").summary, stored)
    ROWS.write_text(ROWS.read_text().replace("30, 0, 0.8,", "30, 0, 0.9,"))
    assert cli("status", "out").status == 3
    with pytest.warns(EvtsimWarning):
        assert load_study("out").summary["coverage"][0] == 0.8


@pytest.mark.parametrize("text", ["a\r=1+1", "a\n=1+1", "a\r\n=1+1", 'a",=1+1'])
def test_text_stays_in_its_cell_of_a_csv(text):
    Path("t.csv").write_bytes(csv_text([text, "b"], [[text, 1]]).encode())
    with Path("t.csv").open(newline="") as file:
        assert list(csv.reader(file)) == [[text, "b"], [text, "1"]]


def test_runs_that_overlap_give_blas_its_threads_back(toy, monkeypatch):
    def threads():
        return {
            p["num_threads"] for p in threadpoolctl.threadpool_info() if p["user_api"] == "blas"
        }

    simulate, seen = toy_kind.KIND.simulate, set()
    entered, release = ([threading.Event() for _ in range(3)] for _ in range(2))

    def held(cell, start, stop, context):
        entered[context.seed].set()
        release[context.seed].wait(60)
        seen.update(threads())
        return simulate(cell, start, stop, context)

    def run(seed):
        run_study(toy, f"out{seed}", workers=1, overrides={"seed": seed, "replicates": 5})

    monkeypatch.setattr(toy_kind.KIND, "simulate", held)
    import scipy.linalg  # noqa: F401

    with threadpoolctl.threadpool_limits(2):
        runs = [threading.Thread(target=run, args=(seed,)) for seed in range(3)]
        for thread, event in zip(runs, entered, strict=True):
            thread.start()
            event.wait(60)
        for thread, event in zip(runs, release, strict=True):  # the first in is the first out
            event.set()
            thread.join()
        assert (seen, threads()) == ({1}, {2})


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("seed: 1", "seed:\xa01"),
        ("seed: 1", "seed\xa0: 1"),
        ("seed: 1", "seed: \xa01"),
        ("kind: toy", "kind: toy\xa0"),
        ("  k:", "\xa0\xa0k:"),
        ("alpha: 3", "alpha:\xa03"),
    ],
)
def test_a_no_break_space_is_named(toy, old, new):
    text = toy.read_text().replace(old, new)
    toy.write_text(text, "utf-8")
    line = text[: text.index("\xa0")].count("\n") + 1
    with pytest.raises(InputError, match=rf"Line {line} has .*no-break space"):
        run_study(toy, "out")


def test_a_no_break_space_may_stand_in_a_title(toy):
    toy.write_text(toy.read_text() + 'title: "Étude\xa0: un"\n', "utf-8")
    assert run_study(toy, "out", workers=1).complete
