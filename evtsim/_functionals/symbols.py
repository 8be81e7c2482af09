"""The stand-in for a path in a user's function. It records the operations that are done to it.

NumPy's ufuncs are reduced here to the few operations of `evtsim_kernels.paths.graph`.
"""

import itertools
import math
from collections.abc import Callable, Iterable
from typing import Any, NoReturn

import numpy as np

from evtsim._core.errors import InputError
from evtsim_kernels.paths import graph as ops

Span = tuple[float, float]
WHOLE = (0.0, 1.0)
SAME_TIME = 1e-12

_OVERWRITTEN = np.uint64(0x7FF8_0000_0BAD_0000)  # a NaN of its own kind
_serials = itertools.count()
_REPLACEMENTS = {
    **dict.fromkeys(("max", "amax", "nanmax", "maximum.reduce"), "path.sup(e)"),
    **dict.fromkeys(("min", "amin", "nanmin", "minimum.reduce"), "path.inf(e)"),
    **dict.fromkeys(("sum", "mean", "average", "trapezoid", "add.reduce"), "path.integral(e)"),
    **dict.fromkeys(("var", "std", "dot"), "path.integral(e)"),
    **dict.fromkeys(("cumsum", "add.accumulate"), "path.cumulative(e)"),
    "maximum.accumulate": "path.running_sup(e)",
    "minimum.accumulate": "-path.running_sup(-e)",
    "ptp": "path.sup(e) - path.inf(e)",
    "argmax": "path.sup(np.where(e == path.sup(e), path.t, 0))",
    "any": "path.sup(condition)",
    "all": "path.inf(condition)",
}


class Node:
    """One operation in a functional's graph.

    `data` is a leaf's value, a copy's or an element's number, or a fold's interval. `offset` is a
    shift, or minus a gap. The value exists for t in `span`, and for s in `earlier_span`.
    """

    def __init__(
        self,
        name: str,
        *args: "Node",
        data: Any = None,
        offset: float | None = None,
        span: Span | None = None,
        earlier_span: Span | None = None,
    ) -> None:
        self.name, self.args, self.data, self.offset = name, args, data, offset
        self.serial = next(_serials)
        self.times: int = ops.times_of(name, (arg.times for arg in args))
        self.span: Span = span or overlap(arg.span for arg in args if self.times)
        self.earlier_span: Span = earlier_span or overlap(
            arg.earlier_span for arg in args if self.times == 2
        )
        self.source: Any = None  # what a constant or a column was made from


def overlap(spans: Iterable[Span]) -> Span:
    starts, ends = zip(WHOLE, *spans, strict=True)
    return max(starts), min(ends)


def _in_place(ufunc: Any) -> Callable[["Symbol", Any], Any]:
    """As in NumPy, `a += b` changes a process, but gives a new whole-path number."""
    return lambda a, b: ufunc(a, b, out=(a,)) if a._node.times else ufunc(a, b)


class Symbol(np.lib.mixins.NDArrayOperatorsMixin):
    """A process, or one number for each path. An operation in place gives it another node."""

    def __init__(self, node: Node) -> None:
        self._node = node

    def __repr__(self) -> str:
        return f"<{self._node.name} of a path>"

    __iadd__, __isub__, __imul__ = map(_in_place, (np.add, np.subtract, np.multiply))
    __itruediv__, __ifloordiv__ = map(_in_place, (np.divide, np.floor_divide))
    __ipow__, __imod__ = map(_in_place, (np.power, np.remainder))
    __iand__, __ior__, __ixor__ = map(_in_place, (np.bitwise_and, np.bitwise_or, np.bitwise_xor))

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> "Symbol":
        name = ufunc.__name__
        if method != "__call__":
            _refuse(f"{name}.{method}")
        if name not in (*_REWRITTEN, *ops.UNARY, *ops.BINARY):
            _refuse(name)
        (out,) = options.pop("out", [None])
        if options or not (out is None or out is inputs[0] or isinstance(out, Symbol)):
            raise InputError(f"On a path, np.{name} takes no keywords. Leave them out.")
        result = lifted(_REWRITTEN[name](*inputs) if name in _REWRITTEN else node(name, *inputs))
        if isinstance(out, Symbol):
            out._node = result
            return out
        if isinstance(out, np.ndarray) and out.ndim and out.dtype == np.float64:
            # After `w *= path.x`, Python binds w to the result. Other names for the array would
            # keep its old values in silence, so it is marked, and `lifted` refuses it.
            out.view(np.uint64)[:] = _OVERWRITTEN
        return Symbol(result)

    def __array_function__(self, function: Any, _: Any, args: Any, options: Any) -> Any:
        if function.__name__ not in _FUNCTIONS:
            _refuse(function.__name__)
        if "out" in options:
            raise InputError(f"On a path, np.{function.__name__} takes no out. Use its result.")
        return _FUNCTIONS[function.__name__](*args, **options)

    def __getattr__(self, name: str) -> Any:
        if name == "astype":  # conditions are floats already
            return lambda kind: _convert(self, np.dtype(kind))
        if name == "copy":
            return lambda: Symbol(self._node)
        if name == "clip":
            return lambda *args, **options: _clip(self, *args, **options)
        if name in _REPLACEMENTS:
            _refuse(name)
        raise AttributeError(f"A value of a path has no attribute {name!r}.")

    def __bool__(self) -> NoReturn:
        raise InputError(
            "Python's if, and, or, not, max and min cannot decide on a value of a path, which "
            "stands for all paths at once. Write np.where(condition, a, b) for if, & | ~ between "
            "conditions, np.maximum(a, b) for max, and np.minimum(a, b) for min."
        )

    def __float__(self, *_: Any) -> NoReturn:
        raise InputError(
            "A value of a path is not a Python number, so math's functions, float, int and round "
            "do not take it. Use NumPy's, such as np.sqrt for math.sqrt."
        )

    __int__ = __index__ = __round__ = __trunc__ = __float__

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        raise InputError(
            "A path is not an array or a list: it has no length, no index and no loop, so "
            "Python's max, min and sum do not take it, nor does scipy.stats. Use path.sup(e), "
            "path.inf(e), path.integral(e), path.last(e) or path.at(e, t). For two values use "
            "np.maximum(a, b), and for the normal law scipy.special.ndtr."
        )

    __len__ = __iter__ = __getitem__ = __setitem__ = __array__


def node(name: str, *args: Any, **details: Any) -> Symbol:
    """An operation on symbols, nodes, numbers and arrays of a function of time."""
    return Symbol(Node(name, *map(lifted, args), **details))


def lifted(value: Any) -> Node:
    if isinstance(value, Symbol | Node):
        return value._node if isinstance(value, Symbol) else value
    given = np.asarray(value)
    if given.dtype.kind not in "biuf":
        raise InputError(f"A path combines only with real numbers, not with {value!r:.80}.")
    leaf = Node("column" if given.ndim else "constant", data=given.astype(np.float64))
    if given.ndim and given.size and leaf.data.flat[-1].view(np.uint64) << 1 == _OVERWRITTEN << 1:
        raise InputError(
            "A function of path.t was changed in place by a path, as in w *= path.x, and then used "
            "under another name. Write w = w * path.x instead."
        )
    leaf.source = value
    return leaf


def _refuse(name: str) -> NoReturn:
    remedy = (
        f"Use {_REPLACEMENTS[name]}."
        if name in _REPLACEMENTS
        else "Write it with arithmetic, np.where, np.clip and NumPy's usual ufuncs."
    )
    raise InputError(f"The function {name} does not work on a path. {remedy}")


def _where(condition: Any, *choices: Any) -> Symbol:
    if len(choices) != 2:
        raise InputError("On a path, np.where takes a condition and two values.")
    return node("where", condition, *choices)


def _truth(a: Any) -> Symbol:
    return _where(a, 1, 0)


def _convert(a: Symbol, kind: np.dtype[Any]) -> Symbol:
    return (
        _truth(a) if kind.kind == "b" else Symbol(a._node) if kind.kind == "f" else node("trunc", a)
    )


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for name, bound in (("maximum", a_min), ("maximum", min), ("minimum", a_max), ("minimum", max)):
        a = a if bound is None else node(name, a, bound)
    return a


def _select(conditions: Any, choices: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(conditions, choices, strict=True))):
        default = _where(condition, choice, default)
    return default


def _divide(a: Any, b: Any) -> Symbol:
    if isinstance(b, Symbol):
        return node("divide", a, b)
    inverse = 1 / lifted(b).data
    return node("multiply", a, float(inverse) if type(b) in (int, float) else inverse)


def _power(a: Any, b: Any) -> Any:
    """Products for a literal such as 2 or 0.5. A parameter's value leaves the graph as it is."""
    if type(b) in (int, float) and abs(b) <= 16 and 2 * b == round(2 * b):
        if b < 0:
            return 1 / _power(a, -b)
        if b <= 1:
            return {0: lifted(1), 0.5: node("sqrt", a), 1: a}[b]
        if odd := b % 1 or b % 2:
            return _power(a, b - odd) * _power(a, odd)
        return np.square(_power(a, b // 2))
    if not isinstance(b, Symbol) and lifted(a).name != "absolute":
        size = node("power", abs(a), b)  # the power of an absolute value runs on vectors
        return _where(a < 0, (-1.0) ** lifted(b).data * size, size)
    if not isinstance(a, Symbol) and np.all(lifted(a).data > 0):
        return np.exp(b * np.log(lifted(a).data))
    return node("power", a, b)


def _tanh(a: Any) -> Any:
    grown = np.expm1(2 * np.minimum(a, 20))
    return grown / (grown + 2)


_REWRITTEN: dict[str, Callable[..., Any]] = {
    "divide": _divide,
    "power": _power,
    "float_power": _power,
    "positive": lambda a: a,
    "fabs": abs,
    "square": lambda a: a * a,
    "reciprocal": lambda a: 1 / a,
    "exp2": lambda a: np.exp(a * math.log(2)),
    "log2": lambda a: np.log(a) / math.log(2),
    "log10": lambda a: np.log(a) / math.log(10),
    "tanh": _tanh,
    "sign": lambda a: _where(a > 0, 1, _where(a < 0, -1, a)),
    "heaviside": lambda a, b: _where(a > 0, 1, _where(a < 0, 0, _where(a == 0, b, a))),
    "greater": lambda a, b: node("less", b, a),
    "greater_equal": lambda a, b: node("less_equal", b, a),
    "not_equal": lambda a, b: 1 - node("equal", a, b),
    "isnan": lambda a: a != a,
    "isinf": lambda a: abs(a) == np.inf,
    "isfinite": lambda a: abs(a) < np.inf,
    **dict.fromkeys(("logical_and", "bitwise_and"), lambda a, b: _where(a, _truth(b), 0)),
    **dict.fromkeys(("logical_or", "bitwise_or"), lambda a, b: _where(a, 1, _truth(b))),
    **dict.fromkeys(("logical_xor", "bitwise_xor"), lambda a, b: _truth(a) != _truth(b)),
    **dict.fromkeys(("logical_not", "invert"), lambda a: _where(a, 0, 1)),
    "ndtr": lambda a: node("erfc", a / -math.sqrt(2)) / 2,
    "expit": lambda a: 1 / (1 + np.exp(-a)),
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "where": _where,
    "clip": _clip,
    "select": _select,
    "copy": lambda a: a.copy(),
    "zeros_like": lambda _: 0.0,
    "ones_like": lambda _: 1.0,
    "full_like": lambda _, fill_value: fill_value,
    "round": lambda a, decimals=0: np.rint(a * 10.0**decimals) / 10.0**decimals,
}
