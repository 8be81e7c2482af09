"""A Numba type for a short vector that lives in registers, and its operators.

LLVM's loop vectoriser gives up at one library call or widened integer, and says nothing. Code on
`Lanes` cannot fall back to scalars: it reads like scalar code, and every operation is an LLVM
vector instruction. A plain number beside lanes takes their element type, so 32-bit arithmetic
stays 32-bit. Lanes never mix, hence a value does not depend on its lane or on the width.
"""

import operator
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model


class Lanes(types.Type):
    """`width` values of one scalar type."""

    def __init__(self, element: Any, width: int) -> None:
        self.element, self.width = element, width
        super().__init__(f"Lanes({element}, {width})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.element).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.width))


def common(*operands: Any) -> Lanes | None:
    """The one lane type among `operands`, if all the others are numbers that fit it."""
    found = {operand for operand in operands if isinstance(operand, Lanes)}
    if len(found) != 1:
        return None
    lanes = found.pop()
    fits = types.Integer | types.Boolean
    if isinstance(lanes.element, types.Float):
        fits |= types.Float
    return lanes if all(o == lanes or isinstance(o, fits) for o in operands) else None


def broadcast(context: Any, builder: Any, value: Any, given: Any, lanes: Lanes) -> Any:
    """`value` as `lanes`: a number is cast to the element type and repeated."""
    if isinstance(given, Lanes):
        return value
    blank = context.get_value_type(lanes)(None)
    number = context.cast(builder, value, given, lanes.element)
    first = builder.insert_element(blank, number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(ir.IntType(32), lanes.width)(None))


def _define(function: Any, on_floats: str | None, on_integers: str | None) -> None:
    """Give `function` the IRBuilder methods of these names, or the comparison of this symbol."""
    compares = on_floats is not None and not on_floats.isalpha()

    class Template(AbstractTemplate):
        def generic(self, arguments: Any, _: Any) -> Any:
            lanes = common(*arguments)
            if lanes is None:
                return None
            if not (on_floats if isinstance(lanes.element, types.Float) else on_integers):
                return None
            result = Lanes(types.boolean, lanes.width) if compares else lanes
            return result(*arguments)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes: Any = common(*signature.args)
        pairs = zip(values, signature.args, strict=True)
        operands = [broadcast(context, builder, value, given, lanes) for value, given in pairs]
        floating = isinstance(lanes.element, types.Float)
        signed = getattr(lanes.element, "signed", False)
        if compares:
            integers = builder.icmp_signed if signed else builder.icmp_unsigned
            return (builder.fcmp_ordered if floating else integers)(on_floats, *operands)
        name = (
            on_floats if floating else "ashr" if signed and on_integers == "lshr" else on_integers
        )
        return getattr(builder, str(name))(*operands)

    infer_global(function)(Template)
    for operands in ((Lanes,), (Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
        lower_builtin(function, *operands)(lower)


for _functions, _on_floats, _on_integers in (
    ((operator.add, operator.iadd), "fadd", "add"),
    ((operator.sub, operator.isub), "fsub", "sub"),
    ((operator.mul, operator.imul), "fmul", "mul"),
    ((operator.truediv, operator.itruediv), "fdiv", None),
    ((operator.and_, operator.iand), None, "and_"),
    ((operator.or_, operator.ior), None, "or_"),
    ((operator.xor, operator.ixor), None, "xor"),
    ((operator.lshift,), None, "shl"),
    ((operator.rshift,), None, "lshr"),
    ((operator.neg,), "fneg", None),
    ((operator.lt,), "<", "<"),
    ((operator.le,), "<=", "<="),
    ((operator.gt,), ">", ">"),
    ((operator.ge,), ">=", ">="),
    ((operator.eq,), "==", "=="),
):
    for _function in _functions:
        _define(_function, _on_floats, _on_integers)
