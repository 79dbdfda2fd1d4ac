"""The balance of water at each node, with its derivatives.

The unknown is the pressure head p at each node. Linear triangles make a network of *links*, one for
each side in each material. From its first node a to its second b, a link carries

    flow = conductance x relative conductivity x (head at a - head at b)

In saturated soil that is the usual finite-element equation. Elsewhere the relative conductivity is
weighted towards the node of higher head, so no water leaves a dry node. The weights are equal
where the elements resolve the soil's curve. Water is stored at the nodes, so none is lost.

A soil with no retention curve has next to no suction. As p falls from 0 to -`fringe`, a thousandth
of the section's height, its conductivity falls to nothing, and it feels no lower pressure. So water
can trickle down through it to the free surface, as it does behind a dam's core.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg.lapack import dgbsv
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from rfemkit.plugin import Floats, Ints
from rfemkit_plugins.materials.retention import RetentionCurves
from rfemkit_plugins.water.seepage.grid import SIDES, FlowGrid

WIDEST_BAND = 90  # up to here, LAPACK's banded solver is the quicker: four times, at 1,000 nodes
FRINGE = 1e-3  # of the section's height


class LinearSystem:
    """Matrices whose entries lie at these `rows` and `columns`. Repeated entries add."""

    def __init__(self, rows: Ints, columns: Ints) -> None:
        self._size = size = int(rows.max()) + 1
        self._rows, self._columns = rows, columns
        pattern = sp.csr_matrix((np.ones(len(rows)), (rows, columns)), (size, size))
        self._order = reverse_cuthill_mckee(pattern, symmetric_mode=True)
        self._rank = np.argsort(self._order)
        self._band = int(np.abs(self._rank[rows] - self._rank[columns]).max())
        self._places = [self._in_band(rows, columns), self._in_band(columns, rows)]

    def solve(self, entries: Floats, right: Floats, transposed: bool = False) -> Floats:
        """The solution, which is NaN if the matrix is singular."""
        if self._band > WIDEST_BAND:
            return self._solve_sparse(entries, right, transposed)
        height = 3 * self._band + 1
        matrix = np.bincount(self._places[transposed], entries, height * self._size)
        matrix = matrix.reshape(self._size, height).T
        *_, found, fault = dgbsv(self._band, self._band, matrix, right[self._order], True, True)
        return np.full(self._size, np.nan) if fault else found[self._rank]

    def _in_band(self, rows: Ints, columns: Ints) -> Ints:
        row, column = self._rank[rows], self._rank[columns]
        return column * (3 * self._band + 1) + 2 * self._band + row - column

    def _solve_sparse(self, entries: Floats, right: Floats, transposed: bool) -> Floats:
        matrix = sp.csc_array((entries, (self._rows, self._columns)), (self._size, self._size))
        try:
            factor = splu(matrix, "MMD_AT_PLUS_A", 0.01, options={"SymmetricMode": True})
        except RuntimeError:
            return np.full(self._size, np.nan)
        return factor.solve(right, "T" if transposed else "N")


class Wetness(NamedTuple):
    """For each *contact*, a node in one material, what its pressure gives; and the rates by it."""

    conductivity: Floats
    conductivity_rate: Floats
    content: Floats
    content_rate: Floats
    head: Floats
    head_rate: Floats


class LinkFlows(NamedTuple):
    """Each link's relative conductivity, its fall of head, and the first node's weight."""

    conductivity: Floats
    fall: Floats
    weight: Floats


class Network:
    """All that is the same in every realisation. `materials` numbers each element's `curves`."""

    def __init__(
        self, grid: FlowGrid, materials: Ints, curves: Sequence[RetentionCurves | None]
    ) -> None:
        self.grid, count = grid, len(grid)
        self.height = float(np.ptp(grid.points[:, 1]))
        self.fringe = FRINGE * self.height
        labels = materials[grid.elements, None] * count + grid.triangles
        labels, contacts = np.unique(labels, return_inverse=True)
        self.contacts = contacts.reshape(-1, 3)  # of each triangle
        self.contact_materials, self.contact_nodes = np.divmod(labels, count)
        self.has_suction = np.array([one is not None for one in curves])[self.contact_materials]
        self.retains = self.at_nodes(self.has_suction) > 0
        self.is_mixed = self.retains & (self.at_nodes(~self.has_suction) > 0)
        sharp = RetentionCurves(np.array([0, self.fringe]), np.zeros(2), np.array([1.0, 0.0]))
        self._curves = [_CurveTable(one or sharp) for one in curves]
        self._starts = np.searchsorted(self.contact_materials, np.arange(len(curves) + 1))
        self._levels = grid.points[self.contact_nodes, 1]
        volumes = grid.volumes.ravel()
        self.contact_volumes = np.bincount(self.contacts.ravel(), volumes).astype(float)
        places = grid.triangles.ravel(), np.repeat(grid.elements, 3)
        self.node_volumes = sp.csr_array((volumes, places))
        self._join_links()
        a, b, nodes = self.link_nodes[0], self.link_nodes[1], np.arange(count)
        self.rows, self.columns = np.hstack([[a, a], [a, b], [b, a], [b, b], [nodes, nodes]])
        self.system = LinearSystem(self.rows, self.columns)

    def _join_links(self) -> None:
        grid, count = self.grid, len(self.contact_nodes)
        ends = self.contacts[:, SIDES].astype(np.int64)  # rising, as the triangles' nodes do
        labels, links = np.unique(ends[..., 0] * count + ends[..., 1], return_inverse=True)
        self.side_links = links.reshape(-1, 3)
        self.link_contacts = np.array(np.divmod(labels, count))
        self.link_nodes = self.contact_nodes[self.link_contacts]
        places = links.ravel(), np.repeat(grid.elements, 3)
        self.by_horizontal, self.by_vertical = (
            sp.csr_array((own.ravel(), places)) for own in grid.conductances
        )
        lengths = np.hypot(*np.diff(grid.points[self.link_nodes], axis=0)[0].T)
        first = self.link_contacts[0]
        steepness = np.array([one.steepness for one in self._curves])[self.contact_materials[first]]
        self._lower_weight = self.has_suction[first] / np.maximum(lengths * steepness, 2)

    def at_nodes(self, by_contact: Floats) -> Floats:
        """The sum over each node's contacts."""
        return np.bincount(self.contact_nodes, by_contact, len(self.grid)).astype(float)

    def net_outflow(self, flows: Floats) -> Floats:
        """What each node sends into its links, less what it gets from them."""
        count, (a, b) = len(self.grid), self.link_nodes
        return np.bincount(a, flows, count) - np.bincount(b, flows, count).astype(float)

    def wetness(self, pressure: Floats) -> Wetness:
        """At a pressure of 0, the rates are those of saturated soil."""
        own = pressure[self.contact_nodes]
        pieces = zip(self._curves, self._starts, self._starts[1:], strict=False)
        found = np.hstack([curve.at(-own[start:end]) for curve, start, end in pieces])
        is_felt = self.has_suction | (own >= -self.fringe)
        heads = self._levels + np.where(is_felt, own, -self.fringe)
        return Wetness._make([*found, heads, is_felt.astype(float)])

    def link_flows(self, wet: Wetness, conductances: Floats) -> LinkFlows:
        """An obtuse triangle has a negative conductance, which takes its drier end's value."""
        (a, b), lower = self.link_contacts, self._lower_weight
        fall, first, second = wet.head[a] - wet.head[b], wet.conductivity[a], wet.conductivity[b]
        weight = np.where(conductances < 0, first < second, np.where(fall > 0, 1 - lower, lower))
        return LinkFlows(second + weight * (first - second), fall, weight)

    def flow_rates(
        self, wet: Wetness, links: LinkFlows, conductances: Floats
    ) -> tuple[Floats, Floats]:
        """The derivatives of each link's flow by the pressure at its first node, and its second.

        Negative conductances can make a node lose less water as it gets wetter, which would send
        Newton's method the wrong way. At such a node, their part is left out.
        """
        ends, (conductivity, fall, weight) = self.link_contacts, links
        drains = np.array([weight, weight - 1]) * (conductances * fall)  # each end's own outflow
        net, negative = (
            np.bincount(ends.ravel(), one.ravel(), len(wet.head))
            for one in (drains, drains * (conductances < 0))
        )
        misleads = (net < -0.25 * negative)[ends] & (conductances < 0)
        rates = drains * np.where(misleads, 0, wet.conductivity_rate[ends])
        rates += conductances * conductivity * wet.head_rate[ends]
        return rates[0], -rates[1]


class _CurveTable:
    """One material's curves, with their rates by pressure."""

    def __init__(self, curves: RetentionCurves) -> None:
        self._suctions, content, conductivity = curves
        values = np.array([conductivity, content])
        rates = -np.diff(values) / np.diff(self._suctions)
        self._values = np.hstack([values[:, :1], values])  # saturated, then at each piece's start
        self._rates = np.pad(rates, ((0, 0), (1, 1)))
        self._from = np.append(0, self._suctions)
        matters = conductivity[:-1] > 1e-6
        self.steepness = float((rates[0] / conductivity[:-1])[matters].max())

    def at(self, suction: Floats) -> Floats:
        piece = np.searchsorted(self._suctions, suction)
        rates = self._rates[:, piece]
        values = self._values[:, piece] - rates * (suction - self._from[piece])
        return np.array([values[0], rates[0], values[1], rates[1]])
