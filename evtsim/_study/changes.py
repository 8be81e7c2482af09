"""Noticing that a user's code has changed since a folder's chunks were made.

A changed `source` gives its cells new ids. A changed `fingerprint` does not, so the folder
remembers each cell's fingerprints, and its old chunks must be moved out of the way.
"""

from __future__ import annotations

import uuid
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from evtsim._core.errors import InputError
from evtsim._study.plan import Plan


def fingerprints(plan: Plan) -> dict[str, Mapping[str, str]]:
    """Those of each cell that runs a user's code, by its id."""
    cells = {key: work.cell for key, work in plan.work.items()}
    return {key: cell.fingerprints for key, cell in cells.items() if cell.runs_users_code}


def _outdated(root: Path, plan: Plan, record: Mapping[str, Any]) -> dict[str, tuple[Any, Any]]:
    """The old and the new fingerprints of each cell whose stored chunks other code made."""
    known = record.get("fingerprints", {})
    return {
        key: (known[key], new)
        for key, new in fingerprints(plan).items()
        if known.get(key, new) != new and any((root / key).glob("*.parquet"))
    }


def refuse_changed_code(root: Path, plan: Plan, record: Mapping[str, Any]) -> None:
    """Refuse a plan whose code is not that of the folder's `record`. `root` holds the chunks."""
    known, outdated = record.get("sources", {}), _outdated(root, plan, record)
    hashes = {name: (known.get(name, new), new) for name, new in plan.sources.items()}
    hashes = {name: (old, new) for name, (old, new) in hashes.items() if old != new}
    using = {key for key, work in plan.work.items() if hashes.keys() & work.cell.sources.keys()}
    for old, new in outdated.values():
        names = [name for name in old | new if old.get(name) != new.get(name)]
        hashes |= {name: (old.get(name, "none"), new.get(name, "none")) for name in names}
    if hashes:
        changes = "; ".join(
            f"{_called(name)} has changed (SHA-256 {new[:12]}, was {old[:12]})"
            for name, (old, new) in hashes.items()
        )
        raise InputError(
            f"{str(root.parent)!r} holds a different study: {changes}. To redo only the cells "
            f"that use it ({len(using | outdated.keys())} of {len(plan.work)}), add --redo-changed "
            "(redo_changed=True in Python). Or undo the change, or choose another output folder."
        )


def _called(name: str) -> str:
    if name.endswith(".py"):
        return f"the file {name}"
    if ":" in name:
        return f"the function {name}, or something that it uses,"
    return name if " " in name else f"the module {name}"


def set_aside(root: Path, plan: Plan, record: Mapping[str, Any]) -> None:
    """Move the chunks that other code made to ``outdated/``, where nothing reads them."""
    for key in _outdated(root, plan, record):
        (root / "outdated").mkdir(exist_ok=True)
        with suppress(FileNotFoundError):  # Another shard has just moved them.
            (root / key).rename(root / "outdated" / f"{key}-{uuid.uuid4().hex[:8]}")
