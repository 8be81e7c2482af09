"""From chunks to ``summary.csv``, the manifest and the kind's own files."""

from __future__ import annotations

import collections
import functools
import itertools
import os
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from evtsim._core.engine import device_notes
from evtsim._core.errors import InputError, warn
from evtsim._core.files import csv_text
from evtsim._core.memory import available_bytes
from evtsim._study import finished, provenance, raising, summary
from evtsim._study.configs import Config, validate
from evtsim._study.execution import import_kind
from evtsim._study.output.heavy_errors import dominated_notes
from evtsim._study.plan import Plan
from evtsim._study.status import Status, status_of
from evtsim._study.store import MANIFEST, PARTIAL, PLAN, ROWS, SUMMARY, Store
from evtsim._study.study import Finishing, Study
from evtsim._study.summarising import current_kind, stored_document, summarise
from evtsim._study.survey import Holding, survey
from evtsim._study.workers import Workers, nothing
from evtsim_kernels.pool import default_threads

_DELAY = 2.0  # seconds of work in this process, before others are worth their start
_MANY_CHUNKS = 5000  # which are sure to take longer than that
_MANY_NOTES = 0.25  # the share of a cell's replicates from which a run mentions a method's note
_ALWAYS = "notes.bounded_only"  # says what an estimator assumes, whatever the sample
_WORKER_BYTES, _REPLICATE_BYTES = 300 * 2**20, 64


def collecting_workers(plan: Plan, threads: int, *, with_kind: bool = True) -> Workers:
    """As many workers for checking, summarising and drawing as the threads and the memory allow."""
    if threads == 1 or plan.needs_main:
        return Workers()
    sizes = sorted(cell.replicates for cell in plan.cells if cell.skipped is None)
    needs = (_WORKER_BYTES + _REPLICATE_BYTES * size for size in [*sizes[::-1], *[0] * threads])
    room = available_bytes()
    count = sum(total < room for total in itertools.islice(itertools.accumulate(needs), threads))
    warm_up = (
        functools.partial(import_kind, plan.kind, plan.config_folder) if with_kind else nothing
    )
    return Workers(max(0, count - 1), delay=_DELAY * (plan.chunks < _MANY_CHUNKS), warm_up=warm_up)


def folder_status(folder: str | os.PathLike[str], threads: int) -> Status:
    """Check every file of a study, and count what is done. No kind and no user's file is run."""
    store = Store(folder)
    plan = store.load_plan()
    with collecting_workers(plan, threads, with_kind=False) as workers:
        return status_of(store, plan, survey(store, plan, None, workers))


def collect_folder(folder: str | os.PathLike[str], threads: int | None = None) -> Study | Status:
    """Collect a study from its folder alone, or say why there is nothing new to write."""
    store, threads = Store(folder), threads or default_threads()
    plan = store.load_plan()
    try:
        current_kind(plan)
    except InputError as error:
        status = folder_status(folder, threads)
        if status.complete and not status.collected:
            raise
        warn([f"Nothing was written. {error}"])
        return status
    with collecting_workers(plan, threads) as workers:
        holdings = survey(store, plan, None, workers)
        if not any(holding.gaps for holding in holdings):
            return collect(store, plan, holdings, workers, threads)
        partial = csv_text(*summarise(store, plan, holdings, workers)[0])
    try:
        store.write_file(PARTIAL, partial)
    except OSError as error:  # A full disk may be why it is incomplete. The counts matter more.
        warn([str(error)])
    return status_of(store, plan, holdings)


def collect(
    store: Store,
    plan: Plan,
    holdings: Sequence[Holding],
    workers: Workers,
    threads: int,
    config: Config | None = None,
) -> Study:
    """Write all that a complete study leaves. Without `config`, the folder's own is used."""
    began = time.perf_counter()
    table, tally = summarise(store, plan, holdings, workers)
    columns, rows = table
    _refuse_if_overtaken(store, plan)
    records = table.records()
    notes = raising.notes(records) + _failures(plan, records) + _missing_intervals(plan, records)
    notes += _cells_notes(records) + _doubts(plan, records) + _notes(plan, tally)
    notes += dominated_notes(records)
    if (store.read(ROWS) or {}).get("digest", plan.digest) != plan.digest:
        store.withdraw_results()  # of a run that was overtaken, and then killed
    record: dict[str, Any] = {"digest": plan.digest, "columns": columns, "rows": rows}
    record |= {"notes": notes, "files": store.finished_files(), "finished": False}
    store.write(ROWS, record)
    if plan.cells:
        store.write_file(SUMMARY, csv_text(columns, rows))
    (store.folder / PARTIAL).unlink(missing_ok=True)
    if config is None:
        try:
            config = validate(stored_document(store, plan), plan.config_folder)
        except InputError as error:
            if not plan.cells:
                raise
            notes.append(f"Only the summary was written, since the config no longer holds: {error}")
    members: dict[str, Any] = {"folder": store.folder, "cells": plan.cells}
    members |= {"_plan": plan, "_holdings": holdings}
    if config is not None:
        notes += [
            f"{name} has changed since the study ran. Its new text made the summary."
            for name, digest in config.kind_sources.items()
            if plan.sources.get(name, digest) != digest
        ]
        finishing = Finishing(**members, notes=tuple(notes), _workers=workers)
        with _recording_files(store, plan, record):
            config.kind.finish(config.model, finishing, plan.context(threads))
        notes += dict.fromkeys(finishing._more_notes)
    store.drop_damaged_shards()
    manifest = provenance.manifest(plan, store.read(MANIFEST)) | {
        "complete": True,
        "finished": provenance.now(),
        "device": provenance.device(plan.backend) if not plan.cells else _devices(tally),
        "collect_seconds": round(time.perf_counter() - began, 3),
        "simulated_on": tally.groups(),
        "notes": notes,
    }
    store.write(MANIFEST, manifest, indent=2)
    store.write(ROWS, record | {"finished": True})
    warn(notes)
    return Study(**members, notes=tuple(notes))


def _refuse_if_overtaken(store: Store, plan: Plan) -> None:
    """Another run may have aimed a new config at the folder. This one's results must then go."""
    if (store.read(PLAN) or {}).get("digest") != plan.digest:
        if store.summary_record(plan):
            store.withdraw_results()
        raise InputError(
            f"Another run has since changed the study in {str(store.folder)!r}, so this one "
            "writes no summary. Its chunks are kept."
        )


@contextmanager
def _recording_files(store: Store, plan: Plan, record: dict[str, Any]) -> Iterator[None]:
    """Enter in the summary's `record` the files that the block writes, even if it fails."""
    before = finished.listing(store.folder)
    try:
        yield
    finally:
        written = finished.written_since(store.folder, before, record["files"])
        written -= {SUMMARY, MANIFEST, PARTIAL}
        now = {
            name: finished.checksum(store.folder / name) for name in {*written, *record["files"]}
        }
        record["files"] = {
            name: digest
            for name, digest in sorted(now.items())
            if digest is not None and (name in written or digest == record["files"][name])
        }
        with suppress(OSError):  # On a full disk, the block's own error says more.
            store.write(ROWS, record)
    _refuse_if_overtaken(store, plan)


def _devices(tally: provenance.Tally) -> str:
    return ", ".join(sorted({group["device"] for group in tally.groups()}))


def _failures(plan: Plan, records: list[dict[str, Any]]) -> list[str]:
    """A note on the replicates that the kind counted as `failed`, so that none goes unseen."""
    failing = {
        index: record
        for index, record in enumerate(records)
        if isinstance(record.get("failed"), int) and record["failed"]
    }
    if not failing:
        return []
    index, worst = max(failing.items(), key=lambda item: item[1]["failed"] / item[1]["replicates"])
    note = (
        f"Replicates failed in {len(failing)} of {len(records)} cells, at worst {worst['failed']} "
        f"of {worst['replicates']} in cell {index} ({summary.label(plan.cells[index])})."
    )
    if worst.get("first_error") and "first_failed" in worst:
        note += (
            f" The first there: {worst['first_error'].rstrip('.')}. For its traceback, call "
            f"evtsim.rerun_replicate(FOLDER, {index}, {worst['first_failed']})."
        )
    return [note]


def _missing_intervals(plan: Plan, records: list[dict[str, Any]]) -> list[str]:
    """A note on users' methods that give an interval in only some replicates."""
    counts = {
        (index, column): round(share * record["replicates"]) - record["failed"]
        for index, record in enumerate(records)
        for column, share in record.items()
        if column.rpartition(".")[2] == "no_interval" and share and share < 1
        if "failed" in record and plan.cells[index].runs_users_code
    }
    if not (cells := {index for (index, _), count in counts.items() if count > 0}):
        return []
    index, column = max(counts, key=counts.__getitem__)
    target, replicates = column.rpartition(".")[0] or "xi", records[index]["replicates"]
    return [
        f"In {len(cells)} of {len(records)} cells, some replicates have no interval, and count as "
        f"not covered. At worst {counts[index, column]} of {replicates} have none for {target}, in "
        f"cell {index} ({summary.label(plan.cells[index])})."
    ]


def _cells_notes(records: list[dict[str, Any]]) -> list[str]:
    """The texts in the summary's column ``note``, each once."""
    texts = collections.Counter(r["note"] for r in records if isinstance(r.get("note"), str))
    return [f"In {count} of {len(records)} cells: {text}" for text, count in texts.most_common(10)]


def _doubts(plan: Plan, records: list[dict[str, Any]]) -> list[str]:
    """One note for all the cells in which a column ``notes.NAME`` counts many replicates."""
    counts = {
        (index, column.removeprefix("notes.")): count
        for index, record in enumerate(records)
        for column, count in record.items()
        if column.startswith("notes.") and isinstance(count, int)
        if count and count >= _MANY_NOTES * record["replicates"] and column != _ALWAYS
    }
    if not counts:
        return []
    names = ", ".join(sorted({name for _, name in counts}))
    index, name = max(counts, key=lambda key: counts[key] / records[key[0]]["replicates"])
    return [
        f"In {len({cell for cell, _ in counts})} of {len(records)} cells, {_MANY_NOTES:.0%} or "
        f"more of the replicates got a method's note ({names}), so "
        f"those results may mislead. At worst {counts[index, name]} of "
        f"{records[index]['replicates']} got {name}, in cell {index} "
        f"({summary.label(plan.cells[index])}). The summary's columns notes.NAME have the counts, "
        "and the manual's page on methods explains the names."
    ]


def _notes(plan: Plan, tally: provenance.Tally) -> list[str]:
    notes = []
    reasons = collections.Counter(cell.skipped for cell in plan.cells if cell.skipped is not None)
    if reasons:
        reason = reasons.most_common(1)[0][0].rstrip(".")
        notes.append(
            f"{reasons.total()} of {len(plan.cells)} cells cannot exist and were skipped"
            + (f": {reason}." if len(reasons) == 1 else f", for instance: {reason}.")
            + " The summary's column `skipped` has each reason."
        )
    notes += device_notes(plan.backend, _devices(tally))
    if len(tally.groups()) > 1:
        notes.append(
            "The chunks were made with different versions or types of processor, so a rerun "
            "agrees only up to rounding. manifest.json lists them."
        )
    return notes
