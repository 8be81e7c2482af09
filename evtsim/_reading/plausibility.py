"""Signs in the values themselves that some of them are no observations."""

import math
import re
from typing import Any

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._core.notes import Note
from evtsim._reading.columns import Choice
from evtsim._reading.options import flag

_MANY = 20  # among fewer values, a sum may match by chance
# Nines such as 99, 999.9 and 9.99, their neighbours such as 9998 and 6999, other repeated digits,
# and the ends of integer types.
_CODE = re.compile(
    r"-?(99+(\.9+)?|9\.99+|999+[0678]|[67]999|888+(\.8+)?|88\.88|777+)"
    r"|-?(3276[678]|65535|214748364[78]|4294967295)|-(9|9\.9|999\.25)"
)
_FILL = 9e18  # archives fill gaps with such as 1e20, 9.97e36 or the largest 64-bit integer


def total_notes(values: Floats, lines: Any, choice: Choice) -> list[str]:
    """Refuse a value that is the sum of the others, or doubt it if that could be chance."""
    with np.errstate(over="ignore", invalid="ignore"):
        net = None if choice.times.dates else _net_total(values)
        at, chance = _largest_total(values) or net or (0, 1)
    last = at == values.size - 1
    others = f"the {at} values before it" if at and not last else "all the others"
    words = (
        f"{'last ' if last else '' if at else 'first '}value {values[at]:.12g} is the sum of "
        f"{others}, like a row of totals. {choice.total_remedy(lines[at] if last else 0)}"
    )
    if chance < 1e-4:
        raise InputError(f"the {words}")
    return [f"The {words} For now it is kept."] if chance < 3e-3 else []


def _largest_total(values: Floats) -> tuple[int, float] | None:
    """The place of a largest value that sums those before it or, if it is first, the rest."""
    at = int(values.argmax() if values.max() >= -values.min() else values.argmin())
    total, others = float(values[at]), values[:at] if at else values[1:]
    many = others.size + 1 >= _MANY
    adds_up = math.isclose(total, float(others.sum()), rel_tol=1e-4 if many else 1e-9)
    if not adds_up or (0 < at < values.size - 1 and not many) or np.count_nonzero(others) < 5:
        return None
    return (at, 0) if np.abs(others).max() <= 0.99 * abs(total) else None


def _net_total(values: Floats) -> tuple[int, float] | None:
    """The place of a last or first value that sums gains and losses, and the chance of that."""
    if values.min() >= 0 or values.max() <= 0 or values.size < 6:
        return None
    step = _step(values)
    for at, others in ((values.size - 1, values[:-1]), (0, values[1:])):
        total, miss = values[at], abs(others.sum() - values[at])
        if total and miss <= max(step * math.sqrt(values.size), 1e-9 * abs(total)):
            # The sum of the others is about normal. Few totals come first.
            spread = math.sqrt(2 * math.pi * others.size) * others.std()
            return at, (2 * miss + step) * (1 if at else 10) / spread if spread else 1
    return None


def code_notes(values: Floats) -> list[Note]:
    """A note for each value, such as −9999, that stands apart as a code for no data does."""
    low, high = float(values.min()), float(values.max())
    some = np.unique(values[:: values.size // 50_000 + 1], return_counts=True)
    heaps = some[0][(some[1] > 2) & (np.abs(some[0]) >= 99)]
    inner = [code for code in heaps.tolist() if _is_code(code)]
    outer = [*_outermost(values, high, 1), *_outermost(values, low, -1)]
    codes = [code for code in (*outer, *inner) if _is_beyond_chance(values, code)]
    if some[0].size >= _MANY / 2:
        codes += [end for end in (high, low) if _is_stranded(values, end, end == high)]
    notes = []
    for code in dict.fromkeys(codes):
        shown = repr(float(code)).removesuffix(".0")
        text = (
            f"The value {shown} occurs {np.count_nonzero(values == code)} time(s), and looks like "
            "a code for no data. It is kept as an observation; to count it as missing, use "
            f"{flag('missing', shown)}."
        )
        notes.append(Note(f"code {shown}", text))
    return notes


def _is_code(value: float) -> bool:
    return _CODE.fullmatch(repr(value).removesuffix(".0")) is not None


def _is_beyond_chance(values: Floats, code: float) -> bool:
    """Whether a usual code comes more often than the values around it would explain."""
    with np.errstate(over="ignore"):
        ratios = values / code
    ratios = ratios[(ratios > 0.5) & (ratios < 2)]
    count = int(np.count_nonzero(ratios == 1))
    if not np.count_nonzero(np.abs(ratios - 1) <= 0.1) - count < count < values.size:
        return False
    if -10 < code < 0:
        return bool(np.count_nonzero(values < 0) == count)
    # How often the value would come by chance, if those within a factor 2 were spread evenly.
    expected = (ratios.size - count + 0.5) * _step(values) / (1.4 * abs(code))
    return count * math.log(max(expected, 1e-300)) - math.lgamma(count + 1) < math.log(0.005)


def _is_stranded(values: Floats, end: float, highest: bool) -> bool:
    """Whether the highest or the lowest value lies apart as only a code would, whatever its digits.

    It does if it is a huge fill value; if it repeats, at ten times the size of all the others; or
    if it is the only negative value, and repeats or is such as -1 or -1000.
    """
    if (end > 0) != highest or end == 0:
        return False
    others = values != end
    count = values.size - int(np.count_nonzero(others))
    round_or_huge = abs(end) > _FILL or re.fullmatch(r"-10*\.0", repr(end))
    if count == 1 and not round_or_huge:
        return False
    least, most = (
        values.min(where=others, initial=np.inf),
        values.max(where=others, initial=-np.inf),
    )
    size, nearest = max(-least, most), most if highest else least
    if abs(end) > _FILL and size < abs(end) / 1e7:
        return True
    heaped = count > np.count_nonzero(values == nearest)  # unlike rows that are all doubled
    if not highest and least >= 0:
        return bool(least - end >= 5 * _step(values) and (heaped or round_or_huge))
    return bool(heaped and size <= abs(end) / 10)


def _outermost(values: Floats, end: float, sign: int) -> list[float]:
    """The values that look like codes, from one `end` of the data inwards until one does not."""
    codes: list[float] = []
    while sign * end > 0 and _is_code(end):
        codes.append(end)
        end = sign * float(np.max(sign * values, initial=0, where=sign * values < sign * end))
    return codes


def _step(values: Floats) -> float:
    """The last decimal place that the values use, or nearly 0 if they are not rounded."""
    some = values[:: values.size // 1000 + 1]
    some = some[np.abs(some) < 1e15]
    return next((10.0**-n for n in range(10) if (some.round(n) == some).all()), 1e-12)
