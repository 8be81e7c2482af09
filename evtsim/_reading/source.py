"""A file's bytes, unpacked and within the limits of size, and its format."""

import gzip
import io
import os
import re
import stat
import sys
import tempfile
import zlib
from collections.abc import Iterator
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
_PIECE = 1 << 20

_FORMATS = {b"PK\x03\x04": "xlsx", b"PAR1": "parquet", b"\x93NUMPY": "npy"}
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an xls workbook, or one with a password",
    b"%PDF-": "a PDF document",
    b"\x89HDF": "an HDF5 or NetCDF file",
    b"CDF\x01": "a NetCDF file",
    b"CDF\x02": "a NetCDF file",
    b"RDX2\n": "an R data file",
    b"RDX3\n": "an R data file",
    b"BZh91AY": "packed with bzip2",
    b"\xfd7zXZ": "packed with xz",
    b"\x28\xb5\x2f\xfd": "packed with zstd",
    b"\x1f\x8b": "packed twice with gzip",
}
SUPPORTED = "Save the data as CSV, xlsx, Parquet or npy."


@contextmanager
def opened(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """The unpacked content of a file, a pipe or standard input ("-"), open for seeking."""
    with ExitStack() as stack:
        if path == "-":
            file = stack.enter_context(_spooled(_standard_input()))
        else:
            file = stack.enter_context(_open(path))
            if not stat.S_ISREG(os.fstat(file.fileno()).st_mode):
                file = stack.enter_context(_spooled(file))
        check_bytes(size(file))
        if start(file, 2) == b"\x1f\x8b":
            file = stack.enter_context(_unpacked(file))
        yield file


@contextmanager
def guarded(what: str, remedy: str = "Get a new copy.") -> Iterator[None]:
    """Report as damage whatever a format's library raises: its errors are of many classes."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"it is a damaged {what} ({quoted(str(error))}). {remedy}") from None


def format_of(file: IO[bytes]) -> str:
    """One of xlsx, parquet, npy and text, by the content and not the name."""
    first = start(file, 16)
    if not first:
        raise InputError("it is empty. Check that the export worked.")
    for magic, what in _FOREIGN.items():
        if first.startswith(magic):
            raise InputError(f"it is {what}. {SUPPORTED}")
    return next((name for magic, name in _FORMATS.items() if first.startswith(magic)), "text")


def start(file: IO[bytes], count: int) -> bytes:
    """The first bytes. The file is left at its start."""
    file.seek(0)
    first = file.read(count)
    file.seek(0)
    return first


def size(file: IO[bytes]) -> int:
    """The length in bytes. The file is left at its start."""
    length = file.seek(0, os.SEEK_END)
    file.seek(0)
    return length


def check_bytes(count: int, most: int | None = None) -> None:
    """Refuse content past the limit of size."""
    most = MOST_BYTES if most is None else most
    if count > most:
        raise InputError(
            f"it is too large: the limit is {most / 2**20:g} MiB, unpacked, and it has at least "
            f"{count / 2**20:.0f} MiB. Save only the columns needed, or pass an array."
        )


def check_rows(count: int) -> None:
    """Refuse content past the limit of rows."""
    if count > MOST_ROWS:
        raise InputError(
            f"it is too large: the limit is {MOST_ROWS:,} rows. Save a part of it, or pass the "
            "values as an array."
        )


def check_columns(count: int, most: int = MOST_COLUMNS) -> None:
    """Refuse a table past the limit of columns."""
    if count > most:
        raise InputError(
            f"it has {count:,} columns or more, and the limit is {most}. Put the observations in "
            "rows, and save only the columns needed."
        )


def check_lines(text: bytes) -> None:
    """Refuse lines that are too long or have too many cells, whichever their separator is."""
    for line in text.splitlines():
        if len(line) > LONGEST_LINE:
            raise line_too_long()
        if len(line) > MOST_COLUMNS and not line.startswith(b"# "):
            bare = re.sub(rb'"[^"]*"', b"q", line)
            marks = max(map(bare.count, (b",", b";", b"\t", b"|")))
            check_columns(max(marks + 1, len(bare.split(None, MOST_COLUMNS))))


def line_too_long() -> InputError:
    """The error for a line past the limit of length."""
    return InputError(
        f"it has a line longer than the limit of {LONGEST_LINE >> 20} MiB. "
        "Put each observation on a line of its own."
    )


def expected_lines(file: IO[bytes]) -> int:
    """A little more than a text's start suggests. If that is too many, they are counted at once."""
    first = start(file, _PIECE)
    expected = count_byte(first, b"\n") * size(file) // len(first)
    if expected > MOST_ROWS:
        lines = 0
        while piece := file.read(_PIECE):
            check_rows(lines := lines + count_byte(piece, b"\n"))
    return min(expected + expected // 8, MOST_ROWS)


def count_byte(data: bytes, byte: bytes) -> int:
    """As ``data.count(byte)``, but faster and without holding the interpreter's lock."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord(byte)))


def _is_text(first: bytes) -> bool:
    return not first.startswith((*_FORMATS, *_FOREIGN)) and b"\0" not in first[:4096]


def _open(path: str | os.PathLike[str]) -> IO[bytes]:
    try:
        return Path(path).expanduser().open("rb")
    except FileNotFoundError:
        remote = " Download it first." if "://" in str(path) else " Check the name and the folder."
        raise InputError(f"there is no such file.{remote}") from None
    except IsADirectoryError:
        raise InputError("it is a folder. Name a file in it.") from None
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{reason}. Check the name and the permissions.") from None


def _standard_input() -> IO[bytes]:
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("nothing is piped in. Name a file, or pipe one in.")
    return getattr(sys.stdin, "buffer", None) or io.BytesIO(sys.stdin.read().encode())


@contextmanager
def _spooled(stream: Any) -> Iterator[IO[bytes]]:
    with tempfile.SpooledTemporaryFile(_IN_MEMORY) as copy:
        lines = 0
        while piece := stream.read(_PIECE):
            if not copy.tell() and _is_text(piece):  # no need to unpack all to see these
                piece += stream.read(LONGEST_LINE)
                check_lines(b"\n".join(piece.splitlines()[:3]))
            check_bytes(copy.tell() + len(piece))
            check_rows(lines := lines + count_byte(piece, b"\n"))
            copy.write(piece)
        yield copy


@contextmanager
def _unpacked(file: IO[bytes]) -> Iterator[IO[bytes]]:
    # The last four bytes state the unpacked size. They may understate it, so the copy counts too.
    packed = size(file)
    file.seek(max(packed - 4, 0))
    stated = int.from_bytes(file.read(4), "little")
    file.seek(0)
    with ExitStack() as stack:
        try:
            # No stream shrinks by more than 1032 to 1: a larger figure is that of a cut-off file.
            if stated <= 1032 * packed:
                check_bytes(stated)
            copy = stack.enter_context(_spooled(gzip.GzipFile(fileobj=file, mode="rb")))
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise InputError(f"its gzip stream is damaged ({error}). Get a new copy.") from None
        yield copy
