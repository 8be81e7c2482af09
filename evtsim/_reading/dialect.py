"""The dialect of a text file: its comments, its quotation marks and its separator."""

import csv
import re
import statistics
from collections.abc import Iterator
from itertools import chain

from evtsim._core.errors import InputError
from evtsim._reading import cells
from evtsim._reading.cells import Kind, Row
from evtsim._reading.options import NO_SEPARATOR, Options, flag, quoted
from evtsim._reading.source import LONGEST_LINE, SUPPORTED

csv.field_size_limit(max(csv.field_size_limit(), LONGEST_LINE))  # so that no cell is too long

_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_MARKUP = re.compile(r'\s*(?:<\?xml|<!doctype|<html|\{\s*"|\[\s*[\[{\d-][^\]]*[,:])', re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
# Not comments: a spreadsheet's error values, and identifiers such as #1043 in a first column.
_COMMENT = re.compile(r"\s*#(?!(?i:N/A|N[AV]\b|[A-Z/0]+[!?])|[\w-]*\d[\w-]*[,;\t|].*\d|##+\s*[,;])")


def check_text(text: str) -> None:
    """Refuse what is not a table in plain text."""
    if len(_CONTROL.findall(text)) > 2 + len(text) / 50:
        raise InputError(f"it is a binary file, not text. {SUPPORTED}")
    if _MARKUP.match(text[:200]):
        raise InputError(f"it is HTML, XML or JSON, not a table in plain text. {SUPPORTED}")


def is_comment(line: str) -> bool:
    """Whether a line, or the first cell of a sheet's row, is a comment."""
    return _COMMENT.match(line[:200]) is not None


def split(text: str, first: int, separator: str, *, whole: bool = True) -> Iterator[Row]:
    """The rows of a text that starts at line `first`.

    Unless the text is `whole`, a quotation may be open at its end.
    """
    lines = [line + "\n" for line in text.split("\n")[:-1]]
    rest, end = iter(lines), 0
    for line in rest:
        comment = "#" in line and is_comment(line)
        # A quoted cell may go on in the next lines, but a comment ends with its own.
        source = [line.rstrip()] if comment else chain([line], rest)
        reader = csv.reader(source, delimiter=separator, skipinitialspace=True)
        row = next(reader)
        start, end = end, end + reader.line_num
        if "\n" in "".join(row) and (whole or end < len(lines)):
            _check_quotation(lines[start:end], first + start, len(row), separator)
        yield Row(first + start, [cells.BLANK] if line[:-1] == cells.BLANK else row, comment)


def _check_quotation(lines: list[str], first: int, width: int, separator: str) -> None:
    """Refuse a cell of several lines unless it is closed properly and holds no rows of data."""
    try:
        list(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
        rows = csv.reader(lines, delimiter=separator, quoting=csv.QUOTE_NONE)
        if sum(len(row) == width and Kind.NUMBER in map(cells.kind, row) for row in rows) <= 1:
            return
    except csv.Error:
        pass
    raise InputError(
        f"a quotation mark in row {first} is not closed in its own row, and would swallow the "
        "rows after it. Close or remove it."
    )


def separator_of(text: str, options: Options) -> str:
    """The separator of the table that a text begins."""
    if options.separator:
        return options.separator
    lines = [line for line in text.split("\n") if line.strip() and not is_comment(line)]
    if not any(re.search(r"\d", line) for line in lines):  # every row may start with a tag
        lines = [line for line in text.split("\n") if line.strip()]
    if lines and (hint := re.fullmatch(r'"?sep=([^\w"])"?', lines[0], re.IGNORECASE)):
        return hint[1] if hint[1].isascii() else ","
    # The later lines are those of the table, however long a legend stands above it.
    body = [line for line in lines if re.search(r"\d", line)]
    body = body[len(body) // 2 :][-200:]
    bare = [_QUOTED.sub("q", line) for line in body]

    def usual(mark: str) -> bool:
        return sum(mark in line for line in bare) > len(bare) / 2

    padding = any(re.search(r"[,;]\t", line) for line in bare)
    tabbed = usual("\t") and any("\t" in line.strip() for line in lines) and not padding
    for mark in "\t;|":
        if (tabbed if mark == "\t" else usual(mark)) and _typed(body, mark):
            return mark
    if sum(cells.kind(line) == Kind.NUMBER for line in body) > 0.8 * len(body):
        return _within_numbers([line.strip() for line in lines], options)
    spaced = [line.strip() for line in body if re.search(r"\S\s+\S", line)]
    if usual(",") and _typed(body, ",") and not _commas_in_numbers(lines, body):
        return ","
    if len(spaced) > len(body) / 2 and _typed([" ".join(line.split()) for line in spaced], " "):
        dates = all(cells.kind(line) == Kind.DATE for line in spaced)
        return NO_SEPARATOR if dates else " "
    # Few rows have a second cell, or none has a number: the header may still show the separator.
    for mark in "\t;,":
        if sum(mark in _QUOTED.sub("q", line) for line in lines) > 1 and mark in lines[0]:
            return mark
    return NO_SEPARATOR


def _fields(line: str, mark: str) -> list[str]:
    return next(csv.reader([line.strip(" ")], delimiter=mark, skipinitialspace=True))


def _typed(lines: list[str], mark: str) -> float:
    """The share of the cells that are numbers or dates, if most rows have one; else 0."""
    rows = [[cells.kind(field) in cells.TYPED for field in _fields(line, mark)] for line in lines]
    if sum(map(any, rows)) <= len(rows) / 2:
        return 0
    return sum(map(sum, rows)) / sum(map(len, rows))


def _commas_in_numbers(lines: list[str], body: list[str]) -> bool:
    """Whether the commas belong to numbers between spaces, as in ``2001-12-31 1,5``."""
    width = statistics.mode(len(_fields(line, ",")) for line in body)
    named = any(len(_fields(line, ",")) == width and not _typed([line], ",") for line in lines[:30])
    if named or _typed(body, ",") > 0.9:
        return False
    words = [word for line in body for word in line.split() if "," in word]
    return sum(cells.kind(word) == Kind.NUMBER for word in words) > 0.9 * len(words)


def _within_numbers(lines: list[str], options: Options) -> str:
    """The separator of lines that each can be one number, as ``1,5`` and ``1 234`` can."""
    numbers = [line for line in lines if cells.kind(line) == Kind.NUMBER]
    header = ["", *lines][lines.index(numbers[0])]
    mark = " " if any(re.search(r"\d \d", line) for line in numbers) else ","
    rows = [re.split(rf"(?<=\d){mark}(?=\d)", line) for line in numbers]
    widths = {len(row) for row in rows}
    example = next((mark.join(row) for row in rows if len(row) > 1), None)
    if example is None or options.decimal == mark:
        return NO_SEPARATOR
    names = len(_fields(header, mark)) if header and cells.kind(header) == Kind.TEXT else 0
    padded = any(re.match(r"0\d", field) for row in rows for field in row[1:])
    if mark == "," and header and names >= max(widths):
        # The comma of a name such as "Loss, EUR" separates nothing.
        in_brackets = re.search(r"\([^()]*,[^()]*\)", header)
        return NO_SEPARATOR if in_brackets or (", " in header and (padded or 1 in widths)) else mark
    if all(len(row) == 2 and re.fullmatch(r"(18|19|20)\d\d", row[0]) for row in rows):
        names, padded = 0, False  # years and values, perhaps below a title
    counted = len(rows) > 2 and all(row[0] == str(at) for at, row in enumerate(rows, 1))
    if counted and len(widths) == 1 and not padded and names in (0, *widths) and mark == " ":
        return mark
    if names == 1 or len(widths) > 1 or padded:
        return NO_SEPARATOR
    if names in widths or options.column is not None:
        return mark
    name = "comma" if mark == "," else "space"
    raise InputError(
        f"a row such as {quoted(example)} can be one number or several columns. For one number "
        f"use {flag('separator', 'none')}, and for columns use {flag('separator', name)}."
    )
