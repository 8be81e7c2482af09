"""The table file: a NumPy ``.npz`` archive with a JSON header, a checksum and no pickle.

Members are ``header`` (UTF-8 JSON, with ``format``), ``checksum``, ``axis.NAME`` and
``array.NAME``. The checksum is the SHA-256 of all other members, with their names and shapes.
Format 2 adds the header's key ``discrete``. A table without such axes is written in format 1.
"""

import hashlib
import io
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core.errors import InputError
from evtsim._version import __version__

FORMAT = 2
SUFFIX = ".npz"
_ROUNDING = 1e-12


@dataclass(frozen=True, kw_only=True, eq=False)
class Table:
    """Simulated values on a grid, with what is needed to simulate them again.

    `kind` is the study kind that built it, and `config` that study's whole config. An array's
    standard errors stand beside it as ``NAME_se``. The axes named in `discrete` have no values
    between their nodes.
    """

    kind: str
    config: Mapping[str, Any]
    seed: int
    paths: int
    steps: int | None
    axes: Mapping[str, NDArray[Any]]
    arrays: Mapping[str, NDArray[Any]]
    discrete: Sequence[str] = ()
    built_by: str = __version__
    path: Path | None = None

    @property
    def format(self) -> int:
        return FORMAT if self.discrete else 1

    def holds(self, axis: str, value: Any) -> Any:
        """Whether `value` lies within an ascending axis, up to rounding: 3 * 0.2 is above 0.6."""
        low, high = float(self.axes[axis][0]), float(self.axes[axis][-1])
        return (low - _ROUNDING * abs(low) <= value) & (value <= high + _ROUNDING * abs(high))

    def reach(self) -> str:
        """The range of each axis, in words."""
        return ", ".join(f"{name} {self._span(name)}" for name in self.axes)

    def _span(self, name: str) -> str:
        axis = self.axes[name]
        if name in self.discrete:
            return "{" + ", ".join(map(str, axis.tolist())) + "}"
        low, high = f"{axis.min():.9g}", f"{axis.max():.9g}"
        return low if low == high else f"{low} to {high}"


def write_table(table: Table, path: Path) -> None:
    """Store `table` at `path`."""
    from evtsim._core.files import write_atomic

    fields = ("format", "kind", "config", "seed", "paths", "steps", "built_by")
    header = {name: getattr(table, name) for name in fields}
    header |= {"discrete": list(table.discrete)} if table.discrete else {}
    members: dict[str, Any] = {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)}
    members |= {f"axis.{name}": np.asarray(axis) for name, axis in table.axes.items()}
    members |= {f"array.{name}": np.asarray(array) for name, array in table.arrays.items()}
    archive = io.BytesIO()
    np.savez_compressed(archive, checksum=_checksum(members), **members)
    write_atomic(path, archive.getvalue())


def read_table(path: Path) -> Table:
    """The table at `path`. A damaged file, or one from a later format, is refused."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read the table {str(path)!r}: {error.strerror}.") from None
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as archive:
            members = {name: archive[name] for name in archive.files}
        header = json.loads(members["header"].tobytes())
        version = header.pop("format")
    except Exception:  # zipfile, zlib and NumPy each fail in several ways
        raise _damaged(path, "it is not a readable table archive") from None
    if version not in range(1, FORMAT + 1):
        raise InputError(
            f"The table {str(path)!r} has format {version}, and evtsim {__version__} reads "
            f"formats up to {FORMAT}. Upgrade evtsim to use it."
        )
    if not np.array_equal(members.pop("checksum", ()), _checksum(members)):
        raise _damaged(path, "its checksum does not match")
    return Table(**header, axes=_part(members, "axis."), arrays=_part(members, "array."), path=path)


def _part(members: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    return {name.removeprefix(prefix): a for name, a in members.items() if name.startswith(prefix)}


def _checksum(members: Mapping[str, NDArray[Any]]) -> NDArray[np.uint8]:
    digest = hashlib.sha256()
    for name, array in sorted(members.items()):
        digest.update(f"{name} {array.dtype.str} {array.shape}".encode())
        digest.update(array.tobytes())
    return np.frombuffer(digest.digest(), np.uint8)


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(
        f"The table {str(path)!r} is damaged: {cause}. Build or save it again, or reinstall the "
        "package that ships it."
    )
