"""How far each node may follow a Newton step.

The equations have a kink where a node dries, and another where a soil without suction has no water
left. A step stops at a kink, on its far side, so that the next one has the right derivatives.
"""

import numpy as np

from rfemkit.plugin import Bools, Floats
from rfemkit_plugins.water.seepage.balance import Balance, Problem
from rfemkit_plugins.water.seepage.network import Wetness

JUST = 1e-9  # of the fringe: how far past a kink a step stops
MOST_EFFECT = 1.5  # of a node's own move on its balance, over what the derivative foretold
MOST_RATIO = 20.0  # by which a relative conductivity changes in a step


def admissible(problem: Problem, pressure: Floats) -> Floats:
    """The nearest pressures that the boundaries allow. No head is far below all that feed it."""
    network, conditions = problem.medium.network, problem.conditions
    levels = network.grid.points[:, 1]
    lowest = (levels + conditions.pressures)[conditions.fixed].min(initial=problem.lowest_head)
    least = np.where(network.retains, lowest - 0.05 * network.height - levels, -network.fringe)
    pressure = np.maximum(pressure, least)
    pressure = np.where(conditions.exits, np.minimum(pressure, 0), pressure)
    return np.where(conditions.fixed, conditions.pressures, pressure)


def balance_at(problem: Problem, pressure: Floats) -> Balance:
    """An exit that would have to take water in starts to dry instead."""
    state = Balance(problem, pressure)
    drying = problem.conditions.exits & ~state.held & (pressure >= 0)
    if not drying.any():
        return state
    return Balance(problem, np.where(drying, -JUST * problem.medium.network.fringe, pressure))


def moved(state: Balance, step: Floats) -> Floats:
    """The pressures after as much of the `step` as is safe."""
    network, old = state.problem.medium.network, state.pressure
    new: Floats = old + step
    for kink, nodes in (0.0, True), (-network.fringe, network.is_mixed):
        new = np.where(nodes & (old >= kink) & (new < kink), kink - JUST * network.fringe, new)
        new = np.where(nodes & (old < kink) & (new > kink), kink, new)
    new = admissible(state.problem, new)
    return _shortened(state, new) if network.retains.any() else new


def is_at_kink(problem: Problem, pressure: Floats) -> Bools:
    """Whether each node has been stopped at a kink."""
    fringe = problem.medium.network.fringe
    return np.minimum(np.abs(pressure), np.abs(pressure + fringe)) < 2 * JUST * fringe


def _shortened(state: Balance, new: Floats) -> Floats:
    """Under suction the curves bend sharply, so a step is cut until it does as was foretold."""
    network, old, wet = state.problem.medium.network, state.pressure, state.wet
    weights = _own_weights(state)

    def effect(*terms: Floats) -> Floats:
        return np.abs(network.at_nodes((weights * terms).sum(0)))

    rates = effect(wet.conductivity_rate, wet.head_rate, wet.content_rate)
    allowed, may_be_cut = MOST_EFFECT * rates * np.abs(new - old), network.retains & (old < 0)
    for _ in range(20):
        then = network.wetness(new)
        changes = then.conductivity - wet.conductivity, then.head - wet.head
        is_over = effect(*changes, then.content - wet.content) > allowed
        is_over |= network.at_nodes(network.has_suction & _leaps(wet, then)) > 0
        is_over &= may_be_cut & (np.abs(new - old) > 1e-4 * network.fringe)
        if not is_over.any():
            break
        new = np.where(is_over, old + 0.6 * (new - old), new)
    return new


def _own_weights(state: Balance) -> Floats:
    """What multiplies a contact's conductivity, head and water content in its node's balance."""
    medium, links = state.problem.medium, state.links
    (a, b), sizes = medium.network.link_contacts, np.abs(medium.conductances)
    count, open_sizes = len(state.wet.head), sizes * links.conductivity
    return np.array([
        np.bincount(np.where(links.fall > 0, a, b), sizes * np.abs(links.fall), count),
        np.bincount(a, open_sizes, count) + np.bincount(b, open_sizes, count),
        medium.network.contact_volumes / state.problem.duration,
    ])  # fmt: skip


def _leaps(old: Wetness, new: Wetness) -> Bools:
    higher = np.maximum(old.conductivity, new.conductivity)
    return higher > MOST_RATIO * np.minimum(old.conductivity, new.conductivity)
