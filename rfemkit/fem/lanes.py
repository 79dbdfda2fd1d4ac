"""Four floats that kernels treat as one number.

numba does not vectorise short loops, and the loops of a finite element are short. `Lanes` is
LLVM's `<4 x double>`, which LLVM maps to whatever the processor has (AVX, SSE or NEON). The four
arithmetic operators work on it, mixed with plain numbers. No index here is checked or wraps round.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

__all__ = [
    "WIDTH",
    "Lanes",
    "fill",
    "largest",
    "load",
    "maximum",
    "minimum",
    "spread",
    "sqrt",
    "store",
    "total",
    "transposed",
]

WIDTH = 4
Lanes: TypeAlias = Any

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class LanesType(types.Type):
    """numba's name for the type."""


_TYPE = LanesType("Lanes")


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _widen(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """A plain number repeated in every lane; lanes as they are."""
    if kind == _TYPE:
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_VECTOR(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _operands(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    return [_widen(context, builder, *pair) for pair in zip(values, signature.args, strict=True)]


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Where array[index] starts. The index is a number or a tuple; missing axes count as 0."""
    kind, index_kind = signature.args[:2]
    if isinstance(index_kind, types.BaseTuple):
        pairs = list(zip(cgutils.unpack_tuple(builder, values[1]), index_kind, strict=True))
    else:
        pairs = [(values[1], index_kind)]
    index = [context.cast(builder, *pair, types.intp) for pair in pairs]
    index += [context.get_constant(types.intp, 0)] * (kind.ndim - len(index))
    array = context.make_array(kind)(context, builder, values[0])
    return cgutils.get_item_pointer(context, builder, kind, array, index)


def _is_plain(array: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C" and array.dtype == types.float64


def _define_operator(instruction: str, *functions: Callable[..., Any]) -> None:
    def typer(a: Any, b: Any) -> Any:
        fits = all(x == _TYPE or isinstance(x, types.Float | types.Integer) for x in (a, b))
        return _TYPE if fits and _TYPE in (a, b) else None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = _operands(context, builder, signature, values)
        return getattr(builder, instruction)(*operands, flags=("contract",))

    for function in functions:
        type_callable(function)(lambda context: typer)
        for pair in (LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType):
            lower_builtin(function, *pair)(emit)


_define_operator("fadd", operator.add, operator.iadd)
_define_operator("fsub", operator.sub, operator.isub)
_define_operator("fmul", operator.mul, operator.imul)
_define_operator("fdiv", operator.truediv, operator.itruediv)


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """load(array, index): the four floats that start at array[index]."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values)
        return builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=8)

    return (_TYPE(array, index), emit) if _is_plain(array) else None


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """store(array, index, lanes): write four floats from array[index] on."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = builder.bitcast(
            _address(context, builder, signature, values), _VECTOR.as_pointer()
        )
        builder.store(_widen(context, builder, values[2], signature.args[2]), address, align=8)
        return context.get_dummy_value()

    return (types.none(array, index, value), emit) if _is_plain(array) else None


@intrinsic
def spread(typing: Any, array: Any, index: Any) -> Any:
    """spread(array, index): the one float array[index], in every lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        number = builder.load(_address(context, builder, signature, values))
        return _widen(context, builder, number, types.float64)

    return (_TYPE(array, index), emit) if _is_plain(array) else None


@intrinsic
def fill(typing: Any, number: Any) -> Any:
    """fill(number): that number in every lane."""
    return _TYPE(number), lambda *call: _operands(*call)[0]


@intrinsic
def sqrt(typing: Any, value: Any) -> Any:
    """The square root of each lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        shape = ir.FunctionType(_VECTOR, [_VECTOR])
        function = cgutils.get_or_insert_function(builder.module, shape, f"llvm.sqrt.v{WIDTH}f64")
        return builder.call(function, _operands(context, builder, signature, values))

    return _TYPE(value), emit


def _choice(comparison: str) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = _operands(context, builder, signature, values)
        return builder.select(builder.fcmp_ordered(comparison, a, b), a, b)

    return emit


@intrinsic
def maximum(typing: Any, a: Any, b: Any) -> Any:
    """The larger of a and b in each lane; b where either is NaN."""
    return _TYPE(a, b), _choice(">")


@intrinsic
def minimum(typing: Any, a: Any, b: Any) -> Any:
    """The smaller of a and b in each lane; b where either is NaN."""
    return _TYPE(a, b), _choice("<")


def _split(builder: Any, vector: Any) -> list[Any]:
    return [builder.extract_element(vector, ir.IntType(32)(i)) for i in range(WIDTH)]


@intrinsic
def total(typing: Any, value: Any) -> Any:
    """The sum of the lanes, as a plain float."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b, c, d = _split(builder, values[0])
        return builder.fadd(builder.fadd(a, c), builder.fadd(b, d))

    return types.float64(value), emit


@intrinsic
def transposed(typing: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """Four lanes values, of which the ith holds lane i of a, b, c and d."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def pick(x: Any, y: Any, *lanes: int) -> Any:
            return builder.shuffle_vector(x, y, ir.VectorType(ir.IntType(32), WIDTH)(list(lanes)))

        even, odd = (
            [pick(x, y, i, 4 + i, 2 + i, 6 + i) for x, y in (values[:2], values[2:])]
            for i in (0, 1)
        )
        rows = [pick(*pair, i, i + 1, i + 4, i + 5) for i in (0, 2) for pair in (even, odd)]
        return context.make_tuple(builder, signature.return_type, rows)

    return types.UniTuple(_TYPE, WIDTH)(_TYPE, _TYPE, _TYPE, _TYPE), emit


@intrinsic
def largest(typing: Any, value: Any) -> Any:
    """The largest lane, as a plain float."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        best, *others = _split(builder, values[0])
        for other in others:
            best = builder.select(builder.fcmp_ordered(">", best, other), best, other)
        return best

    return types.float64(value), emit
