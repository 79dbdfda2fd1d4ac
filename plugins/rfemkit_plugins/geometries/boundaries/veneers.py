"""The mesh of a layered section that has each layer wherever a realisation may have it.

Where a layer is absent, as beyond an outcrop or a pinch-out, it keeps a least thickness, and its
elements take the soil that is truly at their place. Such a veneer is meshed thicker, and is then
pressed flat.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rfemkit.experimental import Frame, layer_at, moved_mesh, thicknesses
from rfemkit.fem import Mesh
from rfemkit.plugin import Bools, Floats, Ints
from rfemkit_plugins.geometries.boundaries.levels import in_order, with_room, within
from rfemkit_plugins.geometries.boundaries.outcrops import outcrops_of
from rfemkit_plugins.geometries.boundaries.tops import Tops

UP = np.array([0.0, 1.0])


class ElementLayers(NamedTuple):
    """Each element's layer, or -1 in a lens; and the first layer that has its material."""

    layers: Ints
    soils: Ints


class Veneers:
    """`roomy` is the frame that is meshed, and `frame` the one that the mesh is pressed into.

    At their stations, `extremes` holds the levels that the mesh must reach, and `limits` the least
    and the greatest thickness of each layer.
    """

    def __init__(self, tops: Tops) -> None:
        self.tops, self.outcrops = tops, outcrops_of(tops)
        x, knots = tops.stations(), np.concatenate([[], *(one.knots for one in self.outcrops)])
        x = np.union1d(x, knots[np.abs(knots[:, None] - x).min(1) > 1e3 * tops.clearance])
        drawn, self.extremes = tops.drawn(x), np.array([*map(in_order, tops.extreme_lines(x))])
        roomy, self.limits = with_room(drawn, np.max([*map(thicknesses, self.extremes)], 0))
        self.roomy, self.frame = Frame(x, roomy), Frame(x, within(drawn, self.limits))
        self.are_needed = bool(self.outcrops or np.abs(roomy - drawn).max() > tops.clearance)
        names = [one.material for one in tops]
        self._soil_of = np.array([names.index(name) for name in names])

    def lines_to_mesh(self) -> list[Floats]:
        """The tops, with room for the veneers, and with points for the outcrops."""
        x, levels = self.roomy.x, self.roomy.levels
        gradients = np.diff([levels, self.frame.levels]) / np.diff(x)
        is_kept = np.ones(levels.shape, bool)
        is_kept[:, 1:-1] = (np.abs(np.diff(gradients)) > 1e-6).any(0)
        for own in self.outcrops:
            is_kept[: own.tops.max() + 1, np.abs(own.knots[:, None] - x).argmin(1)] = True
        return [np.column_stack([x, levels[k]])[is_kept[k]] for k in range(1, len(self.tops))]

    def edges_to_mesh(self) -> dict[str, list[tuple[float, float]]]:
        """Upright lines through the veneers, so that no element straddles an outcrop."""
        found = {}
        for own in self.outcrops:
            for x, levels in zip(own.knots[1:], self.roomy.at(own.knots[1:]).T, strict=True):
                if levels[0] - levels[own.tops.max()] > 1e-3 * np.ptp(levels):
                    found[f"outcrop at {x}"] = [(x, levels[0]), (x, levels[own.tops.max()])]
        return found

    def to_mesh(self, points: Floats) -> Floats:
        """Where to draw some points among those lines, so that they end up where they are."""
        return points + np.outer(self.frame.rises_to(self.roomy.levels, points), UP)

    def flattened(self, mesh: Mesh) -> Mesh:
        """A mesh of those lines, with its veneers pressed flat, and of the soil that is there."""
        moves = np.outer(self.roomy.rises_to(self.frame.levels, mesh.points), UP)
        layers, soils = self.roomy.layers_of(centres_of(mesh)), self._soils(mesh)
        elements = ElementLayers(np.where(soils == self._soil_of[layers], layers, -1), soils)
        x, y = centres_of(mesh, moves).T
        turned = self.turned(self.tops.drawn(x), y, elements)
        return replace(moved_mesh(mesh, moves, turned), at_rest=None)

    def layers_of(self, mesh: Mesh) -> ElementLayers:
        """Of a mesh that was pressed flat. Outside the veneers, another material is a lens."""
        centres, soils = centres_of(mesh), self._soils(mesh)
        layers = self.frame.layers_of(centres)
        is_drawn = ~_is_lost(self.tops.drawn(centres[:, 0]), layers)
        layers[is_drawn & (soils != self._soil_of[layers])] = -1
        return ElementLayers(layers, soils)

    def turned(self, levels: Floats, y: Floats, elements: ElementLayers) -> dict[str, Ints]:
        """The elements whose soil is not the mesh's, given the true `levels` at their centres."""
        layers, soils = elements
        truly = self._soil_of[np.where(_is_lost(levels, layers), layer_at(levels, y), layers)]
        turns = (layers >= 0) & (truly != soils)
        return {
            self.tops[k].material: np.flatnonzero(turns & (truly == k))
            for k in np.unique(truly[turns]).tolist()
        }

    def _soils(self, mesh: Mesh) -> Ints:
        found = np.full(len(mesh), -1)
        for top, soil in zip(self.tops, self._soil_of, strict=True):
            found[mesh.regions.get(top.material, [])] = soil
        return found


def centres_of(mesh: Mesh, moves: Floats | float = 0.0) -> Floats:
    """The mean of each element's corners, after any `moves`."""
    return (mesh.points + moves)[mesh.corner_nodes].mean(1)


def _is_lost(levels: Floats, layers: Ints) -> Bools:
    return thicknesses(levels)[layers, np.arange(len(layers))] <= 1e-9 * np.ptp(levels)
