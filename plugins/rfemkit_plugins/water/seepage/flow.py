"""One realisation's flow: its pressures at a moment, and their derivatives by the adjoint method.

If the number is g . pressure + w . inflow, and J is the Jacobian of the residual, the adjoint a
solves J' a = g + (d inflow / d pressure)' w. A change in anything that the inflow depends on then
acts with the weights w - a. In time, that is repeated step by step, back to the start.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from rfemkit.fem import Values
from rfemkit.plugin import Floats, Ints
from rfemkit_plugins.water.seepage.arguments import SHIFT
from rfemkit_plugins.water.seepage.balance import Balance
from rfemkit_plugins.water.seepage.boundary_conditions import BoundaryConditions
from rfemkit_plugins.water.seepage.history import History, Step
from rfemkit_plugins.water.seepage.network import Network


@dataclass(eq=False)
class Sensitivities:
    """Derivatives by each link's conductance, and by each node's capacity and initial pressure.

    `boundaries` has each step's time, and the derivatives by its fixed pressures and its supply.
    """

    conductances: Floats
    capacities: Floats
    initial: Floats
    boundaries: list[tuple[float, Floats, Floats]] = field(default_factory=list)


def _sensitivities(
    history: History, last: int, by_pressure: Floats, by_inflow: Floats
) -> Sensitivities:
    """For a number that has these derivatives at the end of the step `last`."""
    medium = history.steps[0].medium
    found = Sensitivities(0 * medium.conductances, 0 * by_pressure, 0 * by_pressure)
    for index in range(last, -1, -1):
        state, step = history.state(index), history.steps[index]
        by_supply = 0 * by_pressure
        if index or history.starts_steady:
            by_supply = state.solve(by_pressure + _through_inflow(state, by_inflow), True)
        weights = by_inflow - by_supply
        by_pressure = by_pressure + _through_inflow(state, weights)
        found.conductances += _by_conductances(state, weights)
        found.boundaries.append((step.time, by_pressure, by_supply))
        if index:
            before, weights = history.steps[index - 1].pressure, weights / state.problem.duration
            found.capacities += weights * (np.maximum(step.pressure, 0) - np.maximum(before, 0))
            by_pressure = -weights * medium.storage_rates(before, medium.network.wetness(before))
            by_inflow = 0 * by_inflow
        elif not history.starts_steady:
            found.initial = by_pressure
    return found


def _through_inflow(state: Balance, weights: Floats) -> Floats:
    """The derivative of weights . inflow by each node's pressure."""
    (a, b), (by_first, by_second) = state.problem.medium.network.link_nodes, state.flow_rates
    falls, count = weights[a] - weights[b], len(weights)
    own, sources = weights * state.storage_rates, state.problem.conditions.feeds.sources
    for nodes, rates in zip((sources, state.fed), state.feed_rates, strict=True):
        np.add.at(own, nodes, (weights[sources] - weights[state.fed]) * rates)
    return own + np.bincount(a, falls * by_first, count) + np.bincount(b, falls * by_second, count)


def _by_conductances(state: Balance, weights: Floats) -> Floats:
    medium, links = state.problem.medium, state.links
    a, b = medium.network.link_nodes
    found = (weights[a] - weights[b]) * links.conductivity * links.fall
    feeds = state.problem.conditions.feeds
    fed = feeds.shares * state.feed_falls * (state.feed_conductances > 0)
    np.add.at(found, feeds.links, (weights[feeds.sources] - weights[state.fed]) * fed)
    return found * ~medium.left_out


@dataclass(frozen=True, eq=False)
class Flow:
    """The flow in one `soil`, under the water's `values`.

    `follows_shift` is 1 at the nodes whose initial pressure rises with the initial table.
    """

    network: Network
    boundaries: BoundaryConditions
    material_names: Sequence[str]
    soil: Values
    values: Values
    history: History
    follows_shift: Floats

    def at(self, time: float) -> "Moment":
        """The flow at the end of the step that ends nearest to a time."""
        return Moment(self, int(np.abs([step.time - time for step in self.history.steps]).argmin()))


@dataclass(frozen=True, eq=False)
class Moment:
    """The flow at the end of one of its steps."""

    flow: Flow
    index: int

    @property
    def step(self) -> Step:
        return self.flow.history.steps[self.index]

    @cached_property
    def state(self) -> Balance:
        return self.flow.history.state(self.index)

    @cached_property
    def pressure_heads(self) -> Floats:
        """At each node, ready to be interpolated.

        A dry node in a soil without suction takes the head of a wet neighbour, as far as it is dry.
        The pressure then ends at the free surface, and not at the next node above it.
        """
        return self.step.pressure * self._dry_node_factors[0]

    @cached_property
    def _dry_node_factors(self) -> tuple[Floats, Ints, Ints]:
        """The factor on each node's pressure; the nodes where it is not 1; and their neighbours."""
        network, pressure = self.flow.network, self.step.pressure
        levels = network.grid.points[:, 1]
        pairs = np.hstack([network.link_nodes, network.link_nodes[::-1]])
        is_dry = (pressure < 0) & ~network.retains
        dry, wet = pairs[:, is_dry[pairs[0]] & (pressure[pairs[1]] >= 0)]
        order = np.argsort(-(levels + pressure)[wet], kind="stable")
        dry, highest = np.unique(dry[order], return_index=True)
        wet = wet[order][highest]
        ratios = (levels[dry] - levels[wet] - pressure[wet]) / network.fringe
        factors = np.ones(len(pressure))
        factors[dry] = np.maximum(ratios, 1)
        return factors, dry[ratios > 1], wet[ratios > 1]

    def derivatives(self, by_heads: Floats, by_inflow: Floats) -> tuple[Values, Values]:
        """Carry derivatives by `pressure_heads`, and by the inflow, back to the soil and water."""
        flow, (factors, dry, wet) = self.flow, self._dry_node_factors
        through_dry = by_heads[dry] * self.step.pressure[dry]
        by_pressure = by_heads * factors
        by_pressure -= np.bincount(wet, through_dry, len(factors)) / flow.network.fringe
        found = _sensitivities(flow.history, self.index, by_pressure, by_inflow)
        by_values = dict.fromkeys(flow.values, 0.0)
        for time, by_fixed, by_supply in found.boundaries:
            own = flow.boundaries.by_values(flow.values, time, by_fixed, by_supply)
            by_values |= {name: by_values[name] + one for name, one in own.items()}
        if SHIFT in by_values:
            by_values[SHIFT] = float(found.initial @ flow.follows_shift)
        return self._by_soil(found), {name: np.array([one]) for name, one in by_values.items()}

    def _by_soil(self, found: Sensitivities) -> Values:
        network, conductivity = self.flow.network, self.flow.soil["conductivity"]
        ratio = anisotropy(self.flow.soil)
        by_vertical = found.conductances @ network.by_vertical
        return {
            "conductivity": found.conductances @ network.by_horizontal + by_vertical / ratio,
            "conductivity_ratio": -by_vertical * conductivity / ratio**2,
            "specific_storage": found.capacities @ network.node_volumes,
        }


def anisotropy(soil: Values) -> Floats:
    """Horizontal over vertical conductivity, which is 1 in a material that gives none."""
    given = soil.get("conductivity_ratio", 0 * soil["conductivity"])
    return np.where(given > 0, given, 1.0)
