"""LLVM's vectors of floats as a numba type, with arithmetic. `lanes` and the tiles build on it."""

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable


class LanesType(types.Type):
    """numba's name for a vector of this many floats."""

    def __init__(self, width: int) -> None:
        super().__init__(f"Lanes{width}")
        self.vector = ir.VectorType(ir.DoubleType(), width)


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.vector)


def widen(context: Any, builder: Any, value: Any, kind: Any, to: LanesType) -> Any:
    """A plain number repeated in every lane; lanes as they are."""
    if isinstance(kind, LanesType):
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(to.vector(None), number, ir.IntType(32)(0))
    return shuffled(builder, first, first, [0] * to.vector.count)


def operands(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    pairs = zip(values, signature.args, strict=True)
    return [widen(context, builder, *pair, signature.return_type) for pair in pairs]


def address_of(context: Any, builder: Any, signature: Any, values: Any) -> Any:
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


def is_plain(array: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C" and array.dtype == types.float64


def _define_operator(instruction: str, *functions: Callable[..., Any]) -> None:
    def typer(a: Any, b: Any) -> Any:
        kind, *others = {x for x in (a, b) if not isinstance(x, types.Float | types.Integer)} or [a]
        return kind if isinstance(kind, LanesType) and not others else None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pair = operands(context, builder, signature, values)
        return getattr(builder, instruction)(*pair, flags=("contract",))

    for function in functions:
        type_callable(function)(lambda context: typer)
        for pair in (LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType):
            lower_builtin(function, *pair)(emit)


_define_operator("fadd", operator.add, operator.iadd)
_define_operator("fsub", operator.sub, operator.isub)
_define_operator("fmul", operator.mul, operator.imul)
_define_operator("fdiv", operator.truediv, operator.itruediv)


def loading(kind: LanesType, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = address_of(context, builder, signature, values)
        return builder.load(builder.bitcast(address, kind.vector.as_pointer()), align=8)

    return (kind(array, index), emit) if is_plain(array) else None


def shuffled(builder: Any, x: Any, y: Any, lanes: Iterable[int]) -> Any:
    """A vector of these lanes of x. Those of y are numbered after them."""
    chosen = list(lanes)
    return builder.shuffle_vector(x, y, ir.VectorType(ir.IntType(32), len(chosen))(chosen))


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """prefetch(array, index): start to fetch that place's cache line. It may lie past the end."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        byte, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        shape = ir.FunctionType(ir.VoidType(), [byte, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch", [byte], shape)
        address = builder.bitcast(address_of(context, builder, signature, values), byte)
        builder.call(function, [address, word(0), word(3), word(1)])  # to read, and keep, as data
        return context.get_dummy_value()

    return types.none(array, index), emit
