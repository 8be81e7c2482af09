"""The dialect of a text file: its encoding and its separator. Only this module guesses them."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterator

from evtsim._core.errors import InputError
from evtsim._reading import cells
from evtsim._reading.cells import Kind, Row
from evtsim._reading.options import NO_SEPARATOR, Options, flag, quoted
from evtsim._reading.source import SUPPORTED

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_MARKUP = re.compile(r'\s*(?:<\?xml|<!doctype|<html|\{\s*"|\[\s*[\[{\d-][^\]]*[,:])', re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
# Not comments: a spreadsheet's error values, and identifiers such as #1043 in a first column.
_COMMENT = re.compile(r"\s*#(?!(?i:N/A|N[AV]\b|[A-Z/0]+[!?])|[\w-]*\d[\w-]*[,;\t|].*\d|##+\s*[,;])")


def encoding_of(start: bytes, options: Options) -> str | None:
    """The encoding, or None for UTF-8 that gives way to Windows-1252 where it is not valid."""
    if options.encoding:
        return options.encoding
    for mark, name in _MARKS.items():
        if start.startswith(mark):
            return name
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def check_text(text: str) -> None:
    """Refuse what is not a table in plain text."""
    if len(_CONTROL.findall(text)) > 2 + len(text) / 50 or (text and not text.strip("\0")):
        raise InputError(f"it is a binary file, not text. {SUPPORTED}")
    if _MARKUP.match(text[:200]):
        raise InputError(f"it is HTML, XML or JSON, not a table in plain text. {SUPPORTED}")


def is_comment(line: str) -> bool:
    """Whether a line, or the first cell of a sheet's row, is a comment."""
    return _COMMENT.match(line[:200]) is not None


def as_tagged_row(row: Row, separator: str | None, width: int) -> Row:
    """The cells of a comment such as ``#AB,1`` that is a full row with a number; else the row."""
    if separator is None or len(row.cells) != 1 or not re.match(r"\s*#[^\s#]", row.cells[0]):
        return row
    fields = _fields(row.cells[0], separator)
    full = len(fields) == width > 1 and Kind.NUMBER in map(cells.kind, fields[1:])
    return Row(row.line, fields) if full else row


def has_comment(piece: bytes) -> bool:
    """Whether any line of a piece of text is a comment."""
    lines = re.finditer(rb"\n[ \t]*#.*", b"\n" + piece)
    return any(is_comment(line[0].decode()) for line in lines)


def split(text: str, first: int, separator: str, *, whole: bool = True) -> Iterator[Row]:
    """The rows of a text that starts at line `first`. A comment is a row of one cell.

    Unless the text is `whole`, a quotation may be open at its end.
    """
    lines = text.split("\n")[:-1]
    if '"' not in text:
        for number, line in enumerate(lines, first):
            if line:
                comment = "#" in line and is_comment(line)
                yield Row(number, [line] if comment else line.split(separator))
        return
    at = 0

    def feed() -> Iterator[str]:
        nonlocal at
        while at < len(lines):
            at += 1
            yield lines[at - 1] + "\n"

    reader = csv.reader(feed(), delimiter=separator, skipinitialspace=True)
    while (start := at) < len(lines):
        if is_comment(lines[start]):
            at += 1
            yield Row(first + start, [lines[start]])
            continue
        try:
            row = next(reader)
            if row and "\n" in "".join(row) and (whole or at < len(lines)):
                _check_quotation(lines[start:at], len(row), separator)
        except csv.Error:
            raise InputError(
                f"a quotation mark in row {first + start} is not closed in its own row, and would "
                "swallow the rows after it. Close or remove it."
            ) from None
        yield Row(first + start, [cells.BLANK] if lines[start] == cells.BLANK else row)


def _check_quotation(lines: list[str], width: int, separator: str) -> None:
    """Raise csv.Error unless the lines are one row with a line break in a quoted text."""
    list(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
    rows = [line.split(separator) for line in lines]
    full = [row for row in rows if len(row) == width and Kind.NUMBER in map(cells.kind, row)]
    if len(full) > 1:
        raise csv.Error


def separator_of(text: str, options: Options) -> str:
    """The separator of the table that a text begins."""
    if options.separator:
        return options.separator
    lines = [line for line in text.split("\n") if line.strip() and not is_comment(line)]
    if not any(re.search(r"\d", line) for line in lines):  # every row may start with a tag
        lines = [line for line in text.split("\n") if line.strip()]
    if lines and (hint := re.fullmatch(r'"?sep=([^\w"])"?', lines[0], re.IGNORECASE)):
        return hint[1] if hint[1].isascii() else ","
    lines = lines[:300]
    body = [line for line in lines if re.search(r"\d", line)]
    body = body[min(len(body) // 2, 100) :]
    bare = [_QUOTED.sub("q", line) for line in body]

    def usual(mark: str) -> bool:
        return sum(mark in line for line in bare) > len(bare) / 2

    padding = any(re.search(r"[,;]\t", line) for line in bare)
    tabbed = usual("\t") and any("\t" in line.strip() for line in lines) and not padding
    for mark in "\t;|":
        if (tabbed if mark == "\t" else usual(mark)) and _typed(body, mark):
            return mark
    numbers = [line.strip() for line in lines if cells.kind(line) == Kind.NUMBER]
    if sum(cells.kind(line) == Kind.NUMBER for line in body) > 0.8 * len(body):
        return _within_numbers(numbers, _above(lines, numbers[0]), options)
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
    if mark == " ":
        return re.findall(r'"[^"]*"|\S+', line)
    if '"' not in line or len(line) > csv.field_size_limit():
        return line.split(mark)
    return next(csv.reader([line], delimiter=mark, skipinitialspace=True))


def _typed(lines: list[str], mark: str) -> float:
    """The share of the cells that are numbers or dates, if most rows have one; else 0."""
    rows = [
        [cells.kind(field.strip('"')) in (Kind.NUMBER, Kind.DATE) for field in _fields(line, mark)]
        for line in lines
    ]
    if sum(map(any, rows)) <= len(rows) / 2:
        return 0
    return sum(map(sum, rows)) / sum(map(len, rows))


def _above(lines: list[str], first: str) -> str | None:
    """The line above the first line of data."""
    at = [line.strip() for line in lines].index(first.strip())
    return lines[at - 1] if at else None


def _commas_in_numbers(lines: list[str], body: list[str]) -> bool:
    """Whether the commas belong to numbers between spaces, as in ``2001-12-31 1,5``."""
    width = Counter(len(_fields(line, ",")) for line in body).most_common(1)[0][0]
    named = any(len(_fields(line, ",")) == width and not _typed([line], ",") for line in lines[:30])
    if named or _typed(body, ",") > 0.9:
        return False
    words = [word for line in body for word in line.split() if "," in word]
    return sum(cells.kind(word) == Kind.NUMBER for word in words) > 0.9 * len(words)


def _within_numbers(numbers: list[str], header: str | None, options: Options) -> str:
    """The separator of lines that each can be one number, as ``1,5`` and ``1 234`` can."""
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
        one_name = re.search(r"\([^()]*,[^()]*\)", header) or (
            ", " in header and (padded or 1 in widths)
        )
        return NO_SEPARATOR if one_name else mark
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
