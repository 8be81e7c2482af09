"""Finding tables: the user's own first, then the shipped ones."""

import functools
import json
import os
from collections.abc import Iterator
from pathlib import Path

from evtsim._core.errors import InputError
from evtsim._tables.format import SUFFIX, Table, read_table

SHIPPED = Path(__file__).parent / "data"
LOOKED_UP = {"critical_table", "envelope_table", "straightness_table"}
"""The kinds of table that the bands and the straight-line test search for."""
MANIFEST = "manifest.json"
_VARIABLE = "EVTSIM_TABLES"


def candidates(kind: str, shipped_name: str) -> Iterator[Table]:
    """The user's tables of this kind, from ``EVTSIM_TABLES``, and then one shipped table."""
    yield from (table for table in user_tables() if table.kind == kind)
    yield shipped(shipped_name)


@functools.cache
def shipped(name: str) -> Table:
    """The shipped table of this name."""
    return read_table(SHIPPED / f"{name}{SUFFIX}")


def shipped_names() -> list[str]:
    return sorted(path.stem for path in SHIPPED.glob(f"*{SUFFIX}"))


def user_tables() -> Iterator[Table]:
    """The tables in the files and folders that ``EVTSIM_TABLES`` lists, in that order."""
    for entry in filter(None, os.environ.get(_VARIABLE, "").split(os.pathsep)):
        yield from tables_at(Path(entry), f"{_VARIABLE} names {entry!r}")


def tables_at(path: Path, origin: str) -> list[Table]:
    """The table in a file, or those in a folder. `origin` says in an error who asked."""
    files = sorted(path.glob(f"*{SUFFIX}")) if path.is_dir() else [path]
    building = _kind_being_built(path if path.is_dir() else path.parent)
    tables = [_read_once(f.absolute(), f.stat().st_mtime_ns) for f in files if f.is_file()]
    if building and (path.is_dir() or any(table.kind == building for table in tables)):
        raise InputError(
            f"{origin}, but the study there is not finished, so any table in its folder is that "
            "of an earlier config. See `evtsim status`, and run the rest."
        )
    if not tables:
        raise InputError(f"{origin}, but there is no table ({SUFFIX}) there.")
    return tables


def _kind_being_built(folder: Path) -> str | None:
    """The kind of the unfinished study in a folder, if it has one."""
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        return manifest["kind"] if manifest["complete"] is False else None
    except (OSError, ValueError, KeyError, TypeError):  # no study's, or one that `status` reports
        return None


@functools.lru_cache(maxsize=32)
def _read_once(path: Path, _modified: int) -> Table:
    return read_table(path)
