"""What the iterate at collapse says: the mechanism, the links' forces, and the derivatives."""

from dataclasses import replace

import numpy as np

from rfemkit.fem import Dual, Mechanism
from rfemkit.plugin import Floats
from rfemkit_plugins.solvers.limit import measures
from rfemkit_plugins.solvers.limit.newton import Iterate
from rfemkit_plugins.solvers.limit.search import Search
from rfemkit_plugins.solvers.limit.strengths import STEP, LinkStrengths, PlainSoil


def mechanism_of(search: Search, x: Iterate, factor: float) -> Mechanism:
    """The soil's work is that of its shear stress alone, which does not vanish with cohesion."""
    body = search.newton.body
    mechanism = body.mechanism(x.velocity)
    if not (links := body.links):
        return mechanism
    own = x.fields[1].stress
    work = links.listed(links.weights * (own * links.strain(x.velocity)).sum(1))
    shearing = search.newton.kinds[0].shear_work(x.fields[0], x.velocity)
    forces = links.listed(own[:, 0] * links.areas) / search.strengths[1].scale(1 / factor)
    shares = work / (abs(shearing) + np.abs(work).sum())
    return replace(mechanism, link_forces=forces, link_work=shares)


def stress_of(search: Search, x: Iterate, factor: float) -> Floats:
    """Each element's mean stress, in the problem's own units."""
    stress = search.newton.kinds[0].stress_of(x.fields[0]) / search.strengths[0].scale(1 / factor)
    return search.newton.body.mean_stress(stress)


def dual_of(search: Search, x: Iterate, factor: float) -> Dual:
    """The multipliers at collapse, scaled into derivatives of the answer.

    y falls by the sum of w z . d(G stress + h), less the work u . d load, all over the same
    expression for a unit rise in y. The factor, 1 / y, rises by factor^2 times that.
    """
    problem, newton, y = search.problem, search.newton, 1 / factor
    (soil, *links), (own, *others) = search.strengths, x.fields
    velocity, by_y = x.velocity / newton.body.weights.sum(), 0.0
    for one, kind, fields in zip(search.strengths, newton.kinds, x.fields, strict=True):
        here, ahead = (one.at(at, fields.stress)[:2] for at in (y, y * (1 + STEP)))
        by_y += measures.work_between(here, ahead, kind.weights, fields.stress, fields.flow)
    by_y = by_y / (STEP * y) - velocity @ problem.dead / search.unit
    scale, weights = problem.unit * factor**2 / by_y, newton.kinds[0].weights
    by_radius, live = scale * weights * own.flow[:, :, 0], -scale / search.unit * velocity
    dual = Dual(
        intercept=by_radius @ np.full(4, soil.scale(y)),
        pressure_coefficient=(by_radius * own.stress[:, 0]) @ np.ones(4),
        reduction=factor if problem.vary == "strength" else 1.0,
        live=live,
        dead=y * live,
        stress=own.stress / soil.scale(y),
        tensor=newton.kinds[0].stress_of(own) / soil.scale(y),
    )
    if not isinstance(soil, PlainSoil):
        flow = scale * soil.scale(y) * weights[:, None] * own.flow
        dual = replace(dual, flow=flow)
    if links and isinstance(links[0], LinkStrengths):
        by_radius = scale * newton.kinds[1].weights * others[0].flow[:, :, 0]
        dual = replace(dual, links=links[0].by_bounds(y, by_radius))
    return dual if newton.body.mesh.dim == 2 else _by_element(dual, len(newton.body.mesh))


def _by_element(dual: Dual, count: int) -> Dual:
    """The search takes each of an element's groups of points as an element. This joins them."""

    def summed(values: Floats) -> Floats:
        return values.reshape(len(values), count, -1).sum(2)

    def joined(values: Floats | None) -> Floats | None:
        if values is None:
            return None
        apart = values.reshape(*values.shape[:-3], count, -1, 3, 4)
        return apart.swapaxes(-3, -2).reshape(*apart.shape[:-3], 3, -1)

    return replace(
        dual,
        intercept=summed(dual.intercept),
        pressure_coefficient=summed(dual.pressure_coefficient),
        stress=joined(dual.stress),
        flow=joined(dual.flow),
    )
