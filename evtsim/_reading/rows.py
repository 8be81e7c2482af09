"""Rows that are looked at one by one: those of a sheet, a text's last ones, and irregular ones."""

import math
import re
from collections.abc import Iterable, Iterator
from itertools import pairwise, zip_longest

import numpy as np

from evtsim._core.errors import InputError
from evtsim._reading import cells
from evtsim._reading.arrays import of_texts
from evtsim._reading.block import Block
from evtsim._reading.cells import Kind, Row
from evtsim._reading.columns import Choice
from evtsim._reading.layout import Layout, is_tagged
from evtsim._reading.options import flag, quoted

FOOTER_ROWS = 30
# What a note says of some rows, given the `Place` of the first.
TAGGED = (
    "start with # but are full rows, and are read as data, the first being row {0.line}. To make "
    "one a comment, put a space after its #."
)
_SHORT = "have fewer cells than the table, the first being row {0.line}. The rest count as blank."
_REMARKED = "have words after the last column, which are left out. The first is row {0.line}."
_OTHER_SEPARATOR = re.compile(r"[;\t|]|\S,\S*\d|\d\s+[-\d]\S*$")
_TOO_WIDE = re.compile(r"\s*#{4,20}\s*")  # how a spreadsheet shows its largest numbers
_REMARK = re.compile(r"[^\W\d]:|\d rows|```|[-=_*]{3}|^\W*end of|[^\W\d] \S+ \S+ \S", re.IGNORECASE)
_SUMMARY = re.compile(
    r"\W*((grand|sub|overall)\W?)?(totals?|totaal|totale|totalt|sum|summe|summa|suma|somme|"
    r"gesamt\w*|insgesamt|zwischensumme|i alt|итого|合计|合計|mean|average|avg|median|mittelwert|"
    r"moyenne|max(imum)?|min(imum)?|count|std|st\.? ?dev)\b.*|.* total\W*",
    re.IGNORECASE,
)


def to_block(rows: Iterable[Row], choice: Choice) -> Block:
    """The wanted columns of rows, without the empty rows and the comments."""
    kept = list(_data_rows(rows, choice.layout))
    for row in kept if choice.layout.separator else ():
        if doubt := TAGGED if row.comment else _check_width(row, choice):
            choice.doubts[doubt].append(row.line)
    columns = {at: of_texts([_cell(row, at) for row in kept]) for at in choice.wanted}
    return Block(columns, np.array([row.line for row in kept], np.int32))


def _data_rows(rows: Iterable[Row], layout: Layout) -> Iterator[Row]:
    """The rows that are neither empty nor comments."""
    for row in rows:
        too_wide = row.comment and len(layout.names) == 1 and _TOO_WIDE.fullmatch(row.cells[0])
        remark = row.comment and not (too_wide or is_tagged(row, layout.shape))
        if not (remark or cells.is_blank(row.cells)):
            yield row


def without_footer(rows: list[Row], choice: Choice, notes: list[str]) -> list[Row]:
    """A table's last rows without the text below them. A row of totals is refused."""
    rows, options = list(_data_rows(rows, choice.layout)), choice.options
    choice.last_lines = [row.line for row in rows]
    if options.skip_footer is not None:
        return rows[: max(len(rows) - options.skip_footer, 0)]
    end = len(rows)
    while end > max(len(rows) - FOOTER_ROWS, 1) and _is_words(rows[end - 1], options.missing):
        end -= 1
    while end < len(rows) and not _starts_footer(rows[end], rows[end - 1], choice):
        end += 1
    first = end
    while first > max(end - FOOTER_ROWS, 1) and _summary_label(rows[first - 1], choice):
        first -= 1
    # A label that the table's other rows also have is a category, as a total loss is.
    label = _summary_label(rows[first], choice) if first < end else None
    above = (row for row in (*choice.layout.sample, *rows) if row.line < rows[first].line)
    if label and not any(label in map(str.strip, row.cells) for row in above):
        remedy = choice.total_remedy(rows[first].line)
        raise InputError(f"{rows[first]} looks like a row of totals, not an observation. {remedy}")
    if end < len(rows):
        notes.append(f"The text below the table, from {rows[end]} on, is left out.")
    return rows[:end]


def check_subtotals(choice: Choice) -> None:
    """Refuse a labelled sum of the rows above it, if more rows of data follow."""
    total, count = 0.0, 0
    for row, following in pairwise(choice.layout.sample):
        value = cells.value(_cell(row, choice.value.index))
        if value is None:
            continue
        if count > 1 and math.isclose(value, total, rel_tol=1e-3):
            label = _summary_label(row, choice)
            goes_on = cells.value(_cell(following, choice.value.index)) is not None
            if label and goes_on and not _summary_label(following, choice):
                raise InputError(
                    f"row {row.line} ({quoted(label)}) is a subtotal of the rows above it, and "
                    "not an observation. Remove the subtotals from the file."
                )
        total, count = total + value, count + 1


def _cell(row: Row, index: int) -> str:
    return row.cells[index] if index < len(row.cells) else ""


def _is_words(row: Row, marks: tuple[str, ...]) -> bool:
    return {cells.kind(cell, marks) for cell in row.cells if cell.strip()} == {Kind.TEXT}


def _starts_footer(row: Row, above: Row, choice: Choice) -> bool:
    """Whether a row of words is a remark, and not an observation with a bad or absent value."""
    if choice.layout.usgs and len(row.cells) > 1:
        return False  # the heading of a further site
    if row.is_apart_from(above):
        return True
    filled = [at for at, cell in enumerate(row.cells) if cell.strip()]
    remark = bool(_REMARK.search(row.cells[0][:200]))
    if len(row.cells) < len(above.cells):
        return remark or not re.search(r"\d", row.cells[0])
    in_typed_column = choice.value.index != 0 and cells.kind(_cell(above, 0)) != Kind.TEXT
    return filled == [0] and (remark or in_typed_column)


def _summary_label(row: Row, choice: Choice) -> str | None:
    """The label that makes a row one of totals. In a row with a date, no label does."""
    if any(
        cells.kind(_cell(row, at)) in (Kind.DATE, Kind.NUMBER) for at in choice.times.dates.values()
    ):
        return None
    texts = [cell for cell in row.cells if cells.kind(cell) == Kind.TEXT]
    if len(texts) > 2 or cells.kind(_cell(row, choice.value.index)) == Kind.MISSING:
        return None
    return next((text.strip() for text in texts if _SUMMARY.fullmatch(text.strip()[:100])), None)


def _check_width(row: Row, choice: Choice) -> str | None:
    """Refuse a row whose cells may have slipped, and give the words for any lesser doubt."""
    layout, value, first = choice.layout, choice.value.index, row.cells[0][:200]
    width, count = len(layout.names), len(row.cells)
    remedy = "Give it the same separators as the others, and NA where it has no value."
    if count == width:
        return None
    if layout.separator == " ":
        # Words such as "Provisional" may come and go at the end, if the numbers stay in place.
        pairs = zip_longest(layout.shape, map(cells.kind, row.cells), fillvalue=Kind.TEXT)
        if all(kind == usual or Kind.MISSING in (kind, usual) for usual, kind in pairs):
            return _REMARKED if count > width else None
    elif count > width:
        cuts = pairwise(row.cells[: value + 2]) if layout.separator == "," else ()
        in_number = any(left[-1:].isdigit() and right[:1].isdigit() for left, right in cuts)
        if cells.is_blank(row.cells[width:]) and not in_number:
            return None
        remedy = f"Put quotes round a cell that holds the separator, or see {flag('separator')}."
    elif not (count == 1 and cells.kind(first) == Kind.TEXT and _OTHER_SEPARATOR.search(first)):
        # Blanks may be lost at the end of a row, and remarks may stand beyond an empty column.
        return None if count == value + 1 or (count > value and not layout.names[count]) else _SHORT
    raise InputError(f"{row} has {count} cell(s), but the table has {width} column(s). {remedy}")
