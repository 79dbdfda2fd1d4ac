"""The inflow through an edge that is only partly under water.

Without it, the flow would jump each time the water reached a node, and be too small in between.
So the edge's submerged node also feeds the neighbours of its dry node, through the submerged share
of the dry node's own links. Water only enters that way: what leaves uses the exit face.
"""

from typing import NamedTuple

import numpy as np

from rfemkit.plugin import Bools, Floats, Ints
from rfemkit_plugins.water.seepage.network import Network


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
