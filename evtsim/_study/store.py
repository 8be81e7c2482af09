"""A study's folder. Every file is written whole or not at all, and none is locked or appended to.

::

    summary.csv, manifest.json          and whatever the kind writes
    store/study.json                    the plan
    store/shards.json                   how many shards the last sharded run had
    store/summary.json                  the summary's typed rows, the plan's digest, and the
                                        checksums of the kind's files
    store/outdated/                     the kind's files of an earlier config, and the chunks of
                                        earlier code
    store/CELL/START-STOP.parquet       the chunks

Each JSON file ends with the key ``sha256``, the checksum of all its other keys and values. The
first release wrote none, so a file without one is checked against what else the folder holds.
"""

from __future__ import annotations

import hashlib
import json
import os
import shlex
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from evtsim._core.errors import InputError, warn
from evtsim._core.files import csv_text, output_folder, read_shared, write_atomic
from evtsim._study import changes, finished, provenance
from evtsim._study.chunks import chunk_name
from evtsim._study.plan import MAX_SHARDS, Bundle, Plan, Task, cell_record, to_json
from evtsim._study.protocol import Cell

FORMAT = 1
PLAN, SHARDS, ROWS = "store/study.json", "store/shards.json", "store/summary.json"
MANIFEST, SUMMARY, PARTIAL = "manifest.json", "summary.csv", "summary.partial.csv"
_FIXED = ("kind", "revision", "seed", "backend")
_WRITERS = 8


class Store:
    """A study's folder. With `redo_changed`, it takes a plan whose users' files were edited."""

    def __init__(self, folder: str | os.PathLike[str], *, redo_changed: bool = False) -> None:
        self._redo_changed = redo_changed
        self.folder = Path(folder).absolute()
        self.root = self.folder / "store"

    def holds_study(self) -> bool:
        return self.has(PLAN) or (self.has(MANIFEST) and self.root.is_dir())

    def has(self, name: str) -> bool:
        return os.path.isfile(self.folder / name)  # noqa: PTH113 (it never raises)

    def read(self, name: str) -> dict[str, Any] | None:
        """A JSON record, or None if it is absent or damaged."""
        try:
            record = json.loads(read_shared(self.folder / name))
        except (FileNotFoundError, NotADirectoryError, ValueError, RecursionError):
            return None
        if not (isinstance(record, dict) and isinstance(record.get("format"), int)):
            return None
        if record["format"] > FORMAT:
            raise InputError(
                f"{self.folder / name} has format {record['format']}, and this evtsim reads "
                f"format {FORMAT}. Upgrade evtsim."
            )
        signed = record.get("sha256")
        return record if "sha256" not in record or signed == _checksum(record) else None

    def write(self, name: str, record: Mapping[str, Any], indent: int | None = None) -> None:
        """Write a JSON record, unless it is there already: other shards may be reading it."""
        record = {"format": FORMAT, **record}
        text = to_json(record | {"sha256": _checksum(record)}, indent=indent) + "\n"
        with suppress(OSError):
            if read_shared(self.folder / name) == text.encode():
                return
        self.write_file(name, text)

    def write_file(self, name: str, content: bytes | str) -> None:
        path = self.folder / name
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_atomic(path, content)
        except OSError as error:
            raise OSError(
                error.errno,
                f"Cannot write {path}: {os.strerror(error.errno or 0)}. Finished chunks are kept. "
                "Make room or mend the folder, and run the same command again.",
            ) from None

    def write_chunk(self, task: Task, data: bytes) -> None:
        self.write_file(f"store/{chunk_name(task.cell_id, task.start, task.stop)}", data)

    def write_chunks(self, bundle: Bundle, files: Iterable[bytes]) -> None:
        """Write a file for each task. Several wait for the disk side by side."""
        if len(bundle) == 1:
            return self.write_chunk(bundle[0], *files)
        with ThreadPoolExecutor(_WRITERS) as writers:
            list(writers.map(self.write_chunk, bundle, files))

    def load_plan(self) -> Plan:
        """The plan of the latest run that was aimed at this folder."""
        if not self.holds_study():
            raise InputError(
                f"{str(self.folder)!r} holds no study. Name the folder that was given as --out."
            )
        plan = self._sound_plan()[0]
        if plan is None:
            folder = shlex.quote(str(self.folder))
            config = "CONFIG" if self.config_in_manifest() is None else folder
            raise InputError(
                f"{self.folder / PLAN} is {'damaged' if self.has(PLAN) else 'missing'}. To mend "
                f"it and keep the finished chunks: evtsim run {config} --out {folder}"
            )
        return plan

    def _sound_plan(self) -> tuple[Plan | None, dict[str, Any]]:
        """The stored plan and its record, or None and an empty record if it is not sound."""
        record = self.read(PLAN) or {}
        try:
            plan = Plan(
                **{key: record[key] for key in (*_FIXED, "config")},
                config_folder=self._config_folder(record),
                data_dir=record["data_dir"] and Path(record["data_dir"]),
                cells=tuple(Cell(**cell) for cell in record["cells"]),
            )
            if plan.digest == record["digest"]:
                return plan, record | {"sources": record["sources"] | plan.sources}
        except (KeyError, TypeError, ValueError):
            pass
        return None, {}

    def remembered_config(self) -> tuple[dict[str, Any], Path, Path | None]:
        """The latest run's config, its folder and its data folder. The manifest has a spare."""
        if self._sound_plan()[0] is None and (spare := self.config_in_manifest()) is not None:
            warn([f"{self.folder / PLAN} is damaged, so the config in {MANIFEST} is used."])
            return spare
        plan = self.load_plan()
        return dict(plan.config), plan.config_folder, plan.data_dir

    def config_in_manifest(self) -> tuple[dict[str, Any], Path, Path | None] | None:
        """An older manifest does not say where the config was, and the working folder serves."""
        record = self.read(MANIFEST) or {}
        if not isinstance(record.get("config"), dict):
            return None
        data = record.get("data_dir")
        return (
            record["config"],
            Path(record.get("config_folder", "")).absolute(),
            data and Path(data),
        )

    def _config_folder(self, record: Mapping[str, Any]) -> Path:
        """Where the config was, or where it is if it has moved together with this folder."""
        folder = Path(record["config_folder"])
        moved = (self.folder / record["config_folder_from_here"]).resolve()
        return moved if moved.is_dir() and not folder.is_dir() else folder

    def check(self, plan: Plan) -> dict[str, Any]:
        """Refuse a plan that may not join what is here. Gives the record of the earlier plan."""
        if not self.holds_study():
            for name in (SUMMARY, MANIFEST):
                if os.path.exists(self.folder / name) and not self.root.is_dir():  # noqa: PTH110
                    raise InputError(
                        f"{str(self.folder)!r} has a {name} that belongs to no study here, and a "
                        "run would replace it. Move it, or choose another output folder."
                    )
            return {}
        record = self._sound_plan()[1]
        old = record or self.read(MANIFEST) or {}
        differences = [
            f"{key} is {getattr(plan, key)}, but the folder has {key} {old[key]}"
            for key in _FIXED
            if old.get(key, getattr(plan, key)) != getattr(plan, key)
        ][: 1 if plan.kind != old.get("kind") else None]
        if differences:
            raise InputError(
                f"{str(self.folder)!r} holds a different study: {'; '.join(differences)}. Their "
                "results must not mix. Choose another output folder, or undo the change."
            )
        if not any(self.root.glob("*/*.parquet")):  # Until then, a user may still mend a file.
            return record and record | {"sources": {}}
        if not self._redo_changed:
            changes.refuse_changed_code(self.root, plan, old)
        return record

    def dealt_as_before(self, plan: Plan) -> Plan:
        """`plan`, without its groups if shards have begun the same work without them.

        Otherwise the shards that ``status`` named as missing would not finish the study.
        """
        earlier = self._sound_plan()[0] if self.shards() else None
        if earlier is None or any(cell.group for cell in earlier.cells):
            return plan
        if list(earlier.work) != list(plan.work):
            return plan
        return replace(plan, cells=tuple(replace(cell, group=None) for cell in plan.cells))

    def adopt(self, plan: Plan) -> None:
        """Make `plan` this folder's plan, and withdraw the results of another."""
        old = self.check(plan)
        output_folder(self.folder)
        self.root.mkdir(exist_ok=True)
        changes.set_aside(self.root, plan, old)
        changed = old.get("digest") != plan.digest
        if changed:
            self.withdraw_results()
        if changed or self.manifest(plan) is None:
            self.write(MANIFEST, provenance.manifest(plan, self.read(MANIFEST)), indent=2)
        self.drop_damaged_shards()
        record = {
            **{key: getattr(plan, key) for key in _FIXED},
            "digest": plan.digest,
            "config": plan.config,
            "config_folder": str(plan.config_folder),
            "config_folder_from_here": _relative(plan.config_folder, self.folder),
            "data_dir": plan.data_dir and str(plan.data_dir),
            "sources": old.get("sources", {}) | plan.sources,
        }
        if fingerprints := old.get("fingerprints", {}) | changes.fingerprints(plan):
            record["fingerprints"] = fingerprints
        if "sha256" not in old or any(old.get(key) != value for key, value in record.items()):
            self.write(PLAN, record | {"cells": [cell_record(cell) for cell in plan.cells]})

    def withdraw_results(self) -> None:
        """Remove the summary, and move the kind's files away: a user may have edited one."""
        record = self.read(ROWS) or {}
        names = list(self.finished_files())
        if "files" not in record:
            names = finished.written_while_collecting(self.folder, self.read(MANIFEST) or {})
        for name in set(names) - {SUMMARY, MANIFEST}:
            (self.root / "outdated").mkdir(exist_ok=True)
            with suppress(FileNotFoundError):
                (self.folder / name).replace(self.root / "outdated" / name)
        for name in (SUMMARY, PARTIAL, ROWS):  # The list of the files goes last.
            (self.folder / name).unlink(missing_ok=True)

    def finished_files(self) -> dict[str, str]:
        """The SHA-256 of each file that the kind wrote at the latest collection, by its name."""
        files = (self.read(ROWS) or {}).get("files", {})
        return {name: digest for name, digest in files.items() if Path(name).name == name}

    def changed_finished_files(self) -> tuple[str, ...]:
        """Those of `finished_files` that are damaged or missing."""
        files = self.finished_files()
        return tuple(name for name in files if finished.checksum(self.folder / name) != files[name])

    def shards(self) -> int | None:
        """How many shards the latest sharded run had, if that is known."""
        total = (self.read(SHARDS) or {}).get("shards")
        return total if type(total) is int and 1 <= total <= MAX_SHARDS else None

    def set_shards(self, total: int) -> None:
        if self.shards() != total:
            self.write(SHARDS, {"shards": total})

    def drop_damaged_shards(self) -> None:
        """The number serves only to name the missing shards, so it can be done without."""
        if self.has(SHARDS) and self.shards() is None:
            (self.folder / SHARDS).unlink(missing_ok=True)

    def manifest(self, plan: Plan) -> dict[str, Any] | None:
        """The stored manifest, if it is sound and this plan's."""
        record, fresh = self.read(MANIFEST) or {}, provenance.manifest(plan, None)
        keys = (*_FIXED, "cells", "replicates", "config", "sources")
        same = all(to_json(record.get(key)) == to_json(fresh[key]) for key in keys)
        return record if same else None

    def summary_record(self, plan: Plan) -> dict[str, Any] | None:
        """The stored summary, if it is sound and this plan's."""
        record = self.read(ROWS) or {}
        columns, rows, notes = (record.get(key) for key in ("columns", "rows", "notes"))
        sound = (
            record.get("digest") == plan.digest
            and isinstance(columns, list)
            and isinstance(rows, list)
            and isinstance(notes, list)
            and len(rows) == len(plan.cells)
            and all(isinstance(row, list) and len(row) == len(columns) for row in rows)
        )
        return record if sound else None

    def damaged_files(self, plan: Plan) -> tuple[str, ...]:
        """The runner's files, other than the plan and the chunks, that fail their check."""
        record = self.summary_record(plan)
        faults = {SHARDS: not self.shards(), MANIFEST: not self.manifest(plan), ROWS: not record}
        if record and record.get("finished") and self.has(SUMMARY):
            text = csv_text(record["columns"], record["rows"]).encode(errors="backslashreplace")
            stored = read_shared(self.folder / SUMMARY)
            faults[SUMMARY] = stored.replace(b"\r\n", b"\n") != text.replace(b"\r\n", b"\n")
            faults[ROWS] = faults[SUMMARY] and "sha256" not in record  # It may be either of them.
        return tuple(name for name, fault in faults.items() if fault and self.has(name))


def _checksum(record: Mapping[str, Any]) -> str:
    text = to_json({key: value for key, value in record.items() if key != "sha256"})
    return hashlib.sha256(text.encode()).hexdigest()


def _relative(path: Path, start: Path) -> str:
    try:
        return os.path.relpath(path, start.resolve())
    except ValueError:  # on another Windows drive
        return str(path)
