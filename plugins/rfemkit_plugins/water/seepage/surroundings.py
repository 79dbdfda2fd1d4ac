"""The boundaries and drains placed on a grid: what each node is held to, at any time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rfemkit.fem import Values
from rfemkit.plugin import Floats, InputError, Ints, at
from rfemkit_plugins.water.grid import FlowGrid
from rfemkit_plugins.water.seepage import outline
from rfemkit_plugins.water.seepage.balance import Conditions
from rfemkit_plugins.water.seepage.boundaries import Boundary, Points
from rfemkit_plugins.water.seepage.network import Network
from rfemkit_plugins.water.seepage.waterline import Waterline

JUMP = 1e-6  # the share of the whole time that a schedule's jump takes
NO_OWNER = -1


@dataclass(frozen=True, eq=False)
class Stretch:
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


class Surroundings:
    """`last_time` is the end of the flow's history. Edges are places in `mesh.edges`."""

    def __init__(
        self,
        network: Network,
        boundaries: Sequence[Boundary],
        drains: Sequence[Points | str],
        unit_weight: float,
        last_time: float,
    ) -> None:
        self.grid = grid = network.grid
        self._unit_weight, mesh = unit_weight, grid.mesh
        self.stretches: list[Stretch] = []
        owners = np.full(len(mesh.edges), NO_OWNER)
        for index, boundary in enumerate(boundaries):
            with at("boundaries", index, "along"):
                edges = _claimed(grid, boundary, owners)
            owners[edges], lengths = index, grid.tributary(edges)
            nodes, times = np.flatnonzero(lengths), np.array(boundary.times)
            times[1:] += JUMP * last_time * (np.diff(times) == 0)
            names = [f"boundaries.{index}.{key}" for key in boundary.levels()]
            self.stretches.append(Stretch(boundary, edges, nodes, lengths[nodes], names, times))
        self.is_ground = outline.parts_of_outline(mesh)["ground"]
        self.exit_edges = np.flatnonzero(self.is_ground & (owners == NO_OWNER))
        self.drain_edges = np.zeros(0, int)
        for index, drain in enumerate(drains):
            with at("drains", index):
                self.drain_edges = np.append(self.drain_edges, outline.edges_along(mesh, drain))
        listed = [one.edges for one in self.stretches if not one.boundary.is_sealed]
        self.open_edges = np.concatenate([self.exit_edges, *listed])
        self._may_leave = grid.tributary(np.append(self.open_edges, self.drain_edges)) > 0
        self._waterline = Waterline(network, self.edges_with("head"))
        self._levels = grid.points[:, 1] + grid.origin[1]

    def edges_with(self, *kinds: str) -> Ints:
        """The open edges of the boundaries that have a head, a flux or a pressure."""
        found = [one.edges for one in self.stretches if one.boundary.kind in kinds]
        return np.intersect1d(np.concatenate([np.zeros(0, int), *found]), self.open_edges)

    def conditions(self, values: Values, time: float) -> Conditions:
        """Where two boundaries fix one node, the higher pressure holds."""
        pressures, owners = self._fixed(values, time)
        supply, fixed = np.zeros(len(self.grid)), owners != NO_OWNER
        for one in self.stretches:
            if one.boundary.kind == "flux":
                supply[one.nodes] += one.level(values, time) * one.lengths
        pressures = np.where(fixed, pressures, 0)
        feeds = self._waterline.feeds(fixed, pressures)
        return Conditions(fixed, pressures, self._may_leave & ~fixed, supply, feeds)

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

    def pressures_from(self, stretch: Stretch, values: Values, time: float) -> Floats:
        """The pressure head that one boundary gives each of its nodes, or -inf if it gives none."""
        level, kind = stretch.level(values, time), stretch.boundary.kind
        if kind != "head":
            return np.full(
                len(stretch.nodes), -np.inf if kind == "flux" else level / self._unit_weight
            )
        depths = level - self._levels[stretch.nodes]
        return np.where(depths > -1e-7 * self.grid.mesh.size, np.maximum(depths, 0), -np.inf)

    def check_has_head(self, values: Values) -> None:
        """Steady flow needs a fixed head in every part that walls shut in."""
        parts, fixed = self.grid.compartments, self.conditions(values, 0.0).fixed
        if len(loose := np.flatnonzero(~np.isin(parts, parts[fixed]))):
            where = f" in the part that the cutoffs close round {self.grid.spot(loose[0])}"
            raise InputError(
                f"they fix no head anywhere{where * bool(fixed.any())}, so steady flow has no "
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


def _claimed(grid: FlowGrid, boundary: Boundary, owners: Ints) -> Ints:
    remedy = " For a drain inside the section, use drains."
    edges = outline.edges_on_outline(grid.mesh, boundary.along, remedy)
    if len(taken := edges[owners[edges] != NO_OWNER]):
        spot, other = outline.middle_of(grid.mesh, taken[0]), owners[taken[0]]
        message = f"it overlaps boundaries.{other} at {spot}. Let one end where the other starts."
        raise InputError(message)
    return edges
