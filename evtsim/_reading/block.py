"""A run of rows, cut down to the columns wanted, and its cells grouped by shape."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from evtsim._reading import cells
from evtsim._reading.options import quoted

Bytes = NDArray[np.uint8]
Positions = NDArray[np.intp]
_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)


class Place(NamedTuple):
    """A cell that a message points to."""

    line: int
    text: str

    def __str__(self) -> str:
        return f"{quoted(cells.shown(self.text))} in row {self.line}"


@dataclass(frozen=True)
class Block:
    """Arrow arrays by column number, the line of each row, and the lines of doubtful rows."""

    columns: dict[int, Any]
    lines: Sequence[int] | Positions
    short: list[int] = field(default_factory=list)  # with too few cells
    tagged: list[int] = field(default_factory=list)  # that start with #

    def place(self, column: int, row: int | np.integer) -> Place:
        """The cell at a row of this block."""
        cell = self.columns[column][int(row)].as_py()
        return Place(int(self.lines[int(row)]), "" if cell is None else str(cell))

    def only(self, keep: NDArray[np.bool_]) -> "Block":
        """The rows that `keep` marks."""
        return self if keep.all() else self.at(np.flatnonzero(keep))

    def at(self, rows: Positions) -> "Block":
        """The rows at these positions."""
        lines = self.lines
        lines = rows + lines.start if isinstance(lines, range) else np.asarray(lines)[rows]
        columns = {index: take(column, rows) for index, column in self.columns.items()}
        doubtful = (np.array(some, np.intp) for some in (self.short, self.tagged))
        return Block(columns, lines, *(some[np.isin(some, lines)].tolist() for some in doubtful))

    def entries(self, column: int) -> tuple[list[str], NDArray[np.int32]]:
        """A column's distinct cells as they are shown, and each row's index among them."""
        encoded = self.columns[column].dictionary_encode(null_encoding="encode")
        shown = [
            "" if cell is None or cell != cell else cells.shown(str(cell))
            for cell in encoded.dictionary.to_pylist()
        ]
        if not pa.types.is_string(encoded.dictionary.type):
            shown = [text.removesuffix(".0").removesuffix(" 00:00:00") for text in shown]
        return shown, view(encoded.indices, np.int32)


def joined(blocks: Sequence[Block]) -> Block:
    """One block with the rows of all."""
    return Block(
        {at: pa.concat_arrays([one.columns[at] for one in blocks]) for at in blocks[0].columns},
        np.concatenate([np.asarray(one.lines, np.intp) for one in blocks]),
        [line for one in blocks for line in one.short],
        [line for one in blocks for line in one.tagged],
    )


@dataclass(frozen=True)
class Group:
    """The `rows` of a text column that have one `shape`."""

    shape: str
    rows: Positions
    _data: Bytes
    _starts: Positions

    def byte(self, position: int) -> Bytes:
        """Each cell's character at a position of the shape, which must be an ASCII one."""
        return self._data[len(self.shape[:position].encode()) :][self._starts]

    def whole(self, span: tuple[int, int]) -> NDArray[np.int64]:
        """Each cell's digits in a span of the shape as a number; 0 for an empty span."""
        number = np.zeros(self.rows.size, np.int64)
        for position in range(*span):
            number = number * 10 + (self.byte(position) - ord("0"))
        return number


class Growing:
    """An array that is filled block by block, so that no second copy of it is ever held."""

    def __init__(self, expected: int, dtype: Any) -> None:
        self._array, self._size = np.empty(expected, dtype), 0

    def add(self, part: NDArray[Any]) -> None:
        """Append `part`, moving to a finer type if it has one."""
        end, dtype = self._size + part.size, np.promote_types(self._array.dtype, part.dtype)
        if end > self._array.size or dtype != self._array.dtype:
            room = self._array.size if end <= self._array.size else end * 3 // 2
            filled, self._array = self.array(), np.empty(room, dtype)
            self._array[: self._size] = filled
        self._array[self._size : end], self._size = part, end

    def array(self) -> NDArray[Any]:
        """All that was added."""
        return self._array[: self._size]


def by_shape(texts: Any) -> Iterator[Group]:
    """The cells of a text column, in groups of one shape, in the order of first appearance."""
    offsets, data = buffers(texts)
    shapes = from_buffers(offsets, data.tobytes().translate(_ZEROS)).dictionary_encode()
    names = shapes.dictionary.to_pylist()
    codes = view(shapes.indices, np.int32).astype(np.min_scalar_type(len(names)))
    order = np.argsort(codes, kind="stable")
    ends = np.cumsum(np.bincount(codes))
    for shape, rows in zip(names, np.split(order, ends[:-1]), strict=False):
        yield Group(shape, rows, data, offsets[rows].astype(np.intp))


# Arrow's own conversions to and from Python import pandas, which takes longer than a small file.


def text_array(texts: Sequence[str]) -> Any:
    """An Arrow array of the texts."""
    encoded = [text.encode(errors="replace") for text in texts]
    return from_buffers(np.cumsum([0, *map(len, encoded)], dtype=np.int32), b"".join(encoded))


def from_buffers(offsets: NDArray[np.int32], data: bytes | Bytes) -> Any:
    """An Arrow array of the texts that lie between the offsets."""
    return pa.StringArray.from_buffers(offsets.size - 1, pa.py_buffer(offsets), pa.py_buffer(data))


def take(array: Any, rows: Positions) -> Any:
    """The entries of an Arrow array at `rows`, which must lie within it."""
    indices = pa.py_buffer(rows.astype(np.int64, copy=False))
    indices = pa.Array.from_buffers(pa.int64(), rows.size, [None, indices])
    return pc.take(array, indices, boundscheck=False)


def buffers(texts: Any) -> tuple[NDArray[np.int32], Bytes]:
    """The offsets and the bytes of an Arrow array of texts."""
    _, offsets, data = texts.buffers()
    ends = np.frombuffer(offsets, np.int32, len(texts) + 1, 4 * texts.offset)
    return ends, np.frombuffer(data or b"", np.uint8)[: ends[-1]]


def view(array: Any, dtype: Any) -> NDArray[Any]:
    """The content of an Arrow array of numbers that has no nulls."""
    return np.frombuffer(array.buffers()[1], dtype, len(array) + array.offset)[array.offset :]
