"""Moving a layered section's nodes up and down, in proportion between the tops of its layers.

The mesh has each layer wherever a realisation may have it. Where a layer is absent, as beyond an
outcrop or a pinch-out, it keeps a least thickness, and its elements take the soil that is truly at
their place. Such a veneer is meshed thicker, and is then pressed flat. Near an outcrop the nodes
slide sideways too. The outline never changes.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from rfemkit import Property
from rfemkit.experimental import Expansion, Frame, Motion, layer_at, moved_mesh, thicknesses
from rfemkit.fem import Mesh, Values
from rfemkit.plugin import Bools, Floats, InputError, Ints, MeshRequest, Notice
from rfemkit_plugins.geometries.boundaries.levels import (
    in_order,
    with_room,
    within,
)
from rfemkit_plugins.geometries.boundaries.outcrops import Outcrops, outcrops_of
from rfemkit_plugins.geometries.boundaries.tops import REACH, Tops
from rfemkit_plugins.geometries.file_groups import spot

DRAWS, BAND_STATIONS = 2000, 241
UP = np.array([0.0, 1.0])
_AS_A_PARAMETER = 'Make its level a random parameter, as in top = "= level".'


class _Nodes(NamedTuple):
    """What is the same in every realisation, for the nodes of one mesh."""

    x: Floats
    z: Floats  # each that there is
    rows: Ints  # the place of each node's z among those
    levels: Floats
    limits: Floats
    shares: Floats
    sliding: list[Floats]  # for each set of outcrops, the share of the ground's slide


class _Elements(NamedTuple):
    layers: Ints  # or -1 in a lens
    soils: Ints  # the first layer that has each one's material


_KNOWN: WeakKeyDictionary[Mesh, tuple["LayerMotion", _Nodes, _Elements]] = WeakKeyDictionary()


class LayerMotion(Motion):
    """The section of a solid that has this `length` is taken half-way along it."""

    def __init__(self, tops: Tops, length: float) -> None:
        self._tops, self._middle, self._outcrops = tops, length / 2, outcrops_of(tops)
        self.theta_along = min(one.theta_along for one in tops.fields)
        x, knots = tops.stations(), np.concatenate([[], *(one.knots for one in self._outcrops)])
        x = np.union1d(x, knots[np.abs(knots[:, None] - x).min(1) > 1e3 * tops.clearance])
        drawn, extremes = tops.drawn(x), [*map(in_order, tops.extreme_lines(x))]
        roomy, self._limits = with_room(drawn, np.max([*map(thicknesses, extremes)], 0))
        self._roomy, self._meshed = Frame(x, roomy), Frame(x, within(drawn, self._limits))
        self._travel = np.abs([roomy, *extremes] - drawn).max(0)
        self.needs_other_lines = bool(
            self._outcrops or np.abs(roomy - drawn).max() > tops.clearance
        )
        names = [one.material for one in tops]
        self._soil_of = np.array([names.index(name) for name in names])
        self._check_faces(np.array(extremes))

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

    def lines_to_mesh(self) -> list[Floats]:
        """The tops, with room for any veneers, and with points for the outcrops."""
        x, found = self._roomy.x, []
        gradients = np.diff([self._roomy.levels, self._meshed.levels]) / np.diff(x)
        bends = np.pad(
            (np.abs(np.diff(gradients)) > 1e-6).any(0), [(0, 0), (1, 1)], constant_values=1
        )
        for own in self._outcrops:
            places = np.abs(own.knots[:, None] - x).argmin(1)
            bends[: own.tops.max() + 1, places] = True
        for levels, is_kept in zip(self._roomy.levels[:-1], bends, strict=False):
            found.append(np.column_stack([x, levels])[is_kept])
        return found[1:]

    def edges_to_mesh(self) -> dict[str, list[tuple[float, float]]]:
        """Upright lines through the veneers, so that no element straddles an outcrop."""
        found = {}
        for own in self._outcrops:
            for x, levels in zip(own.knots[1:], self._roomy.at(own.knots[1:]).T, strict=True):
                if levels[0] - levels[own.tops.max()] > 1e-3 * np.ptp(levels):
                    found[f"outcrop at {x}"] = [(x, levels[0]), (x, levels[own.tops.max()])]
        return found

    def to_mesh(self, points: Floats) -> Floats:
        """Where to draw some points among those lines, so that they end up where they are."""
        return points + np.outer(self._meshed.rises_to(self._roomy.levels, points), UP)

    def flattened(self, mesh: Mesh) -> Mesh:
        """A mesh of those lines, with its veneers pressed flat, and of the soil that is there."""
        moves = np.outer(self._roomy.rises_to(self._meshed.levels, mesh.points), UP)
        layers, soils = self._roomy.layers_of(_centres(mesh, 0)), self._soils(mesh)
        elements = _Elements(np.where(soils == self._soil_of[layers], layers, -1), soils)
        x, y = _centres(mesh, moves).T
        turned = self._turned(self._tops.drawn(x), y, elements)
        return replace(moved_mesh(mesh, moves, turned), at_rest=None)

    def moves(self, mesh: Mesh, values: Values) -> Floats:
        nodes, lines_at = self._known(mesh)[0], self._tops.realised(values)
        moves = np.zeros(mesh.points.shape)
        for own, shares in zip(self._outcrops, nodes.sliding, strict=True):
            moves[:, 0] += shares * own.slides(
                nodes.x, nodes.rows, _on_grid(lines_at, own.samples, nodes.z)
            )
        levels = in_order(lines_at(np.column_stack([nodes.x + moves[:, 0], nodes.z[nodes.rows]])))
        moves[:, 1] = (nodes.shares * (within(levels, nodes.limits) - nodes.levels)).sum(0)
        return moves

    def turned(self, mesh: Mesh, values: Values, moves: Floats) -> dict[str, Ints]:
        centres = _centres(mesh, moves)
        lines = self._tops.realised(values)(np.column_stack([centres[:, 0], self._z_of(centres)]))
        return self._turned(in_order(lines), centres[:, 1], self._known(mesh)[1])

    def bands(self) -> dict[str, Floats]:
        x, random = self._meshed.x, np.random.default_rng(0)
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

    def vet_request(self, request: MeshRequest) -> None:
        for name, line in request.lines.items():
            self._check_still(np.array(line, float), f"the line {name!r}")
        x = np.clip(request.load_ends, *self._tops.span)
        self._check_still(np.column_stack([x, self._meshed.at(x)[0]]), "the end of a load")

    def vet_mesh(self, mesh: Mesh) -> None:
        """A support or a named line may stretch along itself, but its ends must stay."""
        x, y = mesh.points[mesh.top[:, 2]].T
        ground = mesh.top[self._meshed.at(x)[0] - y < 1e-4 * mesh.size, 2]
        lines = {**{one.name: one.edges for one in mesh.supports}, **mesh.curves, "": mesh.boundary}
        for name, edges in lines.items():
            ends, close = edges[:, :2], 1e-7 * mesh.size
            stretches = (np.ptp(mesh.points[ends, 0], axis=1) < close) | np.isin(
                edges[:, 2], ground
            )
            fixed = np.append(ends[~stretches], np.flatnonzero(np.bincount(ends.ravel()) == 1))
            self._check_still(
                mesh.points[fixed], f"the line {name!r}" if name else "a hole or a pit"
            )

    def _check_still(self, points: Floats, what: str) -> None:
        frame, close = self._meshed, 1e-4 * np.ptp(self._meshed.levels)
        x, remedy = frame.x_of(points), _AS_A_PARAMETER
        moves = (frame.shares(points) * frame.at(x, self._travel)).sum(0) > close
        if not moves.any():
            for own in self._outcrops:
                is_between = (x > own.ends.min() + close) & (x < own.ends.max() - close)
                moves |= is_between & (self._sliding(own, points) > 1e-4)
            remedy = "Give the ground a point at that x, which holds it in its place."
        if moves.any():
            message = f"a random boundary would move {what}, at {spot(points[moves.argmax()])}."
            raise InputError(f"{message} {remedy}", code="unsupported")

    def _check_faces(self, extremes: Floats) -> None:
        """A top may slide on a vertical face. No veneer can carry it round the foot of one."""
        for foot, crest in self._meshed.faces:
            toe, levels = extremes[0, 0, foot], extremes[..., crest]
            if (passes := (levels.min(0) < toe) & (levels.max(0) > toe)).any():
                raise InputError(
                    f"within {REACH:g} standard deviations, its top passes the foot of the "
                    f"vertical face at x = {self._meshed.x[foot]:.6g}, where no mesh can follow "
                    "it. Give that face a batter, such as 1 in 10.",
                    "layers",
                    int(passes.argmax()),
                    code="unsupported",
                )

    def _sliding(self, outcrops: Outcrops, points: Floats) -> Floats:
        """The share of the ground's slide that points take. It fades under the lowest outcrop."""
        levels = self._meshed.at(self._meshed.x_of(points))
        lowest = levels[outcrops.tops.max()]
        depth = np.minimum(lowest - levels[-1], 2 * outcrops.travel.max())
        return np.clip(1 - (lowest - points[:, 1]) / np.maximum(depth, 1e-300), 0, 1)

    def _z_of(self, points: Floats) -> Floats:
        return points[:, 2] if points.shape[1] == 3 else np.full(len(points), self._middle)

    def _known(self, mesh: Mesh) -> tuple[_Nodes, _Elements]:
        if mesh not in _KNOWN or _KNOWN[mesh][0] is not self:
            frame, points, centres = self._meshed, mesh.points, _centres(mesh, 0)
            z, rows = np.unique(self._z_of(points).round(9), return_inverse=True)
            x, sliding = frame.x_of(points), [self._sliding(one, points) for one in self._outcrops]
            tables = frame.at(x), frame.at(x, self._limits), frame.shares(points)
            layers, soils = frame.layers_of(centres), self._soils(mesh)
            is_drawn = ~_is_lost(self._tops.drawn(centres[:, 0]), layers)
            layers[is_drawn & (soils != self._soil_of[layers])] = -1
            _KNOWN[mesh] = self, _Nodes(x, z, rows, *tables, sliding), _Elements(layers, soils)
        return _KNOWN[mesh][1:]

    def _soils(self, mesh: Mesh) -> Ints:
        found = np.full(len(mesh), -1)
        for top, soil in zip(self._tops, self._soil_of, strict=True):
            found[mesh.regions.get(top.material, [])] = soil
        return found

    def _turned(self, levels: Floats, y: Floats, elements: _Elements) -> dict[str, Ints]:
        """The elements whose soil is not the mesh's, given the true `levels` at their centres."""
        layers, soils = elements
        truly = self._soil_of[np.where(_is_lost(levels, layers), layer_at(levels, y), layers)]
        turns = (layers >= 0) & (truly != soils)
        return {
            self._tops[k].material: np.flatnonzero(turns & (truly == k))
            for k in np.unique(truly[turns]).tolist()
        }


def _on_grid(lines_at: Callable[[Floats], Floats], x: Floats, z: Floats) -> Floats:
    """(line, x, z)."""
    return lines_at(np.column_stack([x.repeat(len(z)), np.tile(z, len(x))])).reshape(
        -1, len(x), len(z)
    )


def _is_lost(levels: Floats, layers: Ints) -> Bools:
    return thicknesses(levels)[layers, np.arange(len(layers))] <= 1e-9 * np.ptp(levels)


def _centres(mesh: Mesh, moves: Floats | float) -> Floats:
    """The mean of each element's corners, after these `moves`."""
    return (mesh.points + moves)[mesh.corner_nodes].mean(1)
