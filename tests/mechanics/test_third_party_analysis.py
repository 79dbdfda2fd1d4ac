"""An analysis from outside gets weight, water and their derivatives as the built-ins do."""

from typing import ClassVar

import meshio
import numpy as np
import pytest
from matplotlib.figure import Figure

import rfemkit as rf
from helpers.studies import CLASSICAL, changed, lognormal, monte_carlo, normal, run
from rfemkit import plots
from rfemkit.fem import Discretisation, SparseCholesky
from rfemkit.plugin import Loading, Outcome, Part, Status


class Sinking(Part):
    """The elastic settlement of the highest node, from nothing, under weight, water and loads."""

    quantity: ClassVar[str] = "settlement"
    fails_below: ClassVar[bool] = False
    field_length: int | None = None

    def failure_threshold(self, at_mean):
        return 0.02

    def prepare(self, site):
        return Elastic(site, self.field_length)


class Elastic:
    assumptions = ()

    def __init__(self, site, field_length):
        self.body, self.field_length = Discretisation(site.mesh), field_length
        self.loading, self.factor = Loading(site, self.body), SparseCholesky(self.body.pattern)
        self.down = self.body.nodal_force(site.mesh.top[:1, 0], np.array([[0.0, -1.0]]))

    def check(self, realisation):
        pass

    def solve(self, realisations, request):
        return [self.outcome(self.loading.apply(one)) for one in realisations]

    def outcome(self, loaded):
        half = loaded.ground.values("young") / 2  # both moduli, as Poisson's ratio is 0
        self.factor.factorise(self.body.elastic_matrices(half, half))
        moved, adjoint = self.factor.solve(loaded.gravity + loaded.applied, self.down)
        sunk = -self.body.nodal(moved)[: self.field_length, 1]
        return Outcome(
            Status.SOLVED,
            float(self.down @ moved),
            derivatives=self.loading.derivatives(loaded, adjoint, adjoint, by_soil={}),
            fields={"settlement <m>": sunk, **self.loading.fields(loaded)},
        )


LAYER = rf.Study(
    geometry={"type": "block", "width": 2, "height": 10, "element_size": 1, "left_side": "roller"},
    materials={"soil": {"unit_weight": 20, "cohesion": 1, "young": 1e5, "poisson": 0}},
    water={"table": [[0, 12], [2, 12]], "unit_weight": 10},
    loads=[{"type": "surcharge", "x": [0, 2], "pressure": 30}],
    analysis=Sinking(),
    **CLASSICAL,
)


def test_a_submerged_column_settles_under_its_buoyant_weight():
    assert run(LAYER).at_mean == pytest.approx((10 * 10**2 / 2 + 30 * 10) / 1e5)


def test_form_gets_its_gradients_and_the_closed_form():
    """The settlement is linear in two normal variables."""
    study = changed(
        LAYER,
        soil={"unit_weight": normal(20, 4)},
        loads__0__pressure=normal(120, 15),
        method={"type": "form", "spatial": True},
    )
    assert run(study).beta == pytest.approx((2000 - 500 - 1200) / np.hypot(200, 150), rel=1e-3)


def test_a_derivative_that_the_analysis_did_not_give_is_missing_and_not_zero():
    soil = {"unit_weight": normal(20, 1), "young": lognormal(1e5, 0.3)}
    result = run(changed(LAYER, soil=soil, method=monte_carlo(3)))
    assert not result.influence and "no gradient by soil.young." in str(result.warnings)


def test_its_fields_reach_the_plots_and_paraview(tmp_path):
    result = run(LAYER)
    result.replay().to_vtu(tmp_path / "one.vtu")
    read, centroids = meshio.read(tmp_path / "one.vtu"), LAYER.mesh().centroids
    assert read.point_data["settlement _m_"].max() == pytest.approx(result.at_mean)
    assert read.cell_data["pore_pressure"][0] == pytest.approx(10 * (12 - centroids[:, 1]))
    drawn = result.plot().axes[1].collections[0].get_array()
    assert 0.9 * result.at_mean < drawn.max() < result.at_mean
    plots.field(result.replay(), axes := Figure().add_subplot(), "pore_pressure")
    assert axes.collections[0].get_array().max() == pytest.approx(115)


def test_a_field_of_the_wrong_length_is_refused():
    with pytest.raises(rf.InputError, match=r"analysis: its field 'settlement <m>' has the shape"):
        run(changed(LAYER, analysis__field_length=7))
