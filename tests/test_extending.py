"""The extensions that the architecture guide describes need only the files that it names."""

from itertools import product
from math import pi

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.interpolate import LinearNDInterpolator, NearestNDInterpolator
from scipy.sparse.linalg import spsolve

import rfemkit as rf
from rfemkit.fem import Cone, Discretisation, SparseCholesky
from rfemkit.fem.sparse.pattern import order_equations
from rfemkit.plugin import MaybeRandom, Positive, UncertainPart
from rfemkit.testing import check_study
from rfemkit_plugins import MohrCoulomb
from studies import block, changed, factor, lognormal, monte_carlo, run, slope


class Capped(UncertainPart):
    """A new yield criterion: friction, up to a greatest shear strength."""

    unit_weight: MaybeRandom | None = None
    intercept: MaybeRandom
    sine: MaybeRandom
    cap: MaybeRandom
    young: MaybeRandom = 1e5
    correlations: tuple = ()

    def cones(self, values, reduction):
        cap = values["cap"] / reduction
        return [
            Cone(values["intercept"] / reduction, -values["sine"] / reduction),
            Cone(cap, 0 * cap),
        ]

    def is_associated(self):
        return True

    def assumptions(self):
        return []


@pytest.mark.parametrize("cap, strength", [(500, 2 * 40 / (1 - 0.5)), (60, 2 * 60)])
def test_a_yield_criterion_needs_only_its_cones(cap, strength):
    soil = Capped(unit_weight=0, intercept=40, sine=0.5, cap=cap)
    assert factor(block(materials={"soil": soil})) == pytest.approx(strength, rel=0.002)


def test_its_properties_may_be_random_and_have_gradients():
    soil = Capped(unit_weight=20, intercept=500, sine=0.1, cap=lognormal(50, 0.3))
    study = slope(5, materials={"soil": soil}, field={"theta": 10}, method=monte_carlo(4))
    clay = slope(5, soil={"cohesion": lognormal(50, 0.3)}, field={"theta": 10}, method=study.method)
    check_study(study)
    found, same = run(study), run(clay)
    assert found.values == pytest.approx(same.values, rel=0.002)
    assert found.influence["cap"] == pytest.approx(same.influence["cohesion"], abs=1e-4)


@pytest.mark.parametrize(
    "weight, settings, said",
    [
        (20, {"analysis__solver": "viscoplastic"}, "Capped has no stress_update"),
        (20, {"analysis__skin": {"depth": 3, "cohesion": 5}}, "no cohesion to add to"),
        (None, {}, "materials.soil: it has no unit_weight"),
    ],
)
def test_it_is_told_what_it_lacks(weight, settings, said):
    soil = Capped(unit_weight=weight, intercept=40, sine=0.2, cap=60)
    with pytest.raises(rf.InputError, match=said):
        run(slope(5, materials={"soil": soil}, **settings))


class Seepage(UncertainPart):
    """Steady flow through uniform, saturated soil, with no flow through the sides or the base.

    The head on the ground is that of a reservoir, or the ground's own level above it.
    """

    unit_weight: Positive
    reservoir: MaybeRandom

    def pressure(self, mesh, values):
        body, level = Discretisation(mesh), values["reservoir"][0]
        local = np.einsum("eaip,eajp,ep->eij", body.gradients, body.gradients, body.weights)
        rows, columns = np.broadcast_arrays(mesh.cells[:, :, None], mesh.cells[:, None])
        matrix = sp.csr_array((local.ravel(), (rows.ravel(), columns.ravel())))
        head, free = np.maximum(mesh.points[:, 1], level), np.ones(len(mesh.points), bool)
        free[mesh.top] = False
        head[free] = spsolve(matrix[free][:, free], -matrix[free][:, ~free] @ head[~free])
        inside, outside = (
            by(mesh.points, head) for by in (LinearNDInterpolator, NearestNDInterpolator)
        )

        def at_points(points):
            head = np.where(np.isnan(inside(points)), outside(points), inside(points))
            return self.unit_weight * (head - points[..., 1])

        return at_points


def test_seepage_is_one_more_kind_of_water():
    dry = block(
        geometry={"type": "block", "width": 4, "height": 8, "element_size": 1},
        soil={"unit_weight": 10, "cohesion": 20, "friction_angle": 20},
        analysis="strength_reduction",
    )
    submerged = changed(dry, soil={"unit_weight": 20}, water=Seepage(unit_weight=10, reservoir=12))
    assert factor(submerged) == pytest.approx(factor(dry), rel=0.002)


def test_the_sparse_solver_takes_bricks_with_three_unknowns_a_node():
    corners = np.array(list(product(range(5), range(4), range(3))))
    nodes = (corners[:, None] + list(product([0, 1], repeat=3))) @ [20, 4, 1]
    unknowns = np.maximum((3 * nodes[..., None] + np.arange(3)).reshape(-1, 24) - 60, -1)
    equation, pattern = order_equations(unknowns, corners + 0.5)
    random = np.random.default_rng(0)
    roots = random.standard_normal((len(corners), 24, 24))
    matrices, count = roots @ roots.swapaxes(1, 2), len(equation) - 1
    whole = np.zeros((pattern.size, pattern.size))
    np.add.at(whole, (equation[unknowns][:, :, None], equation[unknowns][:, None]), matrices)
    load, solver = np.sin(pi**2 * np.arange(pattern.size)), SparseCholesky(pattern)
    solver.factorise(matrices)
    exact = np.linalg.solve(whole[:count, :count], load[:count])
    assert solver.solve(load)[0] == pytest.approx(
        np.pad(exact, (0, pattern.size - count)), abs=1e-12
    )


def test_a_property_stays_one_when_a_subclass_narrows_it_to_a_number():
    class Wet(MohrCoulomb):
        pore_pressure_ratio: float = 0.4

    soil = {"unit_weight": 20, "cohesion": 20, "friction_angle": 25}
    expected = factor(slope(5, soil={**soil, "pore_pressure_ratio": 0.4}))
    assert factor(slope(5, materials={"soil": Wet(**soil)})) == expected


def test_a_pore_pressure_ratio_that_is_no_property_is_refused():
    class Wet(Capped):
        pore_pressure_ratio: float = 0.4

    soil = Wet(unit_weight=20, intercept=40, sine=0.2, cap=60)
    with pytest.raises(rf.InputError, match="pore_pressure_ratio is not among its properties"):
        run(slope(5, materials={"soil": soil}))
