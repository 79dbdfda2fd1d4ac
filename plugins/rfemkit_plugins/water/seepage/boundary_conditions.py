"""The boundaries and drains placed on a grid: what each node is held to, at any time.

A waterline usually lies part-way along an edge. If only the submerged nodes took in water, the flow
would jump each time the water reached a node, and be too small in between. So the edge's submerged
node also feeds the neighbours of its dry node, through the submerged share of the dry node's own
links. Water only enters that way: what leaves uses the exit face.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rfemkit.experimental import suggest
from rfemkit.fem import Mesh, Values
from rfemkit.plugin import Bools, Floats, InputError, Ints, at
from rfemkit_plugins.arguments import Points
from rfemkit_plugins.water.seepage.arguments import Boundary, SeepageArguments
from rfemkit_plugins.water.seepage.grid import components
from rfemkit_plugins.water.seepage.network import Network

JUMP = 1e-6  # the share of the whole time that a schedule's jump takes
NO_OWNER = -1


def is_on_outline(mesh: Mesh) -> Bools:
    """Whether each edge belongs to one element only."""
    return np.bincount(mesh.edges[:, 2])[mesh.edges[:, 2]] == 1


def _parts_of_outline(mesh: Mesh) -> dict[str, Bools]:
    """The ground is the outline that is not a side, the underside or a hole, and has no support.

    A vertical face at one end is ground if it stands free while the other end was cut off and held.
    """
    start, end = mesh.points[mesh.edges[:, :2]].swapaxes(0, 1)
    outline, x = is_on_outline(mesh) & ~_round_holes(mesh), mesh.points[:, 0]
    left, right = (_among(mesh, mesh.edges_on(0, side)) for side in (x.min(), x.max()))
    base = outline & (end[:, 0] - start[:, 0] > 1e-7 * mesh.size)
    held = _among(mesh, np.vstack([np.zeros((0, 3), int), *(one.edges for one in mesh.supports)]))
    sides = (left | right) & (not len(mesh.side_elements))
    return {"ground": outline & ~(base | held | sides), "left": left, "right": right, "base": base}


def _round_holes(mesh: Mesh) -> Bools:
    """The edges of the boundary that are not joined to its leftmost point."""
    start, end, _ = mesh.boundary.T
    loops = components(len(mesh.points), start, end)
    return _among(mesh, mesh.boundary[loops[start] != loops[start[mesh.points[start, 0].argmin()]]])


def edges_along(mesh: Mesh, line: Points | str) -> Ints:
    """The edges on a line. One inside the section is there twice, once for each element."""
    if isinstance(line, str):
        named = _parts_of_outline(mesh) | {k: _among(mesh, one) for k, one in mesh.curves.items()}
        if line not in named or not named[line].any():
            known = [name for name in named if named[name].any() and "." not in name]
            message = f"the mesh has no curve {line!r}. {suggest(line, known)}"
            raise InputError(message, code="unknown_name")
        return np.flatnonzero(named[line])
    found = []
    for start, end in pairwise(np.array(line)):
        found.append(mesh.edges_along(start, end))
        if abs(mesh.length_of(found[-1]) - np.hypot(*(end - start))) > 2e-5 * mesh.size:
            raise InputError(
                f"from ({start[0]:.10g}, {start[1]:.10g}) to ({end[0]:.10g}, {end[1]:.10g}) it "
                "does not run along the edges of this mesh. Start and end it at nodes."
            )
    return np.flatnonzero(_among(mesh, np.vstack(found)))


def middle_of(mesh: Mesh, edge: int) -> str:
    """An edge's place, for a message."""
    x, y = mesh.points[mesh.edges[edge, 2]]
    return f"({x:.6g}, {y:.6g})"


def _among(mesh: Mesh, edges: Ints) -> Bools:
    return np.isin(mesh.edges[:, 2], edges[edges[:, 0] != edges[:, 1], 2])


class Feeds(NamedTuple):
    """One-way links from `sources` to `contacts`, each with a share of another link's conductance.

    `share_rates` are the shares' derivatives by the source's pressure.
    """

    sources: Ints
    contacts: Ints
    links: Ints
    shares: Floats
    share_rates: Floats


NO_FEEDS = Feeds(np.zeros(0, int), np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros(0))


@dataclass(frozen=True, eq=False)
class NodalConditions:
    """The boundaries at one time, node by node.

    A node is `fixed` at its entry of `pressures`; or it is an exit, whose pressure cannot pass 0;
    or neither. `supply` is the flow that is offered to it. `feeds` carry the inflow at a
    waterline.
    """

    fixed: Bools
    pressures: Floats
    exits: Bools
    supply: Floats
    feeds: Feeds = NO_FEEDS


class Waterline:
    """The feeds that any of some boundary `edges` would have, if the water's surface crossed it."""

    def __init__(self, network: Network, edges: Ints) -> None:
        ends, levels = network.grid.edges[edges], network.grid.points[:, 1]
        lower, upper = np.take_along_axis(ends, np.argsort(levels[ends], axis=1), 1).T
        nodes = network.link_nodes.ravel()
        order = np.argsort(nodes, kind="stable")
        starts, stops = np.searchsorted(nodes[order], [upper, upper + 1])
        places = np.concatenate([order[:0], *map(order.__getitem__, map(slice, starts, stops))])
        end, self._links = np.divmod(places, network.link_nodes.shape[1])
        self._contacts = network.link_contacts[1 - end, self._links]
        self._targets = network.contact_nodes[self._contacts]
        self._lower, self._upper = (np.repeat(one, stops - starts) for one in (lower, upper))
        self._rises = levels[self._upper] - levels[self._lower]

    def feeds(self, is_fixed: Bools, pressures: Floats) -> Feeds:
        """For the nodes that are fixed, and their pressures."""
        depths = pressures[self._lower]
        chosen = is_fixed[self._lower] & ~is_fixed[self._upper] & ~is_fixed[self._targets]
        chosen &= depths < self._rises
        rates = 1 / self._rises[chosen]
        sources, shares = self._lower[chosen], depths[chosen] * rates
        return Feeds(sources, self._contacts[chosen], self._links[chosen], shares, rates)


@dataclass(frozen=True, eq=False)
class PlacedBoundary:
    """One boundary. `names` are those of its values among the water's, one for each of `times`."""

    boundary: Boundary
    edges: Ints
    nodes: Ints
    lengths: Floats  # of boundary, at each node
    names: Sequence[str]
    times: Floats

    def shares(self, time: float) -> dict[str, float]:
        """The weights of the one or two values that make up its level at a time."""
        if not len(self.times):
            return {self.names[0]: 1.0}
        place = float(np.interp(time, self.times, np.arange(len(self.times))))
        first = min(int(place), len(self.names) - 2)
        return {self.names[first]: first + 1 - place, self.names[first + 1]: place - first}

    def level(self, values: Values, time: float) -> float:
        return float(sum(share * values[name][0] for name, share in self.shares(time).items()))


class BoundaryConditions:
    """The water's boundaries and drains on one grid. Edges are places in `mesh.edges`."""

    def __init__(self, network: Network, water: SeepageArguments) -> None:
        self.grid = grid = network.grid
        self._unit_weight, mesh = water.unit_weight, grid.mesh
        self.stretches: list[PlacedBoundary] = []
        owners = np.full(len(mesh.edges), NO_OWNER)
        for index, boundary in enumerate(water.boundaries):
            with at("boundaries", index, "along"):
                edges = _claimed(mesh, boundary, owners)
            owners[edges], lengths = index, grid.tributary(edges)
            nodes, times = np.flatnonzero(lengths), np.array(boundary.times)
            times[1:] += JUMP * water.last_time * (np.diff(times) == 0)
            names = [f"boundaries.{index}.{key}" for key in boundary.levels()]
            self.stretches.append(
                PlacedBoundary(boundary, edges, nodes, lengths[nodes], names, times)
            )
        self.is_ground = _parts_of_outline(mesh)["ground"]
        self.exit_edges = np.flatnonzero(self.is_ground & (owners == NO_OWNER))
        self.drain_edges = np.zeros(0, int)
        for index, drain in enumerate(water.drains):
            with at("drains", index):
                self.drain_edges = np.append(self.drain_edges, edges_along(mesh, drain))
        listed = [one.edges for one in self.stretches if not one.boundary.is_sealed]
        self.open_edges = np.concatenate([self.exit_edges, *listed])
        self._may_leave = grid.tributary(np.append(self.open_edges, self.drain_edges)) > 0
        self._waterline = Waterline(network, self.edges_with("head"))
        self._levels = grid.points[:, 1] + grid.origin[1]

    def with_kind(self, kind: str) -> list[tuple[int, PlacedBoundary]]:
        """The boundaries of one kind that are not sealed, each with its number."""
        pairs = enumerate(self.stretches)
        return [(i, s) for i, s in pairs if s.boundary.kind == kind and not s.boundary.is_sealed]

    def edges_with(self, *kinds: str) -> Ints:
        """The open edges of the boundaries that have a head, a flux or a pressure."""
        found = [one.edges for one in self.stretches if one.boundary.kind in kinds]
        return np.intersect1d(np.concatenate([np.zeros(0, int), *found]), self.open_edges)

    def conditions(self, values: Values, time: float) -> NodalConditions:
        """Where two boundaries fix one node, the higher pressure holds."""
        pressures, owners = self._fixed(values, time)
        supply, fixed = np.zeros(len(self.grid)), owners != NO_OWNER
        for one in self.stretches:
            if one.boundary.kind == "flux":
                supply[one.nodes] += one.level(values, time) * one.lengths
        pressures = np.where(fixed, pressures, 0)
        feeds = self._waterline.feeds(fixed, pressures)
        return NodalConditions(fixed, pressures, self._may_leave & ~fixed, supply, feeds)

    def by_values(
        self, values: Values, time: float, by_pressures: Floats, by_supply: Floats
    ) -> dict[str, float]:
        """Carry derivatives by the fixed pressures and by the supply back to the water's values."""
        owners, found = self._fixed(values, time)[1], dict[str, float]()
        for index, one in enumerate(self.stretches):
            by_level = {
                "flux": by_supply[one.nodes] @ one.lengths,
                "head": by_pressures[owners == index].sum(),
                "pressure": by_pressures[owners == index].sum() / self._unit_weight,
            }[one.boundary.kind]
            found |= {name: share * by_level for name, share in one.shares(time).items()}
        return found

    def pressures_from(self, stretch: PlacedBoundary, values: Values, time: float) -> Floats:
        """The pressure head that one boundary gives each of its nodes, or -inf if it gives none."""
        level, kind = stretch.level(values, time), stretch.boundary.kind
        if kind != "head":
            head = -np.inf if kind == "flux" else level / self._unit_weight
            return np.full(len(stretch.nodes), head)
        depths = level - self._levels[stretch.nodes]
        return np.where(depths > -1e-7 * self.grid.mesh.size, np.maximum(depths, 0), -np.inf)

    def check_has_head(self, values: Values) -> None:
        """Steady flow needs a fixed head in every part that walls shut in."""
        parts, fixed = self.grid.compartments, self.conditions(values, 0.0).fixed
        if len(loose := np.flatnonzero(~np.isin(parts, parts[fixed]))):
            where = f" in the part that the cutoffs close round {self.grid.spot(loose[0])}"
            raise InputError(
                f"they fix no head anywhere{where if fixed.any() else ''}, so steady flow has no "
                "answer. Give one a head that is at or above some of it. A head is a level, y + "
                "pressure / unit_weight, and not a depth.",
                "boundaries",
            )

    def _fixed(self, values: Values, time: float) -> tuple[Floats, Ints]:
        pressures, owners = np.full(len(self.grid), -np.inf), np.full(len(self.grid), NO_OWNER)
        for index, one in enumerate(self.stretches):
            own = self.pressures_from(one, values, time)
            wins = own > pressures[one.nodes]
            pressures[one.nodes[wins]], owners[one.nodes[wins]] = own[wins], index
        return pressures, owners


def _claimed(mesh: Mesh, boundary: Boundary, owners: Ints) -> Ints:
    """A boundary's edges, which must lie on the outline and belong to no other boundary."""
    edges = edges_along(mesh, boundary.along)
    if len(inside := edges[~is_on_outline(mesh)[edges]]):
        raise InputError(
            f"it misses the outline, and runs inside the section at {middle_of(mesh, inside[0])}. "
            "Give points on the outline, with every corner on the way. For a drain inside the "
            "section, use drains."
        )
    if len(taken := edges[owners[edges] != NO_OWNER]):
        spot, other = middle_of(mesh, taken[0]), owners[taken[0]]
        message = f"it overlaps boundaries.{other} at {spot}. Let one end where the other starts."
        raise InputError(message)
    return edges
