"""Running the papers' configs, for ``evtsim reproduce``. `papers` states the convention."""

import multiprocessing
import os
import re
import signal
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from pathlib import Path

from evtsim import EvtsimWarning, InputError, run_study
from evtsim._papers import bundled_configs, checks, count_workers, output_folder, silenced
from evtsim_experiments import showcase
from evtsim_experiments.papers import NAMES, Experiment, load_paper
from evtsim_experiments.report import write_report


def reproduce(
    paper: str | None,
    out: Path,
    *,
    quick: bool = False,
    data_dir: Path | None = None,
    workers: int | None = None,
    tell: Callable[[str], None] = lambda _: None,
) -> str:
    """Run one paper, or all and the showcase. Write the report into `out`; return its verdicts."""
    names = NAMES if paper is None else [checks.choice("The paper", paper, NAMES)]
    cores = count_workers(workers)
    if data_dir is not None and not data_dir.is_dir():
        raise InputError(
            f"The data folder {str(data_dir)!r} does not exist, or is not a folder. "
            "Correct --data-dir, or leave it out."
        )
    out = output_folder(out)
    experiments = [one for name in names for one in find_experiments(name, quick, data_dir)]
    if quick and cores > 1 and len(experiments) > 1:
        finished = _side_by_side(experiments, out, cores)
    else:
        finished = (_run(one, out, workers) for one in experiments)
    for count, one in enumerate(finished, 1):
        tell(f"[{count}/{len(experiments)}] {one.name}")
    examples = []
    if paper is None:
        examples = [showcase.shipped(), showcase.functional(out, workers), showcase.league(out, 1)]
    return write_report(out, experiments, examples, quick=quick)


def find_experiments(paper: str, quick: bool, data_dir: Path | None) -> list[Experiment]:
    """A paper's configs, in the order of the report."""
    cuts, found = load_paper(paper).quick if quick else {}, []
    for name, path in sorted(bundled_configs().items(), key=lambda item: _natural(item[0])):
        if name.startswith(f"{paper}/"):
            overrides = dict(cuts.get(path.stem, {}))
            found.append(Experiment(paper=paper, path=path, overrides=overrides, data_dir=data_dir))
    return found


def _natural(name: str) -> list[str]:
    return [part.zfill(9) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]


def _run(one: Experiment, out: Path, workers: int | None) -> Experiment:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EvtsimWarning)  # the report has them as notes
        run_study(
            one.path,
            out / one.name,
            workers=workers,
            overrides=one.overrides,
            data_dir=one.data_dir,
        )
    return one


def _side_by_side(experiments: Sequence[Experiment], out: Path, cores: int) -> Iterator[Experiment]:
    """Each config on one core. In a quick run most of the time goes to drawing, which is serial."""
    order = sorted(experiments, key=lambda one: one.path.stem not in load_paper(one.paper).first)
    others = set(multiprocessing.active_children())
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(min(cores, len(order)), context, _start_worker) as pool:
        try:
            for done in as_completed([pool.submit(_run_quietly, one, out) for one in order]):
                yield done.result()
        except BaseException as error:
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()
            if isinstance(error, BrokenExecutor):
                raise ChildProcessError(
                    "A worker process died, perhaps for want of memory. Finished work is kept, "
                    "and the same command resumes; --workers 1 needs the least memory."
                ) from None
            raise


def _run_quietly(one: Experiment, out: Path) -> Experiment:
    with silenced():
        return _run(one, out, 1)


def _start_worker() -> None:
    """Leave Ctrl-C to the parent, and never outlive it."""

    def follow_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow_parent, daemon=True).start()
