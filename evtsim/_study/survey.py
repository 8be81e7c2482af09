"""What a store holds of a plan, and what is left to do."""

from __future__ import annotations

import functools
import heapq
import itertools
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from evtsim._core.files import read_shared
from evtsim._core.progress import progress
from evtsim._study.chunks import NAME, is_sound
from evtsim._study.plan import Bundle, CellWork, Plan, Shard, Task
from evtsim._study.store import Store
from evtsim._study.workers import Workers

_CHECKED_TOGETHER = 200


class Piece(NamedTuple):
    """A stored chunk that starts at `offset`, and gives replicates ``start`` to ``stop - 1``."""

    name: str
    offset: int
    start: int
    stop: int


@dataclass
class Holding:
    """A cell's replicates, as the pieces that hold them and the gaps between those."""

    work: CellWork
    pieces: list[Piece] = field(default_factory=list)
    gaps: list[tuple[int, int]] = field(default_factory=list)
    damaged: list[str] = field(default_factory=list)

    @property
    def stored(self) -> int:
        return self.work.cell.replicates - sum(stop - start for start, stop in self.gaps)

    def tasks(self, shard: Shard | None = None) -> Iterator[Task]:
        for start, stop in self.gaps:
            yield from self.work.tasks(start, stop, shard)

    def count_tasks(self, shard: Shard | None = None) -> int:
        return sum(len(self.work.slots(start, stop, shard)) for start, stop in self.gaps)


def groups(holdings: Sequence[Holding]) -> list[list[Holding]]:
    """The holdings that have gaps, in the groups that are simulated together."""
    by_turn: dict[int, list[Holding]] = {}
    for holding in holdings:
        if holding.gaps:
            by_turn.setdefault(holding.work.first, []).append(holding)
    return list(by_turn.values())


def bundles(group: Sequence[Holding], shard: Shard | None) -> Iterator[Bundle]:
    """A group's missing chunks. Those of the same replicates come together."""

    def span(task: Task) -> tuple[int, int]:
        return task.start, task.stop

    tasks = heapq.merge(*(holding.tasks(shard) for holding in group), key=span)
    return (tuple(same) for _, same in itertools.groupby(tasks, span))


def count_bundles(group: Sequence[Holding], shard: Shard | None) -> int:
    if all(holding.gaps == group[0].gaps for holding in group):
        return group[0].count_tasks(shard)
    return sum(1 for _ in bundles(group, shard))


def survey(
    store: Store, plan: Plan, shard: Shard | None = None, workers: Workers | None = None
) -> list[Holding]:
    """Each cell's holding. Every checksum is verified, or with `shard` only that shard's."""
    if shard is not None:
        return [survey_cell(store, work, shard) for work in plan.work.values()]
    holdings = [survey_cell(store, work, verify=False) for work in plan.work.values()]
    names = [piece.name for holding in holdings for piece in holding.pieces]
    jobs = [names[at : at + _CHECKED_TOGETHER] for at in range(0, len(names), _CHECKED_TOGETHER)]
    with progress("Checking chunks", len(names)) as advance:
        check = functools.partial(_unsound, store)
        faults = (workers or Workers()).map(check, jobs, lambda job: advance(len(job)))
    doubted = {name.partition("/")[0] for some in faults for name in some}
    return [survey_cell(store, h.work) if h.work.cell_id in doubted else h for h in holdings]


def _unsound(store: Store, names: list[str]) -> list[str]:
    return [name for name in names if not _verify(store, name)]


def survey_cell(
    store: Store,
    work: CellWork,
    shard: Shard | None = None,
    *,
    verify: bool = True,
) -> Holding:
    """Cover the cell's replicates from the left with sound chunks, the longest first.

    Chunks can overlap or stop short, because `replicates` may have changed between runs.
    """
    holding, total, reached = Holding(work), work.cell.replicates, 0
    damaged = []
    for start, stop, name in _listing(store, work.cell_id):
        if start >= total:
            break
        stop = min(stop, total)
        if stop <= reached:
            continue
        if verify and work.slots(start, stop, shard) and not _verify(store, name):
            damaged.append((start, stop, name))
            continue
        if start > reached:
            holding.gaps.append((reached, start))
        if shard is None:  # A shard needs only the gaps.
            holding.pieces.append(Piece(name, start, max(start, reached), stop))
        reached = stop
    if reached < total:
        holding.gaps.append((reached, total))
    holding.damaged = [
        name
        for start, stop, name in damaged
        if any(start < high and low < stop for low, high in holding.gaps)
    ]
    return holding


def _listing(store: Store, cell_id: str) -> list[tuple[int, int, str]]:
    try:
        names = os.listdir(store.root / cell_id)  # noqa: PTH208 (paths are slow by the million)
    except (FileNotFoundError, NotADirectoryError):
        return []
    chunks = [(int(m[1]), int(m[2]), f"{cell_id}/{m[0]}") for m in map(NAME.fullmatch, names) if m]
    return sorted(chunks, key=lambda chunk: (chunk[0], -chunk[1]))


def read_chunk(store: Store, name: str) -> bytes:
    return read_shared(f"{store.root}/{name}")


def _verify(store: Store, name: str) -> bool:
    try:
        return is_sound(name, read_chunk(store, name))
    except FileNotFoundError:
        return False
