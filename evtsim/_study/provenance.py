"""Where and with what a result was made."""

from __future__ import annotations

import os
import platform
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from evtsim._core.engine import device_notes, engine
from evtsim._study.plan import Plan
from evtsim._version import __version__


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


@cache
def environment(backend: str) -> dict[str, Any]:
    """What the promise of equal bytes depends on."""
    versions = {"evtsim": __version__, "python": platform.python_version()}
    for name in ("numpy", "scipy", "numba", *(["jax", "jaxlib"] if backend == "jax" else [])):
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return {"versions": versions, "cpu": _cpu(), "backend": backend}


def device(backend: str) -> str:
    """The device that this process simulates on."""
    return engine(backend).device


def require_promised_gpu(backend: str) -> None:
    """Stop a job that was given a GPU from spending its hours on the CPU."""
    from_slurm = os.environ.get("SLURM_JOB_GPUS") or int(os.environ.get("SLURM_GPUS_ON_NODE") or 0)
    required = os.environ.get("EVTSIM_REQUIRE_GPU", "1" if from_slurm else "0") != "0"
    if required and device_notes(backend, device(backend)):
        raise OSError(
            f"This job asked for a GPU, but JAX finds none on {platform.node()}. Check the driver, "
            "and that the extra `cuda` is installed. EVTSIM_REQUIRE_GPU=0 lets it run on the CPU."
        )


def of_chunk(backend: str, seconds: float) -> dict[str, Any]:
    return {
        "environment": environment(backend) | {"device": device(backend)},
        "host": platform.node(),
        "finished": now(),
        "seconds": round(seconds, 6),
    }


def manifest(plan: Plan, earlier: Mapping[str, Any] | None) -> dict[str, Any]:
    """The manifest of a study that is under way."""
    return {
        "kind": plan.kind,
        "revision": plan.revision,
        "seed": plan.seed,
        "complete": False,
        "cells": len(plan.cells),
        "replicates": plan.replicates,
        "started": (earlier or {}).get("started", now()),
        "finished": None,
        "host": platform.node(),
        **environment(plan.backend),
        "config": plan.config,
        "sources": plan.sources,
        "config_folder": str(plan.config_folder),
        "data_dir": plan.data_dir and str(plan.data_dir),
    }


class Tally:
    """The chunks' provenance, summed by environment."""

    def __init__(self) -> None:
        self._groups: list[tuple[Mapping[str, Any], set[str], dict[str, Any]]] = []

    def add(self, chunk: Mapping[str, Any]) -> None:
        """Count one chunk, from the provenance in its footer."""
        time = chunk["finished"]
        totals = {"chunks": 1, "seconds": chunk["seconds"], "first": time, "last": time}
        self._add(chunk["environment"], {chunk["host"]}, totals)

    def merge(self, other: Tally) -> None:
        """Count all the chunks of another tally."""
        for group in other._groups:
            self._add(*group)

    def _add(self, place: Mapping[str, Any], hosts: set[str], more: dict[str, Any]) -> None:
        group = next((group for group in self._groups if group[0] == place), None)
        if group is None:
            self._groups.append((place, set(hosts), dict(more)))
            return
        group[1].update(hosts)
        totals = group[2]
        totals["chunks"] += more["chunks"]
        totals["seconds"] = round(totals["seconds"] + more["seconds"], 6)
        totals["first"] = min(totals["first"], more["first"])
        totals["last"] = max(totals["last"], more["last"])

    def groups(self) -> list[dict[str, Any]]:
        return [
            {**place, "hosts": sorted(hosts), **totals} for place, hosts, totals in self._groups
        ]


def _cpu() -> str:
    with suppress(OSError), Path("/proc/cpuinfo").open() as lines:
        for line in lines:
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
