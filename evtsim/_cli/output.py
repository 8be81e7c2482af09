"""What commands print, and their exit statuses."""

import contextlib
import json
import re
import sys
import warnings
from collections.abc import Iterator
from typing import Any, TextIO

from evtsim._core.errors import EvtsimWarning, InputError

FAILURE, BAD_INPUT, INCOMPLETE = 1, 2, 3

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def show(text: object) -> None:
    """Print a result on standard output, as plain text."""
    _write(str(text), sys.stdout)


def tell(text: object) -> None:
    """Print a message on standard error, as plain text."""
    _write(str(text), sys.stderr)


def show_json(value: Any) -> None:
    """Print one object of strict JSON."""
    from evtsim._core.results import plain

    print(json.dumps(plain(value), allow_nan=False))


def _write(text: str, stream: TextIO) -> None:
    # Control characters from a user's file must not steer the terminal.
    text = _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", text)
    encoding = stream.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream)


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Within this, notes give no warning, since the command prints them after its result.

    An error leaves no result, so it takes the notes so far, which may explain it.
    """
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", EvtsimWarning)
        try:
            yield
        except InputError as error:
            for warning in caught:
                error.add_note(str(warning.message))
            raise
    for warning in caught:
        if warning.category is not EvtsimWarning:
            warnings.showwarning(
                warning.message, warning.category, warning.filename, warning.lineno
            )
