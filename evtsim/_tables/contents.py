"""What any table holds, whatever its kind.

Each kind has a module with `columns`, and `AXES` if not just the table's own may be selected.
"""

import importlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from evtsim._core import checks
from evtsim._core.errors import InputError
from evtsim._tables.catalogue import shipped, shipped_names, tables_at
from evtsim._tables.format import FORMAT, Table

MODULES = {
    "critical_table": "critical",
    "envelope_table": "envelopes",
    "straightness_table": "straightness",
    "bridge_quantiles": "bridge",
    "functional_table": "functional",
}


def named(name: str) -> list[Table]:
    """The shipped table of this name, or else the tables in this file or folder."""
    if name in shipped_names():
        return [shipped(name)]
    if not Path(name).exists():
        raise InputError(
            f"There is no table {name!r}: give a file, a folder, or one of "
            f"{', '.join(shipped_names())}.{checks.near_miss(name, shipped_names())}"
        )
    return tables_at(Path(name), f"The table asked for is {name!r}")


def name_of(table: Table) -> str:
    return table.path.stem if table.path else table.kind


def reader(table: Table) -> Any:
    """The module that understands this table."""
    if table.kind not in MODULES:
        raise InputError(
            f"The table {name_of(table)!r} is of kind {table.kind!r}, which this version of evtsim "
            "does not know. Upgrade evtsim to use it."
        )
    return importlib.import_module(f"evtsim._tables.{MODULES[table.kind]}")


def entries(table: Table, selection: Mapping[str, Sequence[float]]) -> dict[str, list[Any]]:
    """The table's entries as columns, at the selected values of its axes."""
    module = reader(table)
    axes = getattr(module, "AXES", table.axes)
    if foreign := [axis for axis in selection if axis not in axes]:
        raise InputError(
            f"The table {name_of(table)!r} has no {foreign[0]}. Its entries can be selected by "
            f"{', '.join(axes) or 'nothing'}."
        )
    return module.columns(table, selection)


def about(table: Table) -> dict[str, Any]:
    """Where the table came from, in fields and in a sentence."""
    steps = f" of {table.steps} steps" if table.steps else ""
    return {
        "name": name_of(table),
        "title": table.config.get("title") or name_of(table),
        "provenance": (
            f"Simulated by evtsim {table.built_by} from {table.paths:,} paths{steps}, "
            f"seed {table.seed}."
        ),
        "format": FORMAT,
        "kind": table.kind,
        "built_by": table.built_by,
        "seed": table.seed,
        "paths": table.paths,
        "steps": table.steps,
        "config": table.config,
    }
