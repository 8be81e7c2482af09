"""A study's plan: its cells, their ids, and how their replicates fall into chunks and shards."""

from __future__ import annotations

import dataclasses
import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from evtsim._core.errors import InputError
from evtsim._study.configs import MAX_CELLS, Config
from evtsim._study.protocol import Cell, StudyContext

MAX_CHUNKS = 10_000_000
MAX_SHARDS = 1_000_000


class Shard(NamedTuple):
    """Part `number` of `total`, counted from 1. The study's chunks are dealt out in turn."""

    number: int
    total: int


def parse_shard(shard: str | tuple[int, int] | None) -> Shard | None:
    """From ``"I/N"`` or ``(I, N)``."""
    if shard is None:
        return None
    text = "/".join(map(str, shard)) if isinstance(shard, tuple | list) else str(shard)
    match = re.fullmatch(r"\s*(\d{1,9})/(\d{1,9})\s*", text)
    if not (match and 1 <= int(match[1]) <= int(match[2]) <= MAX_SHARDS):
        raise InputError(
            f"shard must be I/N with 1 <= I <= N <= {MAX_SHARDS}, such as 1/4, not {text!r}. "
            "I counts from 1."
        )
    return Shard(int(match[1]), int(match[2]))


class Task(NamedTuple):
    """Replicates ``start`` to ``stop - 1`` of a cell, which make one chunk."""

    cell_id: str
    cell: Cell
    start: int
    stop: int


@dataclass(frozen=True)
class CellWork:
    """A cell to simulate. `first` is the number of chunks that come before it in the study."""

    cell_id: str
    cell: Cell
    first: int

    def slots(self, start: int, stop: int, shard: Shard | None) -> range:
        """The numbers of the cell's chunks that meet these replicates and fall to `shard`."""
        low, high = start // self.cell.chunk, -(-stop // self.cell.chunk)
        if shard is None:
            return range(low, high)
        return range(low + (shard.number - 1 - self.first - low) % shard.total, high, shard.total)

    def tasks(self, start: int, stop: int, shard: Shard | None) -> Iterator[Task]:
        size = self.cell.chunk
        for slot in self.slots(start, stop, shard):
            yield Task(
                self.cell_id, self.cell, max(start, slot * size), min(stop, (slot + 1) * size)
            )


@dataclass(frozen=True, kw_only=True)
class Plan:
    """All that a study's folder must remember in order to stand alone."""

    kind: str
    revision: int
    seed: int
    backend: str
    config: Mapping[str, Any]
    config_folder: Path
    data_dir: Path | None
    cells: tuple[Cell, ...]

    def cell_id(self, cell: Cell) -> str:
        """A hash of what decides the cell's outcomes. It is part of the stored format."""
        return _hash([self.kind, self.revision, self.seed, cell.settings, cell.sources])

    @cached_property
    def work(self) -> dict[str, CellWork]:
        """The cells that have work, each once, by id."""
        distinct: dict[str, Cell] = {}
        for cell in self.cells:
            if cell.skipped is None:
                key = self.cell_id(cell)
                if key not in distinct or distinct[key].replicates < cell.replicates:
                    distinct[key] = cell
        work, first = {}, 0
        for key, cell in distinct.items():
            work[key] = CellWork(key, cell, first)
            first += -(-cell.replicates // cell.chunk)
        return work

    @cached_property
    def chunks(self) -> int:
        return sum(-(-work.cell.replicates // work.cell.chunk) for work in self.work.values())

    @property
    def replicates(self) -> int:
        return sum(work.cell.replicates for work in self.work.values())

    @cached_property
    def digest(self) -> str:
        """A hash of all that the summary and the kind's own files depend on."""
        cells = [cell_record(cell) for cell in self.cells]
        return _hash([self.kind, self.revision, self.seed, self.backend, self.config, cells])

    @cached_property
    def sources(self) -> dict[str, str]:
        """The SHA-256 of each of the user's files."""
        return {name: digest for cell in self.cells for name, digest in cell.sources.items()}

    @property
    def needs_main(self) -> bool:
        """Whether the config names code of the calling script, which no other process has."""
        return '"__main__:' in to_json(self.config)

    def context(self, threads: int = 1) -> StudyContext:
        return StudyContext(
            seed=self.seed,
            backend=self.backend,
            threads=threads,
            folder=self.config_folder,
            data_dir=self.data_dir,
        )


def make_plan(config: Config, data_dir: Path | None = None) -> Plan:
    """Ask the kind for its cells, and hold them to the limits."""
    model, document = config.model, config.document
    empty = Plan(
        kind=model.kind,
        revision=config.kind.revision,
        seed=model.seed,
        backend=model.backend,
        config=document.data,
        config_folder=config.folder,
        data_dir=data_dir,
        cells=(),
    )
    try:
        cells = config.kind.cells(model, empty.context())
    except InputError as error:
        raise InputError(f"{document.name}: {error}") from error.__cause__
    if len(cells) > MAX_CELLS:
        raise InputError(
            f"{document.name}: the study has {len(cells):,} cells, and the limit is "
            f"{MAX_CELLS:,}. Split it."
        )
    if config.kind_sources:
        cells = [
            dataclasses.replace(c, sources={**c.sources, **config.kind_sources}) for c in cells
        ]
    plan = dataclasses.replace(empty, cells=tuple(map(_as_stored, cells)))
    if plan.chunks > MAX_CHUNKS:
        raise document.error(
            ("replicates",) if "replicates" in document.data else (),
            f"the study would have {plan.chunks:,} chunks, and the limit is {MAX_CHUNKS:,}. "
            "Ask for fewer replicates, or split it.",
        )
    return plan


def cell_record(cell: Cell) -> dict[str, Any]:
    """The cell as it is stored and hashed. Empty labels are left out, so old digests hold."""
    return {key: value for key, value in vars(cell).items() if value or key != "labels"}


def _as_stored(cell: Cell) -> Cell:
    """The cell as JSON gives it back, so that a kind sees the same thing before and after."""
    cell = Cell(**json.loads(to_json(vars(cell))))
    counts = (cell.replicates, cell.chunk)
    if cell.skipped is None and not all(isinstance(n, int) and n >= 1 for n in counts):
        raise TypeError(f"A cell's replicates and chunk must be positive integers: {cell}")
    return cell


def to_json(value: Any, **options: Any) -> str:
    """JSON that also takes any mapping, paths, and NumPy's numbers and arrays."""

    def convert(item: Any) -> Any:
        if isinstance(item, Mapping):
            return dict(item)
        if isinstance(item, Path):
            return str(item)
        if hasattr(item, "tolist"):
            return item.tolist()
        raise TypeError(f"A study stores plain JSON, and {item!r} is not that.")

    return json.dumps(value, default=convert, **options)


def _hash(value: Any) -> str:
    text = to_json(value, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()[:20]
