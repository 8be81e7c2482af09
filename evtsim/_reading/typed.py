"""A table whose columns have types of their own: Parquet and npy."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from evtsim._core.errors import InputError
from evtsim._core.narrow import as_float64
from evtsim._reading import cells, rows, source
from evtsim._reading.block import Block, take, text_array, view
from evtsim._reading.cells import Row
from evtsim._reading.columns import Choice
from evtsim._reading.layout import Layout
from evtsim._reading.options import Options
from evtsim._reading.workbook import as_text

_BATCH = 1 << 17
_SAMPLE_ROWS = 200
_MOST_COLUMNS = 2000
_MOST_UNPACKED = 1 << 27  # bytes of text that are unpacked at once

Batches = Callable[[list[int], int], Iterator[list[Any]]]


class TypedTable:
    """`batches` gives the arrays of some columns, so many rows at a time."""

    def __init__(self, names: list[str], count: int, batches: Batches, options: Options) -> None:
        self._batches, self._options = batches, options
        self._first, self._end = options.skip_rows, count - (options.skip_footer or 0)
        self.expected_rows = count
        if self._end <= self._first or not names:
            raise InputError("it has no rows of data. Check that the export worked.")
        head = (next(batches([index], _SAMPLE_ROWS))[0] for index in range(len(names)))
        texts = [list(map(as_text, _simple(column).to_pylist())) for column in head]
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
        plain = parquet.ParquetFile(file)
        facts, schema = plain.metadata, plain.schema_arrow
        source.check_rows(facts.num_rows)
        source.check_columns(facts.num_columns, _MOST_COLUMNS)
        groups = [facts.row_group(at) for at in range(facts.num_row_groups)]
        source.check_bytes(sum(group.total_byte_size for group in groups))
        # The stated sizes count a repeated text once, so texts stay in dictionaries.
        leaves = np.cumsum([0, *(_leaves(field.type) for field in schema)]).tolist()
        chunks = [[group.column(leaf) for group in groups] for leaf in leaves[:-1]]
        texts = [
            at for at, own in enumerate(chunks) if own and own[0].physical_type == "BYTE_ARRAY"
        ]
        stepwise = {at for at in texts if any("DELTA" in " ".join(c.encodings) for c in chunks[at])}
        encoded = [leaves[at] for at in texts if at not in stepwise]
        reader = parquet.ParquetFile(file, metadata=facts, read_dictionary=encoded).reader

    def column(index: int, size: int) -> Iterator[Any]:
        kind = schema.types[index]
        wide = pa.types.is_fixed_size_binary(kind) and kind.byte_width > cells.LONGEST
        if (
            getattr(kind, "storage_type", kind).num_fields or wide
        ):  # one cell may be of any size, and none is a number
            for at in range(0, facts.num_rows, size):
                yield _repeated(f"(of type {kind})", min(size, facts.num_rows - at))
            return
        for number, chunk in enumerate(chunks[index]):
            unpacked = chunk.total_uncompressed_size
            if index in texts and unpacked > 100 * chunk.total_compressed_size:
                source.check_bytes(unpacked, _MOST_UNPACKED)
            # Texts that share their starts may each be as long as the whole chunk.
            step = max(1, min(size, 2 * _MOST_UNPACKED // unpacked)) if index in stepwise else size
            for batch in reader.iter_batches(step, [number], [leaves[index]], use_threads=False):
                yield _simple(batch.column(0))

    def batches(wanted: list[int], size: int) -> Iterator[list[Any]]:
        with source.guarded("Parquet file"):
            pieces = [_in_batches(column(index, size), size) for index in wanted]
            yield from map(list, zip(*pieces, strict=True))

    return TypedTable(schema.names, facts.num_rows, batches, options)


def _leaves(kind: Any) -> int:
    """The number of columns in which Parquet stores a type."""
    kind = getattr(kind, "storage_type", kind)
    return sum(_leaves(kind.field(at).type) for at in range(kind.num_fields)) or 1


def _in_batches(pieces: Iterator[Any], size: int) -> Iterator[Any]:
    """The pieces of a column, joined and cut into arrays of one size."""
    held, count = [], 0
    for piece in pieces:
        held.append(piece)
        if (count := count + len(piece)) >= size:
            whole = pa.concat_arrays(held) if len(held) > 1 else piece
            yield whole[:size]
            held, count = [whole[size:]] if count > size else [], count - size
    if count:
        yield pa.concat_arrays(held)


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
        axes = [length for length in shape if length != 1]
        source.check_columns(axes[1] if len(axes) == 2 else len(dtype.names or ()), _MOST_COLUMNS)
        file.seek(0)
        array = np.atleast_1d(npy.read_array(file, allow_pickle=False).squeeze())
    fields = array.dtype.names
    if array.ndim > (1 if fields else 2):
        raise InputError(f"it holds an array of shape {shape}. Save a vector or a matrix.")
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
    column = as_float64(column) if kind == "f8" else column.astype(kind)
    return pa.array(column.tolist() if kind == "U" else column)


def _block(columns: dict[int, Any], lines: range) -> Block:
    return Block({index: _simple(column) for index, column in columns.items()}, lines)


def _simple(column: Any) -> Any:
    """The column as floats with NaN for none, as times on the local clock, or as texts."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        entries = _simple(column.dictionary)  # first, so that long texts are cut before they repeat
        return _simple(entries.take(column.indices))
    if pa.types.is_float32(kind) or pa.types.is_float16(kind):
        wide = as_float64(view(column, np.float32 if kind.bit_width == 32 else np.float16))
        valid = column.is_valid().buffers()[1] if column.null_count else None
        column = pa.Array.from_buffers(pa.float64(), len(column), [valid, pa.py_buffer(wide)])
    if pa.types.is_decimal(kind):
        return _simple(column.cast(pa.string()).cast(pa.float64()))  # rounds correctly
    if pa.types.is_floating(kind) or pa.types.is_integer(kind):
        return column.cast(pa.float64(), safe=False).fill_null(math.nan)
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        local = pc.local_timestamp(column) if getattr(kind, "tz", None) else column
        return local.cast(pa.timestamp("us"), safe=False)
    if not pa.types.is_duration(kind):
        try:
            return _short(column.cast(pa.string()).fill_null(""))
        except pa.ArrowException:
            pass
    return _repeated(f"(of type {kind})", len(column))


def _short(texts: Any) -> Any:
    """The texts, with those cut that are too long for a number or a date."""
    if not len(texts) or pc.max(pc.binary_length(texts)).as_py() <= cells.LONGEST:
        return texts
    long = pc.greater(pc.binary_length(texts), cells.LONGEST)
    starts = pc.binary_join_element_wise(pc.utf8_slice_codeunits(texts, 0, 100), "...", "")
    return pc.if_else(long, starts, texts)


def _repeated(text: str, count: int) -> Any:
    return take(text_array([text[:100]]), np.zeros(count, np.intp))
