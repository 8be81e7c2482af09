"""A study's folder. Every file is written whole or not at all, and none is locked or appended to.

::

    summary.csv, manifest.json          and whatever the kind writes
    store/study.json                    the plan
    store/shards.json                   how many shards the last sharded run had
    store/summary.json                  the summary's rows with their types, and the plan's digest
    store/CELL/START-STOP.parquet       the chunks
"""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from evtsim._core.errors import InputError
from evtsim._core.files import output_folder, write_atomic
from evtsim._study import provenance
from evtsim._study.chunks import chunk_name
from evtsim._study.plan import Plan, Task, cell_record, to_json
from evtsim._study.protocol import Cell

FORMAT = 1
PLAN, SHARDS, ROWS = "store/study.json", "store/shards.json", "store/summary.json"
MANIFEST, SUMMARY, PARTIAL = "manifest.json", "summary.csv", "summary.partial.csv"
_FIXED = ("kind", "revision", "seed", "backend")


class Store:
    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).absolute()
        self.root = self.folder / "store"

    def holds_study(self) -> bool:
        return os.path.isfile(self.folder / PLAN)  # noqa: PTH113 (it never raises)

    def read(self, name: str) -> dict[str, Any] | None:
        """A JSON record, or None if it is absent or damaged."""
        try:
            record = json.loads((self.folder / name).read_bytes())
        except (FileNotFoundError, NotADirectoryError, ValueError):
            return None
        if not (isinstance(record, dict) and isinstance(record.get("format"), int)):
            return None
        if record["format"] > FORMAT:
            raise InputError(
                f"{self.folder / name} has format {record['format']}, and this evtsim reads "
                f"format {FORMAT}. Upgrade evtsim."
            )
        return record

    def write(self, name: str, record: Mapping[str, Any], indent: int | None = None) -> None:
        self.write_file(name, to_json({"format": FORMAT, **record}, indent=indent) + "\n")

    def write_file(self, name: str, content: bytes | str) -> None:
        path = self.folder / name
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_atomic(path, content)
        except OSError as error:
            raise OSError(
                error.errno,
                f"Cannot write {path}: {error.strerror}. Finished chunks are kept. Make room or "
                "mend the folder, and run the same command again.",
            ) from None

    def write_chunk(self, task: Task, data: bytes) -> None:
        self.write_file(f"store/{chunk_name(task.cell_id, task.start, task.stop)}", data)

    def load_plan(self) -> Plan:
        """The plan of the latest run that was aimed at this folder."""
        if not self.holds_study():
            raise InputError(
                f"{str(self.folder)!r} holds no study. Name the folder that was given as --out."
            )
        record = self.read(PLAN) or {}
        try:
            return Plan(
                **{key: record[key] for key in (*_FIXED, "config")},
                config_folder=self._config_folder(record),
                data_dir=record["data_dir"] and Path(record["data_dir"]),
                cells=tuple(Cell(**cell) for cell in record["cells"]),
            )
        except (KeyError, TypeError):
            raise InputError(
                f"{self.folder / PLAN} is damaged. Delete it and run the same config into this "
                "folder again: the finished chunks will be used."
            ) from None

    def _config_folder(self, record: Mapping[str, Any]) -> Path:
        """Where the config was, or where it is if it has moved together with this folder."""
        folder = Path(record["config_folder"])
        moved = (self.folder / record["config_folder_from_here"]).resolve()
        return moved if moved.is_dir() and not folder.is_dir() else folder

    def check(self, plan: Plan) -> dict[str, str]:
        """Refuse a plan that may not join what is here. Gives the users' files met so far."""
        sources = {name: digest for cell in plan.cells for name, digest in cell.sources.items()}
        if not self.holds_study():
            for name in (SUMMARY, MANIFEST):
                if os.path.exists(self.folder / name) and not self.root.is_dir():  # noqa: PTH110
                    raise InputError(
                        f"{str(self.folder)!r} has a {name} that belongs to no study here, and a "
                        "run would replace it. Move it, or choose another output folder."
                    )
            return sources
        old = self.load_plan()
        differences = [
            f"{key} is {getattr(plan, key)}, but the folder has {key} {getattr(old, key)}"
            for key in _FIXED
            if getattr(plan, key) != getattr(old, key)
        ][: 1 if plan.kind != old.kind else None]
        # Until a chunk is stored, a user may still mend a file.
        known = (self.read(PLAN) or {}).get("sources", {})
        known = known if any(self.root.glob("*/*.parquet")) else {}
        differences += [
            f"the file {name} has changed (SHA-256 {digest[:12]}, was {known[name][:12]})"
            for name, digest in sources.items()
            if known.get(name, digest) != digest
        ]
        if differences:
            raise InputError(
                f"{str(self.folder)!r} holds a different study: {'; '.join(differences)}. Their "
                "results must not mix. Choose another output folder, or undo the change."
            )
        return known | sources

    def adopt(self, plan: Plan) -> None:
        """Make `plan` this folder's plan, and withdraw a summary that belongs to another."""
        sources = self.check(plan)
        output_folder(self.folder)
        self.root.mkdir(exist_ok=True)
        old = self.read(PLAN) or {}
        changed = old.get("digest") != plan.digest
        if changed:
            for name in (SUMMARY, PARTIAL, ROWS):
                (self.folder / name).unlink(missing_ok=True)
            self.write(MANIFEST, provenance.manifest(plan, self.read(MANIFEST)), indent=2)
        record = {
            **{key: getattr(plan, key) for key in _FIXED},
            "digest": plan.digest,
            "config": plan.config,
            "config_folder": str(plan.config_folder),
            "config_folder_from_here": _relative(plan.config_folder, self.folder),
            "data_dir": plan.data_dir and str(plan.data_dir),
            "sources": sources,
        }
        if changed or any(old.get(key) != value for key, value in record.items()):
            self.write(PLAN, record | {"cells": [cell_record(cell) for cell in plan.cells]})

    def shards(self) -> int | None:
        return (self.read(SHARDS) or {}).get("shards")

    def set_shards(self, total: int) -> None:
        if self.shards() != total:
            self.write(SHARDS, {"shards": total})

    def summary_record(self, plan: Plan) -> dict[str, Any] | None:
        """The stored summary, if it is this plan's."""
        record = self.read(ROWS)
        return record if record and record.get("digest") == plan.digest else None


def _relative(path: Path, start: Path) -> str:
    try:
        return os.path.relpath(path, start.resolve())
    except ValueError:  # on another Windows drive
        return str(path)
