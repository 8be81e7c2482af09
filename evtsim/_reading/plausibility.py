"""Signs in the values themselves that some of them are no observations."""

import math

import numpy as np

from evtsim._core.data import Floats
from evtsim._core.errors import InputError
from evtsim._reading.options import flag

_MANY = 20  # among fewer values, a sum may match by chance
_NINES = (99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999, 9999999, 99999999)
_HIGH_CODES = (*_NINES, 32767, 65535, 2147483647)
_LOW_CODES = tuple(-code for code in (99, *_NINES, 888, 8888, 9998, 32767, 32768, 2147483648))
_FILL_VALUES = (1e20, 1e30, 1e35, 1e36, 9.96921e36, 1e38, 3.402823e38)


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


def code_notes(values: Floats, low: float, high: float) -> list[str]:
    """A note for each value, such as −9999, that stands apart and is a usual code for no data."""
    suspects = [code for code in _LOW_CODES if low <= code <= high]
    suspects += [high] if high in _HIGH_CODES else []
    suspects += [
        end
        for end in {low, high}
        if any(math.isclose(abs(end), fill, rel_tol=1e-6) for fill in _FILL_VALUES)
    ]
    notes = []
    negative = values[values < -50] if any(code < 0 for code in suspects) else values
    for code in suspects:
        pool = negative if code < 0 else values
        if not (count := np.count_nonzero(pool == code)):
            continue
        lowest, highest = sorted((0.9 * code, 1.1 * code))
        neighbours = np.count_nonzero((pool >= lowest) & (pool <= highest)) - count
        if neighbours < count < values.size:
            text = repr(float(code)).removesuffix(".0")
            notes.append(
                f"The value {text} occurs {count} time(s), and is often a code for no data. It is "
                f"kept as an observation; to count it as missing, use {flag('missing', text)}."
            )
    return notes
