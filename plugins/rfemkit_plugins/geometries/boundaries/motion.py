"""Moving a layered section's nodes up and down, in proportion between the tops of its layers.

Near an outcrop they slide sideways too. The outline never changes.
"""

from collections.abc import Mapping
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from rfemkit import Property
from rfemkit.experimental import Expansion, Motion
from rfemkit.fem import Mesh, Values
from rfemkit.plugin import Floats, Ints, Notice
from rfemkit_plugins.geometries.boundaries.checks import check_faces, check_mesh
from rfemkit_plugins.geometries.boundaries.levels import in_order, within
from rfemkit_plugins.geometries.boundaries.tops import Tops
from rfemkit_plugins.geometries.boundaries.veneers import ElementLayers, Veneers, centres_of

DRAWS, BAND_STATIONS = 2000, 241


class _Places(NamedTuple):
    """What is the same in every realisation of one mesh. All but the last are of its nodes."""

    x: Floats
    z: Floats  # each that there is
    rows: Ints  # the place of each node's z among those
    levels: Floats
    limits: Floats
    shares: Floats
    sliding: list[Floats]  # for each set of outcrops, the share of the ground's slide
    elements: ElementLayers


_PLACES: WeakKeyDictionary[Mesh, tuple["LayerMotion", _Places]] = WeakKeyDictionary()


class LayerMotion(Motion):
    """The section of a solid that has this `length` is taken half-way along it."""

    def __init__(self, tops: Tops, length: float) -> None:
        self._tops, self._middle, self.veneers = tops, length / 2, Veneers(tops)
        self.theta_along = min(one.theta_along for one in tops.fields)
        check_faces(self.veneers)

    def properties(self) -> Mapping[str, Property]:
        return {name: one for field in self._tops.fields for name, one in field.variables().items()}

    def expansions(self) -> dict[str, Expansion]:
        fields = (one for one in self._tops.fields if not one.is_one_number)
        return {one.name: Expansion(one.given, [*one.variables()], one.readings) for one in fields}

    def assumptions(self) -> list[Notice]:
        text = "Random boundaries move the nodes of one mesh, and each field moves with its layer."
        found = [Notice("moving_boundaries", text)]
        for one in (one for one in self._tops.fields if not one.is_one_number):
            text = f"{len(one.variables())} modes hold {one.share:.1%} of its variance."
            text += " They are scaled up to the whole of it."
            found.append(Notice("boundary_modes", text, where=f"geometry.{one.name}"))
        return found

    def vet_mesh(self, mesh: Mesh) -> None:
        check_mesh(self.veneers, mesh)

    def moves(self, mesh: Mesh, values: Values) -> Floats:
        places, lines_at = self._places(mesh), self._tops.realised(values)
        moves, z = np.zeros(mesh.points.shape), places.z
        for own, shares in zip(self.veneers.outcrops, places.sliding, strict=True):
            grid = np.column_stack([own.samples.repeat(len(z)), np.tile(z, len(own.samples))])
            lines = lines_at(grid).reshape(-1, len(own.samples), len(z))
            moves[:, 0] += shares * own.slides(places.x, places.rows, lines)
        levels = in_order(lines_at(np.column_stack([places.x + moves[:, 0], z[places.rows]])))
        moves[:, 1] = (places.shares * (within(levels, places.limits) - places.levels)).sum(0)
        return moves

    def turned(self, mesh: Mesh, values: Values, moves: Floats) -> dict[str, Ints]:
        centres = centres_of(mesh, moves)
        lines = self._tops.realised(values)(np.column_stack([centres[:, 0], self._z_of(centres)]))
        return self.veneers.turned(in_order(lines), centres[:, 1], self._places(mesh).elements)

    def bands(self) -> dict[str, Floats]:
        x, random = self.veneers.frame.x, np.random.default_rng(0)
        x = np.union1d(x, np.linspace(x[0], x[-1], BAND_STATIONS))
        places = np.column_stack([x, 0 * x + self._middle])
        draws = {
            name: one.distribution.from_normal(random.normal(size=DRAWS))
            for name, one in self.properties().items()
        }
        each = ({name: one[[i]] for name, one in draws.items()} for i in range(DRAWS))
        levels = [in_order(self._tops.realised(values)(places)) for values in each]
        found = np.quantile(levels, [0.05, 0.5, 0.95], axis=0)
        return {
            f"top of {self._tops[k].material} (layers.{k})": np.vstack([x, found[:, k]])
            for k in np.flatnonzero(self._tops.rates.any(1)).tolist()
        }

    def _z_of(self, points: Floats) -> Floats:
        return points[:, 2] if points.shape[1] == 3 else np.full(len(points), self._middle)

    def _places(self, mesh: Mesh) -> _Places:
        if mesh not in _PLACES or _PLACES[mesh][0] is not self:
            veneers, frame, points = self.veneers, self.veneers.frame, mesh.points
            z, rows = np.unique(self._z_of(points).round(9), return_inverse=True)
            x, sliding = frame.x_of(points), [one.shares(frame, points) for one in veneers.outcrops]
            tables = frame.at(x), frame.at(x, veneers.limits), frame.shares(points)
            _PLACES[mesh] = self, _Places(x, z, rows, *tables, sliding, veneers.layers_of(mesh))
        return _PLACES[mesh][1]
