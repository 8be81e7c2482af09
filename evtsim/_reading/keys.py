"""The columns that say whose each row is: choosing one series, and noticing that there are more."""

import math
import re
import shlex
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core.errors import InputError
from evtsim._reading import cells
from evtsim._reading.block import Block, Growing
from evtsim._reading.columns import Choice
from evtsim._reading.options import listed, quoted

Codes = NDArray[np.integer[Any]]
Entries = tuple[list[str], NDArray[np.int32]]
_UNLIKELY = 8  # minus the logarithm of the chance that rows of one time all differ in a column
_FLAGS = dict.fromkeys(("1", "true", "yes", "t", "y"), 1)
_FLAGS |= dict.fromkeys(("0", "false", "no", "f", "n"), 0)


class Key:
    """A column's entries in the order of their first rows, and each row's index among them."""

    def __init__(self, expected: int) -> None:
        self.entries: dict[str, int] = {}
        self.codes = Growing(expected, np.int32)

    def add(self, part: Entries) -> None:
        """Append the next block."""
        known = [self.entries.setdefault(text, len(self.entries)) for text in part[0]]
        self.codes.add(np.array(known, np.int32)[part[1]])


def chosen(block: Block, choice: Choice) -> tuple[Block, dict[int, list[str]]]:
    """The rows that meet every condition, and what each condition's column offers.

    A column offers its entries in the rows that meet the conditions before it.
    """
    offered = {}
    for column, wanted in choice.where.items():
        texts, codes = block.entries(column)
        offered[column], forms = texts, set(map(_plain, wanted))
        block = block.only(np.array([_plain(text) in forms for text in texts], np.bool_)[codes])
        if not len(block.lines):
            break
    return block, offered


def by_entry(block: Block, column: int) -> dict[str, Block]:
    """The rows of each entry of a column, which goes by its first spelling."""
    texts, codes = block.entries(column)
    spellings: dict[str, str] = {}
    key = Key(codes.size)
    key.add(([spellings.setdefault(_plain(text), text) for text in texts], codes))
    order = np.argsort(key.codes.array(), kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(key.codes.array()))[:-1])
    return {entry: block.at(rows) for entry, rows in zip(key.entries, groups, strict=False)}


def check_found(choice: Choice, offered: dict[int, dict[str, None]]) -> None:
    """Refuse a condition that no row meets, and list the choices."""
    for at, (column, wanted) in enumerate(choice.where.items()):
        entries = offered.get(column, {})
        forms = set(map(_plain, entries))
        for entry in wanted:
            if _plain(entry) not in forms:
                raise InputError(
                    f"no row{' that meets the conditions before' * bool(at)} has {quoted(entry)} "
                    f"in column {_name(choice, column)!r}. Give --where (in Python, where=) one "
                    f"of {_choices(entries)}."
                )


def flags(block: Block, column: int, wanted: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """A column of yes and no. Only the `wanted` rows, those with a value, need to have one."""
    texts, codes = block.entries(column)
    found = np.array([_FLAGS.get(_plain(text), -1) for text in texts], np.int8)[codes]
    if (bad := (found < 0) & wanted).any():
        raise InputError(
            f"{block.place(column, bad.argmax())} does not say whether the value is censored. "
            "Write 1 or 0, true or false, or yes or no."
        )
    return found == 1


def named_series(choice: Choice, keys: dict[int, Codes]) -> list[int]:
    """Those of the columns named such as station that have several entries, of a few rows each."""
    counts = {column: np.count_nonzero(np.bincount(codes)) for column, codes in keys.items()}
    least = 1 if choice.usgs else 3
    return [column for column, count in counts.items() if 1 < count <= keys[column].size / least]


def separating(times: Codes, keys: dict[int, Codes]) -> list[int]:
    """The columns that, beyond chance, give each series at most one row a time; or none.

    Claims of one date also differ in their categories, but only as often as chance has it. Series
    that share few times show by their even steps.
    """
    pairs = left = _pairs(times)
    series: Codes = np.zeros(times.size, np.int64)
    used: list[int] = []
    keys = {at: codes for at, codes in keys.items() if codes.max() < times.size / 2}  # no row ids
    given, times = times, np.unique(times, return_inverse=True)[1]
    while left and len(used) < min(3, len(keys)):
        joint = {at: _joined(series, codes) for at, codes in keys.items() if at not in used}
        clashes = {at: _pairs(codes * times.size + times) for at, codes in joint.items()}
        best = min(clashes, key=clashes.__getitem__)
        if clashes[best] > 0.9 * left:
            break
        series, left = joint[best], clashes[best]
        used.append(best)
    alike = _pairs(series) / max(math.comb(times.size, 2), 1)
    if not used or left > 0.02 * pairs * alike:
        return []
    return used if -pairs * math.log1p(-alike) >= _UNLIKELY or _are_even(given, series) else []


def _are_even(times: Codes, series: Codes) -> bool:
    """Whether most rows follow the one before in their series by the same step, or by a month."""
    order = np.lexsort((times, series))
    steps = np.diff(times[order])[np.diff(series[order]) == 0]
    return steps.size >= 20 and bool(np.mean(steps <= 1.15 * steps.min()) > 0.8)


def stacked(choice: Choice, keys: dict[int, Key], columns: Sequence[int]) -> str:
    """Words that name the columns, list their entries and give the option that chooses."""
    told = " and ".join(
        f"column {_name(choice, at)!r} ({_choices(keys[at].entries)})" for at in columns[:4]
    )
    first = {_name(choice, at): next(iter(keys[at].entries))[:60] for at in columns[:4]}
    words = (re.sub(r"[\x00-\x1f\x7f]", "?", f"{name}={entry}") for name, entry in first.items())
    option = " ".join(f"--where {shlex.quote(word)}" for word in words)
    return f"told apart by {told}. Choose one, as with {option} (in Python, where={first!r})."


def _name(choice: Choice, column: int) -> str:
    return choice.names[column][:60] or str(column + 1)


def _choices(entries: Iterable[str]) -> str:
    *first, last = [quoted(entry) for entry in entries] or ["nothing"]
    return f"{listed(first)} and {last}" if 0 < len(first) < 12 else listed([*first, last])


def _plain(text: str) -> str:
    """An entry without what people and spreadsheets vary: case, spaces and a number's zeros."""
    text = cells.folded(text)
    number = re.fullmatch(r"0*(\d+)(?:\.0*|(\.\d*[1-9])0*)?", text) if len(text) < 100 else None
    return number[1] + (number[2] or "") if number else text


def _joined(series: Codes, codes: Codes) -> Codes:
    return np.unique(series * (int(codes.max()) + 1) + codes, return_inverse=True)[1]


def _pairs(codes: Codes) -> int:
    """The number of pairs of rows that have one code."""
    counts = np.unique(codes, return_counts=True)[1]
    return int((counts * (counts - 1) // 2).sum())
