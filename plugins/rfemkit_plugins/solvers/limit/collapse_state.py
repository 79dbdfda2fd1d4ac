"""What the iterate at collapse says: the mechanism, the links' forces, and the derivatives."""

from dataclasses import replace

import numpy as np

from rfemkit.fem import Dual, Mechanism
from rfemkit.plugin import Floats
from rfemkit_plugins.solvers.limit.newton import Iterate
from rfemkit_plugins.solvers.limit.search import Search
from rfemkit_plugins.solvers.limit.strengths import STEP, LinkStrengths, PlainSoil


def mechanism_of(search: Search, x: Iterate, factor: float) -> Mechanism:
    """The soil's work is that of its shear stress alone, which does not vanish with cohesion."""
    body = search.newton.body
    mechanism = body.mechanism(x.velocity)
    if not (links := body.links):
        return mechanism
    soil, own = (fields.stress for fields in x.fields)
    work = links.listed(links.weights * (own * links.strain(x.velocity)).sum(1))
    shearing = (body.weights[:, None] * soil * body.strain(x.velocity))[:, 1:].sum()
    forces = links.listed(own[:, 0] * links.sizes) / search.strengths[1].scale(1 / factor)
    shares = work / (abs(shearing) + np.abs(work).sum())
    return replace(mechanism, link_forces=forces, link_work=shares)


def stress_of(search: Search, x: Iterate, factor: float) -> Floats:
    """Each element's mean stress, in the problem's own units."""
    return search.newton.body.mean_stress(
        x.fields[0].stress / search.strengths[0].scale(1 / factor)
    )


def dual_of(search: Search, x: Iterate, factor: float) -> Dual:
    """The multipliers at collapse, scaled into derivatives of the answer.

    y falls by the sum of w z . d(G stress + h), less the work u . d load, all over the same
    expression for a unit rise in y. The factor, 1 / y, rises by factor^2 times that.
    """
    problem, newton, y = search.problem, search.newton, 1 / factor
    flows = [
        kind.weights[:, None] * own.flow for kind, own in zip(newton.kinds, x.fields, strict=True)
    ]
    velocity = x.velocity / newton.body.weights.sum()
    by_y = -velocity @ problem.dead / search.unit
    for one, flow, (stress, _, _) in zip(search.strengths, flows, x.fields, strict=True):
        here, ahead = (one.at(at, stress).coordinates(stress) for at in (y, y * (1 + STEP)))
        by_y += np.vdot(flow, ahead - here) / (STEP * y)
    scale, (soil, *links) = problem.unit * factor**2 / by_y, search.strengths
    flow, stress = scale * soil.scale(y) * flows[0], x.fields[0].stress / soil.scale(y)
    dual = Dual(
        intercept=flow[:, :, 0] @ np.ones(4),
        pressure_coefficient=(flow[:, :, 0] * stress[:, 0]) @ np.ones(4),
        reduction=factor if problem.vary == "strength" else 1.0,
        live=-scale * velocity / search.unit,
        dead=-scale * velocity * y / search.unit,
    )
    if not isinstance(soil, PlainSoil):
        dual = replace(dual, stress=stress, flow=flow)
    if links and isinstance(links[0], LinkStrengths):
        dual = replace(dual, links=links[0].by_bounds(y, scale * flows[1][:, :, 0]))
    return dual
