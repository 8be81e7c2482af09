"""Slurm job scripts: an array of shards, and a job that collects once they have all ended."""

from __future__ import annotations

import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from evtsim._core import checks
from evtsim._core.errors import InputError
from evtsim._study.job import MAX_WORKERS
from evtsim._study.plan import MAX_SHARDS, Plan
from evtsim._study.status import ranges, status_of
from evtsim._study.store import Store
from evtsim._study.survey import survey

_CONTROL = re.compile("[\x00-\x1f\x7f]")
_SIZES = {
    "time": (r"\d+-\d+(:\d+){0,2}|\d+(:\d+){0,2}|(?i:unlimited|infinite)", "30, 2:00:00 or 1-12"),
    "memory": (r"(?i:\d+([KMGT]B?)?)", "500M or 4G"),
    "gpus": (r"([\w.-]+:)?[1-9]\d*", "1 or h100:2"),
}
_OURS = ("--array", "--dependency")
_GPU_OPTION = re.compile(r"--(gpus?|gpus?-.*|.*-per-gpu|gres-flags|tres-bind)")
_GPU_REQUEST = re.compile(r"--gpus(-per-.*)?")
_RESOURCE_LISTS = ("--gres", "--tres-per-task")
_GPU_RESOURCE = re.compile(r"(gres[/:])?(gpu|mps|shard)\b")
_COLLECT_CPUS = (16, 8, 4, 2)
_CHUNKS_FOR_A_CPU = 1000  # of the collect job


@dataclass(frozen=True, kw_only=True)
class Request:
    """What to ask of Slurm.

    `sbatch` holds further options, each as ``--name=value``. Those of `collect_sbatch` are for the
    collect job alone.
    """

    shards: int
    cpus: int = 1
    gpus: str | None = None
    time: str | None = None
    memory: str | None = None
    partition: str | None = None
    account: str | None = None
    max_running: int | None = None
    sbatch: Sequence[str] = ()
    collect_sbatch: Sequence[str] = ()

    def __post_init__(self) -> None:
        checks.count("shards", self.shards, 1, MAX_SHARDS)
        checks.count("cpus", self.cpus, 1, MAX_WORKERS)
        if self.max_running is not None:
            checks.count("max-running", self.max_running, 1)
        for name, (pattern, example) in _SIZES.items():
            value = getattr(self, name)
            if value is not None and not re.fullmatch(pattern, value):
                raise InputError(
                    f"{name} must be in Slurm's form, such as {example}, not {value!r}."
                )
        for option in (*self.options(), *self.collect_sbatch):
            if _CONTROL.search(option) or not re.fullmatch(r"--[a-z][a-z-]*(=.+)?", option):
                raise InputError(
                    f"An sbatch option must be --name or --name=value, on one line, not {option!r}."
                )
            if option.partition("=")[0] in _OURS:
                raise InputError(f"evtsim sets {' and '.join(_OURS)} itself. Leave out {option!r}.")
        if self.gpus and (twice := next(filter(_asks_for_gpus, self.sbatch), None)):
            raise InputError(f"--gpus and {twice!r} both ask for GPUs. Leave out one of them.")

    @property
    def has_gpus(self) -> bool:
        return any(map(_asks_for_gpus, self.options()))

    def collect_options(self) -> list[str]:
        """The array's options, less all that would hold a GPU. So would a whole node to itself."""
        own = {option.partition("=")[0] for option in self.collect_sbatch}
        kept = []
        for option in self.options():
            name, _, value = option.partition("=")
            if name in _RESOURCE_LISTS:
                others = [item for item in value.split(",") if not _GPU_RESOURCE.match(item)]
                option = f"{name}={','.join(others)}" if others else ""
            elif self.has_gpus and (name == "--exclusive" or _GPU_OPTION.fullmatch(name)):
                option = ""
            kept += [option] if option and name not in own else []
        return [*kept, *self.collect_sbatch]

    def more_collect_cpus(self, chunks: int) -> list[int]:
        """The numbers of CPUs above a task's that would speed collecting up, the most first."""
        if any(o.startswith("--cpus-per-task=") for o in (*self.sbatch, *self.collect_sbatch)):
            return []
        return [cpus for cpus in _COLLECT_CPUS if self.cpus < cpus <= chunks // _CHUNKS_FOR_A_CPU]

    def notes(self, backend: str) -> list[str]:
        """Where the request and the study's back end do not suit each other."""
        if backend == "jax" and not self.has_gpus:
            return [
                "The back end is jax, but the tasks ask for no GPU, so JAX would run on the CPU, "
                "where numba is faster. Add --gpus 1, or --backend numba."
            ]
        if backend != "jax" and self.has_gpus:
            return [
                f"The tasks ask for GPUs, which the {backend} back end leaves idle. Add --backend "
                "jax, or ask for none."
            ]
        return []

    def options(self) -> list[str]:
        named = {
            "ntasks": 1,
            "cpus-per-task": self.cpus,
            "gpus": self.gpus,
            "time": self.time,
            "mem": self.memory,
            "partition": self.partition,
            "account": self.account,
        }
        return [f"--{k}={v}" for k, v in named.items() if v is not None] + list(self.sbatch)


def _asks_for_gpus(option: str) -> bool:
    name, _, value = option.partition("=")
    if name in _RESOURCE_LISTS:
        return any(map(_GPU_RESOURCE.match, value.split(",")))
    return bool(_GPU_REQUEST.fullmatch(name))


def write_scripts(store: Store, plan: Plan, request: Request, *, missing: bool) -> list[int]:
    """Write the plan and the scripts, and give the shards that the array will run."""
    store.adopt(plan)
    store.set_shards(request.shards)
    shards = list(range(1, request.shards + 1)) if plan.chunks else []
    if missing:
        shards = list(status_of(store, plan, survey(store, plan)).missing_shards)
    home = store.folder / "slurm"
    (home / "logs").mkdir(parents=True, exist_ok=True)
    folder, evtsim = shlex.quote(str(store.folder)), f"{shlex.quote(sys.executable)} -P -m evtsim"
    limit = f"%{request.max_running}" if request.max_running else ""
    # The number of shards is written out: Slurm's own count shrinks when only some are sent again.
    run = f'run {folder} --out {folder} --shard "${{SLURM_ARRAY_TASK_ID}}/{request.shards}"'
    array, collect = (shlex.quote(str(home / name)) for name in ("array.sh", "collect.sh"))
    scripts = {
        "array.sh": _job(
            ["--job-name=evtsim", f"--array={ranges(shards or [1])}{limit}", *request.options()],
            home / "logs",
            "shard-%a.log",
            f"{evtsim} {run} --no-summary",
        ),
        "collect.sh": _job(
            ["--job-name=evtsim-collect", *request.collect_options()],
            home / "logs",
            "collect.log",
            f"{evtsim} collect {folder}",
        ),
        "submit.sh": _submission(
            array if shards else None, collect, request.more_collect_cpus(plan.chunks)
        ),
    }
    for name, text in scripts.items():
        store.write_file(f"slurm/{name}", text.encode(errors="surrogateescape"))
        (home / name).chmod((home / name).stat().st_mode | 0o100)
    return shards


def _job(options: list[str], logs: Path, log: str, command: str) -> str:
    body = [f"exec {command}"]
    output = f"{str(logs).replace('%', '%%')}/{log}"
    if "\\" in output or _CONTROL.search(output):  # Slurm cannot name such a file; the shell can.
        name = log.replace("%a", "${SLURM_ARRAY_TASK_ID}")
        body.insert(0, f'exec >>{shlex.quote(str(logs))}/"{name}" 2>&1')
        output = "/dev/null"
    directives = [f"--output={output}", "--open-mode=append", *options]
    lines = [f"#SBATCH {_directive(option)}" for option in directives]
    return "\n".join(["#!/bin/sh", *lines, "set -eu", *body, ""])


def _directive(option: str) -> str:
    """Quoted for sbatch, which reads quotes as a shell does but takes a backslash anywhere."""
    name, equals, value = option.partition("=")
    return name + equals + shlex.quote(value.replace("\\", "\\\\")) if equals else name


def _submission(array: str | None, collect: str, more_cpus: list[int]) -> str:
    lines, options = ["#!/bin/sh", "set -eu"], ""
    if more_cpus:  # Slurm may queue a job that can never start, but it fails the test of one.
        lines += [
            "# The collect job gets the most CPUs that Slurm says it can have.",
            f"for cpus in {' '.join(f'--cpus-per-task={cpus}' for cpus in more_cpus)} ''; do",
            f"  if sbatch --test-only $cpus {collect} >/dev/null 2>&1; then break; fi",
            "done",
        ]
        options = "$cpus "
    if array is not None:
        lines += [f"array=$(sbatch --parsable {array})", 'echo "Submitted array job ${array%%;*}"']
        # afterany: if shards are lost, the second job still runs and its log names them.
        options += '--dependency="afterany:${array%%;*}" '
    lines += [
        f"last=$(sbatch --parsable {options}{collect})",
        'echo "Submitted collect job ${last%%;*}"',
    ]
    return "\n".join([*lines, ""])


def require_sbatch() -> None:
    if shutil.which("sbatch") is None:
        raise InputError(
            "--submit needs Slurm's sbatch, which is not on the PATH. Run this on the cluster's "
            "login node, or leave out --submit to only write the scripts."
        )


def submit(store: Store) -> str:
    """Send the written scripts, and give the job numbers in words."""
    script = store.folder / "slurm" / "submit.sh"
    sent = subprocess.run(["/bin/sh", script], capture_output=True, text=True, errors="replace")
    if sent.returncode:
        said = (sent.stdout + sent.stderr).strip()
        raise ChildProcessError(f"Slurm refused a job. The scripts are in {script.parent}.\n{said}")
    return (sent.stderr + sent.stdout).strip()
