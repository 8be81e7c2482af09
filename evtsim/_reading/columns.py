"""Which column holds the values, and which other columns must be read with it."""

import re
from collections import defaultdict
from collections.abc import Sequence

from evtsim._core import checks
from evtsim._core.errors import InputError
from evtsim._reading import cells, time_columns
from evtsim._reading.block import Block
from evtsim._reading.cells import Kind, Style
from evtsim._reading.layout import Layout
from evtsim._reading.options import Options, flag, listed, quoted
from evtsim._reading.profile import Column
from evtsim._reading.time_columns import Times

_MOST_KEYS = 12
_MARKS = {Style.POINT: ".", Style.COMMA: ","}
_PLACE_NAME = re.compile(r"x|y|lat(itude)?|lon(g|gitude)?|elevation")
_SLOT_NAME = re.compile(r"(.* )?(period|slot|interval|step|seq|time|hour)( .*)?")


class Choice:
    """The columns that the options name, or else the only ones that can be meant.

    Attributes
    ----------
    value, watched
        The column of values, and those that are empty so far but may yet hold numbers.
    where, flags, each, times
        By their indices, the columns that the options of these names stand for.
    keys, possible_keys
        Columns whose names say that they tell series apart, and others that may if times repeat.
    year
        Where there are no dates, a column of years.
    decimal, point_is_decimal
        The decimal mark that the other columns have, and whether the first values prove a point.
    doubts, last_lines
        Reading fills these: the lines of doubtful rows, by the words that a note has for them, and
        the lines of the last rows that are not empty.
    """

    def __init__(self, layout: Layout, options: Options, notes: list[str]) -> None:
        self.layout, self.options, names = layout, options, layout.names
        self.doubts: dict[str, list[int]] = defaultdict(list)
        self.last_lines: Sequence[int] = ()
        columns = [Column(index, layout, options) for index in range(len(names))]
        time_columns.mark_parts(columns)
        told = [columns[find(name, names, "date_column")] for name in options.date_column or ()]
        if options.date_format and options.date_column is None:
            told = [time_columns.in_format(columns, options.date_format)]
        flags, each = options.flag_column, options.each
        self.flags = None if flags is None else find(flags, names, "censored_column")
        self.each = None if each is None else find(each, names, "each")
        self.where: dict[int, list[str]] = {}
        for name, entries in options.where:
            self.where.setdefault(find(name, names, "where"), []).extend(entries)
        selecting = [columns[index] for index in (*self.where, self.each) if index is not None]
        free = [
            one for one in columns if one not in (*selecting, *told) and one.index != self.flags
        ]

        def times_among(some: list[Column], notes: list[str]) -> Times:
            if told:
                return time_columns.told(told, options.date_format, some)
            return time_columns.guessed(some, selecting, notes)

        if options.column is None:
            clock = times_among(columns, []).clock.items()
            taken = {at for part, at in clock if part != "hhmm" or columns[at].words != "time"}
            rivals = [column for column in free if column.index not in taken]
            value, watched = _sole(rivals, layout, any(map(Column.names_series, columns)), notes)
        else:
            value, watched = columns[find(options.column, names, "column")], []
        if value.dated or value in told or value.index == self.flags:
            what = "the flags" if value.index == self.flags else "dates"
            raise InputError(f"{value.label} holds {what}. Name the values with {flag('column')}.")
        self.value, self.watched = value, watched
        others = [column for column in columns if column is not value]
        self.times = times = Times() if options.date_column == [] else times_among(others, notes)
        styles = {cells.style(cell) for other in others if other.numeric for cell in other.cells}
        marks = [mark for style, mark in _MARKS.items() if style in styles]
        self.decimal = "." if layout.usgs else marks[0] if len(marks) == 1 else None
        certain = (cells.style(cell) == Style.POINT and cell[-1] > "0" for cell in value.filled)
        self.point_is_decimal = options.decimal != "," and any(certain)
        spare = [one for one in free if one is not value and one.index not in times.columns]
        self.year = next((c.index for c in others if c.part == "year" and not times.dates), None)
        when = [one for one in others if one.index in (*times.columns, self.year)]
        self.keys = [one.index for one in spare if one.names_series()][:_MOST_KEYS]
        self.possible_keys = _possible_keys(spare, when)
        needed = {self.flags, self.each, self.year, *(one.index for one in (value, *watched))}
        needed.update(times.columns, self.where, self.keys, self.possible_keys)
        self.wanted = sorted(index for index in needed if index is not None)

    def total_remedy(self, line: int) -> str:
        """What to do about the totals in a line below all observations; 0 for any other line."""
        option = flag("skip_footer", sum(last >= line for last in self.last_lines))
        leave = f"Leave it out with {option}" if line in self.last_lines else "Remove it"
        return f"{leave}, or keep it with {flag('skip_footer', 0)}."


def check_watched(block: Block, choice: Choice) -> None:
    """Refuse the choice if a column that began empty holds numbers further down."""
    for column in choice.watched:
        if Kind.NUMBER in map(cells.kind, block.entries(column.index)[0]):
            raise _several([choice.value, column])


def _possible_keys(columns: list[Column], when: list[Column]) -> list[int]:
    """The columns with few entries, if together with the time they tell the rows apart.

    In a list of claims, many rows share their time and all their categories, so there are no keys.
    """
    times = list(zip(*(one.cells for one in when), strict=False))
    # With hundreds of series, the first rows hold only a time or two, and no entry repeats much.
    crowded = 100 * len(set(times)) <= len(times)
    keys = [one for one in columns if _may_be_key(one, crowded)][:_MOST_KEYS]
    rows = list(zip(times, *(one.cells for one in keys), strict=False))
    return [one.index for one in keys] if len(set(rows)) > 0.95 * len(rows) else []


def _may_be_key(column: Column, crowded: bool) -> bool:
    if not column.filled or column.is_time() or _SLOT_NAME.fullmatch(column.words):
        return False
    few = crowded or len(set(column.cells)) <= len(column.cells) / 2
    return few and (column.whole or not column.numeric or len(set(column.cells)) <= 10)


def find(asked: str | int, names: Sequence[str], option: str) -> int:
    """The index of a column or a sheet, given by its name, however spelt, or its number from 1."""
    what = "sheet" if option == "sheet" else "column"
    if isinstance(asked, str):
        for spelling in (str, cells.folded, lambda name: re.sub(r"[\s_-]", "", cells.folded(name))):
            matches = [at for at, name in enumerate(names) if spelling(name) == spelling(asked)]
            if len(matches) == 1:
                return matches[0]
            if matches:
                raise InputError(
                    f"{len(matches)} {what}s are called {quoted(asked)}. Give {flag(option)} the "
                    f"number of one: {listed([str(at + 1) for at in matches])}."
                )
    if re.fullmatch(r"\s*[0-9]{1,9}\s*", str(asked)) and 1 <= int(asked) <= len(names):
        return int(asked) - 1
    known = [name for name in names if name]
    hint = checks.near_miss(asked, [name for name in known if len(name) < 60])
    choices = f"one of {listed([quoted(name) for name in known])}, or " if known else ""
    raise InputError(
        f"it has no {what} {asked!r}.{hint} Give {flag(option)} {choices}a number from 1 to "
        f"{len(names)}."
    )


def _several(columns: list[Column]) -> InputError:
    names = listed([column.label.removeprefix("column ") for column in columns])
    return InputError(
        f"it has {len(columns)} columns of numbers: {names}. Choose one with {flag('column')}."
    )


def _sole(
    columns: list[Column], layout: Layout, long_table: bool, notes: list[str]
) -> tuple[Column, list[Column]]:
    """The only column that can hold the values, and those that are too empty yet to tell."""
    numeric = [column for column in columns if column.numeric]
    empty = [column for column in columns if column.name and not column.filled]
    rivals = [column for column in numeric if not (column.is_time() or column.is_counter())]
    alone = [column for column in columns if column.name or column.filled] == numeric[:1]
    if stated := [column for column in columns if column.name in layout.measured]:
        rivals, empty = stated, []
    elif alone and numeric and numeric[0].part != "year":
        return numeric[0], []
    measures = stated or [column for column in rivals if not column.is_label()]
    # An archive's long table has its measure under "value", beside codes and coordinates.
    plain = [column for column in measures if not _PLACE_NAME.fullmatch(column.words)]
    if [one.words for one in plain] == ["value"] and long_table:
        return plain[0], []
    if len(measures) == 1:
        if passed := [column.label for column in rivals if column not in measures]:
            notes.append(
                f"The values are those of {measures[0].label}, since {listed(passed)} seems to "
                f"hold labels or years. To choose another, use {flag('column')}."
            )
        return measures[0], empty
    if len(rivals) > 1:
        raise _several(rivals)
    if rivals and not rivals[0].name:
        return rivals[0], empty
    if len(empty) == 1:
        return empty[0], []
    besides = ", other than dates and labels" if numeric else ""
    raise InputError(
        f"it has no column of numbers{besides}; its first row of data is {layout.sample[0]}. "
        f"Check that it is the right file, or name the column with {flag('column')}."
    )
