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

from pydantic import ValidationError

from evtsim._core.errors import InputError
from evtsim._core.user_code import UserCode
from evtsim._study.configs import MAX_CELLS, Config
from evtsim._study.explain import explain
from evtsim._study.output.axis import check_axis
from evtsim._study.protocol import Cell, StudyContext

MAX_CHUNKS = 10_000_000
MAX_SHARDS = 1_000_000
_FIRST_FIELDS = ("settings", "replicates", "chunk", "sources", "skipped")  # of a stored cell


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


Bundle = tuple[Task, ...]
"""The same replicates of the cells of one group, which one process simulates together."""


@dataclass(frozen=True)
class CellWork:
    """A cell to simulate. `first` is the number of turns in the deal to shards that come before it.

    The cells of a group have the same `first`, so a shard gets a chunk of all of them.
    """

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
    """All that a study's folder must remember in order to stand alone. `code` is not stored."""

    kind: str
    revision: int
    seed: int
    backend: str
    config: Mapping[str, Any]
    config_folder: Path
    data_dir: Path | None
    cells: tuple[Cell, ...]
    code: UserCode = dataclasses.field(default_factory=UserCode, compare=False)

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
        work, firsts, turns = {}, dict[Any, int](), 0
        for key, cell in distinct.items():
            group = (cell.group, cell.chunk, cell.replicates) if cell.group else key
            if group not in firsts:
                firsts[group] = turns
                turns += -(-cell.replicates // cell.chunk)
            work[key] = CellWork(key, cell, firsts[group])
        return work

    @property
    def turns(self) -> int:
        """How many shards can get work."""
        ends = (
            work.first - (-work.cell.replicates // work.cell.chunk) for work in self.work.values()
        )
        return max(ends, default=0)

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
        """Whether the kind is one of the calling script's, which no other process has."""
        return self.kind.startswith("__main__:")

    def context(self, threads: int = 1) -> StudyContext:
        return StudyContext(
            seed=self.seed,
            backend=self.backend,
            threads=threads,
            folder=self.config_folder,
            data_dir=self.data_dir,
            _code=self.code,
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
        code=config.code,
    )
    try:
        with config.code.active():
            cells = config.kind.cells(model, empty.context())
        check_axis(model, cells)
    except ValidationError as error:
        raise explain(error, document, config.kind.config_model) from None
    except InputError as error:
        raise InputError(f"{document.name}: {error}") from error.__cause__
    if len(cells) > MAX_CELLS:
        raise InputError(
            f"{document.name}: the study has {len(cells):,} cells, and the limit is "
            f"{MAX_CELLS:,}. Split it."
        )
    cells = [_with_code(_as_stored(cell), config) for cell in cells]
    plan = dataclasses.replace(empty, cells=tuple(cells))
    if plan.chunks > MAX_CHUNKS:
        raise document.error(
            ("replicates",) if "replicates" in document.data else (),
            f"the study would have {plan.chunks:,} chunks, and the limit is {MAX_CHUNKS:,}. "
            "Ask for fewer replicates, or split it.",
        )
    return plan


def _with_code(cell: Cell, config: Config) -> Cell:
    """The cell with the kind's file, and the fingerprints of each function that it names."""
    fingerprints = {
        **config.code.fingerprints([config.model.kind, cell.settings]),
        **cell.fingerprints,
    }
    sources = {**cell.sources, **config.kind_sources}
    return dataclasses.replace(cell, sources=sources, fingerprints=fingerprints)


def cell_record(cell: Cell) -> dict[str, Any]:
    """The cell as it is stored and hashed. Later fields are left out if empty, so digests hold."""
    return {key: value for key, value in vars(cell).items() if value or key in _FIRST_FIELDS}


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
