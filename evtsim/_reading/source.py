"""A file's bytes, unpacked and within the limits of size, and its format."""

import gzip
import io
import math
import os
import re
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from evtsim._core.errors import InputError
from evtsim._reading.options import quoted

MOST_BYTES = 2 << 30
MOST_ROWS = 50_000_000
MOST_COLUMNS = 16_384  # of a text or a sheet, as in a spreadsheet program
LONGEST_LINE = 1 << 22
_IN_MEMORY = 32 << 20
_PIECE = 1 << 18  # small enough to stay in the processor's cache

_GZIP = b"\x1f\x8b"
_FORMATS = {b"PK\x03\x04": "xlsx", b"PAR1": "parquet", b"\x93NUMPY": "npy"}
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an xls workbook, or one with a password",
    b"%PDF-": "a PDF document",
    b"\x89HDF|CDF[\x01\x02]": "an HDF5 or NetCDF file",
    b"RDX[23]\n": "an R data file",
    b"BZh91AY|\xfd7zXZ|.\xb5/\xfd|\x1f\x8b": "packed with bzip2, xz or zstd, or twice with gzip",
}
SUPPORTED = "Save the data as CSV, xlsx, Parquet or npy."


@contextmanager
def opened(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """The unpacked content of a file, a pipe or standard input ("-"), open for seeking."""
    with ExitStack() as stack:
        file = _standard_input() if path == "-" else stack.enter_context(_open(path))
        if path == "-" or not file.seekable():
            file = stack.enter_context(_copied(file))
        check_bytes(size := file.seek(0, os.SEEK_END))
        if start(file, 2) == _GZIP:
            # The last four bytes state the unpacked size, or less. No stream shrinks by more than
            # 1032 to 1, so a larger figure is that of a cut-off file.
            file.seek(max(size - 4, 0))
            if (stated := int.from_bytes(file.read(4), "little")) <= 1032 * size:
                check_bytes(stated)
            file.seek(0)
            with guarded("gzip stream"):
                file = stack.enter_context(_copied(gzip.GzipFile(fileobj=file, mode="rb")))
        yield file


@contextmanager
def guarded(what: str) -> Iterator[None]:
    """Report as damage whatever a format's library raises: its errors are of many classes."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"it is a damaged {what} ({quoted(str(error))}). Save it again.") from None


def format_of(file: IO[bytes]) -> str:
    """One of xlsx, parquet, npy and text, by the content and not the name."""
    first = start(file, 16)
    if not first:
        raise InputError("it is empty. Check that the export worked.")
    for magic, what in _FOREIGN.items():
        if re.match(magic, first):
            raise InputError(f"it is {what}. {SUPPORTED}")
    return next((name for magic, name in _FORMATS.items() if first.startswith(magic)), "text")


def start(file: IO[bytes], count: int) -> bytes:
    """The first bytes. The file is left at its start."""
    file.seek(0)
    first = file.read(count)
    file.seek(0)
    return first


def check_limit(count: int, most: int, unit: str) -> None:
    """Refuse content past a limit."""
    if count > most:
        raise InputError(
            f"it is too large: the limit is {most} {unit}, and it has {count} or more. Save only "
            "the columns needed, with each observation in a row of its own, or pass an array."
        )


def check_bytes(count: int, most: int | None = None) -> None:
    """Refuse content past the limit of size."""
    check_limit(math.ceil(count / 2**20), (most or MOST_BYTES) >> 20, "MiB, unpacked")


def check_lines(lines: Iterable[bytes]) -> None:
    """Refuse lines that are too long or have too many cells, whichever their separator is."""
    for line in lines:
        if len(line) > LONGEST_LINE:
            raise InputError(f"it has a line longer than the limit of {LONGEST_LINE >> 20} MiB.")
        if len(line) > MOST_COLUMNS and not line.startswith(b"# "):
            bare = re.sub(rb'"[^"]*"', b"q", line)
            marks = max(map(bare.count, (b",", b";", b"\t", b"|")))
            check_limit(max(marks + 1, len(bare.split())), MOST_COLUMNS, "columns")


def within_limits(stream: Any) -> Iterator[bytes]:
    """The pieces of a stream, which is dropped as soon as it passes a limit."""
    size = lines = 0
    while piece := stream.read(_PIECE):
        if not size:
            is_text = not piece.startswith((*_FORMATS, _GZIP))
        if is_text and (not size or b"\n" not in piece):
            piece += stream.read(LONGEST_LINE)
            check_lines(piece.replace(b"\r", b"\n").split(b"\n", 3)[:3])
        check_bytes(size := size + len(piece))
        check_limit(lines := lines + count_byte(piece, b"\n"), MOST_ROWS, "rows")
        yield piece


def count_byte(data: bytes, byte: bytes) -> int:
    """As ``data.count(byte)``, but faster and without holding the interpreter's lock."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord(byte)))


def _open(path: str | os.PathLike[str]) -> IO[bytes]:
    try:
        return Path(path).expanduser().open("rb")
    except (OSError, ValueError, RuntimeError) as error:
        reason = str(getattr(error, "strerror", None) or error).lower()
        remedy = "Download it first" if "://" in str(path) else "Check the name and the folder"
        raise InputError(f"{reason}. {remedy}.") from None


def _standard_input() -> IO[bytes]:
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("nothing is piped in. Name a file, or pipe one in.")
    return getattr(sys.stdin, "buffer", None) or io.BytesIO(sys.stdin.read().encode())


@contextmanager
def _copied(stream: Any) -> Iterator[IO[bytes]]:
    with tempfile.SpooledTemporaryFile(_IN_MEMORY) as copy:
        for piece in within_limits(stream):
            copy.write(piece)
        yield copy
