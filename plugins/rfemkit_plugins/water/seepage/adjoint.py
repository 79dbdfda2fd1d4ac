"""Derivatives of one number that depends on the flow, by every conductivity and boundary value.

If the number is g . pressure + w . inflow, and J is the Jacobian of the residual, the adjoint a
solves J' a = g + (d inflow / d pressure)' w. A change in anything that the inflow depends on then
acts with the weights w - a. In time, that is repeated step by step, back to the start.
"""

from dataclasses import dataclass, field

import numpy as np

from rfemkit.plugin import Floats
from rfemkit_plugins.water.seepage.balance import Balance
from rfemkit_plugins.water.seepage.history import History


@dataclass(eq=False)
class Sensitivities:
    """Derivatives by each link's conductance, and by each node's capacity and initial pressure.

    `boundaries` has each step's time, and the derivatives by its fixed pressures and its supply.
    """

    conductances: Floats
    capacities: Floats
    initial: Floats
    boundaries: list[tuple[float, Floats, Floats]] = field(default_factory=list)


def sensitivities(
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
