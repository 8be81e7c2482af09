"""Reading a cell's outcomes back, in replicate order and within a bound on memory."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evtsim._core.memory import available_bytes
from evtsim._study.chunks import Chunk
from evtsim._study.provenance import Tally
from evtsim._study.store import Store
from evtsim._study.survey import Piece, read_chunk
from evtsim._study.workers import Workers

_HELD_BYTES = 16 * 2**20
_READ_TOGETHER = 50  # chunks


class _Part(NamedTuple):
    """Some chunks' wanted arrays, the names of all their columns, and where they were made."""

    arrays: dict[str, NDArray[Any]]
    columns: dict[str, None]
    tally: Tally


class StoredOutcomes(Mapping[str, NDArray[Any]]):
    """The narrowest columns are read in one pass and held. Any other is read when asked for.

    The columns are those of all the chunks. Where a chunk lacks one, it holds NaN, or None for
    text, and so booleans and whole numbers become floats. `workers` share the reading.
    """

    def __init__(
        self, store: Store, pieces: Sequence[Piece], workers: Workers | None = None
    ) -> None:
        self._store, self._pieces, self._workers = store, pieces, workers
        self.tally = Tally()
        self._count = sum(piece.stop - piece.start for piece in pieces)
        self._columns: dict[str, None] = {}
        self._held: dict[str, NDArray[Any]] = {}
        if pieces:
            chunk = Chunk(read_chunk(store, pieces[0].name))
            first = chunk.read()
            if len(pieces) == 1:  # All has been read.
                used = slice(pieces[0].start - pieces[0].offset, pieces[0].stop - pieces[0].offset)
                self._held = {name: values[used] for name, values in first.items()}
                self._columns = dict.fromkeys(first)
                self.tally.add(chunk.provenance)
                return
            sizes = {name: values[:1].nbytes * self._count for name, values in first.items()}
            del sizes["replicate"]
            narrow, room = sorted(sizes, key=sizes.__getitem__), _HELD_BYTES
            if workers is not None:  # Each pass costs this process time that nobody can share.
                narrow = [name for name in narrow if first[name].dtype != object]
                room = max(room, available_bytes() // 8)
            totals = itertools.accumulate(sizes[name] for name in narrow)
            part = self._read(narrow[: sum(total <= room for total in totals)])
            self._held, self._columns, self.tally = part

    def __getitem__(self, column: str) -> NDArray[Any]:
        if column not in self._columns:
            raise KeyError(column)
        if column == "replicate":
            return np.concatenate([np.arange(piece.start, piece.stop) for piece in self._pieces])
        if column in self._held:
            return self._held[column].copy()
        return self._read([column]).arrays[column]

    def __contains__(self, column: object) -> bool:
        return column in self._columns

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def _read(self, columns: list[str]) -> _Part:
        read = functools.partial(_read_pieces, self._store, columns)
        if self._workers is None:
            return read(self._pieces)
        starts = range(0, len(self._pieces), _READ_TOGETHER)
        joiner = _Joiner(self._pieces)
        runs = (self._pieces[at : at + _READ_TOGETHER] for at in starts)
        self._workers.each(read, runs, len(starts), joiner.add)
        return joiner.whole()


def _read_pieces(store: Store, columns: list[str], pieces: Sequence[Piece]) -> _Part:
    joiner = _Joiner(pieces)
    for piece in pieces:
        chunk, tally = Chunk(read_chunk(store, piece.name)), Tally()
        tally.add(chunk.provenance)
        present = dict.fromkeys(chunk.columns)
        used = slice(piece.start - piece.offset, piece.stop - piece.offset)
        found = chunk.read([name for name in columns if name in present])
        joiner.add([piece], _Part({name: found[name][used] for name in found}, present, tally))
    return joiner.whole()


class _Joiner:
    """Puts the parts of `pieces` together, in whatever order they come."""

    def __init__(self, pieces: Sequence[Piece]) -> None:
        sizes = [piece.stop - piece.start for piece in pieces]
        places = itertools.accumulate(sizes, initial=0)
        self._places = {piece.start: at for piece, at in zip(pieces, places, strict=False)}
        self._count = sum(sizes)
        self._arrays: dict[str, NDArray[Any]] = {}
        self._parts: dict[int, tuple[dict[str, None], Tally]] = {}
        self._filled: dict[str, list[slice]] = {}

    def add(self, pieces: Sequence[Piece], part: _Part) -> None:
        at = self._places[pieces[0].start]
        for name, values in part.arrays.items():
            joined = self._arrays.get(name)
            if joined is None:
                joined = np.zeros((self._count, *values.shape[1:]), values.dtype)
            elif joined.dtype != values.dtype:
                joined = joined.astype(np.result_type(joined, values), copy=False)
            joined[at : at + len(values)] = values
            self._arrays[name] = joined
            self._filled.setdefault(name, []).append(slice(at, at + len(values)))
        self._parts[at] = part.columns, part.tally

    def whole(self) -> _Part:
        whole = _Part(self._arrays, {}, Tally())
        for _, (columns, tally) in sorted(self._parts.items()):
            whole.columns.update(columns)
            whole.tally.merge(tally)
        for name, places in self._filled.items():
            if sum(place.stop - place.start for place in places) < self._count:
                found = self._arrays[name]
                text = found.dtype == object
                whole.arrays[name] = np.full(found.shape, None if text else np.nan)
                for place in places:
                    whole.arrays[name][place] = found[place]
        return whole
