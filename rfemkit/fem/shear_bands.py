"""Where a mesh should be refined next: along the bands in which its mechanism shears."""

import numpy as np

from rfemkit.core.arrays import Bools, Floats, Ints
from rfemkit.core.outcome import Level, Mechanism, Slide
from rfemkit.fem.mesh import Mesh
from rfemkit.fem.nested_cells import NestedCells

SHARE = 0.95  # of the shear lies in the cells that are cut, before their neighbours are added
CUT_WHOLE = 1500  # elements
FEW, AROUND = 30, 2.5  # elements in a slide; and how far round it to cut, in its own length


def next_level(
    cells: NestedCells, mesh: Mesh, cell_of: Ints, mechanism: Mechanism | None, is_held: bool
) -> Level:
    """With no mechanism, every cell is cut. So is every element of a small mesh, the first time.

    That lets a mechanism show itself which the study's own mesh is too coarse for. Where some
    ground `is_held`, only one mode is being followed.
    """
    chosen = np.ones(len(cells), bool)
    if mechanism is not None and (is_held or mesh is not cells.base or len(mesh) > CUT_WHOLE):
        in_band = [
            _bulk(np.bincount(cell_of, one).astype(float)) for one in _amounts(mesh, mechanism)
        ]
        chosen = cells.with_neighbours(np.any(in_band, axis=0))
        chosen = cells.balanced(chosen | _round_a_small_slide(cells, mechanism.slide))
    return Level(len(mesh), np.flatnonzero(chosen), len(cells.cut(chosen).elements()[1]))


def _round_a_small_slide(cells: NestedCells, slide: Slide) -> Bools:
    """The cells near a slide of only a few elements, as at the edge of a load.

    If its own alone were cut, it could shrink with them and keep its error.
    """
    if slide.bounds is None or slide.elements.sum() > FEW:
        return np.zeros(len(cells), bool)
    low, high = np.reshape(slide.bounds, (2, 2))
    apart = np.linalg.norm(cells.polygons - (low + high) / 2, axis=2).min(1)
    return np.asarray(apart < AROUND * np.linalg.norm(high - low))


def shear_band(mesh: Mesh, mechanism: Mechanism) -> Bools:
    """The elements that hold nearly all of a mechanism's shear."""
    return _bulk(mesh.areas * mechanism.shear_strain)


def _amounts(mesh: Mesh, mechanism: Mechanism) -> list[Floats]:
    """Each element's shear, and its plastic work. An open crack has shear, but does no work."""
    shear = mesh.areas * mechanism.shear_strain
    if mechanism.stress is None:
        return [shear]
    along, up, across = mechanism.stress.T
    return [shear, shear * np.hypot((along - up) / 2, across)]


def _bulk(amounts: Floats) -> Bools:
    """The fewest cells that hold SHARE of the sum."""
    falling = np.sort(amounts)[::-1]
    return amounts >= falling[np.searchsorted(np.cumsum(falling), SHARE * falling.sum())]
