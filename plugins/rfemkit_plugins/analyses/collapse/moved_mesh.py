"""How the answer of a collapse changes when the nodes move a little.

The stresses and the multipliers are held as they are at collapse. The answer then changes, to first
order, by the work of whatever the move leaves out of balance, and by the change in the strengths.
"""

import math

import numpy as np

from rfemkit.experimental import resistance
from rfemkit.fem import Collapse, Discretisation
from rfemkit.plugin import Floats, Outcome

OnMesh = tuple[Discretisation, Collapse]


def change_of_answer(outcome: Outcome, by_applied: Floats, own: OnMesh, moved: OnMesh) -> float:
    """`by_applied` holds the derivatives by a force that stays as it is. NaN is unknown."""
    dual, held = outcome.dual, outcome.mechanism.link_forces if outcome.mechanism else None
    if dual is None or dual.tensor is None or own[0].pattern is not moved[0].pattern:
        return math.nan
    stress, unit = dual.tensor, own[1].unit

    def value(body: Discretisation, problem: Collapse) -> float:
        internal = body.force(stress)
        found = dual.live @ problem.live * unit / problem.unit + dual.dead @ problem.dead
        if body.links and problem.links and dual.links is not None and held is not None:
            forces = np.zeros((len(body.links.areas), 3, 4))
            forces[:, 0] = body.links.grouped(held, 0.0) / body.links.areas
            body.links.add_force(forces, internal)
            bounds = np.array([problem.links.lower, problem.links.upper])
            found += (dual.links * np.where(np.isfinite(bounds), bounds, 0)).sum()
        found += sum(resistance(dual, one, one.values).sum() for one in problem.ground.layers)
        return float(found - by_applied @ internal)

    return value(*moved) - value(*own)
