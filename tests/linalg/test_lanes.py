"""The vectors that kernels and plugins compute with, against NumPy."""

import numpy as np

from rfemkit.experimental import kernel
from rfemkit.linalg.lanes import largest, load_eight, maximum, sqrt, store

VALUES = np.random.default_rng(0).uniform(-1, 1, (4, 4))


@kernel
def eight_at_once(x, out):
    found = 1.0 - sqrt(maximum(load_eight(x, 0), 0.0)) * load_eight(x, 2)
    store(out, 0, found)
    return largest(found)


def test_eight_lanes_mix_with_plain_numbers():
    expected = 1 - np.sqrt(np.maximum(VALUES[:2], 0)) * VALUES[2:]
    assert eight_at_once(VALUES, out := np.zeros((2, 4))) == out.max()
    assert np.allclose(out, expected, rtol=1e-15, atol=0)
