"""A table whose columns have types of their own: Parquet and npy."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from evtsim._core.errors import InputError
from evtsim._reading import rows, source
from evtsim._reading.block import Block
from evtsim._reading.cells import Row
from evtsim._reading.columns import Choice
from evtsim._reading.layout import Layout
from evtsim._reading.options import Options
from evtsim._reading.workbook import as_text

_BATCH = 1 << 17
_SAMPLE_ROWS = 200
_MOST_COLUMNS = 2000

Batches = Callable[[list[int], int], Iterator[list[Any]]]


class TypedTable:
    """`batches` gives the arrays of some columns, so many rows at a time."""

    def __init__(self, names: list[str], count: int, batches: Batches, options: Options) -> None:
        self._batches, self._options = batches, options
        self._first, self._end = options.skip_rows, count - (options.skip_footer or 0)
        self.expected_rows = count
        if self._end <= self._first or not names:
            raise InputError("it has no rows of data. Check that the export worked.")
        head = next(batches(list(range(len(names))), _SAMPLE_ROWS))
        texts = [map(as_text, _simple(column).to_pylist()) for column in head]
        sample = [Row(line, list(row)) for line, row in enumerate(zip(*texts, strict=True), 1)]
        self.layout = Layout(names=[name.strip() for name in names], sample=sample)

    def blocks(self, choice: Choice, notes: list[str]) -> Iterator[Callable[[], Block]]:
        """For each batch in turn, a function that gives its block."""
        rows.check_subtotals(self.layout, choice)
        at = 0
        for arrays in self._batches(choice.wanted, _BATCH):
            start, end = max(self._first - at, 0), min(self._end - at, len(arrays[0]))
            if start < end:
                cut = dict(zip(choice.wanted, (array[start:end] for array in arrays), strict=True))
                yield partial(_block, cut, range(at + start + 1, at + end + 1))
            at += len(arrays[0])


def parquet_table(file: IO[bytes], options: Options) -> TypedTable:
    """The table of a Parquet file."""
    from pyarrow import parquet

    with source.guarded("Parquet file"):
        reader = parquet.ParquetFile(file)
        facts, names = reader.metadata, reader.schema_arrow.names
        source.check_rows(facts.num_rows)
        source.check_bytes(
            sum(facts.row_group(i).total_byte_size for i in range(facts.num_row_groups))
        )
    _check_width(len(names))

    def batches(wanted: list[int], size: int) -> Iterator[list[Any]]:
        unique = len(set(names)) == len(names) and not any("." in name for name in names)
        with source.guarded("Parquet file"):
            chosen = [names[index] for index in wanted] if unique else None
            for batch in reader.iter_batches(size, columns=chosen):
                yield batch.columns if unique else [batch.column(index) for index in wanted]

    return TypedTable(names, facts.num_rows, batches, options)


def npy_table(file: IO[bytes], options: Options) -> TypedTable:
    """The table of an npy file: a vector, the columns of a matrix, or the fields of records."""
    npy = np.lib.format
    with source.guarded("npy file"):
        old = npy.read_magic(file) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
        if dtype.hasobject:
            raise InputError(
                "it holds pickled objects, which are never loaded. Save plain numbers."
            )
        source.check_bytes(math.prod(shape) * dtype.itemsize)
        source.check_rows(max(shape, default=1))
        file.seek(0)
        array = np.atleast_1d(npy.read_array(file, allow_pickle=False).squeeze())
    fields = array.dtype.names
    if array.ndim > (1 if fields else 2):
        raise InputError(f"it holds an array of shape {shape}. Save a vector or a matrix.")
    _check_width(array.shape[1] if array.ndim == 2 else 1)
    columns = [array[name] for name in fields] if fields else list(np.atleast_2d(array.T))
    for column in columns:
        if column.ndim > 1 or column.dtype.kind not in "fiubMUS":
            raise InputError(f"it holds values of type {column.dtype}. Save real numbers.")

    def batches(wanted: list[int], size: int) -> Iterator[list[Any]]:
        for at in range(0, len(array), size):
            with source.guarded("npy file"):
                yield [_from_numpy(columns[index][at : at + size]) for index in wanted]

    return TypedTable(list(fields or [""] * len(columns)), len(array), batches, options)


def _from_numpy(column: np.ndarray) -> Any:
    kind = {"M": "datetime64[us]", "U": "U", "S": "U", "b": "bool"}.get(column.dtype.kind, "f8")
    column = column.astype(kind)
    return pa.array(column.tolist() if kind == "U" else column)


def _block(columns: dict[int, Any], lines: range) -> Block:
    return Block({index: _simple(column) for index, column in columns.items()}, lines)


def _simple(column: Any) -> Any:
    """The column as floats with NaN for none, as times on the local clock, or as texts."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        return _simple(column.dictionary_decode())
    if pa.types.is_decimal(kind):
        return _simple(column.cast(pa.string()).cast(pa.float64()))  # rounds correctly
    if pa.types.is_floating(kind) or pa.types.is_integer(kind):
        return column.cast(pa.float64(), safe=False).fill_null(math.nan)
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        local = pc.local_timestamp(column) if getattr(kind, "tz", None) else column
        return local.cast(pa.timestamp("us"), safe=False)
    if not pa.types.is_duration(kind):
        try:
            return column.cast(pa.string()).fill_null("")
        except pa.ArrowException:
            pass
    return pa.repeat(f"(of type {kind})", len(column))


def _check_width(count: int) -> None:
    if count > _MOST_COLUMNS:
        raise InputError(
            f"it has {count} columns, and the limit is {_MOST_COLUMNS}. Put the observations in "
            "rows, and save only the columns needed."
        )
