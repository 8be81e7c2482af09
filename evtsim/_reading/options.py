"""The options of `read_series`, and the words in which messages point to them."""

import codecs
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from evtsim._core import checks
from evtsim._core.errors import InputError

OUTSIDE = (
    "Rows above or below the table are left out with --skip-rows and --skip-footer (in Python, "
    "skip_rows= and skip_footer=)."
)
NO_SEPARATOR = "\x1f"
_SEPARATORS = {
    "comma": ",",
    "semicolon": ";",
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "none": NO_SEPARATOR,
}
_DECIMALS = {"point": ".", "comma": ",", ".": ".", ",": ","}


@dataclass(frozen=True, kw_only=True)
class Options:
    """Checked options. None leaves the matter to the file."""

    column: str | int | None
    missing: tuple[str, ...]
    decimal: str | None
    date_column: str | int | None
    date_order: str | None
    sheet: str | int | None
    separator: str | None
    encoding: str | None
    header: bool | None
    skip_rows: int
    skip_footer: int | None
    where: tuple[tuple[str | int, tuple[str, ...]], ...]  # columns, and the entries to keep
    flag_column: str | int | None
    each: str | int | None  # the column whose entries name the series


def checked(**given: Any) -> Options:
    """The options in their one internal spelling."""
    given = dict.fromkeys(Options.__annotations__) | given
    given["where"] = _conditions(given["where"])
    for name in ("column", "date_column", "sheet", "flag_column", "each"):
        if given[name] is not None and not isinstance(given[name], str):
            given[name] = checks.count(f"{name}, unless it is a name,", given[name], 1)
    if given["decimal"] is not None:
        given["decimal"] = _DECIMALS[checks.choice("decimal", given["decimal"], _DECIMALS)]
    if given["date_order"] is not None:
        checks.choice("date_order", given["date_order"], ("dmy", "mdy", "ymd"))
    if given["header"] not in (None, True, False):
        raise InputError(f"header must be True, False or None, not {given['header']!r}.")
    if given["skip_footer"] is not None:
        given["skip_footer"] = checks.count("skip_footer", given["skip_footer"], 0, 10**6)
    given["skip_rows"] = checks.count("skip_rows", given["skip_rows"] or 0, 0)
    given["missing"] = _marks(given["missing"])
    given["separator"] = _separator(given["separator"])
    given["encoding"] = _encoding(given["encoding"])
    return Options(**given)


def flag(name: str, value: object = None) -> str:
    """An option as the command line and Python spell it."""
    option = "--" + name.replace("_", "-")
    if isinstance(value, bool):
        return f"{option if value else '--no-' + name} (in Python, {name}={value})"
    if value is None:
        return f"{option} (in Python, {name}=)"
    return f"{option} {value} (in Python, {name}={value!r})"


def quoted(text: str, most: int = 60) -> str:
    """A text from the file, short and with its control characters escaped."""
    text = text.strip()
    return repr(text if len(text) <= most else text[: most - 3] + "...")


def listed(items: Sequence[str], most: int = 12) -> str:
    """The first few items, and how many more there are."""
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def _marks(missing: Any) -> tuple[str, ...]:
    several = isinstance(missing, Iterable) and not isinstance(missing, str | bytes)
    marks = list(missing) if several else [] if missing is None else [missing]
    for mark in marks:
        if isinstance(mark, bool) or not isinstance(mark, str | numbers.Real):
            raise InputError(f"missing must hold texts and numbers, not {mark!r}.")
    return tuple(str(mark).strip().casefold() for mark in marks)


def _conditions(where: Any) -> tuple[tuple[str | int, tuple[str, ...]], ...]:
    """The pairs of a mapping, or of the command line's texts such as "station=Upper"."""
    where = [where] if isinstance(where, str) else () if where is None else where
    if isinstance(where, Mapping):
        pairs = list(where.items())
    elif isinstance(where, list | tuple) and all(isinstance(t, str) and "=" in t for t in where):
        pairs = [tuple(text.split("=", 1)) for text in where]
    else:
        raise InputError(
            "where must name a column and an entry, as in --where station=Upper (in Python, "
            f"where={{'station': 'Upper'}}), not {where!r:.60}."
        )
    found = []
    for name, wanted in pairs:
        several = isinstance(wanted, Iterable) and not isinstance(wanted, str | bytes)
        entries = list(wanted) if several else [wanted]
        if not entries or not all(isinstance(entry, str | numbers.Real) for entry in entries):
            raise InputError(f"where must give {name!r} texts or numbers, not {wanted!r:.60}.")
        if not isinstance(name, str):
            name = checks.count("A column in where, unless it is a name,", name, 1)
        found.append((name, tuple(map(str, entries))))
    return tuple(found)


def _separator(value: Any) -> str | None:
    if value is None:
        return None
    mark = _SEPARATORS.get(value.lower(), value) if isinstance(value, str) else ""
    if len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n\0':
        raise InputError(
            f"separator must be one punctuation mark, or tab, space or none, not {value!r}."
        )
    return mark


def _encoding(value: Any) -> str | None:
    if value is None:
        return None
    try:
        "a".encode(value)
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"encoding must name a text encoding, such as utf-8 or cp1251, not {value!r}."
        ) from None
    return codecs.lookup(value).name
