import contextlib
import functools
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

TOY = """\
kind: toy
seed: 1
replicates: 45
grid:
  law: [{name: normal}, {name: pareto, alpha: 3}]
  k: [2, 5]
"""


@pytest.fixture(scope="session")
def toy_package(tmp_path_factory):
    """A folder that offers the toy kind as an installed package would."""
    site = tmp_path_factory.mktemp("site")
    info = site / "toy-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: toy\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[evtsim.kinds]\ntoy = toy_kind:KIND\n")
    return site


@pytest.fixture(autouse=True)
def toy(toy_package, tmp_path, monkeypatch):
    """Work in an empty folder that has the toy config, of 4 cells and 20 chunks."""
    monkeypatch.syspath_prepend(toy_package)
    for folder in (Path(__file__).parents[1], toy_package):
        monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
    monkeypatch.setenv("TOY_LOG", str(tmp_path / "simulated.log"))
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    monkeypatch.chdir(tmp_path)
    Path("toy.yaml").write_text(TOY)
    return Path("toy.yaml")


@pytest.fixture
def simulated(toy):
    """Gives (process, start, stop) of each chunk that was begun since it was last called."""
    log = Path(os.environ["TOY_LOG"])

    def take():
        lines = log.read_text().splitlines() if log.exists() else []
        log.unlink(missing_ok=True)
        return [tuple(map(int, line.split())) for line in lines]

    return take


@pytest.fixture
def plain_summary(toy, tmp_path, simulated, monkeypatch):
    """Gives summary.csv of a fresh run in this process, with some keys replaced."""
    from evtsim import run_study

    def run(config=toy, **overrides):
        folder = tmp_path / f"plain-{time.monotonic_ns()}"
        with monkeypatch.context() as patch:
            patch.delenv("TOY_LOG")
            patch.delenv("TOY_SECONDS", raising=False)
            run_study(config, folder, workers=1, overrides=overrides)
        return (folder / "summary.csv").read_bytes()

    return run


@pytest.fixture
def spawn():
    """Start `python ARGUMENTS` in a process group of its own, which is killed after the test."""
    started = []

    def start(*arguments, **environment):
        process = subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            env=os.environ | {key: str(value) for key, value in environment.items()},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )
        started.append(process)
        return process

    yield start
    for process in started:
        if process.poll() is None:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
        process.communicate(timeout=60)


@pytest.fixture
def wait_for():
    def wait(condition, seconds=120):
        deadline = time.monotonic() + seconds
        while not (found := condition()):
            assert time.monotonic() < deadline, "timed out"
            time.sleep(0.01)
        return found

    return wait


@pytest.fixture(scope="session")
def whole_results(tmp_path_factory):
    """Gives the files of one of the `guaranteed` studies, run undisturbed in this process."""
    from evtsim import run_study
    from guaranteed import CONFIGS, results, without_figures

    @functools.cache
    def run(name):
        with without_figures():
            return results(
                run_study(CONFIGS[name], tmp_path_factory.mktemp(name), workers=1).folder
            )

    return run
