"""Newton's method for the balance of water, and what is tried when it does not settle."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rfemkit.plugin import Floats
from rfemkit_plugins.water.seepage import steps
from rfemkit_plugins.water.seepage.balance import Balance, Conditions, Problem

IMBALANCE = 1e-7  # the water that is unaccounted for, as a share of all that crosses the boundary
LAST_CHANGE = 1e-5  # of pressure head, as a share of the section's height
ROUNDING = 1e-15


class Tactics(NamedTuple):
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
    has_settled: bool
    unrest: Floats


PLAIN, CAUTIOUS, TIMID = Tactics(35), Tactics(50, 1.0, True), Tactics(120, 0.1, True)


def settle(problem: Problem, pressure: Floats) -> Balance | None:
    """The solution from a first guess of the `pressure`, or None if none was found.

    What keeps a few nodes from settling is nearly always a negative conductance at the edge of the
    wet soil. Those few links are then left out, which still conserves the water.
    """
    attempt = iterate(problem, pressure, PLAIN)
    for tactics in CAUTIOUS, TIMID, *[PLAIN, CAUTIOUS] * 3:
        if attempt.has_settled:
            break
        if tactics is PLAIN:
            problem = _without_negative_links(problem, attempt)
        start = pressure if tactics is TIMID else attempt.state.pressure
        attempt = iterate(problem, start, tactics)
    return attempt.state if attempt.has_settled else None


def iterate(problem: Problem, pressure: Floats, tactics: Tactics) -> Attempt:
    """Take Newton steps until the water balances and the pressures stop moving."""
    height = problem.medium.network.height
    state = steps.balance_at(problem, steps.admissible(problem, pressure))
    shares, last, unrest = np.ones(len(pressure)), 0 * pressure, 0 * pressure
    for _ in range(tactics.iterations):
        step = -state.solve(state.residual, damping=np.abs(state.residual) / tactics.reach / height)
        if not np.isfinite(step).all():
            break
        moved = steps.moved(state, step)
        change = moved - state.pressure
        if tactics.relaxes:
            shares = np.clip(shares * np.where(change * last < 0, 0.5, 1.5), 0.02, 1)
            moved = np.where(
                steps.is_at_kink(problem, moved), moved, state.pressure + shares * change
            )
        state, last = steps.balance_at(problem, moved), change
        unrest = 0.5 * unrest + np.abs(state.residual)
        is_still = np.abs(change).max() < tactics.looseness * LAST_CHANGE * height
        if is_still and _is_balanced(state, tactics.looseness * IMBALANCE):
            return Attempt(state, True, unrest)
    return Attempt(state, False, unrest)


def saturated_guess(problem: Problem) -> Floats:
    """The pressures if all the soil conducted fully, and only the fixed nodes were open.

    A part of the section with no fixed node starts empty.
    """
    given, network = problem.conditions, problem.medium.network
    parts, levels = network.grid.compartments, network.grid.points[:, 1]
    is_empty = ~np.isin(parts, parts[given.fixed])
    pressures = np.where(is_empty, -levels, given.pressures)
    closed = Conditions(given.fixed | is_empty, pressures, given.exits & False, 0 * given.supply)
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
    """Those at the most restless nodes, and at their neighbours, where the soil is barely wet."""
    medium, ends = problem.medium, problem.medium.network.link_nodes
    restless = attempt.unrest > 0.05 * attempt.unrest.max()
    restless[ends[:, restless[ends].any(0)]] = True
    restless &= attempt.state.pressure < 0.02 * medium.network.height
    dropped = (medium.conductances < 0) & restless[ends].any(0)
    conductances = np.where(dropped, 0, medium.conductances)
    return replace(
        problem,
        medium=replace(medium, conductances=conductances, left_out=dropped | medium.left_out),
    )
