"""Signs in the values themselves that some of them are no observations."""

import math
import re

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._reading.options import flag

_MANY = 20  # among fewer values, a sum may match by chance
# Nines such as 99, 999.9 and 9.99, their neighbours such as 9998 and 6999, other repeated digits,
# and the ends of integer types.
_CODE = re.compile(
    r"-?(99+(\.9+)?|9\.99+|999+[0678]|[67]999|888+(\.8+)?|88\.88|777+)"
    r"|-?(3276[678]|65535|214748364[78]|4294967295)|-(9|9\.9|999\.25)"
)
_FILL = 9e18  # archives fill gaps with such as 1e20, 9.97e36 or the largest 64-bit integer


def check_total(values: Floats, low: float, high: float) -> None:
    """Refuse a largest value that is the sum of those before it or, if it is first, of the rest."""
    at = int(values.argmax() if high >= -low else values.argmin())
    total, others = float(values[at]), values[:at] if at else values[1:]
    after, many = values.size - 1 - at, others.size + 1 >= _MANY
    if at and after and not many:
        return
    with np.errstate(over="ignore", invalid="ignore"):
        adds_up = math.isclose(total, float(others.sum()), rel_tol=1e-4 if many else 1e-9)
    if not adds_up or np.count_nonzero(others) < 5 or np.abs(others).max() > 0.99 * abs(total):
        return
    found = f"the {'last' if at else 'first'} value, {total:.12g}, is the sum of all the others"
    remedy = f"Leave it out with {flag('skip_footer', 1)}" if at else "Remove it"
    if at and after:
        found = f"the value {total:.12g} is the sum of the {at} values before it"
        remedy = f"Remove it, or leave out the last rows with {flag('skip_footer')}"
    raise InputError(
        f"{found}, like a row of totals. {remedy}, or keep it with {flag('skip_footer', 0)}."
    )


def net_total_notes(values: Floats, low: float, high: float) -> list[str]:
    """Doubt a last or first value of mixed-sign data that, beyond chance, sums the others."""
    if low >= 0 or high <= 0 or values.size < 6:
        return []
    step = _step(values)
    with np.errstate(over="ignore", invalid="ignore"):
        whole = float(values.sum())
        for place, total in (("last", float(values[-1])), ("first", float(values[0]))):
            miss = abs(whole - 2 * total)
            if not total or not miss <= max(step * math.sqrt(values.size), 1e-9 * abs(total)):
                continue
            # The sum of the others is about normal, and this is its chance of coming so close.
            others = values[:-1] if place == "last" else values[1:]
            spread = math.sqrt(2 * math.pi * others.size) * float(others.std())
            width = (2 * miss + step) * (1 if place == "last" else 10)  # few totals come first
            found = f"he {place} value, {total:.12g}, is the sum of all the others, like a total."
            remedy = (
                f"Leave it out with {flag('skip_footer', 1)}" if place == "last" else "Remove it"
            )
            remedy += f", or keep it with {flag('skip_footer', 0)}."
            if width < 1e-4 * spread:
                raise InputError(f"t{found} {remedy}")
            if width < 3e-3 * spread:
                return [f"T{found} It is kept. {remedy}"]
    return []


def code_notes(values: Floats, low: float, high: float) -> list[str]:
    """A note for each value, such as −9999, that stands apart as a code for no data does."""
    some = np.unique(values[:: values.size // 50_000 + 1], return_counts=True)
    heaps = some[0][(some[1] > 2) & (np.abs(some[0]) >= 99)]
    inner = [code for code in heaps.tolist() if _is_code(code)]
    outer = [*_outermost(values, high, 1), *_outermost(values, low, -1)]
    codes = [code for code in (*outer, *inner) if _is_beyond_chance(values, code)]
    if some[0].size >= _MANY / 2:
        codes += [end for end in (high, low) if _is_stranded(values, end, end == high)]
    notes = []
    for code in dict.fromkeys(codes):
        text = repr(float(code)).removesuffix(".0")
        notes.append(
            f"The value {text} occurs {np.count_nonzero(values == code)} time(s), and looks like a "
            "code for no data. It is kept as an observation; to count it as missing, use "
            f"{flag('missing', text)}."
        )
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
    found: list[float] = []
    while sign * end > 0 and _is_code(end):
        found.append(end)
        end = sign * float(np.max(sign * values, initial=0, where=sign * values < sign * end))
    return found


def _step(values: Floats) -> float:
    """The last decimal place that the values use, or nearly 0 if they are not rounded."""
    some = values[:: values.size // 1000 + 1]
    some = some[np.abs(some) < 1e15]
    return next((10.0**-n for n in range(10) if (some.round(n) == some).all()), 1e-12)
