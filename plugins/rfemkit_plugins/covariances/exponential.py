"""exp(-2 hypot(x, y)), compiled.

Setting up a field takes tens of millions of these. NumPy's exponential is not vectorised on most
processors, and took half of that time.
"""

import math

import numpy as np

from rfemkit.fem import inlined, kernel
from rfemkit.plugin import Floats

LN_2 = 0.6931471803691238, 1.9082149292705877e-10  # in two parts, of which the first is short
SERIES = tuple((1 / math.factorial(k), 1 / math.factorial(k + 1)) for k in range(12, -1, -2))
FARTHEST = 700.0  # an exponent past which the answer is taken as 0


def markov(x: Floats, y: Floats) -> Floats:
    x, y = np.broadcast_arrays(x, y)
    out = np.empty(x.shape)
    _markov(_flat(x), _flat(y), out.ravel())
    return out


def _flat(array: Floats) -> Floats:
    """Always read-only, so that the kernel is compiled for one kind of array."""
    flat = np.ascontiguousarray(array, float).ravel()
    flat.flags.writeable = False
    return flat


@kernel
def _markov(x: Floats, y: Floats, out: Floats) -> None:
    for i in range(len(out)):
        exponent = 2 * math.sqrt(x[i] * x[i] + y[i] * y[i])
        out[i] = 0.0 if exponent > FARTHEST else _decay(exponent)


@inlined
def _decay(t: float) -> float:
    """exp(-t) = 2^-n exp(n ln 2 - t), where n is whole and leaves Taylor's series little to do."""
    n = np.rint(t * (1 / LN_2[0]))
    rest, even, odd = (n * LN_2[0] - t) + n * LN_2[1], 0.0, 0.0
    for a, b in SERIES:
        even, odd = even * (rest * rest) + a, odd * (rest * rest) + b
    half_to_the_n = np.int64((1023 - np.int32(n)) << 52).view(np.float64)  # from its bits
    return float((even + rest * odd) * half_to_the_n)
