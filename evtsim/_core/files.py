"""Writing files safely: whole or not at all, and with users' text kept as text."""

import csv
import errno
import math
import os
import time
import uuid
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from evtsim._core.errors import InputError


def output_folder(path: str | os.PathLike[str]) -> Path:
    """The folder at `path`, made if need be. Call it before the work, to fail early."""
    folder = Path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot use {str(folder)!r} as the output folder: {error.strerror}. Choose another."
        ) from None
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"The output folder {str(folder)!r} is not writable. Choose another.")
    return folder


def write_atomic(path: Path, content: bytes | str) -> None:
    """Write a unique temporary file beside `path`, sync it and rename it."""
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    temporary = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with temporary.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        try:
            temporary.replace(path)
        except OSError:
            # On NFS a rename that succeeded can be reported as failed.
            if not (path.is_file() and path.read_bytes() == data):
                raise
    except OSError as error:  # A full disk or a size limit names no file, or the temporary one.
        raise OSError(error.errno, f"Cannot write {path}: {error.strerror}.") from None
    finally:
        temporary.unlink(missing_ok=True)


def read_shared(path: str | Path) -> bytes:
    """A file that another host may replace meanwhile. On NFS it must then be opened again."""
    pauses = [0.01, 0.1, 1.0]
    while True:
        try:
            with open(path, "rb", buffering=0) as file:  # noqa: PTH123 (Path is slow by the million)
                return file.readall()
        except OSError as error:
            if error.errno != errno.ESTALE or not pauses:
                raise OSError(error.errno, f"Cannot read {path}: {error.strerror}.") from None
            time.sleep(pauses.pop(0))


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """CSV with exact floats, blanks for None and NaN, and no text that a spreadsheet would run."""
    lines: list[str] = []
    # The writer quotes only the line breaks that its own lines end with, so it is given both.
    writer = csv.writer(SimpleNamespace(write=lines.append), lineterminator="\r\n")
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)
    return "".join(line[:-2] + "\n" for line in lines)


def write_csv(path: Path, columns: Mapping[str, Iterable[Any]]) -> None:
    """Write columns of equal length as CSV."""
    rows = zip(*columns.values(), strict=True)
    write_atomic(path, csv_text(list(columns), rows))


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return "" if math.isnan(value) else float.__repr__(value)  # NumPy's repr names its type
    if isinstance(value, str):
        runs = value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))
        return f"'{value}" if runs else value
    return value
