"""The options of `read_series`, and the words in which messages point to them."""

import contextlib
import datetime
import numbers
import re
import shlex
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from evtsim._core import checks
from evtsim._core.errors import InputError

OUTSIDE = (
    "Rows above or below the table are left out with --skip-rows and --skip-footer (in Python, "
    "skip_rows= and skip_footer=)."
)
DECIMAL_YEAR = "decimal-year"
NO_SEPARATOR = "\x1f"
_SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}
_SEPARATORS["none"] = NO_SEPARATOR
_DECIMALS = {"point": ".", "comma": ",", ".": ".", ",": ","}
NO_DATES = '--date-column none (in Python, date_column="none")'


class Options:
    """The keywords of `read_series`, checked and in one spelling. None leaves a matter to the file.

    `date_column` is empty to read no dates, and `where` has columns with the entries to keep.
    `flag_column` says which values are censored, and the entries of `each` name the series.
    """

    def __init__(self, **keywords: Any) -> None:
        given = {name: value for name, value in keywords.items() if value is not None}
        given["missing"] = _several(given.get("missing"))
        for name, (is_valid, expected) in _RULES.items():
            if name in given and not is_valid(given[name]):
                raise InputError(f"{name} must be {expected}, not {given[name]!r:.60}.")
        self.column, self.sheet, self.flag_column, self.each = (
            _name(name, given.get(name)) for name in ("column", "sheet", "flag_column", "each")
        )
        self.where = _conditions(given.get("where", ()))
        self.missing = tuple(str(mark).strip().casefold() for mark in given["missing"])
        self.decimal = _DECIMALS.get(given.get("decimal", ""))
        dates = [_name("date_column", one) for one in _several(given.get("date_column"))]
        self.date_column = [] if [str(one).lower() for one in dates] == ["none"] else dates or None
        self.date_format, self.date_order = given.get("date_format"), given.get("date_order")
        separator = given.get("separator", "")
        self.separator: str = _SEPARATORS.get(separator.lower(), separator)
        self.encoding, self.header = given.get("encoding"), given.get("header")
        self.skip_rows = checks.count("skip_rows", given.get("skip_rows", 0), 0)
        footer = given.get("skip_footer")
        self.skip_footer = None if footer is None else checks.count("skip_footer", footer, 0, 10**6)


def flag(name: str, value: object = None) -> str:
    """An option as the command line and Python spell it."""
    option = "--" + name.replace("_", "-")
    if value is None:
        return f"{option} (in Python, {name}=)"
    return f"{option} {shlex.quote(str(value))} (in Python, {name}={value!r})"


def quoted(text: str, most: int = 60) -> str:
    """A text from the file, short and with its control characters escaped."""
    text = text.strip()
    return repr(text if len(text) <= most else text[: most - 3] + "...")


def listed(items: Sequence[str], most: int = 12) -> str:
    """The first few items, and how many more there are."""
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def _several(value: Any) -> list[Any]:
    """The values of an option that may be repeated."""
    several = isinstance(value, Iterable) and not isinstance(value, str | bytes)
    return list(value) if several else [] if value is None else [value]


def _name(option: str, value: Any) -> Any:
    """A column's or a sheet's name, or its number."""
    if value is None or isinstance(value, str):
        return value
    return checks.count(f"{option}, unless it is a name,", value, 1)


def _conditions(where: Any) -> list[tuple[str | int, list[str]]]:
    """The pairs of a mapping, or of the command line's texts such as "station=Upper"."""
    where = [where] if isinstance(where, str) else where
    if isinstance(where, Mapping):
        pairs = list(where.items())
    elif isinstance(where, list | tuple) and all(isinstance(t, str) and "=" in t for t in where):
        pairs = [tuple(text.split("=", 1)) for text in where]
    else:
        raise InputError(
            "where must name a column and an entry, as in --where station=Upper (in Python, "
            f"where={{'station': 'Upper'}}), not {where!r:.60}."
        )
    for name, wanted in pairs:
        entries = _several(wanted)
        if not entries or not all(isinstance(entry, str | numbers.Real) for entry in entries):
            raise InputError(f"where must give {name!r} texts or numbers, not {wanted!r:.60}.")
    return [(_name("A column in where", name), [*map(str, _several(one))]) for name, one in pairs]


def _are_marks(missing: Any) -> bool:
    return all(isinstance(m, str | numbers.Real) and not isinstance(m, bool) for m in missing)


def _is_separator(value: Any) -> bool:
    mark = _SEPARATORS.get(value.lower(), value) if isinstance(value, str) else ""
    return len(mark) == 1 and mark.isascii() and not mark.isalnum() and mark not in '"\r\n\0'


def _is_encoding(value: Any) -> bool:
    with contextlib.suppress(LookupError, TypeError, ValueError):
        return bool("a".encode(value))
    return False


def _is_date_format(value: Any) -> bool:
    moment = datetime.datetime(2001, 2, 3, tzinfo=datetime.UTC)
    with contextlib.suppress(TypeError, ValueError, re.error):
        again = datetime.datetime.strptime(moment.strftime(value), value)
        return again.year == moment.year or value == DECIMAL_YEAR
    return False


_RULES: dict[str, tuple[Callable[[Any], bool], str]] = {
    "missing": (_are_marks, "texts and numbers"),
    "decimal": (lambda value: value in [*_DECIMALS], "point or comma"),
    "date_order": (lambda value: value in ("dmy", "mdy", "ymd"), "dmy, mdy or ymd"),
    "date_format": (_is_date_format, f"{DECIMAL_YEAR}, or codes with a year, as in '%d %b %Y'"),
    "separator": (_is_separator, "one punctuation mark, or tab, space or none"),
    "encoding": (_is_encoding, "a text encoding, such as utf-8 or cp1251"),
    "header": (lambda value: value in (True, False), "True, False or None"),
}
