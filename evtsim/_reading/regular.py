"""Splitting a piece of text in bulk, if each of its lines is one full row of data."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from evtsim._reading import dialect
from evtsim._reading.block import buffers, from_buffers, take
from evtsim._reading.columns import Choice

_NEWLINE, _RETURN, _SPACE = b"\n\r "


def split(piece: bytes, count: int, width: int, choice: Choice) -> dict[int, Any] | None:
    """The wanted columns of `count` lines of `width` cells; None if any line is something else."""
    separator = choice.separator
    assert separator is not None
    if b"#" in piece and dialect.has_comment(piece):
        return None
    splitter = _quoted if b'"' in piece else _unquoted
    columns = splitter(piece, count, width, separator, choice.wanted)
    if columns is None or _has_empty_row(piece, separator, columns[choice.value]):
        return None
    return columns


def _unquoted(
    piece: bytes, count: int, width: int, separator: str, wanted: list[int]
) -> dict[int, Any] | None:
    """Twice as fast as a CSV parser, since every separator and line end closes a cell."""
    data = np.frombuffer(piece, np.uint8)
    closing = data == _NEWLINE
    closing |= data == ord(separator)
    ends = np.flatnonzero(closing)
    if ends.size != count * width or (data[ends[width - 1 :: width]] != _NEWLINE).any():
        return None
    columns = {}
    for index in wanted:
        # The column's cells alternate with the stretches of text between them.
        offsets = np.zeros(2 * count, np.int32)
        offsets[1::2] = ends[index::width]
        if index:
            offsets[::2] = ends[index - 1 :: width] + 1
        else:
            offsets[2::2] = ends[width - 1 : -1 : width] + 1
        if index == width - 1 and b"\r" in piece:
            offsets[1::2] -= data[offsets[1::2] - 1] == _RETURN
        columns[index] = take(from_buffers(offsets, piece), np.arange(0, 2 * count, 2))
    return columns


def _quoted(
    piece: bytes, count: int, width: int, separator: str, wanted: list[int]
) -> dict[int, Any] | None:
    # Arrow takes a quotation mark after a space for text, and the end of a piece for a closing one.
    last = piece[piece.rfind(b"\n", 0, -1) + 1 :]
    if last.count(b'"') % 2 or (separator != " " and f'{separator} "'.encode() in piece):
        return None
    try:
        table = csv.read_csv(
            pa.py_buffer(piece),
            csv.ReadOptions(
                use_threads=False,
                block_size=len(piece) + 1,
                column_names=[str(index) for index in range(width)],
            ),
            csv.ParseOptions(delimiter=separator),
            csv.ConvertOptions(
                check_utf8=False,
                column_types={str(index): pa.string() for index in wanted},
                include_columns=[str(index) for index in wanted],
            ),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != count:
        return None
    return {index: table[str(index)].combine_chunks() for index in wanted}


def _has_empty_row(piece: bytes, separator: str, values: Any) -> bool:
    offsets, data = buffers(values)
    if data.size and data.min() > _SPACE and data.max() < 128:
        if np.diff(offsets).min() > 0:
            return False
    elif pc.min(pc.binary_length(pc.utf8_trim_whitespace(values))).as_py() > 0:
        return False
    bare = np.frombuffer(b"\n" + piece.translate(None, f'{separator} \t\r"\xa0'.encode()), np.uint8)
    return bool(((bare[1:] == _NEWLINE) & (bare[:-1] == _NEWLINE)).any())
