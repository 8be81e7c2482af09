import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from evtsim import run_study

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell")

AWKWARD = "a b 'c' \"d\" %j $HOME `e` #f"
FAKE_SBATCH = """#!/bin/sh
printf '%s\\n' "$@" >> sbatch.log
if [ -e refuse ]; then echo 'sbatch: error: invalid partition' >&2; exit 1; fi
case "$*" in *--cpus-per-task=16* | *--cpus-per-task=8*) exit 1 ;; esac # its nodes are small
echo '41;cluster'
"""


@pytest.fixture
def fake_sbatch(tmp_path, monkeypatch):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/sbatch").write_text(FAKE_SBATCH)
    (tmp_path / "bin/sbatch").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    return lambda: Path("sbatch.log").read_text().splitlines()


@pytest.mark.parametrize("name", [AWKWARD, "back\\slash\nand line"])
def test_the_scripts_run_from_anywhere_with_any_path(cli, toy, plain_summary, tmp_path, name):
    expected, out = plain_summary(replicates=30), tmp_path / name
    assert cli("slurm", toy, "--out", out, "--shards", 2, "--set", "replicates=30").status == 0
    toy.write_text("edited while the jobs wait")
    assert cli("run", out, "--out", out, "--shard", "1/2").status == 0
    task = os.environ | {"SLURM_ARRAY_TASK_ID": "2", "SLURM_ARRAY_TASK_COUNT": "1"}
    subprocess.run([out / "slurm/array.sh"], env=task, cwd=out / "slurm", check=True)
    assert not (out / "summary.csv").exists()
    subprocess.run([out / "slurm/collect.sh"], cwd=out / "slurm", check=True)
    assert (out / "summary.csv").read_bytes() == expected


def test_submitting_sends_the_options_and_a_dependent_job(cli, toy, fake_sbatch, tmp_path):
    options = ("--time", "1:30:00", "--memory", "2G", "--partition", "p", "--account", "a b")
    more = ("--cpus", 4, "--max-running", 2, "--sbatch=--qos=long", "--submit")
    result = cli("slurm", toy, "--out", AWKWARD, "--shards", 5, *options, *more)
    assert result.status == 0 and "Submitted array job 41\n" in result.out
    home = tmp_path / AWKWARD / "slurm"
    assert fake_sbatch() == [
        *("--parsable", str(home / "array.sh")),
        *("--parsable", "--dependency=afterany:41", str(home / "collect.sh")),
    ]
    lines = (home / "array.sh").read_text().splitlines()
    wanted = "array=1-5%2", "time=1:30:00", "mem=2G", "account='a b'", "cpus-per-task=4", "qos=long"
    assert {f"#SBATCH --{option}" for option in wanted} <= set(lines)


@pytest.mark.parametrize(
    ("options", "more"),
    [
        (["--set", "replicates=1e5"], ["--cpus-per-task=4"]),
        (["--set", "replicates=6000"], ["--cpus-per-task=2"]),
        (["--set", "replicates=1e5", "--cpus", 6], []),
        (["--set", "replicates=1e5", "--collect-sbatch=--cpus-per-task=1"], []),
    ],
)
def test_a_big_study_collects_on_the_cpus_that_slurm_has(cli, toy, fake_sbatch, options, more):
    assert cli("slurm", toy, "--out", "out", "--shards", 2, "--submit", *options).status == 0
    *_, last = "\n".join(fake_sbatch()).split("--parsable\n")
    assert last.splitlines()[:-1] == [*more, "--dependency=afterany:41"]


def test_the_cells_of_an_edited_file_are_sent_again_only_if_asked(cli, toy):
    Path("mine.py").write_text("def each(replicate): pass")
    run_study(toy, "out", workers=1, overrides={"hook": "mine.py"})
    Path("mine.py").write_text("def each(replicate): return")
    again = ("slurm", "out", "--out", "out", "--shards", 2, "--missing")
    result = cli(*again)
    assert result.status == 2 and "add --redo-changed" in result.err
    assert "shards 1-2 of 2" in cli(*again, "--redo-changed").out
    assert cli("run", "out", "--out", "out", "--shard", "1/2", "--workers", 1).status == 0


def directives(script):
    lines = Path("out/slurm", script).read_text().splitlines()
    ours = ("job-name", "array", "output", "open-mode", "ntasks=", "cpus-per-task")
    options = [line.removeprefix("#SBATCH --") for line in lines if line.startswith("#SBATCH")]
    return [option for option in options if not option.startswith(ours)]


@pytest.mark.parametrize(
    ("options", "array", "collect"),
    [
        (["--gpus=1", "--sbatch=--qos=gpu"], ["gpus=1", "qos=gpu"], ["qos=gpu"]),
        (
            ["--gpus=h100:2", "--partition=gpu", "--collect-sbatch=--partition=cpu"],
            ["gpus=h100:2", "partition=gpu"],
            ["partition=cpu"],
        ),
        (["--sbatch=--gres=gpu:1,tmp:9G"], ["gres=gpu:1,tmp:9G"], ["gres=tmp:9G"]),
        (["--sbatch=--tres-per-task=gres/gpu:1"], ["tres-per-task=gres/gpu:1"], []),
        (
            ["--sbatch=--gpus-per-node=1", "--sbatch=--mem-per-gpu=8G", "--sbatch=--exclusive"],
            ["gpus-per-node=1", "mem-per-gpu=8G", "exclusive"],
            [],
        ),
    ],
)
def test_only_the_array_holds_gpus(cli, toy, options, array, collect):
    pytest.importorskip("jax")
    result = cli("slurm", toy, "--out", "out", "--shards", 2, "--backend", "jax", *options)
    assert (result.status, result.err) == (0, "")
    assert (directives("array.sh"), directives("collect.sh")) == (array, collect)


@pytest.mark.parametrize(
    ("options", "warning"),
    [(["--set", "backend=jax"], "Add --gpus 1"), (["--gpus", 1], "leaves idle"), ([], "")],
)
def test_a_back_end_that_does_not_suit_the_request_is_a_warning(cli, toy, options, warning):
    pytest.importorskip("jax")
    result = cli("slurm", toy, "--out", "out", "--shards", 2, *options)
    assert result.status == 0 and warning in result.err
    assert bool(result.err) == bool(warning)


def test_only_what_is_missing_is_sent_again(cli, toy, fake_sbatch):
    for number in (1, 3):
        cli("run", toy, "--out", "out", "--shard", f"{number}/5")
    again = ("slurm", "out", "--out", "out", "--shards", 5, "--missing")
    assert cli(*again).status == 0
    script = Path("out/slurm/array.sh").read_text()
    assert "--array=2,4-5\n" in script and '"${SLURM_ARRAY_TASK_ID}/5"' in script
    cli("run", toy, "--out", "out")
    assert cli(*again, "--submit").status == 0
    assert [Path(word).name for word in fake_sbatch()] == ["--parsable", "collect.sh"]


def test_a_refusal_or_an_absent_sbatch_is_reported(cli, toy, fake_sbatch):
    Path("refuse").touch()
    result = cli("slurm", toy, "--out", "out", "--shards", 2, "--submit")
    assert result.status == 1 and "invalid partition" in result.err
    Path("bin/sbatch").unlink()
    result = cli("slurm", toy, "--out", "other", "--shards", 2, "--submit")
    assert result.status == 2 and "not on the PATH" in result.err


@pytest.mark.parametrize(
    "options",
    [
        ("--shards", 0),
        ("--shards", 2, "--time", "2 hours"),
        ("--shards", 2, "--memory", "lots"),
        ("--shards", 2, "--partition", "a\necho b"),
        ("--shards", 2, "--sbatch=--array=1-9"),
        ("--shards", 2, "--collect-sbatch=--dependency=after:1"),
        ("--shards", 2, "--gpus", "0"),
        ("--shards", 2, "--gpus", "1", "--sbatch=--gres=gpu:2"),
    ],
)
def test_bad_options_write_nothing(cli, toy, options):
    assert cli("slurm", toy, "--out", "out", *options).status == 2
    assert not Path("out").exists()


@pytest.mark.slow
def test_a_real_slurm_runs_resubmits_and_collects(toy, plain_summary, tmp_path):
    programs = ("unshare", "ip", "munged", "slurmctld", "slurmd", "sbatch", "squeue", "sinfo")
    if absent := [name for name in programs if shutil.which(name) is None]:
        pytest.skip(f"not installed: {', '.join(absent)}")
    if os.geteuid() != 0 or subprocess.run(["unshare", "-nu", "true"]).returncode:
        pytest.skip("a private Slurm needs root and a network namespace")
    out = tmp_path / AWKWARD
    driver = Path(__file__).parents[1] / "private_slurm.py"
    run = subprocess.run(
        ["unshare", "-nu", sys.executable, driver, toy, out], capture_output=True, text=True
    )
    assert run.returncode == 0, run.stdout + run.stderr
    assert "shards 2,4 of 4" in run.stdout and "CPUs to collect: 2\n" in run.stdout
    assert (out / "summary.csv").read_bytes() == plain_summary()
    logs = {path.name: path.read_text() for path in (out / "slurm/logs").iterdir()}
    assert [logs[f"shard-{i}.log"].count(f"Shard {i}/4 is done") for i in (1, 2, 3, 4)] == [
        1,
        2,
    ] * 2
    assert logs["collect.log"].count(": complete") == 2
