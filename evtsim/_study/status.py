"""How far a study has come, in numbers and in words."""

from __future__ import annotations

import itertools
import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from evtsim._core.results import Result
from evtsim._study.plan import Plan
from evtsim._study.store import SUMMARY, Store
from evtsim._study.survey import Holding


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Status(Result):
    """The true counts of a folder. Only chunks with a sound checksum count as done.

    `damaged` names the chunks that fail their check, and `damaged_files` the other files that
    fail theirs or are missing, the kind's tables and figures included. `half_collected` means that
    a collection has begun and not ended.
    """

    folder: str
    kind: str
    complete: bool
    collected: bool
    half_collected: bool
    cells: int
    cells_done: int
    cells_skipped: int
    chunks: int
    chunks_done: int
    replicates: int
    replicates_done: int
    damaged: tuple[str, ...]
    damaged_files: tuple[str, ...]
    shards: int | None
    missing_shards: tuple[int, ...]

    def _state(self) -> str:
        if not self.complete:
            return "incomplete"
        if self.damaged_files:
            return "all is simulated, but files need mending"
        if self.half_collected:
            return "all is simulated, but collecting failed or is still under way"
        return "complete" if self.collected else "complete, but not yet collected"

    def _describe(self) -> str:
        skipped = f" ({self.cells_skipped:,} more skipped)" if self.cells_skipped else ""
        lines = [f"{self.kind} study in {self.folder}: {self._state()}"]
        if self.cells or skipped:
            lines += [
                f"  cells       {self.cells_done} of {self.cells}{skipped}",
                f"  chunks      {self.chunks_done} of {self.chunks}",
                f"  replicates  {self.replicates_done} of {self.replicates}",
            ]
        for name in self.damaged_files:
            fault = "damaged" if Path(self.folder, name).exists() else "missing"
            lines.append(f"  {fault}     {name}")
        lines += [f"  damaged     store/{name}" for name in self.damaged[:5]]
        if len(self.damaged) > 5:
            lines.append(f"  damaged     and {len(self.damaged) - 5} more")
        if self.missing_shards:
            noun = "shard" if len(self.missing_shards) == 1 else "shards"
            lines.append(f"  missing     {noun} {ranges(self.missing_shards)} of {self.shards}")
        folder = shlex.quote(self.folder)
        if not self.complete and self.collected:
            lines.append("The summary was written before these chunks were lost, from all of them.")
        if not self.complete:
            lines.append(f"To finish it here: evtsim run {folder} --out {folder}")
            if (Path(self.folder) / "slurm").is_dir():
                options = f"--out {folder} --shards {self.shards} --missing --submit"
                lines.append(f"On Slurm, once no job is left: evtsim slurm {folder} {options}")
                lines.append("Add the options that you gave before, such as --account and --time.")
        elif self.damaged_files:
            lines.append(f"To mend it from the chunks: evtsim collect {folder}")
        elif not self.collected:
            lines.append(f"To write the summary: evtsim collect {folder}")
        return "\n".join(lines)


def status_of(store: Store, plan: Plan, holdings: Sequence[Holding]) -> Status:
    """Count what a survey found."""
    shards, missing, undone = store.shards(), set[int](), 0
    for holding in holdings:
        work, reached = holding.work, 0
        for start, stop in holding.gaps:
            slots = work.slots(start, stop, None)
            undone += slots.stop - max(slots.start, reached)
            reached = slots.stop
            if shards and len(missing) < shards:
                missing.update((work.first + slot) % shards + 1 for slot in slots[:shards])
    record = store.summary_record(plan) or {}
    finished, damaged_files = bool(record.get("finished")), store.damaged_files(plan)
    lost = store.changed_finished_files() if finished else ()
    if finished and plan.cells and (SUMMARY in damaged_files or not store.has(SUMMARY)):
        lost += (SUMMARY,)
    return Status(
        folder=str(store.folder),
        kind=plan.kind,
        complete=undone == 0 and (finished or bool(plan.cells)),
        collected=finished and not lost,
        half_collected=bool(record) and not finished,
        cells=len(holdings),
        cells_done=sum(not holding.gaps for holding in holdings),
        cells_skipped=sum(cell.skipped is not None for cell in plan.cells),
        chunks=plan.chunks,
        chunks_done=plan.chunks - undone,
        replicates=sum(holding.work.cell.replicates for holding in holdings),
        replicates_done=sum(holding.stored for holding in holdings),
        damaged=tuple(name for holding in holdings for name in holding.damaged),
        damaged_files=tuple(dict.fromkeys(damaged_files + lost)),
        shards=shards,
        missing_shards=tuple(sorted(missing)),
    )


def ranges(numbers: Iterable[int]) -> str:
    """Ascending numbers as Slurm writes them: ``2,4-7``."""
    runs = itertools.groupby(enumerate(numbers), key=lambda pair: pair[1] - pair[0])
    spans = ([number for _, number in run] for _, run in runs)
    return ",".join(f"{span[0]}-{span[-1]}" if span[1:] else str(span[0]) for span in spans)
