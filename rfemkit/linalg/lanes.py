"""Four floats that kernels treat as one number.

numba does not vectorise short loops, and the loops of a finite element are short. `Lanes` is
LLVM's `<4 x double>`, which LLVM maps to whatever the processor has (AVX, SSE or NEON). The four
arithmetic operators work on it, mixed with plain numbers. No index here is checked or wraps round.

`load_eight` gives twice as many lanes. Arithmetic, `store`, `sqrt`, `maximum`, `minimum` and
`largest` take those too.
"""

import operator
from collections.abc import Callable, Iterable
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
    "load_eight",
    "maximum",
    "minimum",
    "prefetch",
    "spread",
    "sqrt",
    "store",
    "total",
]

WIDTH = 4
Lanes: TypeAlias = Any


class _LanesType(types.Type):
    """numba's name for a vector of this many floats."""

    def __init__(self, width: int) -> None:
        super().__init__(f"Lanes{width}")
        self.vector = ir.VectorType(ir.DoubleType(), width)


@register_model(_LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.vector)


def _widen(context: Any, builder: Any, value: Any, kind: Any, to: _LanesType) -> Any:
    """A plain number repeated in every lane; lanes as they are."""
    if isinstance(kind, _LanesType):
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(to.vector(None), number, ir.IntType(32)(0))
    return _shuffled(builder, first, first, [0] * to.vector.count)


def _operands(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    pairs = zip(values, signature.args, strict=True)
    return [_widen(context, builder, *pair, signature.return_type) for pair in pairs]


def _address_of(context: Any, builder: Any, signature: Any, values: Any) -> Any:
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
        kind, *others = {x for x in (a, b) if not isinstance(x, types.Float | types.Integer)} or [a]
        return kind if isinstance(kind, _LanesType) and not others else None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pair = _operands(context, builder, signature, values)
        return getattr(builder, instruction)(*pair, flags=("contract",))

    for function in functions:
        type_callable(function)(lambda context: typer)
        for pair in (
            (_LanesType, _LanesType),
            (_LanesType, types.Number),
            (types.Number, _LanesType),
        ):
            lower_builtin(function, *pair)(emit)


_define_operator("fadd", operator.add, operator.iadd)
_define_operator("fsub", operator.sub, operator.isub)
_define_operator("fmul", operator.mul, operator.imul)
_define_operator("fdiv", operator.truediv, operator.itruediv)


def _loading(kind: _LanesType, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address_of(context, builder, signature, values)
        return builder.load(builder.bitcast(address, kind.vector.as_pointer()), align=8)

    return (kind(array, index), emit) if _is_plain(array) else None


def _shuffled(builder: Any, x: Any, y: Any, lanes: Iterable[int]) -> Any:
    """A vector of these lanes of x. Those of y are numbered after them."""
    chosen = list(lanes)
    return builder.shuffle_vector(x, y, ir.VectorType(ir.IntType(32), len(chosen))(chosen))


_TYPE = _LanesType(WIDTH)


def _type_of(*kinds: Any) -> _LanesType:
    """That of the first lanes among some operands. Plain numbers fill four."""
    return next((kind for kind in kinds if isinstance(kind, _LanesType)), _TYPE)


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """load(array, index): the four floats that start at array[index]."""
    return _loading(_TYPE, array, index)


@intrinsic
def load_eight(typing: Any, array: Any, index: Any) -> Any:
    """load_eight(array, index): the eight floats that start at array[index]."""
    return _loading(_LanesType(2 * WIDTH), array, index)


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """store(array, index, lanes): write the lanes from array[index] on."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = _widen(context, builder, values[2], signature.args[2], _TYPE)
        address = _address_of(context, builder, signature, values)
        builder.store(lanes, builder.bitcast(address, lanes.type.as_pointer()), align=8)
        return context.get_dummy_value()

    return (types.none(array, index, value), emit) if _is_plain(array) else None


@intrinsic
def spread(typing: Any, array: Any, index: Any) -> Any:
    """spread(array, index): the one float array[index], in every lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        number = builder.load(_address_of(context, builder, signature, values))
        return _widen(context, builder, number, types.float64, _TYPE)

    return (_TYPE(array, index), emit) if _is_plain(array) else None


@intrinsic
def fill(typing: Any, number: Any) -> Any:
    """fill(number): that number in every lane."""
    return _TYPE(number), lambda *call: _operands(*call)[0]


@intrinsic
def sqrt(typing: Any, value: Any) -> Any:
    """The square root of each lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = signature.return_type.vector
        shape, name = ir.FunctionType(vector, [vector]), f"llvm.sqrt.v{vector.count}f64"
        function = cgutils.get_or_insert_function(builder.module, shape, name)
        return builder.call(function, _operands(context, builder, signature, values))

    return _type_of(value)(value), emit


def _choice(comparison: str) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = _operands(context, builder, signature, values)
        return builder.select(builder.fcmp_ordered(comparison, a, b), a, b)

    return emit


@intrinsic
def maximum(typing: Any, a: Any, b: Any) -> Any:
    """The larger of a and b in each lane; b where either is NaN."""
    return _type_of(a, b)(a, b), _choice(">")


@intrinsic
def minimum(typing: Any, a: Any, b: Any) -> Any:
    """The smaller of a and b in each lane; b where either is NaN."""
    return _type_of(a, b)(a, b), _choice("<")


@intrinsic
def total(typing: Any, value: Any) -> Any:
    """The sum of the lanes, as a plain float."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b, c, d = (builder.extract_element(values[0], ir.IntType(32)(i)) for i in range(WIDTH))
        return builder.fadd(builder.fadd(a, c), builder.fadd(b, d))

    return types.float64(value), emit


@intrinsic
def largest(typing: Any, value: Any) -> Any:
    """The largest lane, as a plain float."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        best, count = values[0], values[0].type.count
        while count := count // 2:
            a, b = (_shuffled(builder, best, best, range(k, k + count)) for k in (0, count))
            best = builder.select(builder.fcmp_ordered(">", a, b), a, b)
        return builder.extract_element(best, ir.IntType(32)(0))

    return types.float64(value), emit


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """prefetch(array, index): start to fetch that place's cache line. It may lie past the end."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        byte, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        shape = ir.FunctionType(ir.VoidType(), [byte, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch", [byte], shape)
        address = builder.bitcast(_address_of(context, builder, signature, values), byte)
        builder.call(function, [address, word(0), word(3), word(1)])  # to read, and keep, as data
        return context.get_dummy_value()

    return types.none(array, index), emit
