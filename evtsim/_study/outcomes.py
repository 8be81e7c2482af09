"""Reading a cell's outcomes back, in replicate order and within a bound on memory."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._study.chunks import Chunk
from evtsim._study.provenance import Tally
from evtsim._study.store import Store
from evtsim._study.survey import Piece, read_chunk

_HELD_BYTES = 16 * 2**20


class StoredOutcomes(Mapping[str, NDArray[Any]]):
    """The narrowest columns are read in one pass and held. Any other is read when asked for."""

    def __init__(self, store: Store, pieces: Sequence[Piece], tally: Tally | None = None) -> None:
        self._store, self._pieces, self._tally = store, pieces, tally
        self._count = sum(piece.stop - piece.start for piece in pieces)
        self._columns: list[str] = []
        self._held: dict[str, NDArray[Any]] = {}
        if pieces:
            first = Chunk(read_chunk(store, pieces[0].name)).read()
            self._columns = list(first)
            self._starts = {name: values[:0].copy() for name, values in first.items()}
            sizes = {name: values[:1].nbytes * self._count for name, values in first.items()}
            del sizes["replicate"]
            narrow = sorted(sizes, key=sizes.__getitem__)
            totals = itertools.accumulate(sizes[name] for name in narrow)
            self._held = self._read(narrow[: sum(total <= _HELD_BYTES for total in totals)])

    def __getitem__(self, column: str) -> NDArray[Any]:
        if column not in self._columns:
            raise KeyError(column)
        if column == "replicate":
            return np.concatenate([np.arange(piece.start, piece.stop) for piece in self._pieces])
        return self._held[column].copy() if column in self._held else self._read([column])[column]

    def __contains__(self, column: object) -> bool:
        return column in self._columns

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def _read(self, columns: list[str]) -> dict[str, NDArray[Any]]:
        tally, self._tally = self._tally, None
        starts = {name: self._starts[name] for name in columns}
        joined = {n: np.empty((self._count, *v.shape[1:]), v.dtype) for n, v in starts.items()}
        filled = 0
        for name, offset, start, stop in self._pieces:
            chunk = Chunk(read_chunk(self._store, name))
            if tally is not None:
                tally.add(chunk.provenance)
            if set(chunk.columns) != set(self._columns):
                raise TypeError(
                    f"A kind must give the same outcomes for all of a cell's replicates, but "
                    f"{name} has {chunk.columns} and the first chunk has {self._columns}."
                )
            for column, values in chunk.read(columns).items():
                if joined[column].dtype != values.dtype:
                    wider = np.result_type(joined[column], values)
                    joined[column] = joined[column].astype(wider, copy=False)
                part = values[start - offset : stop - offset]
                joined[column][filled : filled + stop - start] = part
            filled += stop - start
        return joined
