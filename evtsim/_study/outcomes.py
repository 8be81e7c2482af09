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
    """The narrowest columns are read in one pass and held. Any other is read when asked for.

    The columns are those of all the chunks. Where a chunk lacks one, it holds NaN, or None for
    text, and so booleans and whole numbers become floats.
    """

    def __init__(self, store: Store, pieces: Sequence[Piece], tally: Tally | None = None) -> None:
        self._store, self._pieces, self._tally = store, pieces, tally
        self._count = sum(piece.stop - piece.start for piece in pieces)
        self._columns: dict[str, None] = {}
        self._held: dict[str, NDArray[Any]] = {}
        if pieces:
            first = Chunk(read_chunk(store, pieces[0].name)).read()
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
        joined: dict[str, NDArray[Any]] = {}
        absent: dict[str, list[slice]] = {name: [] for name in columns}
        filled = 0
        for name, offset, start, stop in self._pieces:
            chunk = Chunk(read_chunk(self._store, name))
            if tally is not None:
                tally.add(chunk.provenance)
            present = dict.fromkeys(chunk.columns)
            self._columns |= present
            place = slice(filled, filled := filled + stop - start)
            for column in absent.keys() - present:
                absent[column].append(place)
            for column, values in chunk.read([c for c in columns if c in present]).items():
                if column not in joined:
                    joined[column] = np.zeros((self._count, *values.shape[1:]), values.dtype)
                elif joined[column].dtype != values.dtype:
                    wider = np.result_type(joined[column], values)
                    joined[column] = joined[column].astype(wider, copy=False)
                joined[column][place] = values[start - offset : stop - offset]
        for column, places in absent.items():
            text = joined[column].dtype == object
            if places and not text:
                joined[column] = joined[column].astype(float, copy=False)
            for place in places:
                joined[column][place] = None if text else np.nan
        return joined
