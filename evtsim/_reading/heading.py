"""Where the heading ends and the data begin: titles, details, names, units and rules come first."""

import re

from evtsim._reading import cells
from evtsim._reading.cells import Kind, Row
from evtsim._reading.options import Options

RULE = re.compile(r"[-=_+:|\s]*[-=_]{4}[-=_+:|\s]*|```\w*|sep=.?")
UNIT = re.compile(
    r"-*|[(\[].*[)\]]|\S{1,6}/\S{1,4}|[dmy]+([-./][dmy]+)+.*|[%$€£¥]|°.?|[mck]?m|cfs|in|ft|kg|s|"
    r"pp[bm]|hpa|bytes|cumecs|(in )?[mk]?(usd|eur|gbp|chf|dkk|sek|nok|euros?|millions?)",
    re.IGNORECASE,
)
_MOST_DETAILS = 8  # rows above the header that look like data
_TIME_NAME = re.compile(
    r"(.*[\W_])?(date|datum|dato|fecha|time|datetime|timestamp|zeit|day|tag|month|year|jahr)"
    r"([\W_].*)?",
    re.IGNORECASE,
)


def header_below_details(
    rows: list[Row], kinds: list[list[Kind]], columns: dict[int, Kind], width: int, options: Options
) -> int:
    """The index of a row of names that stands apart from what is above it; else 0.

    Details and citations may hold separators and numbers, but they do not run on as the data do.
    """
    dated = [index for index, kind in columns.items() if kind == Kind.DATE]
    top = like_data = 0
    asked = cells.folded(options.column) if isinstance(options.column, str) else "\n"  # no name
    for at, (row, kind) in enumerate(zip(rows, kinds, strict=True)):
        if len(row.cells) < width:
            continue
        if any(kind[index] == Kind.DATE for index in dated) or like_data > _MOST_DETAILS:
            break
        filled = [cell for cell in row.cells if cell.strip()]
        named = kind.count(Kind.TEXT) == len(filled)
        named = named and not any(_is_spoilt(cell.strip()[:100], None) for cell in filled)
        if _has_numbers_as_names(rows[at : at + 2], kind, columns):
            named = any(Kind.DATE in below for below in kinds[at + 1 : at + 2])
        if not named or len(filled) < max(2, width - 1) or is_units(row) or is_rule(row):
            like_data += all(kind[index] == usual for index, usual in columns.items())
            continue
        if not at or any(row.cells == above.cells for above in rows[:at]):
            continue  # the second of two tables is refused later
        above, first = rows[at - 1], filled[0][:100]
        narrower = sum(bool(cell.strip()) for cell in above.cells) < len(filled)
        after_detail = bool(dated) and Kind.NUMBER in kinds[at - 1]
        apart = row.line > above.line + 1 + "".join(above.cells).count("\n")
        apart = apart or (narrower and not like_data) or after_detail
        apart = apart or asked in map(cells.folded, filled) or bool(_TIME_NAME.fullmatch(first))
        follows = (
            len(below) >= width and all(below[i] in (k, Kind.MISSING) for i, k in columns.items())
            for below in kinds[at + 1 : at + 4]
        )
        passed = like_data and any(asked in map(cells.folded, one.cells) for one in rows[:at])
        if apart and any(follows) and not (passed and asked not in map(cells.folded, row.cells)):
            top = at
    return top


def first_data(
    rows: list[Row], kinds: list[list[Kind]], columns: dict[int, Kind], width: int
) -> int:
    """The index of the first row of data.

    A row that is only partly right counts as data, to be refused later, unless the header follows
    it: then it is a line such as ``Station,12345``.
    """
    first: int | None = None
    headed = False
    for at, row in enumerate(rows):
        seen = [(i, kind) for i, kind in columns.items() if i < len(row.cells)]
        right = any(kinds[at][i] == kind for i, kind in seen)
        wrong = [row.cells[i] for i, kind in seen if kinds[at][i] not in (kind, Kind.MISSING)]
        filled = sum(bool(cell.strip()) for cell in row.cells)
        spoilt = bool(wrong) and _is_spoilt(
            wrong[0].strip()[:100], rows[at - 1] if headed else None
        )
        if not headed and _has_numbers_as_names(rows[at : at + 2], kinds[at], columns):
            first, headed = None, True
        elif is_rule(row):
            continue
        elif right and not wrong and (len(row.cells) >= width or headed):
            if headed or not _header_follows(rows[at : at + 20], kinds[at : at + 20], width):
                return at if first is None else first
        elif right or spoilt:
            first = at if first is None else first
        elif wrong and filled >= min(len(columns), 2):
            spacer = first is not None and rows[first].cells == [cells.BLANK]
            if not headed or first is None or spacer:
                first, headed = None, filled > 1 or width == 1
        elif not wrong and first is None and (headed or any(row.cells[i] for i, _ in seen)):
            units = width > 1 and all(cell.strip() in ("", "-") for cell in row.cells)
            first = None if units else at
    return len(rows) if first is None else first


def _is_spoilt(text: str, header: Row | None) -> bool:
    """Whether a text is a value gone wrong, such as <0.5, and not the name of a column."""
    if re.fullmatch(r"[<>~≤≥]=?\s*-?[\d.,]+|[-+]?inf(inity)?|[^\W\d]+ \d+[.,]\d{2,}", text, re.I):
        return True
    if header is None:
        return False
    # Below a header, also such as 1.2.3, and below a plain name also such as "about 12".
    plain = len(header.cells) == 1 and len(header.cells[0].split()) == 1
    return bool(re.fullmatch(r"(?!.*[^\W\d_]{2})[-+]?\d[^_]*", text)) or (
        plain and any(cells.kind(word) == Kind.NUMBER for word in text.split())
    )


def _header_follows(rows: list[Row], kinds: list[list[Kind]], width: int) -> bool:
    """Whether an empty line and a full row of names come soon, so that these rows are details."""
    return width > 1 and any(
        rows[at].line > rows[at - 1].line + 1
        and kinds[at][:width] == [Kind.TEXT] * width
        and Kind.NUMBER in kinds[at + 1]
        for at in range(1, len(rows) - 1)
    )


def is_rule(row: Row) -> bool:
    """Whether the row is a line of dashes or the like."""
    return RULE.fullmatch("".join(row.cells).strip()[:100]) is not None


def is_units(row: Row) -> bool:
    """Whether every cell is a unit, or blank."""
    return all(UNIT.fullmatch(cell.strip()[:100]) for cell in row.cells)


def _has_numbers_as_names(rows: list[Row], kinds: list[Kind], columns: dict[int, Kind]) -> bool:
    """Whether the first row is a header such as ``date,2019,2020``, or pandas' ``,0``."""
    names = [cells.shown(cell) for cell in rows[0].cells]
    numbers = [name for name, kind in zip(names, kinds, strict=True) if kind == Kind.NUMBER]
    if not numbers or Kind.DATE in kinds or len(rows) < 2 or len(names) != len(rows[1].cells):
        return False
    if numbers == [str(at) for at in range(len(numbers))] and len(names) > 1:
        return (0 in columns and kinds[0] != Kind.NUMBER) or (
            len(numbers) == len(names) and not any(map(is_whole, rows[1].cells))
        )
    titles = [names[at] for at in columns if at < len(kinds) and kinds[at] == Kind.TEXT]
    if titles and all(re.fullmatch(r"(18|19|20)\d\d", name) for name in numbers):
        return True
    # Gauges go by number. That shows in a word above the dates, or in whole numbers of a size
    # that the values do not have.
    over_dates = columns.get(0) == Kind.DATE and not re.search(r"\d", names[0])
    below = [cell for cell, kind in zip(rows[1].cells, kinds, strict=True) if kind == Kind.NUMBER]
    ids = all(re.fullmatch(r"\d{5,}", name) for name in numbers)
    ids = ids and not any(re.fullmatch(r"\d{4,}", cells.shown(cell)) for cell in below)
    pairs = zip(names, rows[1].cells, strict=True)
    words = [name[:100] for name, cell in pairs if cells.kind(cell) != Kind.TEXT]
    return any(map(_TIME_NAME.fullmatch, words)) or (over_dates and ids)


def is_whole(cell: str) -> bool:
    """Whether the cell holds nothing but digits."""
    return cells.shown(cell).isdigit()
