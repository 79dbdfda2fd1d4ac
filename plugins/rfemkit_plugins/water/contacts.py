"""Where two materials meet, both feel the higher of their two pore pressures.

Real pore pressure is continuous. However thin the layer in which it changes, a slide can pass there
with the weaker soil's strength under the higher pressure. A mesh can slide only in a row of
elements, so the pressure rises to the contact's across the row on the lower side.
"""

import numpy as np
import scipy.sparse as sp

from rfemkit.fem import Mesh
from rfemkit.plugin import Bools, Floats, Ints, Probes
from rfemkit_plugins.water.grid import FlowGrid


class Contacts:
    """`zones` numbers the line that holds in each element. Only `is_wet` elements take part.

    `corners` has a probe at each corner of each element that lies on a contact.
    """

    def __init__(self, mesh: Mesh, zones: Ints, is_wet: Bools) -> None:
        self._grid = grid = FlowGrid(mesh, np.arange(len(mesh.edges)), np.ones(len(mesh)))
        elements, nodes = grid.edge_elements, mesh.edges[:, 0]
        pairs = np.unique(np.column_stack([nodes, zones[elements]])[is_wet[elements]], axis=0)
        is_shared = np.bincount(pairs[:, 0], minlength=len(mesh.points)) > 1
        chosen = is_shared[nodes] & is_wet[elements]
        self._nodes, self._own = nodes[chosen], grid.edges[chosen, 0]
        self.corners = Probes(mesh.points[self._nodes], elements[chosen])

    def jumps(self, at_corners: Floats) -> Floats:
        """How far each corner's pressure is below the highest at its node."""
        highest = np.zeros(len(self._grid.mesh.points))
        np.maximum.at(highest, self._nodes, at_corners)
        return highest[self._nodes] - at_corners

    def spreading(self, probes: Probes) -> tuple[Ints, sp.csr_array]:
        """The probes beside a contact, and the matrix from the corners' jumps to their share."""
        near = np.flatnonzero(np.isin(probes.elements, self.corners.elements))
        matrix = self._grid.interpolation(probes.points[near], probes.elements[near])
        return near, matrix[:, self._own]
