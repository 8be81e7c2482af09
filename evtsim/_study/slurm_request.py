"""What to ask of Slurm: the user's options, checked and turned into sbatch's for the two jobs."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from evtsim._core import checks
from evtsim._core.errors import InputError
from evtsim._study.job import MAX_WORKERS
from evtsim._study.plan import MAX_SHARDS

CONTROL = re.compile("[\x00-\x1f\x7f]")
_SIZES = {
    "time": (r"\d+-\d+(:\d+){0,2}|\d+(:\d+){0,2}|(?i:unlimited|infinite)", "30, 2:00:00 or 1-12"),
    "memory": (r"(?i:\d+([KMGT]B?)?)", "500M or 4G"),
    "gpus": (r"([\w.-]+:)?[1-9]\d*", "1 or h100:2"),
}
_OURS = ("--array", "--dependency")
# sbatch takes only one option of each of these groups.
_CPUS = ("--cpus-per-task", "--cpus-per-gpu")
_MEMORY = ("--mem", "--mem-per-cpu", "--mem-per-gpu")
_GPU_OPTION = re.compile(r"--(gpus?|gpus?-.*|.*-per-gpu|gres-flags|tres-bind)")
_GPU_REQUEST = re.compile(r"--gpus(-per-.*)?")
_RESOURCE_LISTS = ("--gres", "--tres-per-task")
_GPU_RESOURCE = re.compile(r"(gres[/:])?(gpu|mps|shard)\b")
_COLLECT_CPUS = (16, 8, 4, 2)
_CHUNKS_FOR_A_CPU = 1000  # of the collect job
_USUAL_LAST_TASK = 1000  # one less than Slurm's default MaxArraySize
_WORKER_MEGABYTES = 150  # which a worker has used before it simulates anything
_MEGABYTES = {"K": 2**-10, "": 1, "M": 1, "G": 2**10, "T": 2**20}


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
            if CONTROL.search(option) or not re.fullmatch(r"--[a-z][a-z-]*(=.+)?", option):
                raise InputError(
                    f"An sbatch option must be --name or --name=value, on one line, not {option!r}."
                )
            if _name(option) in _OURS:
                raise InputError(f"evtsim sets {' and '.join(_OURS)} itself. Leave out {option!r}.")
        if self.gpus and (twice := next(filter(_asks_for_gpus, self.sbatch), None)):
            raise InputError(f"--gpus and {twice!r} both ask for GPUs. Leave out one of them.")
        for options in (self.options(), self.collect_sbatch):
            for group in (_CPUS, _MEMORY):
                if len(names := sorted({*map(_name, options)} & {*group})) > 1:
                    raise InputError(f"sbatch takes only one of {' and '.join(names)}. Give one.")

    @property
    def has_gpus(self) -> bool:
        return any(map(_asks_for_gpus, self.options()))

    def collect_options(self) -> list[str]:
        """The array's options, less all that would hold a GPU. So would a whole node to itself."""
        replaced = {*map(_name, self.collect_sbatch)}
        for group in (_CPUS, _MEMORY):
            if replaced.intersection(group):
                replaced.update(group)
        kept = []
        for option in self.options():
            name, _, value = option.partition("=")
            if name in _RESOURCE_LISTS:
                others = [item for item in value.split(",") if not _GPU_RESOURCE.match(item)]
                option = f"{name}={','.join(others)}" if others else ""
            elif self.has_gpus and (name == "--exclusive" or _GPU_OPTION.fullmatch(name)):
                option = ""
            if option and name not in replaced:
                kept.append(option)
        return [*kept, *self.collect_sbatch]

    def more_collect_cpus(self, chunks: int) -> list[int]:
        """The numbers of CPUs above a task's that would speed collecting up, the most first."""
        own = {*map(_name, self.collect_sbatch)}
        if own.intersection(_CPUS) or "--cpus-per-task" in map(_name, self.sbatch):
            return []
        return [cpus for cpus in _COLLECT_CPUS if self.cpus < cpus <= chunks // _CHUNKS_FOR_A_CPU]

    def notes(self, backend: str, last_task: int) -> list[str]:
        """What Slurm will probably refuse, or read otherwise than it was meant."""
        workers = 1 if backend == "jax" else self.cpus
        doubts = [_doubt(option, workers) for option in (*self.options(), *self.collect_sbatch)]
        notes = [doubt for doubt in doubts if doubt]
        if last_task > _USUAL_LAST_TASK:
            notes.append(
                f"Slurm refuses a task numbered above {_USUAL_LAST_TASK}, unless your cluster has "
                "raised its MaxArraySize. For more cores with fewer shards, raise --cpus."
            )
        if backend == "jax" and not self.has_gpus:
            notes.append(
                "The back end is jax, but the tasks ask for no GPU, so JAX would run on the CPU, "
                "where numba is faster. Add --gpus 1, or --backend numba."
            )
        if backend != "jax" and self.has_gpus:
            notes.append(
                f"The tasks ask for GPUs, which the {backend} back end leaves idle. Add --backend "
                "jax, or ask for none."
            )
        return notes

    def options(self) -> list[str]:
        """The array's options."""
        per_gpu = self.cpus == 1 and "--cpus-per-gpu" in map(_name, self.sbatch)
        named = {
            "ntasks": 1,
            "cpus-per-task": None if per_gpu else self.cpus,
            "gpus": self.gpus,
            "time": self.time,
            "mem": self.memory,
            "partition": self.partition,
            "account": self.account,
        }
        return [f"--{k}={v}" for k, v in named.items() if v is not None] + list(self.sbatch)


def _name(option: str) -> str:
    return option.partition("=")[0]


def _doubt(option: str, workers: int) -> str | None:
    """A time or a memory size that is valid, but seems to be in another unit than Slurm's."""
    name, _, value = option.partition("=")
    if name == "--time" and (time := re.fullmatch(r"(\d+):(\d+)", value)):
        return (
            f"Slurm reads {option} as {int(time[1])} minutes and {int(time[2])} seconds. For hours "
            f"and minutes write {value}:00."
        )
    if name == "--time" and re.fullmatch("0*[1-4]", value):
        return f"Slurm reads {option} as minutes. For hours write {value}:00:00."
    if name in _MEMORY and (size := re.fullmatch(r"(\d+)([KMGT]?)B?", value.upper())):
        megabytes = int(size[1]) * _MEGABYTES[size[2]]  # 0 asks for all of a node's
        needed = _WORKER_MEGABYTES * (workers if name == "--mem" else 1)
        if 0 < megabytes < needed:
            return (
                f"Slurm reads {option} as {megabytes:g} MB, and a task needs over {needed} MB. "
                "Ask for more, with a unit, as in 4G."
            )
    return None


def _asks_for_gpus(option: str) -> bool:
    name, _, value = option.partition("=")
    if name in _RESOURCE_LISTS:
        return any(map(_GPU_RESOURCE.match, value.split(",")))
    return bool(_GPU_REQUEST.fullmatch(name))
