"""Real processes: workers, signals and crashes."""

import os
import random
import signal
import time
from pathlib import Path

import psutil
import pytest

from evtsim import EvtsimWarning, run_study
from evtsim._study import workers
from toy_kind import KIND, simulators

pytestmark = [
    pytest.mark.guarantee,
    pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals"),
]

RUN = ("-m", "evtsim", "run", "toy.yaml", "--out", "out")
LONG = ("--set", "replicates=1000", "--workers", 2)
SUMMARY = Path("out/summary.csv")


def stored():
    return {path: path.read_bytes() for path in Path("out").rglob("*.parquet")}


def alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_workers_need_no_main_guard_and_give_the_same_bytes(spawn, plain_summary):
    Path("mine.py").write_text(
        "import os, threadpoolctl\n"
        "def each(replicate):\n"
        "    if replicate == 0:\n"
        "        print('noise')\n"
        "        assert {pool['num_threads'] for pool in threadpoolctl.threadpool_info()} == {1}\n"
    )
    Path("script.py").write_text(
        "import threading, time, evtsim\n"
        "print('script ran')\n"
        "threading.Thread(target=time.sleep, args=(999,), daemon=True).start()\n"
        "evtsim.run_study('toy.yaml', out='out', workers=2, overrides={'hook': 'mine.py'})\n"
    )
    script = spawn("script.py", TOY_SECONDS=0.1, OPENBLAS_NUM_THREADS=2)
    output = script.communicate(timeout=120)[0]
    assert script.returncode == 0, output
    assert output.count("script ran") == 1 and output.count("noise") == 4
    assert simulators() and script.pid not in simulators()
    assert SUMMARY.read_bytes() == plain_summary()


def test_a_small_study_starts_no_worker(toy, monkeypatch):
    monkeypatch.setattr("evtsim._study.job._WORKER_DELAY", 600)
    monkeypatch.setattr(workers, "_start_worker", lambda: pytest.fail("a worker was started"))
    assert run_study(toy, "out").complete


def test_a_kind_of_main_runs_in_this_process(toy, simulated, monkeypatch):
    monkeypatch.setattr("__main__.KIND", KIND, raising=False)
    monkeypatch.delattr("__main__.__file__", raising=False)  # as in a notebook
    with pytest.warns(EvtsimWarning, match="__main__"):
        run_study(toy, "out", workers=2, overrides={"kind": "__main__:KIND"})
    assert {pid for pid, _, _ in simulated()} == {os.getpid()}


@pytest.mark.parametrize(("number", "send"), [(signal.SIGINT, "killpg"), (signal.SIGTERM, "kill")])
def test_a_signal_ends_the_run_and_its_workers(spawn, wait_for, cli, plain_summary, number, send):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # not inherited as ignored
    run = spawn(*RUN, *LONG, TOY_SECONDS=0.2)
    signal.signal(signal.SIGINT, before)
    wait_for(lambda: len(simulators()) == 2 and stored())
    kept = stored()
    getattr(os, send)(run.pid, number)
    output = run.communicate(timeout=60)[0]
    assert run.returncode == 128 + number
    assert "same command resumes" in output and "Traceback" not in output
    assert not any(map(alive, simulators()))
    assert cli("status", "out").status == 3 and not SUMMARY.exists()
    run_study("toy.yaml", "out", workers=1)
    assert kept.items() <= stored().items()
    assert SUMMARY.read_bytes() == plain_summary()


def test_kill_9_at_random_moments_loses_nothing_and_leaves_no_orphan(
    spawn, wait_for, plain_summary
):
    kills = 3
    moments, kept = random.Random(kills), {}
    size = f"replicates={100 * kills}"
    for _ in range(kills):
        run = spawn(*RUN, "--set", size, "--workers", 2, TOY_SECONDS=0.2)
        wait_for(lambda: len(stored()) > len(kept))  # noqa: B023
        time.sleep(moments.uniform(0, 1))
        children = psutil.Process(run.pid).children()
        run.kill()
        assert children
        wait_for(lambda: not any(alive(child.pid) for child in children), 30)  # noqa: B023
        assert kept.items() <= stored().items()
        kept = stored()
    run_study("toy.yaml", "out", workers=1, overrides=[size])
    assert kept.items() <= stored().items()
    assert SUMMARY.read_bytes() == plain_summary(replicates=100 * kills)


def test_two_jobs_on_one_shard(spawn, cli, plain_summary):
    jobs = [spawn(*RUN, "--shard", "1/2", "--workers", 1, TOY_SECONDS=0.1) for _ in range(2)]
    assert [job.wait(120) for job in jobs] == [0, 0]
    assert len(stored()) == 10
    assert cli(*RUN[2:], "--shard", "2/2").status == 0
    assert SUMMARY.read_bytes() == plain_summary()


@pytest.mark.parametrize(
    ("death", "expected"),
    [
        ("os._exit(0)", "exited with status 0 in replicates 10 to 19 of the cell law=normal"),
        ("os.kill(os.getpid(), signal.SIGSEGV)", "killed by signal 11"),
        ("raise KeyboardInterrupt('odd')", "KeyboardInterrupt: odd"),
    ],
)
def test_a_worker_that_dies_is_a_clear_failure(cli, death, expected):
    Path("mine.py").write_text(
        "import os, resource, signal\n"
        "resource.setrlimit(resource.RLIMIT_CORE, (0, 0))\n"
        f"def each(replicate):\n    if replicate == 17:\n        {death}\n"
    )
    result = cli(*RUN[2:], "--set", "hook=mine.py", "--workers", 1)
    assert result.status == 1 and expected in result.err
    assert len(stored()) == 1 and not SUMMARY.exists()


def test_a_worker_that_cannot_write_says_so(cli):
    Path("mine.py").write_text(
        "import resource\n"
        "def each(replicate):\n"
        "    if replicate == 17:\n"
        "        resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))\n"
    )
    result = cli(*RUN[2:], "--set", "hook=mine.py", "--workers", 1)
    assert result.status == 1 and "File too large. Finished chunks are kept" in result.err
    assert len(list(Path("out/store").glob("*/*"))) == 1
