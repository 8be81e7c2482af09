"""Rows that are looked at one by one: those of a sheet, a text's last ones, and irregular ones."""

import math
import re
from collections.abc import Iterable, Iterator

from evtsim._core.errors import InputError
from evtsim._reading import cells
from evtsim._reading.block import Block, text_array
from evtsim._reading.cells import Kind, Row
from evtsim._reading.columns import Choice
from evtsim._reading.dialect import as_tagged_row, is_comment
from evtsim._reading.layout import Layout, is_remark
from evtsim._reading.options import Options, flag, quoted

FOOTER_ROWS = 30
_OTHER_SEPARATOR = re.compile(r"[;\t|]|\S,\S*\d|\d\s+[-\d]\S*$")
_TOO_WIDE = re.compile(r"\s*#{4,20}\s*")  # how a spreadsheet shows its largest numbers
_REMARK = re.compile(r"[^\W\d]:|\d rows|```|[-=_*]{3}|^\W*end of|[^\W\d] \S+ \S+ \S", re.IGNORECASE)
_SUMMARY = re.compile(
    r"\W*((grand|sub|overall)\W?)?(totals?|totaal|totale|totalt|sum|summe|summa|suma|somme|"
    r"gesamt\w*|insgesamt|zwischensumme|i alt|итого|合计|合計|mean|average|avg|median|mittelwert|"
    r"moyenne|max(imum)?|min(imum)?|count|std|st\.? ?dev)\b.*|.* total\W*",
    re.IGNORECASE,
)


def to_block(rows: Iterable[Row], layout: Layout, choice: Choice) -> Block:
    """The wanted columns of rows, without the empty rows and the comments."""
    width, kept, short = len(layout.names), [], []
    for row in _data_rows(rows, layout):
        if len(row.cells) != width:
            if layout.separator is not None:
                _check_width(row, layout, choice)
                if len(row.cells) <= choice.value or choice.value < len(row.cells) - 1 < width - 1:
                    short.append(row.line)
            row = Row(row.line, row.cells + [""] * (width - len(row.cells)))
        kept.append(row)
    columns = {at: text_array([row.cells[at] for row in kept]) for at in choice.wanted}
    joined = (layout.separator or "").join
    marked = (row for row in kept if layout.tagged and "#" in row.cells[0])
    tagged = [row.line for row in marked if is_comment(joined(row.cells))]
    return Block(columns, [row.line for row in kept], short, tagged)


def _data_rows(rows: Iterable[Row], layout: Layout) -> Iterator[Row]:
    """The rows that are neither empty nor comments."""
    width = len(layout.names)
    for row in rows:
        if layout.tagged:
            row = as_tagged_row(row, layout.separator, width)
        too_wide = width == 1 and _TOO_WIDE.fullmatch(row.cells[0] if row.cells else "")
        if too_wide or not (cells.is_blank(row.cells) or is_remark(row, layout.separator)):
            yield row


def without_footer(
    rows: list[Row], layout: Layout, choice: Choice, options: Options, notes: list[str]
) -> list[Row]:
    """A table's last rows without the text below them. A row of totals is refused."""
    rows = list(_data_rows(rows, layout))
    if options.skip_footer is not None:
        if options.skip_footer > len(rows):
            raise InputError(f"it has too few rows for {flag('skip_footer', options.skip_footer)}.")
        return rows[: len(rows) - options.skip_footer]
    end = len(rows)
    while end > max(len(rows) - FOOTER_ROWS, 1) and _is_words(rows[end - 1], options):
        end -= 1
    while end < len(rows) and not _starts_footer(rows[end], rows[end - 1], choice):
        end += 1
    first = end
    while first > max(end - FOOTER_ROWS, 1) and _summary_label(rows[first - 1], choice):
        first -= 1
    # A label that the table's other rows also have is a category, as a total loss is.
    label = _summary_label(rows[first], choice) if first < end else None
    if label and not any(
        label in map(str.strip, row.cells)
        for row in [*layout.sample, *rows]
        if row.line < rows[first].line
    ):
        raise InputError(
            f"row {rows[first].line} ({quoted(label)}) looks like a row of totals, and not "
            f"an observation. Leave it out with {flag('skip_footer', len(rows) - first)}, or keep "
            f"it with {flag('skip_footer', 0)}."
        )
    if end < len(rows):
        notes.append(
            f"The text below the table, from row {rows[end].line} on "
            f"({quoted(' '.join(rows[end].cells))}), is left out."
        )
    return rows[:end]


def check_subtotals(layout: Layout, choice: Choice) -> None:
    """Refuse a labelled sum of the rows above it, if more rows of data follow."""
    total, count = 0.0, 0
    for row, following in zip(layout.sample, layout.sample[1:], strict=False):
        value = cells.value(_cell(row, choice.value))
        if value is None:
            continue
        if count > 1 and math.isclose(value, total, rel_tol=1e-3):
            label = _summary_label(row, choice)
            goes_on = cells.value(_cell(following, choice.value)) is not None
            if label and goes_on and not _summary_label(following, choice):
                raise InputError(
                    f"row {row.line} ({quoted(label)}) is a subtotal of the rows above it, and "
                    "not an observation. Remove the subtotals from the file."
                )
        total, count = total + value, count + 1


def _cell(row: Row, index: int) -> str:
    return row.cells[index] if index < len(row.cells) else ""


def _is_words(row: Row, options: Options) -> bool:
    kinds = {cells.kind(cell, options.missing) for cell in row.cells if cell.strip()}
    return kinds == {Kind.TEXT}


def _starts_footer(row: Row, above: Row, choice: Choice) -> bool:
    """Whether a row of words is a remark, and not an observation with a bad or absent value."""
    if choice.usgs:
        return False
    if row.line > above.line + 1 + sum(cell.count("\n") for cell in above.cells):
        return True  # an empty line parts it from the table
    filled = [at for at, cell in enumerate(row.cells) if cell.strip()]
    remark = bool(_REMARK.search(row.cells[0][:200]))
    if len(row.cells) < len(above.cells):
        return remark or not re.search(r"\d", row.cells[0])
    in_typed_column = choice.value != 0 and cells.kind(_cell(above, 0)) != Kind.TEXT
    return filled == [0] and (remark or in_typed_column)


def _summary_label(row: Row, choice: Choice) -> str | None:
    """The label that makes a row one of totals. In a row with a date, no label does."""
    if any(cells.kind(_cell(row, at)) in (Kind.DATE, Kind.NUMBER) for at in choice.times.dates):
        return None
    texts = [cell for cell in row.cells if cells.kind(cell) == Kind.TEXT]
    if len(texts) > 2 or cells.kind(_cell(row, choice.value)) == Kind.MISSING:
        return None
    return next((text.strip() for text in texts if _SUMMARY.fullmatch(text.strip()[:100])), None)


def _check_width(row: Row, layout: Layout, choice: Choice) -> None:
    """Refuse a row whose cells may have slipped. Blanks may be added or lost at its end."""
    width, count = len(layout.names), len(row.cells)
    if count > width:
        cut = zip(row.cells[: choice.value + 1], row.cells[1:], strict=False)
        in_number = layout.separator == "," and any(
            a[-1:].isdigit() and b[:1].isdigit() for a, b in cut
        )
        if cells.is_blank(row.cells[width:]) and not in_number:
            return
        remedy = f"Put quotes round a cell that holds the separator, or see {flag('separator')}."
    else:
        first = row.cells[0][:200]
        others = count == 1 and cells.kind(first) == Kind.TEXT and _OTHER_SEPARATOR.search(first)
        if not others and layout.separator != " ":
            return
        remedy = "Give it the same separators as the others, and NA where it has no value."
    text = (layout.separator or "").join(row.cells)
    raise InputError(
        f"row {row.line} ({quoted(text)}) has {count} cell(s), but the table has {width} "
        f"column(s). {remedy}"
    )
