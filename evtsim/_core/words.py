"""Numbers as they stand in a sentence."""

import math


def significant(value: float, digits: int = 5) -> str:
    """`value` to so many significant digits, with an exponent only if it is extreme."""
    return f"{float(f'{value:.{digits}g}'):.13g}"


def with_error(value: float, se: float) -> str:
    """An estimate in words, with its standard error if it has one."""
    return f"{value:.4g}" + ("" if math.isnan(se) else f" (standard error {se:.2g})")
