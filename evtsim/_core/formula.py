"""Formulas in a config, such as ``n/10`` or ``1-1/(10n)``, worked out in exact fractions."""

import ast
import functools
import math
import operator
import re
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

_LONGEST = 200
_OPERATORS: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Pow: lambda base, power: float(base) ** float(power),
    ast.USub: operator.neg,
}
FUNCTIONS: dict[str, Any] = {"sqrt": math.sqrt, "log": math.log, "exp": math.exp}
FUNCTIONS |= {"floor": math.floor, "ceil": math.ceil, "min": min, "max": max}
_FACTOR = re.compile(r"(?<![\w.])((?>[\d.]+(?:[eE][-+]?\d+)?))(?=[A-Za-z_])")  # the 10 of 10n


@functools.lru_cache(maxsize=1024)
def _parse(text: str) -> ast.expr | None:
    try:
        spelled = _FACTOR.sub(r"\1*", text.strip()).replace("^", "**")
        return ast.parse(spelled, mode="eval").body if len(text) <= _LONGEST else None
    except (SyntaxError, ValueError):
        return None


def names_in(text: Any) -> set[str]:
    """The names that `text` uses, its functions included. There are none if it is no formula."""
    tree = _parse(text) if isinstance(text, str) else None
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)} if tree else set()


def evaluate(text: str, values: Mapping[str, Any]) -> Fraction | None:
    """The value of `text`, or None if it is no formula in those `values` that are numbers.

    One that has no value, as for a division by zero, raises an `ArithmeticError`.
    """

    def value(node: Any) -> Fraction:
        if isinstance(node, ast.Name | ast.Constant):
            number = values[node.id] if isinstance(node, ast.Name) else node.value
            if type(number) not in (int, float):
                raise KeyError(number)
            return Fraction(repr(number))
        if isinstance(node, ast.Call):
            function, operands = FUNCTIONS[node.func.id], node.args  # type: ignore[attr-defined]
        else:
            function = _OPERATORS[type(node.op)]
            operands = [node.operand] if isinstance(node, ast.UnaryOp) else [node.left, node.right]
        arguments = [value(operand) for operand in operands]
        try:
            return Fraction(function(*arguments))
        except (TypeError, ValueError) as error:  # such as the root of a negative number
            raise ArithmeticError(error) from None

    try:
        return value(_parse(text))
    except (AttributeError, KeyError, ValueError):
        return None


def as_number(value: Fraction, *, whole: bool = False) -> int | float:
    """An int if `value` is whole up to a power's rounding. With `whole`, it is rounded down."""
    nearest = round(value)
    if math.isclose(value, nearest, rel_tol=1e-14):  # 1000^(2/3) comes out as 99.99999999999997
        return nearest
    return math.floor(value) if whole else float(value)
