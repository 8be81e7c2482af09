"""What a column's name and first cells say of it: a measure, a label, or a part of the time."""

import re
from collections import Counter
from itertools import pairwise, product

from evtsim._reading import cells
from evtsim._reading.cells import Kind
from evtsim._reading.layout import Layout
from evtsim._reading.options import Options, quoted

_YEAR_NAME = r"(.* )?(i?years?|yr|yyyy|[auw]y|uwy|\w*jahr|année|annee|año|an?no|jaar|år)( .*)?|yy"
_ORDINAL_NAME = r"doy|day of (the )?(year|yr)|dayofyear|[jy] ?day|jd|julian( day)?|ddd|day"
# Each part's names, and its range. A name that fits two parts is the first that the range allows.
CALENDAR = {
    "short year": (r"yy|yr", 0, 99),
    "year": (_YEAR_NAME, 1000, 2200),
    "month": (r"month|mth|mon|mo|mm|mnth|monat|mois|mes|mese|maand", 1, 12),
    "day": (r"day|dy|dd|da|day of month|tag|jour|día|dia|giorno|dag", 1, 31),
    "day of year": (_ORDINAL_NAME, 1, 366),
    "quarter": (r"quarter|qtr|quartal", 1, 4),
    "week": (r"week", 0, 53),
    "hour": (r"(hour|hr|hh|stunde|heure|hora|uur|ora)( (utc|gmt|lst|local|ending))?", 0, 24),
    "minute": (r"minute|min|mn|mi|mm", 0, 59),
    "second": (r"second|sec|ss", 0, 60),
}
LAST_YEAR = 200_000  # of a model's run; within the range of datetime64[us]
DATE_WORDS = ("date", "datum", "datetime", "date time", "timestamp", "time stamp")
UNIX_UNITS = {"seconds": 1, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}
_DATE_NAME = re.compile(
    r"(.* )?(?<!to )(date|datum|dato|fecha|datetime|time ?stamp|epoch|yyyymm(dd)?|yyyyddd)( .*)?"
    r"|(unix )?time|day"
)
_TIME_NAME = re.compile(r"(.* )?(\w*time|\w*millis|ts|t|dt|unix|utc|at|created|start)( .*)?|")
_DECIMAL_NAME = re.compile(r"(dec|frac)\w* ?y(ea)?r")
_YEAR, _MONTH = r"(1[7-9]|2[01])\d\d", r"(0[1-9]|1[0-2])"
# yyyymm, perhaps with dd, hh, mm and ss. Unix times can have as many digits.
_COMPACT = re.compile(rf"{_YEAR}{_MONTH}((0[1-9]|[12]\d|3[01])(([01]\d|2[0-4])([0-5]\d){{0,2}})?)?")
_ORDINAL = re.compile(rf"{_YEAR}(?!000)([0-2]\d\d|3[0-5]\d|36[0-6])")
_SEASON = re.compile(r"(\d{4})[-/](\d\d)")
_LABEL_NAME = re.compile(r"(.* )?(id|no|nr|code|cd|key|(claim|policy|row|case) num(ber)?)")
_SERIES_NAME = re.compile(
    r"(station|stations|stn|sta|site|sensor|buoy|param|parameter|variable|element|statistic|ticker|"
    r"symbol|series|messstelle)( ?(id|no|nr|code|cd|name|num|number))?"
    r"|(ga?uge|gage|monitoring location|time series) ?(id|no|nr|code|name|num|number)"
)
_COUNTER_NAME = re.compile(r"|index|idx|row|rownames|obs|i|n|t")


class Column:
    """What the sample shows of one column.

    `words` is its name in plain lower case, and `part` the part of a date or a time that it holds.
    A name such as "Start Month" gives only a `hint` of the part, in the `family` "start".
    """

    def __init__(self, index: int, layout: Layout, options: Options) -> None:
        self.index, self.name = index, layout.names[index]
        self._row_names = index == 0 and not self.name and all(layout.names[1:])
        self.label = f"column {quoted(self.name) if self.name else index + 1}"
        if self.name in layout.titles:
            self.label += f" ({quoted(layout.titles[self.name])})"
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", self.name)
        self.words = " ".join(re.findall(r"[^\W_]+", cells.folded(spaced[:200])))
        self.cells = [row.cells[index] for row in layout.sample if index < len(row.cells)]
        self.filled = [cell for cell in self.cells if not cells.is_missing(cell, options.missing)]
        counts = Counter(map(cells.kind, self.filled))
        self.dated = counts[Kind.DATE] > counts.total() / 2 and not _are_seasons(self.filled)
        self.numeric = counts[Kind.NUMBER] > counts.total() / 5 and not self.dated
        if not self.name and any(layout.names) and counts.total() < len(layout.sample) / 20:
            self.numeric = self.dated = False  # a remark beside the table
        some = [cell for cell in self.filled[:200] if cells.kind(cell) == Kind.NUMBER]
        self.numbers = [cells.value(cell) or 0.0 for cell in some] if self.numeric else []
        self.whole = bool(self.numbers) and all(x.is_integer() for x in self.numbers)
        self.ordered = self.numbers == sorted(self.numbers)
        self._has_months = bool(self.filled) and all(map(cells.month, self.filled[:20]))
        self.part = self._calendar_part()
        self.hint, self.family = self._hint()

    def within(self, low: float, high: float) -> bool:
        return bool(self.numbers) and low <= min(self.numbers) and max(self.numbers) <= high

    def _calendar_part(self) -> str | None:
        for part, (names, low, high) in CALENDAR.items():
            if not re.fullmatch(names, self.words):
                continue
            if self.within(low, high) and (self.whole or part == "year"):
                return part
            if part == "month" and self._has_months:
                return part
        # A model's years may be any, but they come in order.
        named = re.fullmatch(r"(\w+ )?(year|yr|yyyy|jahr)", self.words)
        return (
            "year" if named and self.whole and self.ordered and self.within(0, LAST_YEAR) else None
        )

    def _hint(self) -> tuple[str | None, str]:
        for word, part in product(self.words.split(), ("year", "month", "day", "hour", "minute")):
            names, _, most = CALENDAR[part]
            fits = (self.whole and self.within(0, most)) or (part == "month" and self._has_months)
            if (fits or part == self.part) and word != "mm" and re.fullmatch(f"i?({names})", word):
                return part, self.words.replace(word, "").strip()
        return None, ""

    def date_form(self, *, told: bool = False) -> str | None:
        """How the column writes dates, if it does. Plain numbers need a name that says so."""
        if self.dated:
            return "text"
        named = told or _DATE_NAME.fullmatch(self.words)
        digits = {f"{x:.0f}" for x in self.numbers} if self.whole else {""}
        likely = named or len(digits) >= 10 or self.words in ("month", "period")
        if likely and all(map(_COMPACT.fullmatch, digits)):
            return "compact"
        if named and all(map(_ORDINAL.fullmatch, digits)):
            return "ordinal"
        for form, unit in UNIX_UNITS.items():
            if named and self.within(1e8 * unit, 5e9 * unit):
                return form
            # Under a name such as open_time, durations are told apart by their wide range.
            recent = self.name and self.within(9e8 * unit, 2.2e9 * unit) and len(self.numbers) > 4
            if recent and _TIME_NAME.fullmatch(self.words):
                return form if self.ordered or self.within(0, 1.02 * min(self.numbers)) else None
        if named and (told or "time" not in self.words.split()) and self.within(2300, 80_000):
            return "serial"
        return None

    def is_unusual(self) -> bool:
        """Whether the dates, or the part of them, are spelt or named as few files do."""
        if self.dated:  # a cell or two may be slips of the pen
            return sum(map(cells.is_unusual_date, self.filled)) >= min(3, len(self.filled))
        if self.part == "year":
            return not self.within(*CALENDAR["year"][1:])
        return self.part in ("month", "day") and self.part != self._calendar_part()

    def has_decimal_years(self) -> bool:
        """Whether the numbers may be times such as 1969.84."""
        named = any(
            names.fullmatch(self.words) for names in (_DATE_NAME, _TIME_NAME, _DECIMAL_NAME)
        )
        like_years = self.part == "year" or (named and self.ordered and self.within(1600, 2200))
        return bool(like_years) and not self.whole

    def is_time(self) -> bool:
        """Whether the column says when, and so cannot hold the values."""
        axis = self.words in DATE_WORDS or (self.ordered and _DATE_NAME.fullmatch(self.words))
        # Such as min and mm may also be measures, unless they follow an hour.
        part = self.part not in (None, "minute", "second") or self.words == "minute"
        return bool(self.date_form() or part or axis)

    def is_counter(self) -> bool:
        """Whether the numbers just count the rows."""
        if self._row_names or self.words in ("unnamed 0", "index level 0"):
            return self.whole
        counts = self.within(0, len(self.numbers)) and len(self.numbers) > 2
        counts = counts and all(b - a == 1 for a, b in pairwise(self.numbers))
        return counts and bool(_COUNTER_NAME.fullmatch(self.words))

    def is_label(self) -> bool:
        """Whether the numbers seem to name things, or to be years, and not to measure them."""
        if not self.name:
            return self.whole and self.within(1800, 2100)
        return self.whole and bool(_LABEL_NAME.fullmatch(self.words) or self.names_series())

    def names_series(self) -> bool:
        """Whether the name, such as station or parameter_code, says that it tells series apart."""
        if self.words in ("gauge", "gage", "pegel", "river"):  # as numbers, these are water levels
            return not self.numeric
        return bool(_SERIES_NAME.fullmatch(self.words)) and (self.whole or not self.numeric)


def _are_seasons(texts: list[str]) -> bool:
    """Whether the texts are water or underwriting years, such as 1990/91, and not months."""
    pairs = {(int(m[1]), int(m[2])) for text in texts if (m := _SEASON.fullmatch(text.strip()))}
    return len(pairs) > 1 and all((year + 1) % 100 == end for year, end in pairs)
