"""What the compiled factorisation and solves share: the 4x4 tile, and reading without checks."""

from typing import Any

import numpy as np

from rfemkit.core.arrays import Floats, Ints
from rfemkit.linalg.compiled import inlined
from rfemkit.linalg.lanes import WIDTH, Lanes, load

TILE = WIDTH * WIDTH
Tile = tuple[Lanes, Lanes, Lanes, Lanes]  # its columns
Four = tuple[Any, Any, Any, Any]  # a block's unknowns, as numbers or as lanes


@inlined
def item(array: Ints | Floats, index: int) -> Any:
    """array[index], without numba's test for a negative index."""
    return array[np.uint64(index)]


@inlined
def tile_at(factor: Floats, at: int) -> Tile:
    return load(factor, at), load(factor, at + 4), load(factor, at + 8), load(factor, at + 12)
