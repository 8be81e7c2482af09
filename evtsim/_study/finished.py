"""The files that a kind's `finish` leaves in a study's folder, such as tables and figures.

A kind may write them with any library and in any process, so they are found by comparing the
folder before and after. ``store/summary.json`` keeps the SHA-256 of each, under ``files``.
"""

from __future__ import annotations

import hashlib
import os
from collections.abc import Container, Mapping
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from evtsim._core.files import read_shared

Listing = dict[str, os.stat_result]


def listing(folder: Path) -> Listing:
    """The files directly in `folder`, but for hidden ones."""
    files = {}
    for path in folder.iterdir():
        with suppress(FileNotFoundError):  # Another run may be changing the folder.
            if path.is_file() and not path.name.startswith("."):
                files[path.name] = path.stat()
    return files


def written_since(folder: Path, before: Listing, known: Container[str]) -> set[str]:
    """The files that are new or rewritten. One that has only grown is a log, unless `known`."""

    def is_written(name: str, new: os.stat_result) -> bool:
        old = before.get(name)
        if old is None or old.st_ino != new.st_ino:
            return True
        if new.st_size > old.st_size:
            return name in known
        return old.st_mtime_ns != new.st_mtime_ns

    return {name for name, new in listing(folder).items() if is_written(name, new)}


def written_while_collecting(folder: Path, manifest: Mapping[str, Any]) -> list[str]:
    """The files by their times, where the list is damaged or was never made, as before 0.2.0."""
    try:
        end = datetime.fromisoformat(manifest["finished"]).timestamp()  # rounded down to a second
        start = end - manifest["collect_seconds"]
    except (KeyError, TypeError, ValueError):
        return []
    return [name for name, stat in listing(folder).items() if start <= stat.st_mtime < end + 1]


def checksum(path: Path) -> str | None:
    """The file's SHA-256, or None if it is missing."""
    try:
        return hashlib.sha256(read_shared(path)).hexdigest()
    except (FileNotFoundError, IsADirectoryError):
        return None
