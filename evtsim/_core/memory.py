"""How much memory this process can still take."""

from pathlib import Path

import psutil

_GROUPS = Path("/sys/fs/cgroup")


def available_bytes() -> int:
    """The free memory of the machine, or the limit of a container or a job if that is lower."""
    return min([int(psutil.virtual_memory().available), *_group_limits()])


def _group_limits() -> list[int]:
    """The memory limits of this process's control groups and their parents, on Linux."""
    try:
        lines = Path("/proc/self/cgroup").read_text().splitlines()
    except OSError:
        return []
    limits = []
    for _, controllers, name in (line.split(":", 2) for line in lines):
        if controllers in ("", "memory"):
            group = Path(name.lstrip("/"))
            file = "memory.limit_in_bytes" if controllers else "memory.max"
            for folder in (group, *group.parents):
                try:
                    limits.append(int((_GROUPS / controllers / folder / file).read_text()))
                except (OSError, ValueError):  # no such group here, or "max"
                    continue
    return limits
