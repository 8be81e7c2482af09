"""Making, converting and combining `Lanes`. These work only inside a kernel.

A `width` must be a constant, normally `SINGLES` or `DOUBLES`. Arrays must be one-dimensional and
contiguous. The operators are ``+ - * / & | ^ << >> < <= > >= ==``; comparisons give masks.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic as _intrinsic

from evtsim_kernels.cpu.cache import cpu_features
from evtsim_kernels.cpu.lane_type import Lanes, broadcast, common

# Several registers to a value: independent chains of instructions hide each other's latency.
SINGLES = 64 if "+avx512f" in cpu_features() else 32
DOUBLES = SINGLES // 2


def intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """Numba's ``intrinsic``, with constants seen as literals."""
    return _intrinsic(prefer_literal=True)(definition)


def _operands(context: Any, builder: Any, signature: Any, values: Any, lanes: Lanes) -> list[Any]:
    pairs = zip(values, signature.args, strict=True)
    return [broadcast(context, builder, value, given, lanes) for value, given in pairs]


def _call(builder: Any, name: str, *vectors: Any) -> Any:
    """Call the LLVM intrinsic `name` on floating-point vectors."""
    vector = vectors[0].type
    bits = 32 if vector.element == ir.FloatType() else 64
    kind = ir.FunctionType(vector, [vector] * len(vectors))
    function = cgutils.get_or_insert_function(
        builder.module, kind, f"llvm.{name}.v{vector.count}f{bits}"
    )
    return builder.call(function, vectors)


def _lanewise(emit: Callable[..., Any], *operands: Any) -> Any:
    """The typing and the code of ``emit(builder, *vectors)``."""
    lanes = common(*operands)
    if lanes is None:
        return None

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_operands(context, builder, signature, values, lanes))

    return lanes(*operands), code


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, fused where the CPU can."""
    return _lanewise(lambda builder, *v: _call(builder, "fmuladd", *v), a, b, c)


@intrinsic
def sqrt(_: Any, x: Any) -> Any:
    return _lanewise(lambda builder, v: _call(builder, "sqrt", v), x)


@intrinsic
def absolute(_: Any, x: Any) -> Any:
    return _lanewise(lambda builder, v: _call(builder, "fabs", v), x)


@intrinsic
def maximum(_: Any, a: Any, b: Any) -> Any:
    """The larger of two floats; `b` if either is NaN."""
    return _lanewise(lambda at, u, v: at.select(at.fcmp_ordered(">", u, v), u, v), a, b)


@intrinsic
def minimum(_: Any, a: Any, b: Any) -> Any:
    """The smaller of two floats; `b` if either is NaN."""
    return _lanewise(lambda at, u, v: at.select(at.fcmp_ordered("<", u, v), u, v), a, b)


@intrinsic
def select(_: Any, mask: Any, a: Any, b: Any) -> Any:
    """`a` where `mask` holds, else `b`. Two plain numbers give float64 lanes."""
    lanes = common(a, b) or common(a, b, Lanes(types.float64, mask.width))
    if lanes is None:
        return None

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(*_operands(context, builder, signature, values, lanes))

    return lanes(mask, a, b), code


@intrinsic
def polynomial(_: Any, x: Any, coefficients: Any) -> Any:
    """The polynomial with a tuple of `coefficients`, constant term first, by Horner's rule."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        terms = zip(cgutils.unpack_tuple(builder, values[1]), coefficients, strict=True)
        *lower, result = [broadcast(context, builder, term, given, x) for term, given in terms]
        for term in reversed(lower):
            result = _call(builder, "fmuladd", result, values[0], term)
        return result

    return x(x, coefficients), code


@intrinsic
def splat(_: Any, value: Any, width: Any) -> Any:
    """`value` in every lane, with its own type."""
    lanes = Lanes(types.unliteral(value), width.literal_value)

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return broadcast(context, builder, values[0], value, lanes)

    return lanes(value, width), code


@intrinsic
def iota(_: Any, start: Any, width: Any) -> Any:
    """start, start + 1, ... as int64 lanes."""
    lanes = Lanes(types.int64, width.literal_value)

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        steps = context.get_value_type(lanes)(list(range(lanes.width)))
        return builder.add(broadcast(context, builder, values[0], start, lanes), steps)

    return lanes(start, width), code


@intrinsic
def convert(_: Any, x: Any, dtype: Any) -> Any:
    """`x` as another type, such as ``np.float32``. Without AVX-512, int64 to float is slow."""
    source, target = x.element, dtype.instance_type
    lanes = Lanes(target, x.width)
    signed = getattr(source, "signed", False)
    wider = target.bitwidth > getattr(source, "bitwidth", 1)
    if isinstance(source, types.Float):
        to_float = "fpext" if wider else "fptrunc"
        name = to_float if isinstance(target, types.Float) else "fptosi"
    elif isinstance(target, types.Float):
        name = "sitofp" if signed else "uitofp"
    else:
        name = ("sext" if signed else "zext") if wider else "trunc"

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, name)(values[0], context.get_value_type(lanes))

    return lanes(x, dtype), code


@intrinsic
def view(_: Any, x: Any, dtype: Any) -> Any:
    """The bits of `x` read as another type of the same size."""
    lanes = Lanes(dtype.instance_type, x.width)

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(lanes))

    return lanes(x, dtype), code


@intrinsic
def total(_: Any, x: Any) -> Any:
    """The sum of float lanes, by halving: the one operation whose rounding depends on the width."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector, width = values[0], x.width
        while width > 1:
            width //= 2
            index = ir.VectorType(ir.IntType(32), width)
            halves = [index(list(range(first, first + width))) for first in (0, width)]
            vector = builder.fadd(*[builder.shuffle_vector(vector, vector, h) for h in halves])
        return builder.extract_element(vector, ir.IntType(32)(0))

    return x.element(x), code


def _is_flat(array: Any) -> bool:
    return isinstance(array, types.Array) and array.ndim == 1 and array.layout == "C"


def _reach(context: Any, builder: Any, signature: Any, values: Any, lanes: Lanes) -> Any:
    """For (array, offset, ...): the address, the elements left, and whether the lanes fit."""
    array = context.make_array(signature.args[0])(context, builder, values[0])
    offset = context.cast(builder, values[1], signature.args[1], types.intp)
    left = builder.sub(array.nitems, offset)
    left = builder.select(builder.icmp_signed(">", left, left.type(0)), left, left.type(0))
    fits = builder.icmp_signed(">=", left, left.type(lanes.width))
    return builder.gep(array.data, [offset]), left, fits


@intrinsic
def load(_: Any, array: Any, offset: Any, width: Any, fill: Any) -> Any:
    """``array[offset : offset + width]``, with `fill` in the lanes past the array's end."""
    if not _is_flat(array):
        return None
    lanes = Lanes(array.dtype, width.literal_value)

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, left, fits = _reach(context, builder, signature, values, lanes)
        slot = cgutils.alloca_once(builder, context.get_value_type(lanes))
        source = cgutils.alloca_once_value(builder, builder.bitcast(address, slot.type))
        with builder.if_then(builder.not_(fits), likely=False):
            builder.store(broadcast(context, builder, values[3], fill, lanes), slot)
            cgutils.raw_memcpy(builder, slot, address, left, array.dtype.bitwidth // 8)
            builder.store(slot, source)
        return builder.load(builder.load(source), align=1)

    return lanes(array, offset, width, fill), code


@intrinsic
def store(_: Any, array: Any, offset: Any, x: Any) -> Any:
    """Write `x` at `offset`, leaving out the lanes past the array's end."""
    if not _is_flat(array) or array.dtype != x.element:
        return None

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, left, fits = _reach(context, builder, signature, values, x)
        slot = cgutils.alloca_once(builder, values[2].type)
        with builder.if_else(fits, likely=True) as (whole, part):
            with whole:
                builder.store(values[2], builder.bitcast(address, slot.type), align=1)
            with part:
                builder.store(values[2], slot)
                cgutils.raw_memcpy(builder, address, slot, left, array.dtype.bitwidth // 8)
        return context.get_dummy_value()

    return types.none(array, offset, x), code


@intrinsic
def call(_: Any, address: Any, arguments: Any) -> Any:
    """Call the C entry point of another kernel, which returns nothing, with a tuple of arguments.

    Nothing checks their types. Unlike a call by name, it does not compile that kernel into this.
    """

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = cgutils.unpack_tuple(builder, values[1])
        kind = ir.FunctionType(context.get_value_type(types.none), [value.type for value in given])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), given)

    return types.none(address, arguments), code
