"""A table's rows, cut down to the columns wanted, and their cells grouped by shape."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from evtsim._reading import cells
from evtsim._reading.arrays import BATCH, POOL, Bytes, Positions, buffers, from_buffers, take, view
from evtsim._reading.options import quoted

_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)


class Place(NamedTuple):
    """A cell that a message points to."""

    line: int
    text: str

    def __str__(self) -> str:
        return f"{quoted(cells.shown(self.text))} in row {self.line}"


@dataclass(frozen=True)
class Block:
    """Arrow arrays by column number, and the line of each row."""

    columns: dict[int, Any]
    lines: NDArray[np.integer[Any]]

    def place(self, column: int, row: int | np.integer) -> Place:
        """The cell at a row of this block."""
        cell = self.columns[column][int(row)].as_py()
        return Place(int(self.lines[int(row)]), "" if cell is None else str(cell))

    def at(self, rows: Positions) -> "Block":
        """The rows at these positions."""
        columns = {index: take(column, rows) for index, column in self.columns.items()}
        return Block(columns, self.lines[rows])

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
    """One block with the rows of all. A column that is text in any of them is text."""
    columns = {}
    for at in blocks[0].columns:
        parts = [block.columns[at] for block in blocks]
        if len({part.type for part in parts}) > 1:
            parts = [part.cast(pa.string()) for part in parts]
        columns[at] = pa.concat_arrays(parts, POOL)
    return Block(columns, np.concatenate([block.lines for block in blocks]))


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


def by_shape(texts: Any) -> Iterator[Group]:
    """The cells of a text column in groups of one shape, a batch of rows at a time.

    The first group of a shape holds its first cell.
    """
    for start in range(0, len(texts), BATCH):
        offsets, data = buffers(texts[start : start + BATCH])
        shapes = from_buffers(offsets, data.tobytes().translate(_ZEROS)).dictionary_encode()
        groups = rows_by_code(view(shapes.indices, np.int32))
        for shape, rows in zip(shapes.dictionary.to_pylist(), groups, strict=True):
            yield Group(shape, start + rows, data, offsets[rows].astype(np.intp))


def rows_by_code(codes: NDArray[np.int32]) -> list[Positions]:
    """The positions of the 0s, those of the 1s, and so on."""
    counts = np.bincount(codes)
    order = np.argsort(codes.astype(np.min_scalar_type(counts.size)), kind="stable")
    return np.split(order, np.cumsum(counts)[:-1])
