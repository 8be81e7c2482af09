"""Slurm job scripts: an array of shards, and a job that collects once they have all ended."""

from __future__ import annotations

import itertools
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from evtsim._core.errors import InputError
from evtsim._study.plan import Plan
from evtsim._study.slurm_request import CONTROL, Request
from evtsim._study.status import ranges, status_of
from evtsim._study.store import Store
from evtsim._study.survey import survey

_ARRAY_CHARACTERS = 4000  # Slurm takes 4096 in --array, with the limit on running tasks
# Through these, the user's environment would make the collect job an array or give it a GPU.
_NOT_FOR_COLLECTING = (
    "SBATCH_ARRAY_INX SBATCH_GPUS SBATCH_GPUS_PER_NODE SBATCH_GPUS_PER_TASK SBATCH_GPU_BIND "
    "SBATCH_GPU_FREQ SBATCH_MEM_PER_GPU SBATCH_GRES SBATCH_GRES_FLAGS"
)


def write_scripts(store: Store, plan: Plan, request: Request, *, missing: bool) -> list[int]:
    """Write the plan and the scripts, and give the shards that the array will run."""
    store.adopt(plan)
    store.set_shards(request.shards)
    shards = list(range(1, request.shards + 1)) if plan.chunks else []
    if missing:
        shards = _within_limit(status_of(store, plan, survey(store, plan)).missing_shards)
    home = store.folder / "slurm"
    (home / "logs").mkdir(parents=True, exist_ok=True)
    folder, evtsim = shlex.quote(str(store.folder)), f"{shlex.quote(sys.executable)} -P -m evtsim"
    limit = f"%{request.max_running}" if request.max_running else ""
    # The number of shards is written out: Slurm's own count shrinks when only some are sent again.
    run = f'run {folder} --out {folder} --shard "${{SLURM_ARRAY_TASK_ID}}/{request.shards}"'
    setup = ['export EVTSIM_REQUIRE_GPU="${EVTSIM_REQUIRE_GPU:-1}"'] if request.has_gpus else []
    array = _Job(
        home / "array.sh",
        ["--job-name=evtsim", f"--array={ranges(shards or [1])}{limit}", *request.options()],
        "shard-%a.log",
        [*setup, f"exec {evtsim} {run} --no-summary"],
    )
    collect = _Job(
        home / "collect.sh",
        ["--job-name=evtsim-collect", *request.collect_options()],
        "collect.log",
        [f"exec {evtsim} collect {folder}"],
    )
    more_cpus = request.more_collect_cpus(plan.chunks)
    scripts = {
        "array.sh": array.script(),
        "collect.sh": collect.script(),
        "submit.sh": _submission(array if shards else None, collect, more_cpus),
    }
    for name, text in scripts.items():
        store.write_file(f"slurm/{name}", text.encode(errors="surrogateescape"))
        (home / name).chmod((home / name).stat().st_mode | 0o100)
    return shards


def _within_limit(shards: Sequence[int]) -> list[int]:
    """Fill the narrowest gaps until --array can name the shards. A finished one ends at once."""
    if len(ranges(shards)) <= _ARRAY_CHARACTERS:
        return list(shards)
    most_ranges = _ARRAY_CHARACTERS // len(f"{shards[-1]}-{shards[-1]},")
    gaps = sorted((range(low + 1, high) for low, high in itertools.pairwise(shards)), key=len)
    return sorted(itertools.chain(shards, *gaps[: len(shards) - most_ranges]))


class _Job:
    """A script at `path` that runs `commands`, and appends their output to ``logs/LOG``."""

    def __init__(self, path: Path, options: list[str], log: str, commands: list[str]) -> None:
        logs = str(path.parent / "logs")
        output = f"{logs.replace('%', '%%')}/{log}"
        if "\\" in output or CONTROL.search(output):  # Slurm cannot name such a file; a shell can.
            name = log.replace("%a", "${SLURM_ARRAY_TASK_ID}")
            commands = [f'exec >>{shlex.quote(logs)}/"{name}" 2>&1', *commands]
            output = "/dev/null"
        self._path, self._commands = path, commands
        self._options = [f"--output={output}", "--open-mode=append", *options]

    def script(self) -> str:
        lines = ["#!/bin/sh", *(f"#SBATCH {_directive(option)}" for option in self._options)]
        lines.append("# submit.sh repeats these options, and its own win. So change them there.")
        return "\n".join([*lines, "set -eu", *self._commands, ""])

    def sbatch(self) -> str:
        """The command that sends it, with room for more options in ``"$@"``."""
        options = shlex.join(self._options)
        return f'sbatch {options} "$@" {shlex.quote(str(self._path))}'


def _directive(option: str) -> str:
    """Quoted for sbatch, which reads quotes as a shell does but takes a backslash anywhere."""
    name, equals, value = option.partition("=")
    return name + equals + shlex.quote(value.replace("\\", "\\\\")) if equals else name


def _submission(array: _Job | None, collect: _Job, more_cpus: list[int]) -> str:
    """A script that tests both jobs before it sends either."""
    lines = [
        "#!/bin/sh",
        "set -eu",
        "# Variables such as SBATCH_ACCOUNT override #SBATCH lines, but not the command line.",
        "unset SBATCH_CPUS_PER_GPU  # which sbatch refuses beside --cpus-per-task",
        *([f"array() {{ {array.sbatch()}; }}"] if array else []),
        f"collect() ( unset {_NOT_FOR_COLLECTING}; {collect.sbatch()} )",
        "# Slurm may queue a job that can never start, but it fails the test of one.",
        f"for job in {'array ' if array else ''}collect; do",
        "  if ! said=$($job --test-only 2>&1); then",
        """    printf 'Nothing was sent. The %s job fails its test:\\n%s\\n' $job "$said" >&2""",
        "    exit 1",
        "  fi",
        "done",
    ]
    options = ""
    if more_cpus:
        lines += [
            "# The collect job gets the most CPUs that Slurm says it can have.",
            f"for cpus in {' '.join(f'--cpus-per-task={cpus}' for cpus in more_cpus)} ''; do",
            "  if collect --test-only $cpus >/dev/null 2>&1; then break; fi",
            "done",
        ]
        options = " $cpus"
    if array:
        lines += ["first=$(array --parsable)", 'echo "Submitted array job ${first%%;*}"']
        # afterany: if shards are lost, the second job still runs and its log names them.
        options += ' --dependency="afterany:${first%%;*}"'
    lines += [f"last=$(collect --parsable{options})", 'echo "Submitted collect job ${last%%;*}"']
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
        if sent.stdout:  # A limit on a user's jobs can leave room for the array alone.
            said += f"\nThe array runs. Afterwards: evtsim collect {shlex.quote(str(store.folder))}"
        raise ChildProcessError(f"Slurm refused a job. The scripts are in {script.parent}.\n{said}")
    return (sent.stderr + sent.stdout).strip()
