"""One realisation's equations at one time: steady flow, or one backward Euler step."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rfemkit.plugin import Bools, Floats
from rfemkit_plugins.water.seepage.boundary_conditions import NodalConditions
from rfemkit_plugins.water.seepage.network import Network, Wetness

LEAST_PIVOT = 1e-12  # keeps the equations solvable in dry soil that nothing drains


@dataclass(frozen=True, eq=False)
class Medium:
    """One realisation's soil: each link's conductance, and each node's elastic storage.

    The links that are `left_out` have had their conductance set to zero.
    """

    network: Network
    conductances: Floats
    capacities: Floats
    left_out: Bools | np.bool_ = np.False_

    @cached_property
    def scales(self) -> Floats:
        """The sum of each node's conductances."""
        both = np.tile(np.abs(self.conductances), 2)
        return np.bincount(self.network.link_nodes.ravel(), both).astype(float)

    def stored(self, pressure: Floats, wet: Wetness | None = None) -> Floats:
        """The water at each node: volume x (water content + specific storage x max(p, 0))."""
        wet = wet or self.network.wetness(pressure)
        held = self.network.at_nodes(self.network.contact_volumes * wet.content)
        return held + self.capacities * np.maximum(pressure, 0)

    def storage_rates(self, pressure: Floats, wet: Wetness) -> Floats:
        """The derivative of `stored` by each node's pressure."""
        held = self.network.at_nodes(self.network.contact_volumes * wet.content_rate)
        return held + self.capacities * (pressure >= 0)


@dataclass(frozen=True, eq=False)
class Problem:
    """The equations. In a step of some `duration`, each node started with `stored_before`.

    No head was then below `lowest_head`, which is measured from the section's base.
    """

    medium: Medium
    conditions: NodalConditions
    duration: float = np.inf
    stored_before: Floats | float = 0.0
    lowest_head: float = 0.0


class Balance:
    """A problem's state at some pressures.

    Attributes
    ----------
    inflow
        What each node must take in from outside: its net outflow, plus its gain in storage.
    held
        The nodes whose pressure is known: the fixed ones, and the exits that are letting water out.
    residual
        The inflow less the supply. It is zero at the held nodes.
    """

    def __init__(self, problem: Problem, pressure: Floats) -> None:
        medium, conditions, network = problem.medium, problem.conditions, problem.medium.network
        self.problem, self.pressure, self.wet = problem, pressure, network.wetness(pressure)
        self.links = network.link_flows(self.wet, medium.conductances)
        self.flows = medium.conductances * self.links.conductivity * self.links.fall
        self.inflow = network.net_outflow(self.flows)
        self._feed()
        if problem.duration < np.inf:
            self.inflow += (self.stored - problem.stored_before) / problem.duration
        lacking = self.inflow - conditions.supply
        self.held = conditions.fixed | (conditions.exits & (pressure >= 0) & (lacking <= 0))
        self.residual = np.where(self.held, 0, lacking)

    def _feed(self) -> None:
        """Each feed's node, its fall of head, its whole link's conductance, and its inflow."""
        medium, feeds = self.problem.medium, self.problem.conditions.feeds
        self.fed = medium.network.contact_nodes[feeds.contacts]
        levels = medium.network.grid.points[:, 1]
        falls = levels[feeds.sources] + self.pressure[feeds.sources] - self.wet.head[feeds.contacts]
        self.feed_falls = np.maximum(falls, 0)
        self.feed_conductances = np.maximum(medium.conductances[feeds.links], 0) * (falls > 0)
        flows = feeds.shares * self.feed_conductances * falls
        np.add.at(self.inflow, feeds.sources, flows)
        np.subtract.at(self.inflow, self.fed, flows)

    @cached_property
    def feed_rates(self) -> tuple[Floats, Floats]:
        """The derivatives of each feed's flow by the pressure at its source, and at its node."""
        feeds, conductances = self.problem.conditions.feeds, self.feed_conductances
        by_source = conductances * (feeds.shares + feeds.share_rates * self.feed_falls)
        return by_source, -conductances * feeds.shares * self.wet.head_rate[feeds.contacts]

    @cached_property
    def stored(self) -> Floats:
        """The water at each node."""
        return self.problem.medium.stored(self.pressure, self.wet)

    @cached_property
    def flow_rates(self) -> tuple[Floats, Floats]:
        """The derivatives of each link's flow by the pressure at its two ends."""
        medium = self.problem.medium
        return medium.network.flow_rates(self.wet, self.links, medium.conductances)

    @cached_property
    def storage_rates(self) -> Floats:
        """The derivative of each node's gain in storage, per unit time, by its pressure."""
        return self.problem.medium.storage_rates(self.pressure, self.wet) / self.problem.duration

    def solve(
        self, right: Floats, transposed: bool = False, damping: Floats | float = 0.0
    ) -> Floats:
        """Divide by the residual's Jacobian, among the nodes that are not held."""
        medium, (by_first, by_second) = self.problem.medium, self.flow_rates
        network, free = medium.network, ~self.held
        a, b = network.link_nodes
        drains = np.bincount(a, np.abs(by_first), len(free))
        drains = drains + np.bincount(b, np.abs(by_second), len(free))
        least = LEAST_PIVOT * np.where(network.retains, drains, medium.scales) * (self.pressure < 0)
        own = self.storage_rates + damping + least
        np.subtract.at(own, self.fed, self.feed_rates[1])
        entries = np.concatenate([by_first, by_second, -by_first, -by_second, own])
        entries *= free[network.rows] & free[network.columns]
        entries[-len(free) :] += self.held * medium.scales
        return network.system.solve(entries, right * free, transposed) * free
