"""Kill studies with SIGKILL, again and again, and see that they end in the same bytes.

Usage: ``python -m guaranteed.killer ROUNDS KILLS [--figures]``, in an empty folder. In each round,
every study is killed KILLS times as it simulates and KILLS times as it collects, and is then
finished. It prints the kills as JSON. Runs are forked from this process, which has loaded all
that they need, so a kill costs no start-up.
"""

import collections
import itertools
import json
import os
import random
import shutil
import signal
import sys
import time
import traceback
import warnings
from functools import partial
from pathlib import Path

from evtsim import EvtsimWarning, run_study
from evtsim._study.collect import collect_folder, folder_status
from evtsim._study.job import prepare
from guaranteed import CONFIGS, chunks, results, smaller, without_figures

chance = random.Random(25)


def watch_writes(callback):
    """From now on, call back before each step by which this process changes a file."""

    def hook(event, arguments):
        opens_to_write = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        if opens_to_write or event in ("os.rename", "os.remove", "os.mkdir"):
            callback()

    sys.addaudithook(hook)


def in_a_fork(work, *, seconds=None, step=None):
    """Whether `work` was killed: after these seconds, or before this step of its writing."""
    if (pid := os.fork()) == 0:
        try:
            steps = itertools.count()
            watch_writes(lambda: next(steps) == step and os.kill(os.getpid(), signal.SIGKILL))
            work()
            Path("steps").write_text(str(next(steps)))
        except BaseException:
            traceback.print_exc()
            os._exit(1)
        os._exit(0)
    if seconds is not None:
        time.sleep(seconds)
        os.kill(pid, signal.SIGKILL)
    status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    assert status in (0, -signal.SIGKILL), "a run failed after a kill"
    return status != 0


class Phase:
    """Simulating or collecting. Its length is measured on an undisturbed run."""

    def __init__(self, work):
        began = time.perf_counter()
        in_a_fork(work)
        self.seconds, self.steps = time.perf_counter() - began, int(Path("steps").read_text())

    def kill(self, work, share=1.0):
        """Kill `work` within this share of the phase. A time seldom falls between two writes."""
        if chance.random() < 0.5:
            return in_a_fork(work, seconds=chance.uniform(0, share * self.seconds))
        return in_a_fork(work, step=int(chance.uniform(0, share * self.steps)))


def simulate(config, out, shard=None):
    prepare(config, out).run(workers=1, shard=shard, isolate=False, then_collect=False)


def check(out, kept, whole, small):
    """What must hold after any kill. Gives the chunks."""
    now = chunks(out)
    assert kept.items() <= now.items(), "a chunk was lost or changed"
    files = results(out)
    assert files.items() <= whole.items() or files.items() <= small.items(), "torn or mixed files"
    if Path(out, "store/study.json").exists():
        status = folder_status(out, 1)
        assert not status.damaged
        assert not status.collected or files in (whole, small), "status hides a missing file"
    return now


def kill_study(name, rounds, kills):
    config, out, counts = CONFIGS[name], f"{name}-killed", collections.Counter()
    run_study(config, f"{name}-small", workers=1, overrides=smaller(name))  # It warms this process.
    simulating = Phase(partial(simulate, config, name))
    collecting = Phase(partial(collect_folder, name, 1))
    whole, small = results(name), results(f"{name}-small")
    ways_to_collect = partial(collect_folder, out, 1), partial(run_study, config, out, workers=1)
    for round_ in range(rounds):
        shutil.rmtree(out, ignore_errors=True)
        if round_ % 2 == 0:  # The study grows, so old results are withdrawn under fire too.
            shutil.copytree(f"{name}-small", out)
        kept = chunks(out)
        for _ in range(kills):
            shard = chance.choice([None, "1/2", "2/2", "2/3"])
            counts["simulating"] += simulating.kill(
                partial(simulate, config, out, shard), 2 / kills
            )
            kept = check(out, kept, whole, small)
        in_a_fork(partial(simulate, config, out))
        for _ in range(kills):
            counts["collecting"] += collecting.kill(chance.choice(ways_to_collect))
            kept = check(out, kept, whole, {})
        in_a_fork(chance.choice(ways_to_collect))
        status = folder_status(out, 1)
        assert status.collected and not status.damaged_files
        assert results(out) == whole and kept.items() <= chunks(out).items()
    return counts


def main(rounds, kills, *options):
    warnings.simplefilter("ignore", EvtsimWarning)
    with without_figures(but_for_curves="--figures" in options):
        print(json.dumps({name: kill_study(name, int(rounds), int(kills)) for name in CONFIGS}))


if __name__ == "__main__":
    main(*sys.argv[1:])
