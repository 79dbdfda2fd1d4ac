"""Collapse by Clarabel, with each strength written here from its own definition.

At a point the unknowns are (p, s, t), with tension positive, and R, which is at least the radius of
the Mohr circle. A condition is a cone, and rows of multiples of (p, s, t, R, 1) that lie in it.
"""

import clarabel
import numpy as np
import scipy.sparse as sp

from helpers.cone_oracle import equilibrium_matrix
from rfemkit.evaluation.study_model import model_of
from rfemkit.plugin import Draw, Request

UNIT = 100.0  # of stress
CIRCLE = clarabel.SecondOrderConeT(3), [[0, 0, 0, 1, 0], [0, 1, 0, 0, 0], [0, 0, 1, 0, 0]]


def _at_least_zero(*rows):
    return clarabel.NonnegativeConeT(len(rows)), rows


def _under_line(cohesion, tan):
    return [-tan, 0, 0, -np.hypot(1, tan), cohesion / UNIT]


def mohr_coulomb(own):
    tan = np.tan(np.radians(own.get("friction_angle", 0)))
    rows = [_under_line(own["cohesion"], tan)]
    if "joints.0.dip" in own:
        dip, tan = (
            np.radians(own["joints.0.dip"]),
            np.tan(np.radians(own["joints.0.friction_angle"])),
        )
        along, normal = np.array([np.cos(dip), np.sin(dip)]), np.array([-np.sin(dip), np.cos(dip)])
        tractions = np.array([np.eye(2), [[1, 0], [0, -1]], [[0, 1], [1, 0]]]) @ normal
        rows += [
            [
                *(side * tractions @ along - tan * tractions @ normal),
                0,
                own["joints.0.cohesion"] / UNIT,
            ]
            for side in (1, -1)
        ]
    return [CIRCLE, _at_least_zero(*rows)]


def shansep(own):
    stress = own["vertical_stress"] - own["pore_pressure"]
    return mohr_coulomb({"cohesion": own["ratio"] * stress * own["ocr"] ** own["exponent"]})


def anisotropic_clay(own):
    active, passive, shear = (own[key] / UNIT for key in ("compression", "extension", "shear"))
    a = (active + passive) / 2
    rows = [[0, 0, 0, 0, 1], [0, 1 / a, 0, 0, (passive - active) / 2 / a], [0, 0, 1 / shear, 0, 0]]
    return [CIRCLE, (clarabel.SecondOrderConeT(3), rows)]


def hoek_brown(own):
    """2 R <= (mb s3 + s intact)^a intact^(1 - a), with s3 = -p - R, is a power cone."""
    gsi, intact = own["gsi"], own["intact_strength"] / UNIT
    mb, s = own["mi"] * np.exp((gsi - 100) / 28), np.exp((gsi - 100) / 9)
    a = 0.5 + (np.exp(-gsi / 15) - np.exp(-20 / 3)) / 6
    size = mb * intact ** ((1 - a) / a)
    rows = [[-size, 0, 0, -size, size * s * intact / mb], [0, 0, 0, 0, 1], [0, 0, 0, 2, 0]]
    return [CIRCLE, (clarabel.PowerConeT(a), rows)]


def power_law(own):
    """The circle lies under 60 tangents of the envelope."""
    normal, b = np.geomspace(0.05, 3000, 60), own["exponent"]
    shear = own["coefficient"] * normal**b
    tan = b * shear / normal
    return [CIRCLE, _at_least_zero(*map(_under_line, shear - tan * (normal - own["shift"]), tan))]


def _link_conditions(strengths):
    """Rows of multiples of (force, shear force, 1). A link that cannot slip feels no shear."""
    for lower, upper, friction, _ in zip(*np.broadcast_arrays(*strengths), strict=True):
        rows = [[-friction, side, friction * upper / UNIT] for side in (1, -1)]
        yield _at_least_zero(*rows, *[[1, 0, -lower / UNIT]] * bool(np.isfinite(lower)))


def _link_forces(body):
    """From each link's force and shear force to the force on each unknown."""
    links, columns = body.links, []
    for link in range(links.count):
        for part in range(2):
            stress = np.zeros((len(links.areas), 3, 4))
            stress[link // 4, part, link % 4] = 1 / links.areas.flat[link]
            columns.append(
                sp.csc_array(links.add_force(stress, np.zeros(body.size))[: body.unknowns, None])
            )
    return sp.hstack(columns)


def both_answers(study, conditions):
    """The study's load at collapse in one realisation, by the limit solver and by Clarabel."""
    model = model_of(study)
    prepared, realisation = model.prepared, model.sampler.realise(Draw(0, 0))[0]
    body, problem = prepared._body, prepared._problem(prepared._loaded(realisation)[0])
    ((_, _, values),), points = problem.ground.layers, 4 * len(body.mesh)
    each = [conditions({k: one[i // 4] for k, one in values.items()}) for i in range(points)]
    balance = [equilibrium_matrix(body) @ sp.kron(sp.eye_array(points), sp.eye_array(3, 4))]
    if body.links:
        each += [[one] for one in _link_conditions(problem.links)]
        balance.append(_link_forces(body))
    rows = [np.vstack([own for _, own in one]) for one in each]
    live, dead = (one[: body.unknowns] / UNIT for one in (problem.live, problem.dead))
    inside = -sp.block_diag([one[:, :-1] for one in rows])
    matrix = sp.block_array([[sp.hstack(balance), -live[:, None]], [inside, None]])
    bounds = np.concatenate([dead, *(one[:, -1] for one in rows)])
    kinds = [clarabel.ZeroConeT(body.unknowns), *(kind for one in each for kind, _ in one)]
    settings, count = clarabel.DefaultSettings(), matrix.shape[1]
    settings.verbose, settings.max_threads = False, 1
    settings.tol_gap_rel = settings.tol_gap_abs = settings.tol_feas = 1e-6
    square, cost = sp.csc_matrix((count, count)), -1.0 * (np.arange(count) == count - 1)
    solver = clarabel.DefaultSolver(square, cost, sp.csc_matrix(matrix), bounds, kinds, settings)
    solution = solver.solve()
    assert "Solved" in str(solution.status), str(solution.status)
    return model.solve([Draw(0, 0)], Request())[0].value, problem.unit * solution.x[-1]
