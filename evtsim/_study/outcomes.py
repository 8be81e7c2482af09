"""Reading a cell's outcomes back, in replicate order and within a bound on memory."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._study.chunks import Chunk
from evtsim._study.provenance import Tally
from evtsim._study.store import Store
from evtsim._study.survey import Piece, read_chunk

_HELD_BYTES = 8 * 2**20


class StoredOutcomes(Mapping[str, NDArray[Any]]):
    """A small cell is read in one pass. A large one is read a column at a time, when asked for."""

    def __init__(self, store: Store, pieces: Sequence[Piece], tally: Tally | None = None) -> None:
        self._store, self._pieces, self._tally = store, pieces, tally
        self._count = sum(piece.stop - piece.start for piece in pieces)
        self._columns: list[str] = []
        self._held: dict[str, NDArray[Any]] = {}
        if pieces:
            first = Chunk(read_chunk(store, pieces[0].name)).read()
            self._columns = list(first)
            row_bytes = sum(values[:1].nbytes for values in first.values())
            if row_bytes * self._count <= _HELD_BYTES:
                self._held = self._read(self._columns)

    def __getitem__(self, column: str) -> NDArray[Any]:
        if column not in self._columns:
            raise KeyError(column)
        return self._held[column].copy() if self._held else self._read([column])[column]

    def __contains__(self, column: object) -> bool:
        return column in self._columns

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def _read(self, columns: list[str]) -> dict[str, NDArray[Any]]:
        tally, self._tally = self._tally, None
        whole = len(columns) == len(self._columns)
        joined: dict[str, NDArray[Any]] = {}
        filled = 0
        for name, offset, start, stop in self._pieces:
            chunk = Chunk(read_chunk(self._store, name) if whole else f"{self._store.root}/{name}")
            if tally is not None:
                tally.add(chunk.provenance)
            arrays = chunk.read(None if whole else columns)
            if arrays.keys() != set(columns):
                raise TypeError(
                    f"A kind must give the same outcomes for all of a cell's replicates, but "
                    f"{name} has {chunk.columns} and the first chunk has {self._columns}."
                )
            for column, values in arrays.items():
                if column not in joined:
                    joined[column] = np.empty((self._count, *values.shape[1:]), values.dtype)
                elif joined[column].dtype != values.dtype:
                    wider = np.result_type(joined[column], values)
                    joined[column] = joined[column].astype(wider, copy=False)
                part = values[start - offset : stop - offset]
                joined[column][filled : filled + stop - start] = part
            filled += stop - start
        return joined
