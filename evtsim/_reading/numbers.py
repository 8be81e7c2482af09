"""Reading a column of numbers, and settling its decimal mark from all of its cells."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._reading import cells, rdb
from evtsim._reading.block import (
    Block,
    Group,
    Growing,
    Place,
    buffers,
    by_shape,
    from_buffers,
    take,
    view,
)
from evtsim._reading.cells import NumberShape, Style
from evtsim._reading.columns import Choice
from evtsim._reading.options import OUTSIDE, Options, flag, quoted

_MANY = 20  # so many distinct values of three decimals, and none of fewer, are no accident


@dataclass
class Numbers:
    """A block's values, with NaN for none, and lone marks read as if the decimal were a point."""

    values: Floats
    styles: NDArray[np.int8]
    examples: dict[Style, Place] = field(default_factory=dict)
    units: dict[str, Place] = field(default_factory=dict)


def parse(block: Block, choice: Choice, options: Options) -> Numbers:
    """The numbers in a block's column of values."""
    column = block.columns[choice.value]
    if pa.types.is_floating(column.type):
        found = Numbers(view(column, np.float64), np.full(len(column), Style.STORED, np.int8))
    else:
        found = _plain(block, choice.value, options) or _spelt(block, choice, options)
    if (infinite := np.isinf(found.values)).any():
        for row in np.flatnonzero(infinite):
            place = block.place(choice.value, row)
            if not cells.is_missing(cells.shown(place.text), options.missing):
                raise InputError(
                    f"{place} is not finite. Correct it, or count it as missing with "
                    f"{flag('missing')}."
                )
        found.values = np.where(infinite, np.nan, found.values)
    return found


class Collected:
    """The numbers of all blocks so far, with the first example of each style and unit."""

    def __init__(self, expected: int) -> None:
        self.values, self.styles = Growing(expected, np.float64), Growing(expected, np.int8)
        self.examples: dict[Style, Place] = {}
        self.units: dict[str, Place] = {}

    def add(self, part: Numbers) -> None:
        """Append the next block."""
        self.values.add(part.values)
        self.styles.add(part.styles)
        self.examples = part.examples | self.examples
        self.units = part.units | self.units


def settle(found: Collected, choice: Choice, options: Options) -> tuple[Floats, list[str]]:
    """All the values, read with one decimal mark, with NaN for none; and any notes."""
    values, styles = found.values.array(), found.styles.array()
    examples, units = found.examples, found.units
    notes = _check_units(units)
    decimal = _proven_decimal(examples, options)
    if decimal != "." and (Style.LONE_POINT in examples or Style.LONE_COMMA in examples):
        decimal = decimal or choice.decimal
        if decimal is None:
            doubtful = choice.separator == ";" or any(map(cells.is_currency, units))
            english = not units.keys().isdisjoint(("$", "US$", "£"))
            decimal = _likely_decimal(
                values, styles, examples, notes, doubtful=doubtful, english=english
            )
        if decimal == ",":
            values[styles == Style.LONE_COMMA] /= 1000
            values[styles == Style.LONE_POINT] = np.rint(values[styles == Style.LONE_POINT] * 1000)
    codes = [cells.value(mark, decimal if "," in mark else ".") for mark in options.missing]
    for code in [*codes, rdb.NO_DATA if choice.usgs else None]:
        if code is not None:
            values[values == code] = np.nan
    return values, notes


def _plain(block: Block, column: int, options: Options) -> Numbers | None:
    """The numbers of a column that holds nothing but such as 12, 1.5, 2e-3 and NA."""
    texts = block.columns[column]
    values = _cast(texts)
    if values is None and (values := _cast_around_marks(texts, options)) is None:
        return None
    found = Numbers(values, np.zeros(values.size, np.int8))
    offsets, data = buffers(texts)
    # One certain decimal point settles the matter, and it is usually among the first cells.
    for count in (64, values.size):
        some, ends = values[:count], offsets[1 : count + 1]
        lone = (ends - offsets[: some.size] >= 5) & (np.abs(some) >= 1) & (np.abs(some) < 1000)
        lone &= data.take(ends - 4, mode="clip") == ord(".")
        if (certain := ~lone & (some > np.floor(some))).any():
            found.examples[Style.POINT] = block.place(column, certain.argmax())
            return found
    if lone.any():
        for back in (2, 3):  # not such as 1.5e2
            lone &= data.take(ends - back, mode="clip") <= ord("9")
    if lone.any():
        found.styles = lone * np.int8(Style.LONE_POINT)
        found.examples[Style.LONE_POINT] = block.place(column, lone.argmax())
    return found


def _cast(texts: Any) -> Floats | None:
    try:
        texts[:64].cast(pa.float64())  # a cast is slow where it fails, so first try a few
        return view(texts.cast(pa.float64()), np.float64)
    except pa.ArrowInvalid:
        return None


def _cast_around_marks(texts: Any, options: Options) -> Floats | None:
    offsets, data = buffers(texts)
    if not data.size:
        return None
    odd = (np.diff(offsets) == 0) | (data.take(offsets[:-1], mode="clip") > ord("9"))
    marks = take(texts, np.flatnonzero(odd)).unique()
    if not 0 < len(marks) < 20 or odd.all():
        return None
    if not all(cells.is_missing(mark, options.missing) for mark in marks.to_pylist()):
        return None
    if (present := _cast(take(texts, np.flatnonzero(~odd)))) is None:
        return None
    values = np.full(odd.size, np.nan)
    values[~odd] = present
    return values


def _spelt(block: Block, choice: Choice, options: Options) -> Numbers:
    texts = block.columns[choice.value]
    found = Numbers(np.full(len(texts), np.nan), np.zeros(len(texts), np.int8))
    for group in by_shape(texts):
        shape = cells.number_shape(group.shape)
        place = block.place(choice.value, group.rows[0])
        if shape is None:
            for row in group.rows if "0" in group.shape else group.rows[:1]:
                _check_mark(block.place(choice.value, row), choice, options)
            continue
        found.values[group.rows] = _digits(group, shape)
        found.styles[group.rows] = shape.style
        found.examples.setdefault(shape.style, place)
        if not group.shape.startswith(cells.STORED):
            found.units.setdefault(shape.unit, place)
        lone = shape.style in (Style.LONE_POINT, Style.LONE_COMMA)
        # No group of thousands follows a zero, so 0,125 has a decimal comma.
        if lone and (rows := group.rows[group.byte(shape.positions[0]) == ord("0")]).size:
            certain = Style.POINT if shape.style == Style.LONE_POINT else Style.COMMA
            found.examples.setdefault(certain, block.place(choice.value, rows[0]))
    return found


def _digits(group: Group, shape: NumberShape) -> Floats:
    """The group's numbers, by writing them plainly and leaving the rounding to Arrow."""
    if not shape.positions:
        return np.zeros(group.rows.size)
    plain = np.empty((group.rows.size, len(shape.positions)), np.uint8)
    for index, position in enumerate(shape.positions):
        fixed = "." if position == shape.mark else group.shape[position].lower().replace("d", "e")
        plain[:, index] = group.byte(position) if fixed == "0" else ord(fixed)
    offsets = np.arange(0, plain.size + 1, plain.shape[1], dtype=np.int32)
    values = view(from_buffers(offsets, plain.ravel()).cast(pa.float64()), np.float64)
    return -values if shape.negative else values


def _check_mark(place: Place, choice: Choice, options: Options) -> None:
    text = cells.shown(place.text)
    if cells.is_missing(text, options.missing):
        return
    if text == choice.name:
        raise InputError(
            f"row {place.line} repeats the header {quoted(text)}, so a second table starts there. "
            "Keep one table in a file."
        )
    if choice.usgs and rdb.CODE.fullmatch(text):
        return
    raise InputError(
        f"{place}, in {choice.label}, is not a number. Correct it, or count it as missing with "
        f"{flag('missing')}. {OUTSIDE}"
    )


def _check_units(units: dict[str, Place]) -> list[str]:
    named = sorted((at, unit) for unit, at in units.items() if unit or "%" in units)
    if len(named) > 1:
        raise InputError(
            f"the values have different units: {named[0][0]} and {named[1][0]}. "
            "Convert them to one."
        )
    if "%" not in units:
        return []
    return [f"Percentages such as {units['%']} are read as written, and not divided by 100."]


def _proven_decimal(examples: dict[Style, Place], options: Options) -> str | None:
    point, comma = examples.get(Style.POINT), examples.get(Style.COMMA)
    if point and comma:
        raise InputError(
            f"the numbers are written in two ways: {point} has the point as its decimal mark, "
            f"and {comma} the comma. Correct one of them."
        )
    proven = "." if point else "," if comma else None
    if options.decimal and proven and proven != options.decimal:
        name = "point" if options.decimal == "." else "comma"
        raise InputError(
            f"{point or comma} is not a number with a decimal {name}. Correct it, or change "
            f"{flag('decimal')}."
        )
    return options.decimal or proven


def _likely_decimal(
    values: Floats,
    styles: NDArray[np.int8],
    examples: dict[Style, Place],
    notes: list[str],
    *,
    doubtful: bool,
    english: bool,
) -> str:
    """The decimal mark of a column whose only marks stand before exactly three digits.

    1.234 is a plain number, unless the column looks like one with thousands points: it also has
    small whole numbers, which a fixed three decimals would print as 987.000. A `doubtful` column is
    one of money or from a file with semicolons, and an `english` one is of dollars or pounds.
    """
    point, comma = examples.get(Style.LONE_POINT), examples.get(Style.LONE_COMMA)
    whole = np.abs(values[styles == Style.WHOLE])
    small = np.empty(0) if (whole >= 1000).any() else np.unique(whole[whole > 0])
    small = small[(small != 99) & (small != 999)]  # likely codes for no value
    lone = values[:100_000][styles[:100_000] >= Style.LONE_POINT]
    many = np.unique(lone).size >= _MANY
    if comma and not point and (english or (many and small.size >= 5)):
        notes.append(
            f"The comma of {comma} is taken to separate thousands, as in all such values. If it "
            f"is a decimal comma, use {flag('decimal', 'comma')}."
        )
        return "."
    padded = (np.rint(lone * 1000) % 10 == 0).any()
    if point and not comma and not (small.size and (many or padded or doubtful)):
        if doubtful:
            notes.append(
                f"The point of {point} is taken as a decimal point. If it separates thousands, "
                f"use {flag('decimal', 'comma')}."
            )
        return "."
    place = comma or point
    assert place is not None
    readings = [cells.value(place.text, mark) for mark in ".,"]
    raise InputError(
        f"{place} is ambiguous, and no other value settles it. For {readings[0]:g} use "
        f"{flag('decimal', 'point')}, and for {readings[1]:g} use {flag('decimal', 'comma')}."
    )
