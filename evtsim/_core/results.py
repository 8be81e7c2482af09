"""What all results share: they explain themselves in words, and convert to strict JSON."""

import dataclasses
import html
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from evtsim._core.notes import Note


class Result:
    """Base of ``@dataclass(frozen=True, kw_only=True, eq=False, repr=False)`` results."""

    def _describe(self) -> str:
        """The result in a few plain lines, without its notes."""
        raise NotImplementedError

    def __repr__(self) -> str:
        notes = [f"Note: {note}" for note in getattr(self, "notes", ())]
        return "\n".join([self._describe(), *notes])

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{html.escape(repr(self))}</pre>'

    def to_dict(self) -> dict[str, Any]:
        """The public fields as plain Python, with None for what is infinite or undefined."""
        names = [field.name for field in dataclasses.fields(self)]  # type: ignore[arg-type]
        return {name: plain(getattr(self, name)) for name in names if not name.startswith("_")}


def plain(value: Any) -> Any:
    """`value` in the types that strict JSON has."""
    if isinstance(value, Result):
        return value.to_dict()
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiu":
        return np.where(np.isfinite(value), value, None).tolist()  # type: ignore[call-overload]
    if isinstance(value, np.ndarray | np.generic):
        return plain((value.astype(str) if value.dtype.kind == "M" else value).tolist())
    if isinstance(value, Note):
        return str(value)
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
