"""Four floats that kernels treat as one number.

numba does not vectorise short loops, and the loops of a finite element are short. `Lanes` is
LLVM's `<4 x double>`, which LLVM maps to whatever the processor has (AVX, SSE or NEON). The four
arithmetic operators work on it, mixed with plain numbers. No index here is checked or wraps round.

`load_eight` gives twice as many lanes. Arithmetic, `store`, `sqrt`, `maximum`, `minimum` and
`largest` take those too.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from rfemkit.linalg.vector_type import (
    LanesType,
    address_of,
    is_plain,
    loading,
    operands,
    shuffled,
    widen,
)

__all__ = [
    "WIDTH",
    "Lanes",
    "fill",
    "largest",
    "load",
    "load_eight",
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


_TYPE = LanesType(WIDTH)


def _type_of(*kinds: Any) -> LanesType:
    """That of the first lanes among some operands. Plain numbers fill four."""
    return next((kind for kind in kinds if isinstance(kind, LanesType)), _TYPE)


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """load(array, index): the four floats that start at array[index]."""
    return loading(_TYPE, array, index)


@intrinsic
def load_eight(typing: Any, array: Any, index: Any) -> Any:
    """load_eight(array, index): the eight floats that start at array[index]."""
    return loading(LanesType(2 * WIDTH), array, index)


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """store(array, index, lanes): write the lanes from array[index] on."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = widen(context, builder, values[2], signature.args[2], _TYPE)
        address = address_of(context, builder, signature, values)
        builder.store(lanes, builder.bitcast(address, lanes.type.as_pointer()), align=8)
        return context.get_dummy_value()

    return (types.none(array, index, value), emit) if is_plain(array) else None


@intrinsic
def spread(typing: Any, array: Any, index: Any) -> Any:
    """spread(array, index): the one float array[index], in every lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        number = builder.load(address_of(context, builder, signature, values))
        return widen(context, builder, number, types.float64, _TYPE)

    return (_TYPE(array, index), emit) if is_plain(array) else None


@intrinsic
def fill(typing: Any, number: Any) -> Any:
    """fill(number): that number in every lane."""
    return _TYPE(number), lambda *call: operands(*call)[0]


@intrinsic
def sqrt(typing: Any, value: Any) -> Any:
    """The square root of each lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = signature.return_type.vector
        shape, name = ir.FunctionType(vector, [vector]), f"llvm.sqrt.v{vector.count}f64"
        function = cgutils.get_or_insert_function(builder.module, shape, name)
        return builder.call(function, operands(context, builder, signature, values))

    return _type_of(value)(value), emit


def _choice(comparison: str) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = operands(context, builder, signature, values)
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
            return shuffled(builder, x, y, lanes)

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
        best, count = values[0], values[0].type.count
        while count := count // 2:
            a, b = (shuffled(builder, best, best, range(k, k + count)) for k in (0, count))
            best = builder.select(builder.fcmp_ordered(">", a, b), a, b)
        return builder.extract_element(best, ir.IntType(32)(0))

    return types.float64(value), emit
