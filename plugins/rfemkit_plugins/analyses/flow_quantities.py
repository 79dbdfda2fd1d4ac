"""What is measured of a flow. Each is a weighted sum of the nodes' pressures and inflows."""

from typing import NamedTuple, Protocol

import numpy as np
import scipy.sparse as sp

from rfemkit.fem import locator
from rfemkit.plugin import Floats, InputError, Ints
from rfemkit_plugins.water.seepage import outline
from rfemkit_plugins.water.seepage.boundaries import Points
from rfemkit_plugins.water.seepage.flow import Moment
from rfemkit_plugins.water.seepage.surroundings import Surroundings

NOTICEABLE = 0.1  # of the greatest exit gradient


class Measured(NamedTuple):
    """A value, with its derivatives by each node's pressure head and by its inflow."""

    value: float
    by_heads: Floats
    by_inflow: Floats


class Quantity(Protocol):
    description: str

    def measure(self, moment: Moment) -> Measured: ...


class Discharge:
    """All the water that leaves the soil; or the net flow across some of the outline.

    A node's flow is shared, by length, among those of its edges that can account for it.
    """

    def __init__(self, around: Surroundings, along: Points | str | None) -> None:
        self._shares: list[Floats] = []
        self.description = "The flow is all the water that leaves the soil, per unit run."
        if along is None:
            return
        self.description = "The flow is the net flow across analysis.along, per unit run."
        chosen, grid = _open_edges(around, along, with_drains=True), around.grid
        for edges in (
            around.edges_with("head", "pressure"),
            np.union1d(around.open_edges, around.drain_edges),
            around.edges_with("flux"),
        ):
            own = grid.tributary(np.intersect1d(edges, chosen))
            self._shares.append(own / np.maximum(grid.tributary(edges), 1e-300))

    def measure(self, moment: Moment) -> Measured:
        state = moment.state
        weights = -1.0 * (state.held & (state.inflow < 0))
        if self._shares:
            kinds = [state.problem.conditions.fixed, state.held, ~state.held]
            shares = np.select(kinds, self._shares)
            weights = np.sign(shares @ state.inflow) * shares
        return Measured(float(weights @ state.inflow) + 0.0, 0 * weights, weights)


class ExitGradient:
    """The greatest fall of head per unit length, straight out through a wet, open edge."""

    def __init__(
        self, around: Surroundings, along: Points | str | None, depth: float | None
    ) -> None:
        self._around, self._grid, self._depth = around, around.grid, depth
        grid, mesh = around.grid, around.grid.mesh
        edges = around.open_edges if along is None else _open_edges(around, along)
        if along is None and around.is_ground[edges].any():
            edges = edges[around.is_ground[edges]]
        middles = mesh.points[mesh.edges[edges, :2]].mean(1)
        distances = np.full(len(edges), depth) if depth else 1e-3 * grid.lengths(edges)
        inner, elements = (
            middles - distances[:, None] * grid.normals(edges),
            grid.edge_elements[edges],
        )
        outer = grid.interpolation(middles, elements)
        rows = grid.interpolation(inner, locator(mesh.polygons)(inner) if depth else elements)
        is_inside = (rows.data.reshape(-1, 3) > -0.01).all(1)
        if not is_inside.any():
            message = f"got {depth:g}, which reaches out of the section from every edge. Give less."
            raise InputError(message, "depth")
        self._edges = edges[is_inside]
        self._rows = sp.csr_array((rows - outer) / distances[:, None])[is_inside]
        where = (
            "analysis.along"
            if along is not None
            else "the ground"
            if around.is_ground[edges].any()
            else "the outline"
        )
        how = f"averaged over a depth of {depth:g}" if depth else "taken in the outermost elements"
        self.description = f"The exit gradient is the greatest outward one on {where}, {how}."

    def measure(self, moment: Moment) -> Measured:
        gradients = self._gradients(moment)
        weights = self._rows[[gradients.argmax()]].toarray()[0] * (gradients.max() > 0)
        return Measured(max(float(gradients.max()), 0.0), weights, 0 * weights)

    def vet(self, moment: Moment) -> None:
        """Refuse a gradient that is taken at a point where it is infinite.

        Near a corner of angle w, the gradient grows as r^(pi / w - 1) between two open edges, and
        as r^(pi / 2w - 1) between an open and a sealed one.
        """
        grid, gradients = self._grid, self._gradients(moment)
        if self._depth or gradients.max() <= 0:
            return
        opened = np.bincount(grid.edges[self._around.open_edges].ravel(), minlength=len(grid))
        ends = grid.edges[self._edges]
        is_singular = grid.angles[ends] > 1.1 * np.pi * opened[ends] / 2
        at_corners = np.where(is_singular, gradients[:, None], 0).ravel()
        if at_corners.max() > NOTICEABLE * gradients.max():
            raise InputError(
                f"missing; at {grid.spot(ends.ravel()[at_corners.argmax()])} the exit gradient is "
                "infinite in theory, so the figure would only reflect the size of the elements. "
                "Give a depth to average it over, or put a cut-off there.",
                "analysis",
                "depth",
            )

    def _gradients(self, moment: Moment) -> Floats:
        heads = self._grid.points[:, 1] + moment.pressure_heads
        is_wet = (moment.state.pressure[self._grid.edges[self._edges]] >= 0).all(1)
        return np.where(is_wet, self._rows @ heads, -np.inf)


class Uplift:
    """The size of the resultant of the water's pressure on a line."""

    description = "The uplift is the whole force of the water on analysis.along, per unit run."

    def __init__(self, around: Surroundings, along: Points | str, unit_weight: float) -> None:
        grid, mesh = around.grid, around.grid.mesh
        edges = outline.edges_along(mesh, along)
        if len(walls := np.intersect1d(edges, grid.wall_edges)):
            raise InputError(
                f"it runs along a cut-off at {outline.middle_of(mesh, walls[0])}, whose two sides "
                "have different pressures. Leave that part out.",
                "along",
            )
        normals = grid.normals(edges)
        faces_up = np.where(np.abs(normals[:, 1]) > 1e-6, normals[:, 1], normals[:, 0]) > 0
        edges = edges[faces_up | outline.is_on_outline(mesh)[edges]]
        self._nodes = grid.edges[edges]
        self._forces = unit_weight * grid.normals(edges) * grid.lengths(edges)[:, None]

    def measure(self, moment: Moment) -> Measured:
        """Only the share of an edge that is under pressure counts."""
        ends = moment.pressure_heads[self._nodes]
        wet = np.maximum(ends, 0).sum(1) / np.maximum(np.abs(ends).sum(1), 1e-300)
        shares = np.where(ends > 0, (wet - wet**2 / 2)[:, None], (wet**2 / 2)[:, None])
        resultant = (shares * ends).sum(1) @ self._forces
        size = float(np.hypot(*resultant))
        weights = shares * (self._forces @ resultant / max(size, 1e-300))[:, None]
        by_heads = np.bincount(self._nodes.ravel(), weights.ravel(), len(moment.pressure_heads))
        return Measured(size, by_heads.astype(float), np.zeros(len(by_heads)))


def _open_edges(around: Surroundings, along: Points | str, with_drains: bool = False) -> Ints:
    open_edges = np.append(around.open_edges, around.drain_edges[: None if with_drains else 0])
    edges = outline.edges_along(around.grid.mesh, along)
    is_inside = ~outline.is_on_outline(around.grid.mesh)[edges] & ~np.isin(edges, open_edges)
    if is_inside.any():
        spot = outline.middle_of(around.grid.mesh, edges[is_inside][0])
        raise InputError(f"it runs inside the section at {spot}. Keep it on the outline.", "along")
    if not np.isin(edges, open_edges).any():
        raise InputError("all of it is sealed, so no water crosses it. Give another line.", "along")
    return np.intersect1d(edges, open_edges)
