"""Which of the rows above a table names its columns. Titles, details, units and rules do not."""

import re

from evtsim._core.errors import InputError
from evtsim._reading import cells
from evtsim._reading.cells import Kind, Row
from evtsim._reading.options import Options, flag, quoted

_RULE = re.compile(r"[-=_+:|\s]*[-=_]{4}[-=_+:|\s]*|```\w*|sep=.?")
_UNIT = re.compile(
    r"-*|[(\[].*[)\]]|\S{1,6}/\S{1,4}|[dmy]+([-./][dmy]+)+.*|[%$€£¥]|°.?|deg ?[cft]|[mck]?m|cfs|in|"
    r"ft|kg|s|pp[bm]|hpa|bytes|cumecs|(in )?[mk]?(usd|eur|gbp|chf|dkk|sek|nok|euros?|millions?)",
    re.IGNORECASE,
)
_TIME_NAME = re.compile(
    r"(.*[\W_])?(date|datum|dato|fecha|time|datetime|timestamp|zeit|day|tag|month|year|jahr)"
    r"([\W_].*)?",
    re.IGNORECASE,
)


def names(
    above: list[Row], sample: list[Row], shape: list[Kind], separator: str | None, options: Options
) -> tuple[list[str], list[str]]:
    """The names in the nearest row `above` the table that has one for each column, and any notes.

    A row that holds the name asked for comes first, and a comment comes last.
    """
    width = len(shape)
    used = max(at + 1 for at, cell in enumerate(sample[0].cells[:width]) if cell)
    numbered = [row.cells[0].strip() for row in sample[:3]] == ["1", "2", "3"]
    above = [row for row in above if not is_rule(row) and "".join(row.cells).strip('" ')]

    def fits(row: Row) -> bool:
        count = len(row.cells)
        if row.comment:
            return count == width and Kind.NUMBER not in map(cells.kind, row.cells)
        if separator == " " and count != width - numbered:  # any title splits into words
            return count == width or any(count == len(one.cells) for one in sample[:50])
        return count >= used or (numbered and count == width - 1)

    plain = _without_units([row for row in above if not row.comment])
    comments = _without_units([row for row in above if row.comment])
    nearest = [row for row in comments[-1:] if ":" not in "".join(row.cells)] + plain[-1:]
    if nearest[1:] and (_units(plain[-1]) == 1 or (width > 1 and _is_prose(plain[-1]))):
        nearest.reverse()
    asked = [row for row in (*comments, *plain, *above[-1:]) if has_asked(row, options)]
    header = next((row for row in (nearest + asked)[::-1] if fits(row)), None)
    if header is None:
        if plain and separator != " " and len(plain[-1].cells) > 1 and not _is_prose(plain[-1]):
            raise InputError(
                f"the header in {plain[-1]} has {len(plain[-1].cells)} names, but the rows below "
                f"have {width} cells. If the numbers hold the separator, put them in quotes; if "
                f"the row is no header, use {flag('skip_rows', plain[-1].line)}."
            )
        return [""] * width, _first_row_notes(sample) if options.header is None else []
    given = [" ".join(cells.shown(cell).split()) for cell in header.cells]
    if numbered and len(given) == width - 1:
        given = ["", *given]  # R leaves out the name of its column of row names
    rivals = [row for row in plain if row.line < header.line or row is above[-1]]
    rivals = [row for row in rivals if not header.comment and (fits(row) or separator != " ")]
    return given + [""] * (width - len(given)), _left_out_notes(header, rivals, sample, options)


def has_asked(row: Row, options: Options) -> bool:
    """Whether the row holds the name of the column of values."""
    asked = options.column
    return isinstance(asked, str) and cells.folded(asked) in map(cells.folded, row.cells)


def names_time(row: Row) -> bool:
    """Whether the row starts with a name such as date."""
    return _TIME_NAME.fullmatch(row.cells[0].strip()[:100]) is not None


def is_rule(row: Row) -> bool:
    """Whether the row is a line of dashes or the like."""
    return _RULE.fullmatch("".join(row.cells).strip()[:100]) is not None


def has_numbers_as_names(row: Row, below: list[Row], shape: list[Kind]) -> bool:
    """Whether the row is a header such as ``date,2019,2020``, or pandas' ``,0``."""
    kinds = list(map(cells.kind, row.cells))
    if not below or Kind.DATE in kinds or not len(kinds) == len(below[0].cells) >= len(shape):
        return False
    pairs = zip(map(cells.shown, row.cells), map(cells.shown, below[0].cells), strict=True)
    numbers = {name: value for name, value in pairs if cells.kind(name) == Kind.NUMBER}
    typed = [at for at, usual in enumerate(shape) if usual in cells.TYPED]
    words = [row.cells[at].strip()[:100] for at in typed if kinds[at] != Kind.NUMBER]
    if list(numbers) == [str(at) for at in range(len(numbers))]:
        fractions = len(numbers) == len(kinds) > 1 and not any(map(str.isdigit, numbers.values()))
        return bool(numbers and (fractions or (0 in typed and kinds[0] != Kind.NUMBER)))
    years = (
        kinds[0] == Kind.TEXT
        and any(words)
        and all(re.fullmatch(r"(18|19|20)\d\d", name) for name in numbers)
    )
    # Gauges go by number. That shows in a word above the dates, or in whole numbers of a size
    # that the values do not have.
    gauges = shape[0] == Kind.DATE and not re.search(r"\d", row.cells[0])
    gauges = gauges and all(re.fullmatch(r"\d{5,}", name) for name in numbers)
    gauges = gauges and not any(re.fullmatch(r"\d{4,}", value) for value in numbers.values())
    return years or gauges or any(map(_TIME_NAME.fullmatch, words))


def uncommented(row: Row, separator: str | None) -> Row:
    """The cells of a comment without its #."""
    if not row.comment:
        return row
    first, *rest = row.cells
    first = first.strip().lstrip("# ").strip('"')
    return row._replace(cells=[first, *rest] if first or separator != " " or not rest else rest)


def _units(row: Row) -> float:
    """The share of the cells that are units. The MM of a header is a month."""
    names = (cell.strip()[:100] for cell in row.cells)
    return sum(name != "MM" and bool(_UNIT.fullmatch(name)) for name in names) / len(row.cells)


def _without_units(rows: list[Row]) -> list[Row]:
    """The rows, less the last ones if they give the units of the row right above them."""
    while len(rows) > 1 and not rows[-1].is_apart_from(rows[-2]):
        upper, lower = map(_units, rows[-2:])
        if lower < upper or lower <= (0 if rows[-1].comment else 0.5):
            break
        rows = rows[:-1]
    return rows


def _is_prose(row: Row, words: int = 5) -> bool:
    """Whether the row reads as a title or a legend."""
    pattern = rf"=|\w: |(\S+ ){{{words - 1}}}|^\d+-\d\d-\d"
    return any(re.search(pattern, cell[:200].strip()) for cell in row.cells)


def _left_out_notes(
    header: Row, above: list[Row], sample: list[Row], options: Options
) -> list[str]:
    """Doubt the header if a row that may be data, or as good a header, is left out for it."""
    first, *rest = (row.cells for row in sample)
    if first in (["-"], [cells.BLANK]) and first not in rest and first[0] not in options.missing:
        return [
            f"Row {sample[0].line} ({quoted(first[0])}) is counted as a missing value. If it "
            f"belongs to the heading, use {flag('skip_rows', sample[0].line)}."
        ]
    for row in above[::-1]:
        kinds = list(map(cells.kind, row.cells))
        as_full = len(kinds) - kinds.count(Kind.MISSING) >= sum(map(bool, header.cells))
        title = Kind.NUMBER in kinds or (len(kinds) == 1 and _is_prose(row, words=3))
        rival = row.line > header.line or (row.line == header.line - 1 and not title)
        if row is not header and ((rival and as_full) or kinds == list(map(cells.kind, first))):
            return [
                f"R{str(header)[1:]} is taken as the names of the columns, and row {row.line} is "
                f"left out. To say where the table starts, use {flag('skip_rows')}."
            ]
    return []


def _first_row_notes(sample: list[Row]) -> list[str]:
    """Doubt a first value such as 2019 or 0, above values that all have decimals."""
    first, *rest = (cells.shown(row.cells[0]) for row in sample)
    like_name = len(sample[0].cells) == 1 and re.fullmatch(r"0|(19|20)\d\d", first)
    if not like_name or len(rest) < 10 or any(map(str.isdigit, rest)):
        return []
    return [
        f"The first row, {quoted(first)}, is taken as a value, though no other is a whole number. "
        f"If it names the column, use --header (in Python, header=True)."
    ]
