"""The project's one error class and one warning class."""

import sys
import warnings
from collections.abc import Iterable
from types import FrameType


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy."""


class EvtsimWarning(UserWarning):
    """A result deserves doubt. The same words stand in its ``.notes``."""


def warn(notes: Iterable[str]) -> None:
    """Warn once for each note, pointing at the first caller outside the library."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").startswith("evtsim."):
        frame, level = frame.f_back, level + 1
    for note in notes:
        warnings.warn(note, EvtsimWarning, stacklevel=level)
