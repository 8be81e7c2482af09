"""Finding a table by its name, and what it holds, whatever its kind."""

import os
from pathlib import Path
from typing import Any

from evtsim._core import checks
from evtsim._core.errors import InputError
from evtsim._tables.bridge import BridgeReader
from evtsim._tables.catalogue import MANIFEST, shipped, shipped_names, tables_at
from evtsim._tables.critical import CriticalReader
from evtsim._tables.envelopes import EnvelopeReader
from evtsim._tables.format import SUFFIX, Table
from evtsim._tables.functional import FunctionalReader
from evtsim._tables.reader import Columns, Reader, Selection
from evtsim._tables.straightness import StraightnessReader

READERS = {
    "critical_table": CriticalReader,
    "envelope_table": EnvelopeReader,
    "straightness_table": StraightnessReader,
    "bridge_quantiles": BridgeReader,
    "functional_table": FunctionalReader,
}


def named(name: str | os.PathLike[str]) -> list[Table]:
    """The tables in this file or folder, or else the shipped table of this name."""
    path, text = Path(name), os.fspath(name)
    holds_tables = path.is_file() or any(path.glob(f"*{SUFFIX}")) or (path / MANIFEST).is_file()
    if text in shipped_names() and not holds_tables:
        return [shipped(text)]
    if not path.exists():
        raise InputError(
            f"There is no table {text!r}: give a file, a folder, or one of "
            f"{', '.join(shipped_names())}.{checks.near_miss(text, shipped_names())}"
        )
    return tables_at(path, f"The table asked for is {text!r}")


def only(name: str | os.PathLike[str]) -> Table:
    """The one table of this name, file or folder."""
    table, *others = named(name)
    if others:
        raise InputError(f"The folder {str(name)!r} holds {len(others) + 1} tables. Name one file.")
    return table


def name_of(table: Table) -> str:
    return table.path.stem if table.path else table.kind


def reader(table: Table) -> Reader:
    if table.kind not in READERS:
        raise InputError(
            f"The table {name_of(table)!r} is of kind {table.kind!r}, which this version of evtsim "
            "does not know. Upgrade evtsim to use it."
        )
    return READERS[table.kind](table)


def entries(table: Table, selection: Selection) -> Columns:
    """The table's entries as columns, at the selected values of its axes."""
    axes = [axis for axis in reader(table).usual() if axis in table.axes]
    if foreign := [axis for axis in selection if axis not in axes]:
        raise InputError(
            f"The table {name_of(table)!r} has no {foreign[0]}. Its entries can be selected by "
            f"{', '.join(axes) or 'nothing'}."
        )
    return reader(table).columns(selection)


def about(table: Table) -> dict[str, Any]:
    """Where the table came from, in fields and in a sentence."""
    sample = "draws" if "draws" in table.config else "paths"
    sample += f" of {table.steps} steps" if table.steps else ""
    return {
        "name": name_of(table),
        "title": table.config.get("title") or name_of(table),
        "provenance": (
            f"Simulated by evtsim {table.built_by} from {table.paths:,} {sample}, "
            f"seed {table.seed}."
        ),
        "format": table.format,
        "kind": table.kind,
        "built_by": table.built_by,
        "seed": table.seed,
        "paths": table.paths,
        "steps": table.steps,
        "config": table.config,
    }
