"""The vectors that kernels and plugins compute with, against NumPy."""

import numpy as np

from rfemkit.experimental import kernel
from rfemkit.linalg.lanes import largest, load, load_eight, maximum, sqrt, store, transposed

VALUES = np.random.default_rng(0).uniform(-1, 1, (4, 4))


@kernel
def transpose(x, out):
    for i, row in enumerate(transposed(load(x, 0), load(x, 1), load(x, 2), load(x, 3))):
        store(out, i, row)


@kernel
def eight_at_once(x, out):
    found = 1.0 - sqrt(maximum(load_eight(x, 0), 0.0)) * load_eight(x, 2)
    store(out, 0, found)
    return largest(found)


def test_four_lanes_are_transposed():
    transpose(VALUES, out := np.zeros((4, 4)))
    assert np.array_equal(out, VALUES.T)


def test_eight_lanes_mix_with_plain_numbers():
    expected = 1 - np.sqrt(np.maximum(VALUES[:2], 0)) * VALUES[2:]
    assert eight_at_once(VALUES, out := np.zeros((2, 4))) == out.max()
    assert np.allclose(out, expected, rtol=1e-15, atol=0)
