"""The columns that say whose each row is: choosing one series, and noticing that there are more."""

import math
import re
import shlex
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evtsim._core.errors import InputError
from evtsim._reading import cells
from evtsim._reading.block import Block, rows_by_code
from evtsim._reading.columns import Choice
from evtsim._reading.options import flag, listed, quoted

Codes = NDArray[np.integer[Any]]
_GARBLED = " If these look garbled, the file mixes two encodings, or needs --encoding."
# A byte that is no UTF-8, or the first two bytes of a UTF-8 character read as Windows-1252. The
# second of a final à is then a space, and so is trimmed.
_LATER_BYTES = bytes(range(0x80, 0xC0)).decode("cp1252", "replace")
_MISREAD = re.compile(f"\ufffd|[Â-ô][{_LATER_BYTES}]|[ÂÃ]$")
_TWINS = (
    "The entries {} may be one name in two encodings, but count as different ones. Save the file "
    "in one encoding, or give --where each spelling."
)
_UNLIKELY = 8  # minus the logarithm of the chance that rows of one time all differ in a column
_FLAGS = dict.fromkeys(("1", "true", "yes", "t", "y"), 1)
_FLAGS |= dict.fromkeys(("0", "false", "no", "f", "n"), 0)


def chosen(block: Block, choice: Choice, notes: list[str]) -> Block:
    """The rows that meet every condition. One that no row meets is refused, with the choices."""
    for at, (column, wanted) in enumerate(choice.where.items()):
        texts, codes = block.entries(column)
        entries = [_plain(text) for text in texts]
        for entry in wanted:
            if _plain(entry) not in entries:
                rows = "no row that meets the conditions before" if at else "no row"
                garbled = "" if "".join([entry, *texts]).isascii() else _GARBLED
                raise InputError(
                    f"{rows} has {quoted(entry)} in column {_name(choice, column)!r}. Give "
                    f"{flag('where')} one of {_choices(texts)}.{garbled}"
                )
        kept = set(map(_plain, wanted))
        notes += sorted({note for text, note in twin_notes(texts).items() if _plain(text) in kept})
        block = block.at(np.flatnonzero(np.array([entry in kept for entry in entries])[codes]))
    return block


def by_entry(block: Block, column: int) -> dict[str, Block]:
    """The rows of each entry of a column, which goes by its first spelling."""
    texts, codes = block.entries(column)
    first: dict[str, int] = {}
    merged = np.array([first.setdefault(_plain(text), at) for at, text in enumerate(texts)])
    groups = zip(texts, rows_by_code(merged[codes]), strict=False)
    return {text: block.at(rows) for text, rows in groups if rows.size}


def twin_notes(texts: list[str]) -> dict[str, str]:
    """A note for each entry that differs from others only outside ASCII, where one is garbled."""
    alike: dict[str, list[str]] = {}
    for text in texts if any(map(_MISREAD.search, texts)) else ():
        alike.setdefault(_plain(text.encode("ascii", "ignore").decode()), []).append(text)
    notes: dict[str, str] = {}
    for twins in alike.values():
        if len(set(map(_plain, twins))) > 1 and any(map(_MISREAD.search, twins)):
            notes |= dict.fromkeys(twins, _TWINS.format(_choices(twins)))
    return notes


def flags(block: Block, column: int) -> NDArray[np.bool_]:
    """A column of yes and no."""
    texts, codes = block.entries(column)
    answers = np.array([_FLAGS.get(_plain(text), -1) for text in texts], np.int8)[codes]
    if (bad := answers < 0).any():
        raise InputError(
            f"{block.place(column, bad.argmax())} does not say whether the value is censored. "
            "Write 1 or 0, true or false, or yes or no."
        )
    return answers == 1


def several_series(block: Block, choice: Choice, dates: NDArray[Any] | None) -> str | None:
    """Words on the series that the rows stack, if they do, and on the option that picks one."""
    # A column named such as station need only have several entries, of a few rows each.
    most = len(block.lines) / (1 if choice.layout.usgs else 3)
    columns = [at for at in choice.keys if 1 < len(block.entries(at)[0]) <= most]
    if not columns and choice.possible_keys and (dates is not None or choice.year is not None):
        times = block.entries(choice.year or 0)[1] if dates is None else dates.view(np.int64)
        steps = np.diff(times)
        if not ((steps > 0).all() or (steps < 0).all()):
            columns = _separating(times, {at: block.entries(at)[1] for at in choice.possible_keys})
    if not columns:
        return None
    entries = {_name(choice, at): block.entries(at)[0] for at in columns[:4]}
    told = " and ".join(f"column {name!r} ({_choices(texts)})" for name, texts in entries.items())
    first = {name: texts[0][:60] for name, texts in entries.items()}
    words = (re.sub(r"[\x00-\x1f\x7f]", "?", f"{name}={entry}") for name, entry in first.items())
    option = " ".join(f"--where {shlex.quote(word)}" for word in words)
    return f"told apart by {told}. Choose one, as with {option} (in Python, where={first!r})."


def _separating(times: Codes, keys: dict[int, Codes]) -> list[int]:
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
        pairings = {at: series * times.size + keys[at] for at in keys if at not in used}
        joint = {at: np.unique(codes, return_inverse=True)[1] for at, codes in pairings.items()}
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


def _name(choice: Choice, column: int) -> str:
    return choice.layout.names[column][:60] or str(column + 1)


def _choices(entries: list[str]) -> str:
    *first, last = [quoted(entry) for entry in entries]
    return f"{listed(first)} and {last}" if 0 < len(first) < 12 else listed([*first, last])


def _plain(text: str) -> str:
    """An entry without what people and spreadsheets vary: case, spaces and a number's zeros."""
    text = cells.folded(text)
    number = re.fullmatch(r"0*(\d+)(?:\.0*|(\.\d*[1-9])0*)?", text) if len(text) < 100 else None
    return number[1] + (number[2] or "") if number else text


def _pairs(codes: Codes) -> int:
    """The number of pairs of rows that have one code."""
    counts = np.unique(codes, return_counts=True)[1]
    return int((counts * (counts - 1) // 2).sum())
