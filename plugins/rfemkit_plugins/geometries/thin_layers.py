"""Long cells in thin layers, and where a layer pinches out.

Left to itself, gmsh divides the two sides of a thin layer differently, and fills it with cells that
have flat corners. Nodes that face each other across the layer give it trapezia instead.
"""

from collections.abc import Sequence

import numpy as np
import shapely

from rfemkit.plugin import Floats
from rfemkit_plugins.geometries.outlines import Outlines

THIN = 0.5  # of the element size
SPACING = 1.9  # likewise; gmsh cuts each piece of a line in two
LONGEST = 12  # the length of a cell over the mean thickness of its layer
CHEAP = 500  # elements in a section


def size_in_layer(shape: shapely.Polygon, section_area: float) -> float:
    """A layer's own thickness if that is cheap, and otherwise the length of its long cells."""
    thickness = 2 * shape.area / shape.length
    cheap, least = np.sqrt(section_area / np.array([CHEAP, 10 * CHEAP]))
    return float(max(thickness, min(LONGEST * thickness, cheap), least))


def add_facing_nodes(outlines: Outlines, sizes: Sequence[float]) -> None:
    """Give every thin face a node on each side, at the same stations along x."""
    shapes, corners = outlines.shapes(), outlines.points
    at_corners, spacing = [], np.inf
    for shape, size in zip(shapes, sizes, strict=True):
        own = np.unique(shapely.get_coordinates(shape)[:, 0])
        at_corners += [chord[0, 0] for chord in _short_chords(shape, own, size)]
        samples = np.arange(own[0] + size / 4, own[-1], size / 2)
        spacing = min(spacing, SPACING * size) if _short_chords(shape, samples, size) else spacing
    ends = np.unique([*at_corners, corners[:, 0].min(), corners[:, 0].max()])
    stations = _with_steps_between(ends, spacing)
    for shape, size in zip(shapes, sizes, strict=True):
        for chord in _short_chords(shape, stations, size):
            for point in chord:
                is_near = np.abs(outlines.points - point) < np.ptp(chord[:, 1]) * np.array([1, 0.4])
                if not is_near.all(1).any():
                    outlines.index(point)
    outlines.split_edges()


def _with_steps_between(ends: Floats, spacing: float) -> Floats:
    counts = np.maximum(np.ceil(np.diff(ends) / spacing), 1).astype(int)
    gaps = zip(ends[:-1], ends[1:], counts, strict=True)
    return np.concatenate([np.linspace(a, b, count, endpoint=False) for a, b, count in gaps])


def _short_chords(shape: shapely.Polygon, stations: Floats, size: float) -> list[Floats]:
    """The ends of each vertical cut through the shape that is thin, shaped (2, 2)."""
    _, low, _, high = shape.bounds
    cuts = [shapely.LineString([(x, low - size), (x, high + size)]) for x in stations]
    pieces = shapely.get_parts(shapely.intersection(np.array(cuts, object), shape))
    chosen = (shapely.length(pieces) > 1e-4 * size) & (shapely.length(pieces) < THIN * size)
    return [shapely.get_coordinates(piece)[[0, -1]] for piece in pieces[chosen]]
