"""Fields carried onto finer and coarser meshes, against the integrals of their correlation."""

import numpy as np
import pytest

from helpers.studies import changed, lognormal, normal, slope
from rfemkit.contracts.limit_state import Draw, RefinedPoint
from rfemkit.evaluation.study_model import model_of
from rfemkit.fields.mesh_transfer import CoarserSampler, Cut, FinerSampler
from rfemkit.fields.subdivision import Subdivision
from rfemkit.mesh.refinement import NestedCells
from rfemkit.plugin import FieldSupports, average_covariances
from rfemkit_plugins import Exact, Slope

FIELDS = [
    {"theta": 10},
    {"theta": [30, 6], "dip": 20},
    {"theta": 10, "covariance": "gaussian"},
    {"theta": [np.inf, 10]},
    {"theta": 1e4},
]


def variogram(covariance):
    return np.diag(covariance)[:, None] + np.diag(covariance) - 2 * covariance


@pytest.mark.parametrize("field", FIELDS, ids=str)
def test_quarters_have_the_covariance_of_the_field(field):
    generator = Exact(**field)
    cells = NestedCells.of(Slope(height=10, gradient=1, depth_ratio=1, element_size=2.5).mesh())
    chosen, count = np.ones(len(cells), bool), len(cells)
    root = generator.linear_map(FieldSupports(cells.polygons)).matrix
    divide = Subdivision(generator.correlation(), cells.polygons, chosen).parts
    columns = [divide(column, np.zeros((count, 3))) for column in root.T]
    columns += [divide(np.zeros(count), unit.reshape(count, 3)) for unit in np.eye(3 * count)]
    drawn, quarters = np.reshape(columns, (-1, 4 * count)), cells.cut(chosen).polygons
    exact = average_covariances(generator.correlation(), FieldSupports(quarters))
    apart = np.linalg.norm(quarters.mean(1)[:, None] - quarters.mean(1), axis=2)
    for nearest, farthest in (0.1, 1.5), (1.5, 3), (3, 10):
        pairs = (apart > nearest) & (apart < farthest)
        assert variogram(drawn.T @ drawn)[pairs].mean() == pytest.approx(
            variogram(exact)[pairs].mean(), rel=0.05
        )


def finer(study, times):
    base = model_of(study).sampler
    cells, cuts = NestedCells.of(base.site.mesh), []
    for _ in range(times):
        cuts.append(Cut(base, cells, cells.balanced(cells.polygons[:, 0, 0] < 30)))
        cells = cuts[-1].result
    return base, FinerSampler(base, cuts)


def test_finer_fields_keep_their_averages_and_their_cross_correlation():
    soil = {
        "cohesion": lognormal(20, 0.3),
        "friction_angle": normal(25, 2),
        "correlations": [{"between": ["cohesion", "friction_angle"], "rho": -0.6}],
    }
    base, fine = finer(slope(2.5, soil=soil, field={"theta": 5}), 2)
    roots, areas = fine.cells.roots[fine.cell_of], fine.site.mesh.areas
    coarse, fields = (
        base.gaussians(Draw(1, 0)),
        fine.gaussians(RefinedPoint(Draw(1, 0), (), Draw(2, 0))),
    )
    for whole, parts in zip(coarse, fields, strict=True):
        assert np.bincount(roots, parts * areas) / base.site.mesh.areas == pytest.approx(whole)
    details = [parts - whole[roots] for whole, parts in zip(coarse, fields, strict=True)]
    assert np.corrcoef(details)[0, 1] == pytest.approx(-0.6, abs=0.08)


def test_a_trend_follows_the_finer_mesh_and_element_values_are_handed_down():
    trend = {"gradient": 2, "datum": "surface"}
    study = slope(5, soil={"cohesion": lognormal(20, 0.3, trend=trend)})
    weights = np.linspace(17, 21, len(study.mesh()))
    base, fine = finer(changed(study, soil={"unit_weight": weights}), 1)
    ground = fine.realise(base.at_mean())[0].ground
    assert ground.values("cohesion") == pytest.approx(20 + 2 * fine.site.mesh.depths)
    assert ground.values("unit_weight") == pytest.approx(weights[fine.cells.roots[fine.cell_of]])


def test_a_coarser_field_has_the_same_integral():
    base = model_of(slope(2.5, soil={"cohesion": lognormal(50, 0.3)}, field={"theta": 10})).sampler
    coarse = CoarserSampler(base, slope(5).mesh())
    (fine_field,), (coarse_field,) = base.gaussians(Draw(0, 3)), coarse.gaussians(Draw(0, 3))
    assert coarse_field @ coarse.site.mesh.areas == pytest.approx(fine_field @ base.site.mesh.areas)
