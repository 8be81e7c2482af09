"""A table whose columns have types of their own: Parquet and npy."""

import contextlib
import math
from collections.abc import Callable, Iterator
from itertools import groupby, islice
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from evtsim._core.errors import InputError
from evtsim._core.narrow import as_float64
from evtsim._reading import cells, source
from evtsim._reading.arrays import BATCH
from evtsim._reading.block import Block
from evtsim._reading.cells import Row
from evtsim._reading.columns import Choice
from evtsim._reading.layout import Layout
from evtsim._reading.options import Options
from evtsim._reading.workbook import as_text

_SAMPLE_ROWS = 200
_MOST_COLUMNS = 2000
_MOST_UNPACKED = 1 << 27  # bytes of text that are unpacked at once

# Gives a column, by its number, in arrays of at most so many rows.
Batches = Callable[[int, int], Iterator[Any]]


class TypedTable:
    """Columns that are read one by one."""

    def __init__(self, names: list[str], count: int, batches: Batches, options: Options) -> None:
        self._batches = batches
        self._first, self._end = options.skip_rows, count - (options.skip_footer or 0)
        if self._end <= self._first or not names:
            raise InputError("it has no rows of data. Check that the export worked.")
        texts = [self._first_cells(index) for index in range(len(names))]
        sample = [Row(line, list(row)) for line, row in enumerate(zip(*texts, strict=True), 1)]
        self.layout = Layout(names=[name.strip() for name in names], sample=sample)

    def read(self, choice: Choice, notes: list[str]) -> Block:
        """The wanted columns of all rows of data."""
        columns, size, choice.last_lines = {}, 0, range(1, self._end + 1)[-BATCH:]
        # A repeated text is stored once, so the columns are measured before any is held.
        for index in choice.wanted:
            for array in self._batches(index, BATCH):
                if not pa.types.is_string(array.type):
                    size += self._end * 8
                    break
                source.check_bytes(size := size + array.nbytes)
        source.check_bytes(size)
        for index in choice.wanted:
            arrays = list(self._batches(index, BATCH))
            columns[index] = pa.concat_arrays(arrays)[self._first : self._end]
        return Block(columns, np.arange(self._first, self._end) + 1)

    def _first_cells(self, index: int) -> list[str]:
        values = (x for array in self._batches(index, _SAMPLE_ROWS) for x in array.to_pylist())
        return [as_text(value) for value in islice(values, _SAMPLE_ROWS)]


def parquet_table(file: IO[bytes], options: Options) -> TypedTable:
    """The table of a Parquet file."""
    from pyarrow import parquet

    with source.guarded("Parquet file"):
        plain = parquet.ParquetFile(file)
        facts, schema = plain.metadata, plain.schema_arrow
        source.check_limit(facts.num_rows, source.MOST_ROWS, "rows")
        source.check_limit(facts.num_columns, _MOST_COLUMNS, "columns")
        groups = [facts.row_group(at) for at in range(facts.num_row_groups)]
        source.check_bytes(sum(group.total_byte_size for group in groups))
        paths = enumerate(plain.reader.column_paths)  # a nested column is stored as several
        leaves = [next(same)[0] for _, same in groupby(paths, lambda path: path[1][0])]
        chunks = [[group.column(leaf) for group in groups] for leaf in leaves]
        stored = [facts.schema.column(leaf).physical_type for leaf in leaves]
        texts = [at for at, kind in enumerate(stored) if kind == "BYTE_ARRAY"]
        stepwise = {at for at in texts if any("DELTA" in " ".join(c.encodings) for c in chunks[at])}
        # The stated sizes count a repeated text once, so texts stay in dictionaries.
        encoded = [leaves[at] for at in texts if at not in stepwise]
        reader = parquet.ParquetFile(file, metadata=facts, read_dictionary=encoded).reader

    def batches(index: int, size: int) -> Iterator[Any]:
        kind = schema.types[index]
        wide = pa.types.is_fixed_size_binary(kind) and kind.byte_width > cells.LONGEST
        if getattr(kind, "storage_type", kind).num_fields or wide:
            # One cell may be of any size, and none is a number.
            for at in range(0, facts.num_rows, size):
                yield pa.repeat(f"(of type {kind})"[:100], min(size, facts.num_rows - at))
            return
        for number, chunk in enumerate(chunks[index]):
            unpacked = chunk.total_uncompressed_size
            if index in texts and unpacked > 100 * chunk.total_compressed_size:
                source.check_bytes(unpacked, _MOST_UNPACKED)
            # Texts that share their starts may each be as long as the whole chunk.
            step = max(1, min(size, 2 * _MOST_UNPACKED // unpacked)) if index in stepwise else size
            with source.guarded("Parquet file"):
                for batch in reader.iter_batches(step, [number], [leaves[index]], False):
                    yield _simple(batch.column(0))

    return TypedTable(schema.names, facts.num_rows, batches, options)


def npy_table(file: IO[bytes], options: Options) -> TypedTable:
    """The table of an npy file: a vector, the columns of a matrix, or the fields of records."""
    npy = np.lib.format
    with source.guarded("npy file"):
        old = npy.read_magic(file) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
        for kind in [dtype[name] for name in dtype.names or ()] or [dtype]:
            if kind.kind not in "fiubMUS":
                what = "pickled objects" if kind.hasobject else f"values of type {kind}"
                raise InputError(f"it holds {what}, which are not read. Save real numbers.")
        source.check_bytes(math.prod(shape) * dtype.itemsize)
        source.check_limit(max(shape, default=1), source.MOST_ROWS, "rows")
        axes = [length for length in shape if length != 1]
        width = axes[1] if len(axes) == 2 else len(dtype.names or ())
        source.check_limit(width, _MOST_COLUMNS, "columns")
        file.seek(0)
        array = np.atleast_1d(npy.read_array(file, allow_pickle=False).squeeze())
    fields = array.dtype.names
    if array.ndim > (1 if fields else 2):
        raise InputError(f"it holds an array of shape {shape}. Save a vector or a matrix.")
    columns = [array[name] for name in fields] if fields else list(np.atleast_2d(array.T))

    def batches(index: int, size: int) -> Iterator[Any]:
        with source.guarded("npy file"):
            for at in range(0, len(array), size):
                yield _simple(_from_numpy(columns[index][at : at + size]))

    return TypedTable(list(fields or [""] * len(columns)), len(array), batches, options)


def _from_numpy(column: np.ndarray) -> Any:
    kind = {"M": "datetime64[us]", "U": "U", "S": "U", "b": "bool"}.get(column.dtype.kind, "f8")
    column = as_float64(column) if kind == "f8" else column.astype(kind)
    return pa.array(column.tolist() if kind == "U" else column)


def _simple(column: Any) -> Any:
    """The column as floats with NaN for none, as times on the local clock, or as texts."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        entries = _simple(column.dictionary)  # first, so that long texts are cut before they repeat
        values = entries.take(column.indices)
        return _simple(values) if values.null_count else values
    if pa.types.is_float32(kind) or pa.types.is_float16(kind):
        column = pa.array(as_float64(column.to_numpy(zero_copy_only=False)))
    if pa.types.is_decimal(kind):
        return _simple(column.cast(pa.string()).cast(pa.float64()))  # rounds correctly
    if pa.types.is_floating(kind) or pa.types.is_integer(kind):
        return column.cast(pa.float64(), safe=False).fill_null(math.nan)
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        local = pc.local_timestamp(column) if getattr(kind, "tz", None) else column
        return local.cast(pa.timestamp("us"), safe=False)
    if not pa.types.is_duration(kind):
        with contextlib.suppress(pa.ArrowException):
            texts = column.cast(pa.string()).fill_null("")
            long = pc.greater(pc.binary_length(texts), cells.LONGEST)  # for a number or a date
            return pc.if_else(long, pc.utf8_replace_slice(texts, 100, 2**31, "..."), texts)
    return pa.repeat(f"(of type {kind})"[:100], len(column))
