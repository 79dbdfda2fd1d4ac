"""Where a mesh should be refined next: along the bands in which its mechanism shears."""

import numpy as np

from rfemkit.core.arrays import Bools, Floats, Ints
from rfemkit.core.outcome import Level, Mechanism
from rfemkit.fem.mesh import Mesh
from rfemkit.fem.nested_cells import NestedCells

SHARE = 0.95  # of the dissipation lies in the cells that are cut, before their neighbours are added
CUT_WHOLE = 1500  # elements


def next_level(
    cells: NestedCells, mesh: Mesh, cell_of: Ints, mechanism: Mechanism | None, is_held: bool
) -> Level:
    """With no mechanism, every cell is cut. So is every element of a small mesh, the first time.

    That lets a mechanism show itself which the study's own mesh is too coarse for. Where some
    ground `is_held`, only one mode is being followed.
    """
    chosen = np.ones(len(cells), bool)
    if mechanism is not None and (is_held or mesh is not cells.base or len(mesh) > CUT_WHOLE):
        by_element = mesh.areas * mechanism.shear_strain
        chosen = cells.with_neighbours(_bulk(np.bincount(cell_of, by_element).astype(float)))
        chosen = cells.balanced(chosen)
    return Level(len(mesh), np.flatnonzero(chosen), len(cells.cut(chosen).elements()[1]))


def shear_band(mesh: Mesh, mechanism: Mechanism) -> Bools:
    """The elements that hold nearly all of a mechanism's shear."""
    return _bulk(mesh.areas * mechanism.shear_strain)


def _bulk(amounts: Floats) -> Bools:
    """The fewest cells that hold SHARE of the sum."""
    falling = np.sort(amounts)[::-1]
    return amounts >= falling[np.searchsorted(np.cumsum(falling), SHARE * falling.sum())]
