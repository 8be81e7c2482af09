"""Checking the process that a user names. The processes are in `evtsim_kernels.paths.processes`."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from evtsim._core import checks
from evtsim._core.errors import InputError
from evtsim_kernels.paths.process import Process
from evtsim_kernels.registry import Registry

PROCESSES = Registry("evtsim_kernels.paths.processes", Process)  # type: ignore[type-abstract]


def parameters_of(name: str) -> dict[str, Any]:
    """A process's parameters, each with its default, or with None if it must be given."""
    return {
        field.name: None if field.default is dataclasses.MISSING else field.default
        for field in dataclasses.fields(PROCESSES[name])
    }


def as_mapping(process: Any) -> dict[str, Any]:
    """A process with a checked `name` and known keys."""
    given = dict(process) if isinstance(process, Mapping) else {"name": process}
    name = checks.choice("process", given.get("name"), PROCESSES)
    known = list(parameters_of(name))
    if unknown := [key for key in given if key not in ("name", *known)]:
        raise InputError(
            f"The process {name} takes {' and '.join(known) or 'no parameters'}, not "
            f"{unknown[0]!r}.{checks.near_miss(unknown[0], known)}"
        )
    return given


def checked_process(process: Any) -> Process:
    given = as_mapping(process)
    kind, values = PROCESSES[given["name"]], {}
    for field in dataclasses.fields(kind):
        name, bounds = field.name, dict(field.metadata)
        meaning, value = bounds.pop("meaning", "") or name, given.get(name, field.default)
        if value is dataclasses.MISSING:
            raise InputError(
                f"The process {given['name']} needs {meaning}: give process as "
                f"{{'name': {given['name']!r}, {name!r}: a number}}."
            )
        if not isinstance(field.default, bool):
            values[name] = checks.number(name, value, **bounds)
        elif isinstance(value, bool | np.bool_):
            values[name] = bool(value)
        else:
            raise InputError(f"{name} must be True or False, not {value!r:.80}.")
    try:
        return kind(**values)
    except ValueError as error:
        raise InputError(str(error)) from None
