"""Reading a column of numbers, and settling its decimal mark from all of its cells."""

import re
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._reading import arrays, cells, rdb
from evtsim._reading.block import Block, Group, Place, by_shape
from evtsim._reading.cells import Kind, NumberShape, Style
from evtsim._reading.columns import Choice
from evtsim._reading.options import OUTSIDE, flag, quoted

_FLAGGED = "have a flag beside the value, the first being {}. The values are read without it."
_MANY = 20  # so many distinct values of three decimals, and none of fewer, are no accident


@dataclass
class _Numbers:
    """The values, with NaN for none, and lone marks read as if the decimal were a point.

    `examples` and `units` have the first cell of each style and of each unit.
    """

    values: Floats
    styles: NDArray[np.int8]
    examples: dict[Style, Place] = field(default_factory=dict)
    units: dict[str, Place] = field(default_factory=dict)


def read(block: Block, choice: Choice, notes: list[str]) -> Floats:
    """The column of values, read with one decimal mark, with NaN for none."""
    options, column = choice.options, choice.value.index
    if pa.types.is_floating(block.columns[column].type):
        numbers = _Numbers(arrays.view(block.columns[column], np.float64), np.zeros(0, np.int8))
    else:
        numbers = _spelt(block, choice)
    values, styles, examples = numbers.values, numbers.styles, numbers.examples
    notes += _check_units(numbers.units)
    decimal = _proven_decimal(examples, options.decimal)
    if decimal != "." and (Style.LONE_POINT in examples or Style.LONE_COMMA in examples):
        decimal = decimal or choice.decimal or _likely_decimal(numbers, choice, notes)
        if decimal == ",":
            values[styles == Style.LONE_COMMA] /= 1000
            values[styles == Style.LONE_POINT] = np.rint(values[styles == Style.LONE_POINT] * 1000)
    marks = [mark for mark in options.missing if cells.kind(mark, options.missing) == Kind.NUMBER]
    codes = [cells.value(mark, decimal if "," in mark else ".") for mark in marks]
    codes += [float(mark) for mark in options.missing if re.fullmatch("[-+]?inf(inity)?", mark)]
    for code in [*codes, rdb.NO_DATA] if choice.layout.usgs else codes:
        values = np.where(values == code, np.nan, values)
    if (infinite := np.isinf(values)).any():
        raise _bad_value(block.place(column, infinite.argmax()), " is not finite")
    return values


def _spelt(block: Block, choice: Choice) -> _Numbers:
    column, size = choice.value.index, len(block.lines)
    numbers = _Numbers(np.full(size, np.nan), np.zeros(size, np.int8))
    for group in by_shape(block.columns[column]):
        shape, first = cells.number_shape(group.shape), block.place(column, group.rows[0])
        if shape is None:
            for row in group.rows if "0" in group.shape else group.rows[:1]:
                _check_mark(block.place(column, row), choice)
            continue
        numbers.values[group.rows], numbers.styles[group.rows] = _digits(group, shape), shape.style
        for row in group.rows if shape.flag else ():
            if cells.is_missing(block.place(column, row).text, choice.options.missing):
                numbers.values[row] = np.nan
            else:
                choice.doubts[_FLAGGED].append(block.lines[row])
        numbers.examples.setdefault(shape.style, first)
        if not group.shape.startswith(cells.STORED):
            numbers.units.setdefault(shape.unit, first)
        # No group of thousands follows a zero, so 0,125 has a decimal comma.
        certain = {Style.LONE_POINT: Style.POINT, Style.LONE_COMMA: Style.COMMA}.get(shape.style)
        if certain and (rows := group.rows[group.byte(shape.positions[0]) == ord("0")]).size:
            numbers.examples.setdefault(certain, block.place(column, rows[0]))
    return numbers


def _digits(group: Group, shape: NumberShape) -> Floats:
    """The group's numbers, by writing them plainly and leaving the rounding to Arrow."""
    if not shape.positions:
        return np.zeros(group.rows.size)
    plain = np.empty((group.rows.size, len(shape.positions)), np.uint8)
    for index, position in enumerate(shape.positions):
        fixed = "." if position == shape.mark else group.shape[position].lower().replace("d", "e")
        plain[:, index] = group.byte(position) if fixed == "0" else ord(fixed)
    offsets = np.arange(0, plain.size + 1, plain.shape[1], dtype=np.int32)
    values = arrays.view(arrays.from_buffers(offsets, plain.ravel()).cast(pa.float64()), np.float64)
    return -values if shape.negative else values


def _check_mark(place: Place, choice: Choice) -> None:
    text = cells.shown(place.text)
    if text and text == choice.value.name:
        raise InputError(
            f"row {place.line} repeats the header {quoted(text)}, so a second table starts there. "
            "Keep one table in a file."
        )
    code = choice.layout.usgs and rdb.CODE.fullmatch(text)
    if not (code or cells.is_missing(text, choice.options.missing)):
        raise _bad_value(place, f", in {choice.value.label}, is not a number")


def _bad_value(place: Place, fault: str) -> InputError:
    text = cells.shown(place.text)
    option = flag("missing", text if len(text) <= 20 and text.isprintable() else None)
    return InputError(f"{place}{fault}. Correct it, or make it missing with {option}. {OUTSIDE}")


def _check_units(units: dict[str, Place]) -> list[str]:
    named = sorted((at, unit) for unit, at in units.items() if unit or "%" in units)
    if len(named) > 1:
        raise InputError(f"{named[0][0]} and {named[1][0]} have different units. Convert one.")
    if "%" not in units:
        return []
    return [f"Percentages such as {units['%']} are read as written, and not divided by 100."]


def _proven_decimal(examples: dict[Style, Place], given: str | None) -> str | None:
    """The decimal mark that a cell proves or the user gives."""
    point = examples.get(Style.POINT) or (given == "." and flag("decimal", "point"))
    comma = examples.get(Style.COMMA) or (given == "," and flag("decimal", "comma"))
    if point and comma:
        raise InputError(
            f"the decimal mark is the point for {point}, but the comma for {comma}. Correct one."
        )
    return "." if point else "," if comma else None


def _likely_decimal(numbers: _Numbers, choice: Choice, notes: list[str]) -> str:
    """The decimal mark of a column whose only marks stand before exactly three digits.

    1.234 is a plain number, unless the column looks like one with thousands points: it also has
    small whole numbers, which a fixed three decimals would print as 987.000.
    """
    values, styles, examples = numbers.values, numbers.styles, numbers.examples
    doubtful = choice.layout.separator == ";" or re.search(cells.CURRENCY, " ".join(numbers.units))
    english = not numbers.units.keys().isdisjoint(("$", "US$", "£"))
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
    place = comma or examples[Style.LONE_POINT]
    readings = [cells.value(place.text, mark) for mark in ".,"]
    raise InputError(
        f"{place} is ambiguous, and no other value settles it. For {readings[0]:g} use "
        f"{flag('decimal', 'point')}, and for {readings[1]:g} use {flag('decimal', 'comma')}."
    )
