"""Where the table stands among a file's first rows.

A row's *shape* says which of its cells are numbers, dates and text. The table is the longest run of
rows of the usual shape. It starts below a row of names, and takes in every row from there on, so
that a faulty row is refused later and never passed over.
"""

import re
import statistics
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import pairwise

from evtsim._core.errors import InputError
from evtsim._reading import cells, header, rdb
from evtsim._reading.cells import TYPED, Kind, Row
from evtsim._reading.options import Options, flag

SAMPLE_ROWS = 1000
_MOST_DETAILS = 30  # rows of the usual shape that may stand above the table


@dataclass(kw_only=True)
class Layout:
    """`sample` holds the first rows of data. Only an RDB file has `measured` and `titles`."""

    names: list[str]  # one for each column; empty where there is none
    sample: list[Row]
    shape: list[Kind] = field(default_factory=list)  # of the usual row
    separator: str | None = None
    usgs: bool = False
    measured: list[str] = field(default_factory=list)
    titles: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    serial_epoch: int = 25569  # a spreadsheet's serial number of 1970-01-01


class _Role(Enum):
    """What a row is, next to the usual shape."""

    DATA = auto()
    FAULTY = auto()  # in part like the data: a faulty row, or a detail such as "Station,12345"
    NAMES = auto()  # words where the data have numbers and dates
    OTHER = auto()  # a title, a rule or the like


def find_layout(rows: list[Row], options: Options, separator: str | None = None) -> Layout:
    """The layout of the table that `rows` begin. A sheet has no `separator`."""
    rows = [row for row in rows if not cells.is_blank(row.cells)]
    if not (plain := [row for row in rows if not row.comment]):
        raise InputError("it has no rows of data. Check that the export worked.")
    shape = _usual_shape(plain, options) or _usual_shape(rows, options)
    top = next((row.line for row in plain if len(row.cells) == len(shape)), 0)
    rows = [
        row._replace(comment=False) if row.line > top and is_tagged(row, shape) else row
        for row in rows
    ]
    formats = next(filter(rdb.is_formats, plain[1:6]), None)
    heading = [header.uncommented(row, separator) for row in rows]
    first = rows.index(formats) + 1 if formats else _first_of_data(heading, shape, options)
    if not (sample := [row for row in rows[first:] if not row.comment]):
        raise InputError("it has a header but no rows of data. Check that the export worked.")
    layout = Layout(names=[""] * len(shape), sample=sample, shape=shape, separator=separator)
    if formats:
        layout.names = [name.strip() for name in rows[first - 2].cells]
        layout.usgs, layout.measured = True, rdb.measured(layout.names, formats)
        layout.titles = rdb.titles(rows, separator or " ")
    elif options.header is not False:
        layout.names, layout.notes = header.names(
            heading[:first], sample, shape, separator, options
        )
    return layout


def is_tagged(comment: Row, shape: list[Kind]) -> bool:
    """Whether a comment is a full row of data whose label starts with #, as ``#AB,1`` is."""
    labelled = (
        comment.comment and shape[:1] == [Kind.TEXT] and re.match(r"\s*#[^\s#]", comment.cells[0])
    )
    full = len(comment.cells) == len(shape) and Kind.NUMBER in map(cells.kind, comment.cells)
    return bool(labelled and full)


def _usual_shape(rows: list[Row], options: Options) -> list[Kind]:
    """What most of the later rows hold in each cell. Details above may outnumber a short table."""
    shapes = ([cells.kind(cell, options.missing) for cell in row.cells] for row in rows[::-1])
    typed = [shape for shape in shapes if Kind.NUMBER in shape or Kind.DATE in shape]
    if not typed:
        return []
    later = typed[: max(5, len(typed) // 2)]
    width = statistics.mode(map(len, later))
    columns = zip(*(shape for shape in later if len(shape) == width), strict=True)
    filled = ([kind for kind in column if kind != Kind.MISSING] for column in columns)
    return [statistics.mode(kinds or [Kind.MISSING]) for kinds in filled]


def _first_of_data(rows: list[Row], shape: list[Kind], options: Options) -> int:
    """The index of the table's first row of data."""
    roles, named = [], None
    for at, row in enumerate(rows):
        roles.append(role := _role(row, rows[at + 1 : at + 2], named, shape, options))
        named = {_Role.NAMES: row, _Role.OTHER: named}.get(role)
    if _Role.DATA not in roles and _Role.FAULTY not in roles:
        raise InputError(
            f"it has no column of numbers, as {rows[:2][-1]} shows. Check that it is the right "
            f"file, or name the separator with {flag('separator')}."
        )
    top = run = 0  # the row below the last names, and the rows of data since
    for at, role in enumerate(roles):
        if role == _Role.NAMES and (not run or _starts_table(rows, roles, at, options)):
            top, run = at + 1, 0
        if (run := run + (role == _Role.DATA)) > _MOST_DETAILS:
            break
    first = next((at for at in range(top, len(rows)) if roles[at] != _Role.OTHER), top - 1)
    least = min(len(shape), 2)
    wide = [at for at in range(first) if len(rows[at].cells) >= least and not rows[at].comment]
    if options.header is False:
        return wide[0] if wide else first
    return first + 1 if options.header and not wide else first


def _role(
    row: Row, below: list[Row], named: Row | None, shape: list[Kind], options: Options
) -> _Role:
    """`named` is the row of names above, unless there are data in between."""
    kinds = [cells.kind(cell, options.missing) for cell in row.cells]
    if row.comment:
        telling = header.has_asked(row, options) or header.names_time(row)
        return _Role.NAMES if telling and kinds == [Kind.TEXT] * len(shape) else _Role.OTHER
    if header.is_rule(row) or (len(shape) > 1 and set(map(str.strip, row.cells)) <= {"", "-"}):
        return _Role.OTHER
    headed = named is not None and len(named.cells) >= len(shape)
    if not headed and header.has_numbers_as_names(row, below, shape):
        return _Role.NAMES
    typed = [at for at, usual in enumerate(shape[: len(kinds)]) if usual in TYPED]
    right = any(kinds[at] == shape[at] for at in typed)
    wrong = [row.cells[at] for at in typed if kinds[at] not in (shape[at], Kind.MISSING)]
    if right and not wrong and len(kinds) >= len(shape):
        return _Role.DATA
    if right or (wrong and _is_spoilt(wrong[0].strip()[:100], named)):
        return _Role.FAULTY
    if wrong:
        filled = sum(bool(cell.strip()) for cell in row.cells)
        return _Role.NAMES if filled >= min(sum(map(shape.count, TYPED)), 2) else _Role.OTHER
    # Only marks of no value: an observation, unless it is a title beside empty cells.
    return _Role.FAULTY if headed or any(row.cells[at].strip() for at in typed) else _Role.OTHER


def _starts_table(rows: list[Row], roles: list[_Role], at: int, options: Options) -> bool:
    """Whether a row of words, below rows that have the usual shape, heads a longer run of them.

    It must stand apart. Otherwise it is a faulty row, or repeats the header, and is refused later.
    """
    row, last = rows[at], at - 1 - roles[:at][::-1].index(_Role.DATA)
    if any(row.cells == other.cells for other in rows[:at]) or len(row.cells) == 1:
        return False
    if header.has_asked(row, options):
        return _Role.DATA in roles[at:]
    if any(header.has_asked(other, options) for other in rows[:at]):
        return False
    apart = any(lower.is_apart_from(upper) for upper, lower in pairwise(rows[last : at + 1]))
    longer = roles[at:].count(_Role.DATA) > roles[:at].count(_Role.DATA)
    return longer and (apart or header.names_time(row)) and all(map(str.strip, row.cells[1:2]))


def _is_spoilt(text: str, named: Row | None) -> bool:
    """Whether a text is a value gone wrong, such as <0.5, and not the name of a column."""
    if re.fullmatch(r"[<>~≤≥]=?\s*-?[\d.,]+|[-+]?inf(inity)?|[^\W\d]+ \d+[.,]\d{2,}", text, re.I):
        return True
    if named is None:
        return False
    # Below a header, also such as 1.2.3, and below a plain name also such as "about 12".
    plain = len(named.cells) == 1 and len(named.cells[0].split()) == 1
    return bool(re.fullmatch(r"(?!.*[^\W\d_]{2})[-+]?\d[^_]*", text)) or (
        plain and any(cells.kind(word) == Kind.NUMBER for word in text.split())
    )
