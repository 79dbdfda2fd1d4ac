"""Newton's method for the balance of water, and what is tried when it does not converge.

The equations have a kink where a node dries, and another where a soil without suction has no water
left. A step stops at a kink, on its far side, so that the next one has the right derivatives.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rfemkit.plugin import Bools, Floats
from rfemkit_plugins.water.seepage.balance import Balance, Problem
from rfemkit_plugins.water.seepage.boundary_conditions import NodalConditions
from rfemkit_plugins.water.seepage.network import Wetness

JUST = 1e-9  # of the fringe: how far past a kink a step stops
MOST_EFFECT = 1.5  # of a node's own move on its balance, over what the derivative predicted
MOST_RATIO = 20.0  # by which a relative conductivity changes in a step
IMBALANCE = 1e-7  # the water that is unaccounted for, as a share of all that crosses the boundary
LAST_CHANGE = 1e-5  # of pressure head, as a share of the section's height
ROUNDING = 1e-15


def admissible(problem: Problem, pressure: Floats) -> Floats:
    """The nearest pressures that the boundaries allow. No head is far below all that feed it."""
    network, conditions = problem.medium.network, problem.conditions
    levels = network.grid.points[:, 1]
    lowest = (levels + conditions.pressures)[conditions.fixed].min(initial=problem.lowest_head)
    least = np.where(network.retains, lowest - 0.05 * network.height - levels, -network.fringe)
    pressure = np.maximum(pressure, least)
    pressure = np.where(conditions.exits, np.minimum(pressure, 0), pressure)
    return np.where(conditions.fixed, conditions.pressures, pressure)


def _balance_at(problem: Problem, pressure: Floats) -> Balance:
    """The balance at a `pressure`. An exit that would have to take water in dries instead."""
    state = Balance(problem, pressure)
    drying = problem.conditions.exits & ~state.held & (pressure >= 0)
    if not drying.any():
        return state
    return Balance(problem, np.where(drying, -JUST * problem.medium.network.fringe, pressure))


def _after_step(state: Balance, step: Floats) -> Floats:
    """The pressures after as much of the `step` as is safe."""
    network, old = state.problem.medium.network, state.pressure
    new: Floats = old + step
    for kink, nodes in (0.0, True), (-network.fringe, network.is_mixed):
        new = np.where(nodes & (old >= kink) & (new < kink), kink - JUST * network.fringe, new)
        new = np.where(nodes & (old < kink) & (new > kink), kink, new)
    new = admissible(state.problem, new)
    return _shortened(state, new) if network.retains.any() else new


def _is_at_kink(problem: Problem, pressure: Floats) -> Bools:
    """Whether each node has been stopped at a kink."""
    fringe = problem.medium.network.fringe
    return np.minimum(np.abs(pressure), np.abs(pressure + fringe)) < 2 * JUST * fringe


def _shortened(state: Balance, new: Floats) -> Floats:
    """Under suction the curves bend sharply, so a step is cut until it does as predicted."""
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


class NewtonOptions(NamedTuple):
    """`reach`, in heights of the section, damps each node's step by its own residual.

    If `relaxes`, a node that turns back takes a smaller share of its next step. `looseness`
    multiplies the tolerances.
    """

    iterations: int
    reach: float = np.inf
    relaxes: bool = False
    looseness: float = 1.0


class Attempt(NamedTuple):
    """Where Newton's method ended, and how much each node's balance was out in the last steps."""

    state: Balance
    has_converged: bool
    residuals: Floats


UNDAMPED, DAMPED = NewtonOptions(35), NewtonOptions(50, 1.0, True)
HEAVILY_DAMPED = NewtonOptions(120, 0.1, True)


def settle(problem: Problem, pressure: Floats) -> Balance | None:
    """The solution from a first guess of the `pressure`, or None if none was found.

    What keeps a few nodes from converging is nearly always a negative conductance at the edge of
    the wet soil. Those few links are then left out, which still conserves the water.
    """
    attempt = iterate(problem, pressure, UNDAMPED)
    for options in DAMPED, HEAVILY_DAMPED, *[UNDAMPED, DAMPED] * 3:
        if attempt.has_converged:
            break
        if options is UNDAMPED:
            problem = _without_negative_links(problem, attempt)
        start = pressure if options is HEAVILY_DAMPED else attempt.state.pressure
        attempt = iterate(problem, start, options)
    return attempt.state if attempt.has_converged else None


def iterate(problem: Problem, pressure: Floats, options: NewtonOptions) -> Attempt:
    """Take Newton steps until the water balances and the pressures stop moving."""
    height = problem.medium.network.height
    state = _balance_at(problem, admissible(problem, pressure))
    shares, last, residuals = np.ones(len(pressure)), 0 * pressure, 0 * pressure
    for _ in range(options.iterations):
        step = -state.solve(state.residual, damping=np.abs(state.residual) / options.reach / height)
        if not np.isfinite(step).all():
            break
        moved = _after_step(state, step)
        change = moved - state.pressure
        if options.relaxes:
            shares = np.clip(shares * np.where(change * last < 0, 0.5, 1.5), 0.02, 1)
            moved = np.where(_is_at_kink(problem, moved), moved, state.pressure + shares * change)
        state, last = _balance_at(problem, moved), change
        residuals = 0.5 * residuals + np.abs(state.residual)
        is_still = np.abs(change).max() < options.looseness * LAST_CHANGE * height
        if is_still and _is_balanced(state, options.looseness * IMBALANCE):
            return Attempt(state, True, residuals)
    return Attempt(state, False, residuals)


def saturated_guess(problem: Problem) -> Floats:
    """The pressures if all the soil conducted fully, and only the fixed nodes were open.

    A part of the section with no fixed node starts empty.
    """
    given, network = problem.conditions, problem.medium.network
    parts, levels = network.grid.compartments, network.grid.points[:, 1]
    is_empty = ~np.isin(parts, parts[given.fixed])
    pressures = np.where(is_empty, -levels, given.pressures)
    closed = NodalConditions(
        given.fixed | is_empty, pressures, given.exits & False, 0 * given.supply
    )
    lift = network.height + np.abs(pressures).max()
    state = Balance(Problem(problem.medium, closed), pressures + lift)
    return state.pressure - state.solve(state.residual) - lift


def _is_balanced(state: Balance, share: float) -> bool:
    problem, medium = state.problem, state.problem.medium
    crossing = np.abs(state.inflow[state.held]).sum() + problem.conditions.supply[~state.held].sum()
    noise = medium.scales @ (medium.network.height + np.abs(state.pressure))
    if problem.duration < np.inf:
        crossing += np.abs(state.stored - problem.stored_before).sum() / problem.duration
        noise += state.stored.sum() / problem.duration
    return bool(np.abs(state.residual).sum() <= share * crossing + ROUNDING * noise)


def _without_negative_links(problem: Problem, attempt: Attempt) -> Problem:
    """Drop the negative links at and beside the least balanced nodes, in barely wet soil."""
    medium, ends = problem.medium, problem.medium.network.link_nodes
    unbalanced = attempt.residuals > 0.05 * attempt.residuals.max()
    unbalanced[ends[:, unbalanced[ends].any(0)]] = True
    unbalanced &= attempt.state.pressure < 0.02 * medium.network.height
    dropped = (medium.conductances < 0) & unbalanced[ends].any(0)
    conductances = np.where(dropped, 0, medium.conductances)
    medium = replace(medium, conductances=conductances, left_out=dropped | medium.left_out)
    return replace(problem, medium=medium)
