import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from evtsim import run_study
from evtsim._study import chunks, provenance
from evtsim._study.job import prepare
from evtsim._study.store import Store
from guaranteed import CONFIGS, results

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell")

AWKWARD = "a b 'c' \"d\" %j $HOME `e` #f"
FAKE_SBATCH = """#!/bin/sh
case "$*" in *--partition=absent*) echo 'sbatch: error: invalid partition' >&2; exit 1 ;; esac
case "$*" in *--cpus-per-task=16* | *--cpus-per-task=8*) exit 1 ;; esac # its nodes are small
case "$*" in *--test-only*) exit 0 ;; *--qos=one-job*--dependency*) exit 1 ;; esac
printf '%s\\n' "gpus: ${SBATCH_GPUS-}" "$@" '' >> sbatch.log
echo '41;cluster'
"""


@pytest.fixture
def fake_sbatch(tmp_path, monkeypatch):
    """Gives the arguments of each job that was sent, after a line with its $SBATCH_GPUS."""
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/sbatch").write_text(FAKE_SBATCH)
    (tmp_path / "bin/sbatch").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    Path("sbatch.log").touch()
    return lambda: [job.splitlines() for job in Path("sbatch.log").read_text().split("\n\n")[:-1]]


@pytest.mark.guarantee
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


def test_submitting_sends_the_options_and_a_dependent_job(
    cli, toy, fake_sbatch, tmp_path, monkeypatch
):
    monkeypatch.setenv("SBATCH_GPUS", "1")
    options = ("--time", "1:30:00", "--memory", "2G", "--partition", "p", "--account", "a b")
    more = ("--cpus", 4, "--max-running", 2, "--sbatch=--qos=long", "--submit")
    result = cli("slurm", toy, "--out", AWKWARD, "--shards", 5, *options, *more)
    assert result.status == 0 and "Submitted array job 41\n" in result.out
    home = tmp_path / AWKWARD / "slurm"
    array, collect = fake_sbatch()
    assert (array[0], array[-1]) == ("gpus: 1", str(home / "array.sh"))
    assert (collect[0], collect[-1]) == ("gpus: ", str(home / "collect.sh"))
    assert "--array=1-5%2" in array and "--dependency=afterany:41" in collect
    for job in (array, collect):  # Only the command line wins over SBATCH_ACCOUNT and its kin.
        assert {"--account=a b", "--partition=p", "--time=1:30:00", "--qos=long"} <= set(job)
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
    collect = fake_sbatch()[-1]
    assert collect[collect.index("--parsable") + 1 : -1] == [*more, "--dependency=afterany:41"]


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
    assert [Path(job[-1]).name for job in fake_sbatch()] == ["collect.sh"]


def test_a_refusal_or_an_absent_sbatch_is_reported(cli, toy, fake_sbatch):
    submit = ("slurm", toy, "--out", "out", "--shards", 2, "--submit")
    for option in ("--partition=absent", "--collect-sbatch=--partition=absent"):
        result = cli(*submit, option)
        assert result.status == 1 and "invalid partition" in result.err
        assert "Nothing was sent" in result.err and fake_sbatch() == []
    result = cli(*submit, "--sbatch=--qos=one-job")
    assert result.status == 1 and "The array runs. Afterwards: evtsim collect" in result.err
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
        ("--shards", 2, "--memory", "2G", "--sbatch=--mem-per-cpu=1G"),
        ("--shards", 2, "--cpus", 4, "--gpus", 1, "--sbatch=--cpus-per-gpu=2"),
    ],
)
def test_bad_options_write_nothing(cli, toy, options):
    assert cli("slurm", toy, "--out", "out", *options).status == 2
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("options", "array", "collect"),
    [
        (["--sbatch=--cpus-per-gpu=2", "--gpus=1"], {"cpus-per-gpu"}, set()),
        (
            ["--memory=2G", "--collect-sbatch=--mem-per-cpu=1G"],
            {"cpus-per-task", "mem"},
            {"cpus-per-task", "mem-per-cpu"},
        ),
    ],
)
def test_no_job_has_options_that_exclude_each_other(cli, toy, options, array, collect):
    assert cli("slurm", toy, "--out", "out", "--shards", 2, *options).status == 0
    for script, expected in (("array.sh", array), ("collect.sh", collect)):
        text = Path("out/slurm", script).read_text()
        assert set(re.findall("--((?:cpus|mem)[a-z-]*)=", text)) == expected


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        (["--shards", 1001], "MaxArraySize"),
        (["--time", "02:00"], "2 minutes and 0 seconds. For hours and minutes write 02:00:00"),
        (["--collect-sbatch=--time=2"], "For hours write 2:00:00"),
        (["--memory", 4], "as 4 MB"),
        (["--memory", 256, "--cpus", 64], "as 256 MB"),
        (["--sbatch=--mem-per-cpu=2"], "as 2 MB"),
        (["--shards", 1000, "--time", "2:00:00", "--memory", "500M"], ""),
        (["--time", "1-02:00", "--memory", 0], ""),
    ],
)
def test_what_slurm_would_misread_is_a_warning(cli, toy, options, warning):
    result = cli("slurm", toy, "--out", "out", "--shards", 2, "--set", "replicates=1e4", *options)
    assert result.status == 0 and warning in result.err
    assert bool(result.err) == bool(warning)


def scatter_missing_shards(out):
    """A study of 5000 shards, of which those that are not a multiple of 3 or 7 are done."""
    config = {"kind": "toy", "replicates": 5000, "chunk": 1}
    store = Store(out)
    plan = prepare(config, out).plan
    store.adopt(plan)
    (work,) = plan.work.values()
    data = chunks.encode(work.cell_id, 0, 1, {}, {})
    missing = {shard for shard in range(1, 5001) if shard % 3 == 0 or shard % 7 == 0}
    (store.root / work.cell_id).mkdir()
    for shard in set(range(1, 5001)) - missing:
        name = chunks.chunk_name(work.cell_id, shard - 1, shard)
        (store.root / name).write_bytes(chunks.sign(name, data))
    return missing


def test_a_scattered_list_of_missing_shards_fits_slurms_limit(cli):
    missing = scatter_missing_shards("out")
    assert cli("slurm", "out", "--out", "out", "--shards", 5000, "--missing").status == 0
    (listed,) = re.findall("--array=(.*)", Path("out/slurm/array.sh").read_text())
    spans = [[int(end) for end in span.split("-")] for span in listed.split(",")]
    sent = {shard for span in spans for shard in range(span[0], span[-1] + 1)}
    assert len(listed) < 4096 and missing <= sent and len(sent) < 4500


def test_a_task_that_finds_no_gpu_stops(cli, toy, monkeypatch):
    pytest.importorskip("jax")
    monkeypatch.setattr(provenance, "device", lambda _: "cpu")
    cli("slurm", toy, "--out", "out", "--shards", 2, "--backend", "jax", "--gpus", 1)
    assert "EVTSIM_REQUIRE_GPU" in Path("out/slurm/array.sh").read_text()
    task = ("run", "out", "--out", "out", "--shard", "1/2")
    for variable in ("EVTSIM_REQUIRE_GPU", "SLURM_GPUS_ON_NODE", "SLURM_JOB_GPUS"):
        with monkeypatch.context() as patch:
            patch.setenv(variable, "1")
            result = cli(*task)
        assert result.status == 1 and "asked for a GPU" in result.err
        assert not list(Path("out").rglob("*.parquet"))
    monkeypatch.setenv("SLURM_JOB_GPUS", "0")
    monkeypatch.setenv("EVTSIM_REQUIRE_GPU", "0")
    result = cli(*task)  # A shard collects nothing, so this is the warning of its first chunk.
    assert result.status == 0 and result.err.count("JAX found no GPU") == 1
    monkeypatch.setenv("EVTSIM_REQUIRE_GPU", "1")
    monkeypatch.setattr(provenance, "device", lambda _: "1 x NVIDIA H100")
    result = cli(*task[:-1], "2/2", "--no-summary")
    assert (result.status, result.err) == (0, "")


@pytest.fixture
def private_slurm():
    """Runs ``private_slurm.py ARGUMENTS`` in a network namespace, and gives what it printed."""
    programs = ("unshare", "ip", "munged", "slurmctld", "slurmd", "sbatch", "squeue", "sinfo")
    if absent := [name for name in programs if shutil.which(name) is None]:
        pytest.skip(f"not installed: {', '.join(absent)}")
    if os.geteuid() != 0 or subprocess.run(["unshare", "-nu", "true"]).returncode:
        pytest.skip("a private Slurm needs root and a network namespace")

    def run(*arguments):
        driver = Path(__file__).parents[1] / "private_slurm.py"
        command = ["unshare", "-nu", sys.executable, driver, *arguments]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


@pytest.mark.slow
def test_a_real_slurm_runs_resubmits_and_collects(private_slurm, toy, plain_summary, tmp_path):
    out = tmp_path / AWKWARD
    assert "shards 2,4 of 4" in private_slurm("run", toy, out)
    assert (out / "summary.csv").read_bytes() == plain_summary()
    logs = {path.name: path.read_text() for path in (out / "slurm/logs").iterdir()}
    runs = [logs[f"shard-{i}.log"].count(f"Shard {i}/4 is done") for i in (1, 2, 3, 4)]
    assert runs == [1, 2, 1, 2]
    assert logs["collect.log"].count(": complete") == 2


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::evtsim.EvtsimWarning")
@pytest.mark.parametrize("name", ["simulation", "copies", "draws"])
def test_a_real_slurm_gives_the_same_bytes_on_real_kinds(private_slurm, whole_results, name):
    assert re.search(r"shards 2(,4)? of 4", private_slurm("run", CONFIGS[name], "out"))
    assert whole_results(name).items() <= results("out").items()  # Its collect job also draws.


@pytest.mark.slow
def test_a_real_slurm_takes_the_requests_as_they_were_meant(private_slurm, toy):
    pytest.importorskip("jax")
    site = {"SBATCH_ACCOUNT": "theirs", "SBATCH_PARTITION": "other", "SBATCH_TIMELIMIT": "9"}
    site |= {"SBATCH_MEM_PER_CPU": "700", "SBATCH_ARRAY_INX": "1-9", "SBATCH_GRES": "gpu:1"}
    site |= {"SBATCH_CPUS_PER_GPU": "2"}
    scattered = ["--shards=5000", "--missing", "--set=replicates=5000", "--set=chunk=1"]
    scatter_missing_shards("scattered")
    requests = {
        "site": (["--account=mine", "--partition=main", "--memory=1G"], site),
        "big": (["--set=replicates=1e5"], {}),
        "per-cpu": (["--memory=2G", "--collect-sbatch=--mem-per-cpu=1G"], {}),
        "per-gpu": (["--gpus=1", "--sbatch=--cpus-per-gpu=2"], {}),
        "refused": (["--collect-sbatch=--partition=absent"], {}),
        "minutes": (["--time=02:00", "--memory=4"], {}),
        "too-many": (["--shards=5001"], {}),
        "scattered": ([*scattered, "--set=grid={}", "--set=seed=0"], {}),
    }
    Path("requests.json").write_text(json.dumps(requests))
    private_slurm("ask", toy, "requests.json")
    answers = json.loads(Path("answers.json").read_text())

    def both(request, field):
        assert answers[request]["status"] == 0, answers[request]["err"]
        return [answers[request]["jobs"][job][field] for job in ("evtsim", "evtsim-collect")]

    asked = {"account": "mine", "partition": "main", "time": "5:00", "memory": "1G"}
    for field, value in asked.items():
        assert both("site", field) == [value, value]
    assert both("site", "tasks") == ["1-4", "N/A"] and both("site", "gpus")[1] == "N/A"
    assert both("big", "cpus") == ["1", "2"]
    assert both("per-cpu", "memory") == ["2G", "1G"]
    assert both("per-gpu", "cpus")[1] == "1"
    assert (both("minutes", "time")[0], both("minutes", "memory")[0]) == ("2:00", "4M")
    assert both("scattered", "tasks")[0].startswith("3-")
    for request, job in (("refused", "collect"), ("too-many", "array")):
        assert (answers[request]["status"], answers[request]["jobs"]) == (1, {})
        assert f"Nothing was sent. The {job} job" in answers[request]["err"]
    assert "asked for a GPU" in Path("on-gpu/slurm/logs/shard-1.log").read_text()
    assert not list(Path("on-gpu").rglob("*.parquet"))
