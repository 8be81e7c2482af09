"""Where the table stands among a file's first rows, and what its columns are called."""

import re
from collections import Counter
from dataclasses import dataclass, field

from evtsim._core.errors import InputError
from evtsim._reading import cells, heading, rdb
from evtsim._reading.cells import Kind, Row
from evtsim._reading.dialect import as_tagged_row, is_comment
from evtsim._reading.options import Options, flag, quoted

_TYPED = (Kind.NUMBER, Kind.DATE)


@dataclass(kw_only=True)
class Layout:
    """`sample` holds the first rows of data. Only an RDB file has `formats` and `titles`."""

    names: list[str]  # one for each column; empty where there is none
    sample: list[Row]
    start: int = 1  # the first line of data
    separator: str | None = None
    formats: list[str] | None = None
    titles: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    tagged: bool = False  # whether a row may start with a label such as #AB
    serial_epoch: int = 25569  # a spreadsheet's serial number of 1970-01-01


def find_layout(rows: list[Row], options: Options, separator: str | None = None) -> Layout:
    """The layout of the table that `rows` begin. A sheet has no `separator`."""
    rows = [row for row in rows if not cells.is_blank(row.cells)]
    tagged = _may_be_tagged([row for row in rows if not is_remark(row, separator)], separator)
    if tagged:
        rows = _with_tagged(rows, separator)
    comments = [row for row in rows if is_remark(row, separator)]
    rows = [row for row in rows if not is_remark(row, separator)]
    if not rows:
        raise InputError("it has no rows of data. Check that the export worked.")
    if usgs := _rdb(rows, comments, separator):
        return usgs
    kinds = [[cells.kind(cell, options.missing) for cell in row.cells] for row in rows]
    width, columns = _columns(kinds)
    if not columns:
        raise _no_numbers(rows)
    top = heading.header_below_details(rows, kinds, columns, width, options)
    first = top + heading.first_data(rows[top:], kinds[top:], columns, width)
    if options.header is not None:
        above = [row for row in rows[: first + 1] if len(row.cells) >= min(width, 2)]
        if options.header is False:
            first = rows.index(above[0]) if above else first
        elif first == 0 or not above[:-1]:
            first += 1
    if first >= len(rows) or first - top > max(30, len(rows) - first):
        raise _no_numbers(rows)
    layout = Layout(names=[""] * width, sample=rows[first:], start=rows[first].line)
    layout.separator, layout.tagged = separator, tagged
    if options.header is not False:
        _name_columns(layout, rows[:first], comments, options)
    if not any(layout.names) and options.header is None:
        _doubt_first_row(layout)
    elif width == 1:
        _doubt_spacer(layout, options)
    return layout


def is_remark(row: Row, separator: str | None) -> bool:
    """Whether a row is a comment. A text file has each comment as one cell."""
    first = row.cells[0]
    alone = len(row.cells) == 1 or (separator is None and cells.is_blank(row.cells[1:]))
    return alone and "#" in first and is_comment(first)


def _may_be_tagged(rows: list[Row], separator: str | None) -> bool:
    """Whether the first column holds labels, so that one of them may start with #."""
    first = [cells.kind(row.cells[0]) for row in rows[-50:]]
    return separator is not None and first.count(Kind.TEXT) > len(first) / 2


def _with_tagged(rows: list[Row], separator: str | None) -> list[Row]:
    """The rows, with such as ``#AB,1`` as data unless they stand above the header."""
    plain = [row for row in rows if not is_remark(row, separator)]
    width = Counter(len(row.cells) for row in plain[::-1]).most_common(1)[0][0]
    top = next(row for row in plain if len(row.cells) == width)
    start = 0 if Kind.NUMBER in _pattern(top) else top.line
    return [as_tagged_row(row, separator, width) if row.line > start else row for row in rows]


def _rdb(rows: list[Row], comments: list[Row], separator: str | None) -> Layout | None:
    if (found := rdb.header(rows)) is None:
        return None
    first, names, formats = found
    if first == len(rows):
        raise InputError("it has a header but no rows of data. Check that the export worked.")
    return Layout(
        names=names,
        sample=rows[first:],
        start=rows[first].line,
        separator=separator,
        formats=formats,
        titles=rdb.titles(comments),
    )


def _columns(kinds: list[list[Kind]]) -> tuple[int, dict[int, Kind]]:
    """The usual number of cells in a row of data, and the columns of numbers and of dates."""
    body = [row for row in kinds if Kind.NUMBER in row or Kind.DATE in row]
    if not body:
        return 0, {}
    late = body[::-1][: max(20, len(body) // 2)]  # details above a short table may outnumber it
    width = Counter(map(len, late)).most_common(1)[0][0]
    columns = {}
    for index in range(width):
        seen = Counter(row[index] for row in body[::-1] if len(row) >= width)
        del seen[Kind.MISSING]
        if seen and (usual := seen.most_common(1)[0][0]) in _TYPED:
            columns[index] = usual
    return width, columns


def _name_columns(layout: Layout, above: list[Row], comments: list[Row], options: Options) -> None:
    width = len(layout.names)
    above = [row for row in above if not heading.is_rule(row) and row.cells != [cells.BLANK]]
    asked = cells.folded(str(options.column))
    named = [row for row in above if options.column and asked in map(cells.folded, row.cells)]
    rest = list(above)
    while len(rest) > 1 and heading.is_units(rest[-1]) and rest[-2].line == rest[-1].line - 1:
        rest.pop()
    if not rest or (len(rest) == 1 and heading.is_units(rest[0]) and not named):
        commented = _commented_names(layout, comments, asked)
        if commented or not rest:
            layout.names = commented or layout.names
            return
    header = named[-1] if named else rest[-1]
    names = [" ".join(cells.shown(cell).split()) for cell in header.cells]
    used = max(at + 1 for row in layout.sample[:1] for at, cell in enumerate(row.cells) if cell)
    if len(names) == width - 1 and _counts_rows(layout.sample):
        names = ["", *names]  # R leaves out the name of its column of row names
    elif (len(names) == 1 < used) or (layout.separator == " " and len(names) != width):
        return  # a title
    elif len(names) < used:
        raise InputError(
            f"the header in row {header.line} has {len(names)} names, but the rows below have "
            f"{width} cells. If the numbers hold the separator, put them in quotes; if the row is "
            f"no header, use {flag('skip_rows', header.line)}."
        )
    layout.names = names + [""] * (width - len(names))
    like_data = [row for row in rest[:-1] if _pattern(row) == _pattern(layout.sample[0])]
    other = rest[-1] if header.line < rest[-1].line else rest[-2] if len(rest) > 1 else None
    rival = other and abs(other.line - header.line) == 1 and _could_be_header(other, header)
    if other := (other if rival else like_data[0] if like_data else None):
        layout.notes.append(
            f"Row {header.line} ({quoted(', '.join(names))}) is taken as the names of the "
            f"columns, and row {other.line} is left out. To say where the table starts, use "
            f"{flag('skip_rows')}."
        )


def _pattern(row: Row) -> list[Kind]:
    return [cells.kind(cell) for cell in row.cells]


def _could_be_header(row: Row, header: Row) -> bool:
    """Whether `row` is as good a header as its neighbour, so that one of them may be data."""
    filled = [[cell for cell in each.cells if cell.strip()] for each in (row, header)]
    title = len(filled[0]) == 1 and (":" in filled[0][0] or len(filled[0][0].split()) > 2)
    title = title or Kind.NUMBER in _pattern(row)
    return len(filled[0]) >= len(filled[1]) and not (title and row.line < header.line)


def _counts_rows(sample: list[Row]) -> bool:
    return [row.cells[0].strip() for row in sample[:3]] == ["1", "2", "3"]


def _commented_names(layout: Layout, comments: list[Row], asked: str) -> list[str] | None:
    """The names in the last comments above the data, where a row of units may follow them."""
    found: list[list[str]] = []
    above = [row for row in comments if row.line < layout.start]
    texts = [row.cells[0].strip().lstrip("# ") for row in above[-30:]]
    texts = [text for text in texts if text and not heading.RULE.fullmatch(text[:100])]
    for back, text in enumerate(reversed(texts)):
        names = [name.strip('" ') for name in text.split(layout.separator)]
        fits = len(names) == len(layout.names) and Kind.NUMBER not in map(cells.kind, names)
        if fits and asked in map(cells.folded, names):
            return names
        if fits and ":" not in text and back == len(found) < 2:
            found.append(names)
    small = [[name[:100] for name in names[1:] if not name.isupper()] for names in found]  # not MM
    units = [sum(bool(heading.UNIT.fullmatch(name)) for name in names) for names in small]
    return found[-1] if units[1:] and units[0] >= max(units[1], 1) else next(iter(found), None)


def _doubt_first_row(layout: Layout) -> None:
    first, *rest = (row.cells for row in layout.sample)
    like_name = len(first) == 1 and re.fullmatch(r"0|(19|20)\d\d", cells.shown(first[0]))
    if like_name and len(rest) >= 10 and not any(heading.is_whole(row[0]) for row in rest):
        layout.notes.append(
            f"The first row, {quoted(cells.shown(first[0]))}, is taken as a value, though no other "
            f"is a whole number. If it names the column, use {flag('header', True)}."
        )


def _doubt_spacer(layout: Layout, options: Options) -> None:
    first, *rest = (row.cells[0].strip() for row in layout.sample)
    if first in ("-", cells.BLANK) and first not in (*rest, *options.missing):
        layout.notes.append(
            f"Row {layout.start} ({quoted(first)}) is counted as a missing value. If it belongs "
            f"to the heading, use {flag('skip_rows', layout.start)}."
        )


def _no_numbers(rows: list[Row]) -> InputError:
    if len(rows) == 1:
        found = f"its only row is {quoted(', '.join(rows[0].cells))}"
    else:
        row = rows[1]
        found = f"row {row.line} is {quoted(', '.join(map(cells.shown, row.cells)))}"
    return InputError(
        f"it has no column of numbers: {found}. Check that it is the right file, or name the "
        f"separator with {flag('separator')}."
    )
