"""What one cell holds: a number, a date, a mark of no value, or text.

That depends only on the cell's *shape*, its text with every digit set to 0. A long column has few
shapes, so each is worked out once here, and its digits are then read for all its cells at once.
"""

import datetime
import re
import unicodedata
from dataclasses import dataclass
from enum import Enum, IntEnum
from functools import lru_cache
from typing import NamedTuple

from evtsim._reading.options import quoted

# Starts a cell that a workbook or a typed file holds as a number: no locale applies to it.
STORED = "\ue000"
# A line of just this is how a file of one column tells a blank from an empty row.
BLANK = '""'
LONGEST = 400  # characters in a number or a date


class Row(NamedTuple):
    """The cells of a row, and the number of its first line in the file."""

    line: int
    cells: list[str]
    comment: bool = False

    def is_apart_from(self, above: "Row") -> bool:
        """Whether a line that is no row stands between the two."""
        return self.line > above.line + 1 + "".join(above.cells).count("\n")

    def __str__(self) -> str:
        return f"row {self.line} ({quoted(', '.join(map(shown, self.cells)))})"


class Kind(Enum):
    NUMBER, DATE, MISSING, TEXT = range(4)


TYPED = (Kind.NUMBER, Kind.DATE)


class Style(IntEnum):
    """What a number tells of the decimal mark. A lone mark, as in 1,234, may be either kind."""

    WHOLE, STORED, POINT, COMMA, LONE_POINT, LONE_COMMA = range(6)


@dataclass(frozen=True)
class NumberShape:
    """`positions` are those of the characters that make the plain number, `mark` among them."""

    style: Style
    positions: tuple[int, ...]
    mark: int | None
    negative: bool
    unit: str
    flag: str = ""  # as in 35.5*


NO_VALUE = {
    *("", BLANK, "na", "n/a", "n.a.", "n.a", "<na>", "nan", "+nan", "-nan", "null", "none"),
    *("missing", "nd", "n.d.", "n/d", "no data", "nodata", "nat", "k.a.", "\\n", "(null)"),
    *("-", "--", "---", "–", "—", "−", ".", "..", "...", "?", "nil", "(blank)", "#na", "#nv"),
    *("#n/a", "#n/a n/a", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"),
}
_FULL_WIDTH = re.compile("[－．０-９]+")
_ZEROS = str.maketrans("123456789", "0" * 9)

CURRENCY = (
    r"(?:[A-Z]{1,3})?[$¢£¤¥\u20a0-\u20bf＄￥￡元円]|kr\.?|Kr\.?|S?Fr\.?|zł|Kč|Ft|Rs\.?|lei|"
    "USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|NZD|DKK|SEK|NOK|ISK|PLN|CZK|HUF|RON|RUB|TRY|INR|BRL|MXN|"
    "ZAR|KRW|HKD|SGD|ILS|AED|SAR"
)
_MEASURE = r"%|‰|°[CF]?|[mck]m|cfs|ppb|ppm|hPa|kg|bytes|ms|m[0³]?/s|km/h|(?<=\s)(?:m|s|ft|in|g|t)"
_MINUS = "-−–"
# Signs of a footnote, and the letters for estimated, provisional, approved and revised. Others,
# such as the k of 2.5k, may change the value.
_FLAG = r"[*#†‡]{1,3}|[EePARr]|[(\[][A-Za-z*][)\]]"
_NUMBER = re.compile(
    rf"""\s*(?P<early>[*e])?(?P<open>\()?\s*(?P<sign>[{_MINUS}+])?\s*(?:(?P<before>{CURRENCY})\s*)?
    (?P<inner>[{_MINUS}+(])?
    (?P<digits>0[0.,'’\s]*?|[.,]0+)(?:(?P<whole>[.,][-–]-?)|(?P<power>(?:[eE][-+]?|[dD][-+])0+))?
    \s*(?P<closed>[{_MINUS})])?\s*(?P<after>{CURRENCY}|{_MEASURE})?\s*(?P<last>[{_MINUS})])?
    \s*(?:(?P<flag>{_FLAG})\s*)?""",
    re.VERBOSE,
)
_ACCOUNTING_ZERO = re.compile(rf"\s*(?:(?:{CURRENCY})\s*-|-\s*(?:{CURRENCY}))\s*")
_GROUPS = r"(?:0+|0{{1,3}}(?:[{0}]000)+|0{{1,2}}(?:[{0}]00)+[{0}]000)"
_WITH_POINT = re.compile(_GROUPS.format(r",'’\s") + r"?(?:\.0*)?")
_WITH_COMMA = re.compile(_GROUPS.format(r".'’\s") + r"?(?:,0+)?")

_MONTH_NAMES = (
    "january januar janvier janv enero ene januari jänner gennaio gen janeiro",
    "february februar février févr fév febrero februari febbraio fevereiro fev",
    "march märz mär mrz mars marzo maart mrt marts março",
    "april avril avr abril abr aprile",
    "may mai mayo mei maj maggio mag maio",
    "june juni juin junio giugno giu junho",
    "july juli juillet juil julio luglio lug julho",
    "august août agosto ago augustus augusti",
    "september sept septembre septiembre settembre set setembro",
    "october oktober okt octobre octubre ottobre ott outubro out",
    "november novembre noviembre novembro",
    "december dezember dez décembre déc diciembre dic dicembre desember dezembro",
)
MONTHS = {
    name: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in (names[:3], *names.split())
}
_NAME = r"(?P<name>[^\W\d_]{3,9})\.?"
_DAY = r"(?P<day>00?)(?:st|nd|rd|th|\.)?"
_TIME = (
    r"(?:(?:T|,?\s+|[_:])(?P<hour>00?)(?:[:.h](?P<minute>00)(?:[:.](?P<second>00)"
    r"(?:[.,](?P<fraction>0{1,6})0*)?)?|(?=\s*[ap]m)|(?<=T00))\s*(?P<half>[ap]m)?"
    r"\s*(?:Z|UTC|GMT|[A-Z]{1,3}[SDE]T)?\s*(?:[-+]00(?::?00)?)?)?"
)
_CLOCK = re.compile(
    r"(\d\d?)[:h]([0-5]\d)(?::([0-6]\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?\s*(?:Z|UTC|GMT|Uhr)?"
    r"(?:\+[01]\d(?::?\d\d)?|(?<=:\d\d:\d\d)-[01]\d:?\d\d)?",  # 8:00-09:00 is a span
    re.IGNORECASE | re.ASCII,
)
_DAYS = (
    r"(?P<year>0000)(?P<by>[-/.])\s?(?P<month>00?)(?P=by)\s?(?P<day>00?)\.?",
    r"(?P<first>00?)(?P<by>[-/.])\s?(?P<middle>00?)(?P=by)\s?(?P<year>0000|00)",
    rf"{_DAY}[-/\s]*{_NAME}[-/,\s]*(?P<year>0000|00)",
    rf"{_NAME}[-/\s]*{_DAY}[-/,\s]+(?P<year>0000|00(?!:))",
    rf"(?P<year>0000)[-/\s]{_NAME}(?:[-/\s]{_DAY})?",
    rf"{_NAME}[-/\s]+(?P<year>0000)",
    r"(?P<year>0000)(?:[-/:](?=00)|-?M)(?P<month>00?)",
    r"(?P<year>0000)[-/\s]?Q(?P<quarter>0)",
    r"Q(?P<quarter>0)[-/\s](?P<year>0000)",
    r"(?P<month>00?)[-/](?P<year>0000)",
    r"(?P<year>0000)年(?P<month>00?)月(?P<day>00?)日",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)(?=[T\s]0)",
)
# The spelling of Unix tools, Mon Jun 14 09:30:21 2021, and a model's years, as in 850-01-15.
_UNUSUAL = (
    rf"{_NAME}\s+{_DAY}{_TIME}\s+(?P<year>0000)",
    r"(?P<year>0{3,6})(?P<by>[-/])(?P<month>00?)(?P=by)(?P<day>00?)" + _TIME,
)
_DATES = [
    re.compile(rf"\s*(?:[^\W\d_]{{2,10}}\.?,?\s+)??{date}\s*", re.IGNORECASE)
    for date in (*(day + _TIME for day in _DAYS), *_UNUSUAL)
]


def kind(cell: str, marks: tuple[str, ...] = ()) -> Kind:
    """What the cell holds. `marks` are the user's marks of no value, in lower case."""
    shape = cell.translate(_ZEROS)
    number = number_shape(shape)
    # A letter is a flag only in the column of values, since 12A may well be a label.
    if number and not (number.flag.isalpha() or (number.flag and is_missing(cell, marks))):
        return Kind.NUMBER
    if is_missing(cell, marks):
        return Kind.MISSING
    return Kind.DATE if date_shape(shape) else Kind.TEXT


def is_missing(cell: str, marks: tuple[str, ...] = ()) -> bool:
    """Whether the text is a mark of no value."""
    text = cell.strip().casefold()
    return text in NO_VALUE or text in marks


def is_blank(cells: list[str]) -> bool:
    """Whether a row has nothing in it."""
    return not "".join(cells).strip()


def shown(cell: str) -> str:
    """The cell as its author sees it."""
    return cell.removeprefix(STORED).strip()


def with_plain_digits(text: str) -> str:
    """The text with ASCII in place of the full-width digits of East Asian keyboards."""
    return _FULL_WIDTH.sub(lambda match: unicodedata.normalize("NFKC", match[0]), text)


def folded(name: str) -> str:
    """A name without what people vary: case, outer spaces and the way accents are stored."""
    return " ".join(unicodedata.normalize("NFKC", shown(name)).casefold().split())


def value(cell: str, decimal: str | None = None) -> float | None:
    """The cell's number, or None. A lone mark is read as if `decimal` were the point."""
    shape = number_shape(cell.translate(_ZEROS))
    if shape is None:
        return None
    text = "".join("." if at == shape.mark else cell[at] for at in shape.positions)
    number = float(text.lower().replace("d", "e") or 0) * (-1 if shape.negative else 1)
    if decimal == "," and shape.style == Style.LONE_POINT:
        return float(round(number * 1000))
    return number / 1000 if decimal == "," and shape.style == Style.LONE_COMMA else number


def style(cell: str) -> Style | None:
    """What the cell tells of the decimal mark, if it is a number."""
    shape = number_shape(cell.translate(_ZEROS))
    return shape.style if shape else None


@lru_cache(4096)
def number_shape(shape: str) -> NumberShape | None:
    """How to read the numbers of this shape, or None if they are not numbers."""
    if len(shape) > LONGEST or ("0" not in shape and "-" not in shape):
        return None
    if shape.startswith(STORED):
        plain = re.fullmatch(r".-?0+(\.0+)?(e[-+]0+)?", shape)
        found = Style.STORED if plain and any(plain.groups()) else Style.WHOLE
        return NumberShape(found, tuple(range(1, len(shape))), None, False, "") if plain else None
    # Runs of padding would make the patterns slow, so only the first of each is kept.
    kept = [at for at in range(len(shape)) if not (at and shape[at - 1 : at + 1].isspace())]
    shape = "".join(shape[at] for at in kept)
    if _ACCOUNTING_ZERO.fullmatch(shape):
        return NumberShape(Style.WHOLE, (), None, False, shape.strip().strip("-").strip())
    match = _NUMBER.fullmatch(shape)
    if not match or (match["before"] and match["after"]):
        return None
    signs = "".join(match[name] or "" for name in ("open", "sign", "inner", "closed", "last"))
    if signs not in ("", "+", "()", *_MINUS):
        return None
    digits, offset = match["digits"], match.start("digits")
    if (told := _style(digits, scientific=bool(match["power"]))) is None:
        return None
    marked = {Style.POINT: ".", Style.LONE_POINT: ".", Style.COMMA: ","}.get(told, "0")
    inside = [offset + at for at, character in enumerate(digits) if character in ("0", marked)]
    mark = next((kept[at] for at in inside if shape[at] != "0"), None)
    positions = tuple(kept[at] for at in (*inside, *range(*match.span("power"))))
    unit = (match["before"] or match["after"] or "").replace("0", "3")
    return NumberShape(
        told, positions, mark, signs not in ("", "+"), unit, match["early"] or match["flag"] or ""
    )


def _style(digits: str, *, scientific: bool) -> Style | None:
    point, comma = _WITH_POINT.fullmatch(digits), _WITH_COMMA.fullmatch(digits)
    if not (point and comma):
        return Style.POINT if point else Style.COMMA if comma else None
    if "." not in digits and "," not in digits:
        return Style.WHOLE
    if scientific or not re.fullmatch(r"0+[.,]000", digits):
        return Style.POINT if "." in digits else Style.COMMA
    return Style.LONE_POINT if "." in digits else Style.LONE_COMMA


@lru_cache(4096)
def date_shape(shape: str) -> re.Match[str] | None:
    """Where the parts of the dates of this shape stand, or None if they are not dates."""
    if "00" not in shape or len(shape) > 64:
        return None
    for pattern in _DATES:
        match = pattern.fullmatch(shape)
        if match and match.groupdict().get("name", "jan").lower() in MONTHS:
            return match
    return None


def is_unusual_date(cell: str) -> bool:
    """Whether the cell is a date in one of the `_UNUSUAL` spellings."""
    match = date_shape(cell.translate(_ZEROS))
    return match is not None and match.re in _DATES[len(_DAYS) :]


def month(cell: str) -> int | None:
    """The number of the month that the cell names."""
    return MONTHS.get(cell.strip().rstrip(".").lower())


def time_of_day(cell: str) -> float | None:
    """The seconds since midnight of a text such as 20:40, 8:40:15.5 or 8:40 PM."""
    if (match := _CLOCK.fullmatch(cell.strip()[:40])) is None:
        return None
    hour, half = int(match[1]), match[4]
    if half:
        hour = hour % 12 + 12 * (half.lower() == "p") if hour <= 12 else 99
    seconds = hour * 3600 + int(match[2]) * 60 + float((match[3] or "0").replace(",", "."))
    return seconds if seconds <= 86400 else None


def moment(cell: str, spelling: str) -> datetime.datetime | None:
    """The time on the local clock of a text in a format of `strptime`."""
    try:
        return datetime.datetime.strptime(shown(cell), spelling).replace(tzinfo=None)
    except ValueError:
        return None
