"""A solid's realisations: beside the plane's, on finer meshes, and given measurements."""

import json
from dataclasses import replace
from math import inf

import numpy as np
import pytest

import rfemkit as rf
from helpers.site_files import written
from helpers.solid_cells import box_covariances, boxes, jumbled, solid_of_tetrahedra, tetrahedra
from helpers.studies import block, changed, lognormal, monte_carlo, normal, run, slope
from rfemkit.contracts.limit_state import Draw, RefinedPoint
from rfemkit.evaluation.study_model import model_of
from rfemkit.fields.covariance_check import covariance_check
from rfemkit.fields.mesh_transfer import Cut, FinerSampler
from rfemkit.fields.observations import misplaced_soundings
from rfemkit.fields.sampler import Sampler
from rfemkit.fields.subdivision import Subdivision
from rfemkit.mesh.extrusion import extruded
from rfemkit.mesh.solid_refinement import NestedSolids
from rfemkit.plugin import FieldSupports, average_covariances
from rfemkit.site_data.measurements import readings_of
from rfemkit.study.inputs import site_of
from rfemkit.study.settings import describe_whole
from rfemkit_plugins import Exact, Slope

CORRELATED = {
    "cohesion": lognormal(20, 0.3, trend={"gradient": 2, "datum": "surface"}),
    "friction_angle": normal(25, 2),
    "correlations": [{"between": ["cohesion", "friction_angle"], "rho": -0.6}],
}
BLOCK = {"type": "block", "width": 6, "height": 4, "length": 6, "element_size": 2}
CUBES = boxes([0, 2, 4, 6], [0, 2, 4], [0, 2, 4, 6])


def sampler_on(mesh, study):
    return Sampler(replace(site_of(study), mesh=mesh), study.field)


@pytest.mark.parametrize("generator", ["exact", "circulant", "las", "karhunen_loeve"])
def test_with_no_variation_along_z_each_slice_is_the_plane_realisation(generator):
    plane = slope(5, soil=CORRELATED, field={"type": generator, "theta": [20, 4]})
    solid = changed(plane, geometry__length=12, field__theta=[20, 4, inf])
    expected, found = (model_of(one).sampler.realise(Draw(3, 1))[0] for one in (plane, solid))
    for key in "cohesion", "friction_angle":
        slices = found.ground.values(key).reshape(-1, len(expected.ground))
        assert len(slices) > 2 and np.allclose(slices, expected.ground.values(key), 1e-9, 0)


@pytest.mark.long
def test_with_smooth_ends_each_factor_of_safety_is_the_plane_one():
    soil, field = {"cohesion": lognormal(40, 0.4)}, {"theta": [20, 4, inf]}
    plane = slope(2.5, soil=soil, field=field, method=monte_carlo(8))
    solid = changed(plane, geometry__length=5, geometry__ends="smooth")
    assert run(solid).values == pytest.approx(run(plane).values, rel=0.005)


def test_the_gradient_comes_back_through_the_section():
    study = slope(5, soil=CORRELATED, geometry__length=12, field={"theta": [20, 4, inf]})
    sampler, random = model_of(study).sampler, np.random.default_rng(0)
    normals, weights = Draw(0, 0).normals(sampler.dimension), random.random((2, len(study.mesh())))
    expected = np.vdot(weights, sampler.gaussians(normals))
    assert sampler.by_normals(list(weights)) @ normals == pytest.approx(expected)


def test_the_covariance_check_has_a_line_along_z():
    field = {"theta": [5, 2, 9], "covariance": "gaussian"}
    study = block(geometry=BLOCK, soil={"cohesion": normal(50, 5)}, field=field)
    line = covariance_check(model_of(study).sampler, None).along_z
    exact = box_covariances("gaussian", (5, 2, 9), boxes([0, 2], [0, 2], [0, 2, 4]))[0]
    assert line.lags == pytest.approx([0, 2]) and line.achieved == pytest.approx(exact, rel=0.005)


def test_a_trend_and_a_function_follow_a_mesh_of_volumes():
    cells = tetrahedra(CUBES)
    cells[..., 1] *= 1 + cells[..., 2] / 12  # the ground rises along z
    mesh = solid_of_tetrahedra(cells)
    study = block(soil=CORRELATED | {"unit_weight": lambda x, y: 17 + x + 2 * y})
    ground, (x, y, z) = sampler_on(mesh, study).mean_realisation().ground, mesh.centroids.T
    assert ground.values("cohesion") == pytest.approx(20 + 2 * (4 + z / 3 - y))
    assert ground.values("unit_weight") == pytest.approx(17 + x + 2 * y)


def test_a_grid_is_the_same_in_every_slice():
    grid = rf.Grid(x=[0, 6], y=[0, 4], values=[[10, 16], [30, 36]])
    model = model_of(block(geometry=BLOCK, soil={"cohesion": grid}))
    x, y, _ = model.site.mesh.centroids.T
    assert model.mean_realisation().ground.values("cohesion") == pytest.approx(10 + x + 5 * y)


def variogram(covariance):
    return np.diag(covariance)[:, None] + np.diag(covariance) - 2 * covariance


def slices():
    section = Slope(height=10, gradient=1, depth_ratio=1, element_size=5).mesh()
    return extruded(section, np.array([0, 1.5, 6, 16]), ("fixed", "fixed"))


def volumes():
    return solid_of_tetrahedra(jumbled(tetrahedra(2.5 * CUBES[[0, 1, 3, 4, 6, 7]]), 0.1, 0))


@pytest.mark.parametrize(
    "mesh, field",
    [
        (slices, {"theta": 20}),
        *(
            pytest.param(mesh, field, marks=pytest.mark.long)
            for mesh in (slices, volumes)
            for field in (
                {"theta": 10},
                {"theta": [30, 6, 60], "dip": 20},
                {"theta": 15, "covariance": "gaussian"},
                {"theta": [20, 10, inf]},
                {"theta": [inf, 10, inf]},
                {"theta": 1e4},
            )
        ),
    ],
)
def test_eighths_have_the_covariance_of_the_field(mesh, field):
    generator, cells = Exact(**field), NestedSolids.of(mesh())
    chosen, count = np.ones(len(cells), bool), len(cells)
    root = generator.linear_map(FieldSupports(cells.corners)).matrix
    divide = Subdivision(generator.correlation(), cells.corners, chosen).parts
    columns = [divide(column, np.zeros((count, 7))) for column in root.T]
    columns += [divide(np.zeros(count), unit.reshape(count, 7)) for unit in np.eye(7 * count)]
    drawn, eighths = np.reshape(columns, (-1, 8 * count)), cells.cut(chosen).corners
    exact = average_covariances(generator.correlation(), FieldSupports(eighths))
    apart = np.linalg.norm(eighths.mean(1)[:, None] - eighths.mean(1), axis=2)
    for nearest, farthest in (0.1, 3), (3, 6), (6, 20):
        pairs = (apart > nearest) & (apart < farthest)
        assert variogram(drawn.T @ drawn)[pairs].mean() == pytest.approx(
            variogram(exact)[pairs].mean(), rel=0.05
        )


@pytest.mark.parametrize("mesh", [slices, pytest.param(volumes, marks=pytest.mark.long)])
def test_finer_fields_keep_their_averages_and_their_cross_correlation(mesh):
    base = sampler_on(mesh(), block(soil=CORRELATED, field={"theta": 8}))
    cells, cuts = NestedSolids.of(base.site.mesh), []
    for reach in 16, 4:
        cuts.append(Cut(base, cells, cells.balanced(cells.corners[..., 0].max(1) < reach + 2)))
        cells = cuts[-1].result
    fine, point = FinerSampler(base, cuts), RefinedPoint(Draw(1, 0), (), Draw(2, 0))
    coarse, fields, roots = base.gaussians(Draw(1, 0)), fine.gaussians(point), cells.roots
    for whole, parts in zip(coarse, fields, strict=True):
        sums = np.bincount(roots, parts * fine.site.mesh.volumes)
        assert sums / base.site.mesh.volumes == pytest.approx(whole)
    details = [parts - whole[roots] for whole, parts in zip(coarse, fields, strict=True)]
    assert np.corrcoef(details)[0, 1] == pytest.approx(-0.6, abs=0.15)


S = np.sqrt(np.log(1.09))
PLACES = np.array([[1.3, 0.4, 1], [1.3, 1.5, 1], [1.3, 1.5, 4.5], [4.6, 3.5, 3], [4, 2, 5.8]])
GAUSSIANS = np.array([-1.2, -0.7, 0.1, 1.4, 0.6])
VALUES = 20 * np.exp(S * GAUSSIANS - S**2 / 2)


def measured(**keys):
    readings = np.column_stack([PLACES[:, :2], VALUES])
    return {"readings": readings, "offsets": PLACES[:, 2] - 3, "relative_error": 0.06} | keys


def conditioned(measurements, **field):
    soil = CORRELATED | {"cohesion": lognormal(20, 0.3, measurements=measurements)}
    return block(geometry=BLOCK, soil=soil, field={"theta": [6, 3, 4]} | field)


@pytest.mark.parametrize(
    "generator, parts, allowed",
    [
        ("cholesky", 1, 0.003),
        pytest.param("cholesky", 6, 0.003, marks=pytest.mark.long),
        pytest.param("circulant", 1, 0.03, marks=pytest.mark.long),
        pytest.param("circulant", 6, 0.03, marks=pytest.mark.long),
        pytest.param("las", 1, 0.07, marks=pytest.mark.long),
    ],
)
def test_conditioning_is_simple_kriging_in_closed_form(generator, parts, allowed):
    study = conditioned(
        measured(section_z=3, positive_offset="right"),
        type=generator,
        covariance="separable_markov",
    )
    mesh = study.mesh() if parts == 1 else solid_of_tetrahedra(tetrahedra(CUBES))
    assert mesh.centroids.reshape(-1, parts, 3).mean(1) == pytest.approx(CUBES.mean(1))
    spots = PLACES[:, None] + boxes(*[[-1e-4, 1e-4]] * 3)
    whole = box_covariances("separable_markov", (6, 3, 4), np.concatenate([CUBES, spots]))
    cross = np.vstack([whole[:18, 18:], -0.6 * whole[:18, 18:]])
    data = whole[18:, 18:] + (0.06 / S) ** 2 * np.eye(5)
    prior = np.kron([[1, -0.6], [-0.6, 1]], whole[:18, :18])
    sampler, cubes = sampler_on(mesh, study), np.repeat(np.eye(36), parts, 1) / parts
    matrix = np.array([sampler.by_normals(np.split(row, 2)) for row in cubes])
    expected = prior - cross @ np.linalg.solve(data, cross.T)
    assert matrix @ matrix.T == pytest.approx(expected, abs=allowed)
    normals = Draw(0, 0).normals(sampler.dimension)
    expected = cross @ np.linalg.solve(data, GAUSSIANS) + matrix @ normals
    assert cubes @ np.hstack(sampler.gaussians(normals)) == pytest.approx(expected, abs=0.005)


def test_a_map_is_right_handed_with_y_up_and_a_store_keeps_the_places(tmp_path):
    """x runs north here, so z runs east."""
    rows = [
        f"{7000 + z - 3},{9000 + x},{4 - y},{v}"
        for (x, y, z), v in zip(PLACES, VALUES, strict=True)
    ]
    path = written(tmp_path, "vanes.csv", "\n".join(["east,north,depth,value", *rows]))
    given = {"file": path, "x": "east", "offset": "north", "line": [[7000, 9000], [7000, 9050]]}
    measurements = rf.Measurements(**given, section_z=3, relative_error=0.06)
    stored = json.loads(json.dumps(describe_whole(measurements), default=np.ndarray.tolist))
    for one in measurements, stored:
        ((kriging, _),) = model_of(conditioned(one)).sampler.fields.krigings
        assert np.unique(kriging.points.round(6), axis=0) == pytest.approx(
            np.unique(PLACES, axis=0)
        )
    with pytest.raises(rf.InputError, match="count to its left"):
        rf.Measurements(**given, positive_offset="right")


@pytest.mark.parametrize(
    "keys, missing", [({}, "section_z"), ({"section_z": 3}, "positive_offset")]
)
def test_a_solid_needs_to_be_told_where_the_soundings_are(keys, missing):
    with pytest.raises(rf.InputError, match=f"measurements.{missing}: missing"):
        model_of(conditioned(measured(**keys)))


def test_readings_beyond_the_ends_count_in_an_extrusion_and_are_refused_in_a_volume():
    given = rf.Measurements(**measured(section_z=-3, positive_offset="right"))
    study = conditioned(given)
    mean = np.abs(model_of(study).sampler.conditional_moments(0)[0]).reshape(3, -1).max(1)
    assert mean[0] > 0.1 and mean[0] > mean[1] > mean[2]
    (warning,) = misplaced_soundings(readings_of(given), study.mesh())
    assert "beyond the solid's ends" in warning
    with pytest.raises(rf.InputError, match="lie outside this material"):
        sampler_on(solid_of_tetrahedra(tetrahedra(CUBES)), study)


def test_a_plane_study_takes_the_third_theta_for_readings_off_its_section():
    def mean(offsets, theta):
        study = changed(conditioned(measured(offsets=offsets), theta=theta), geometry__length=None)
        return model_of(study).sampler.conditional_moments(0)[0]

    assert mean(PLACES[:, 2], [6, 3, 2]) == pytest.approx(mean(3 * PLACES[:, 2], [6, 3]))


@pytest.mark.parametrize("conductivity", ["field", "array"])
def test_a_solids_flow_refuses_soil_that_varies_along_z(conductivity):
    heads = [{"along": "left", "head": 8}, {"along": "right", "head": 2}]
    water = {"type": "seepage", "unit_weight": 9.81, "boundaries": heads}
    study = slope(
        5, geometry__length=10, geometry__ends="smooth", soil={"conductivity": 1}, water=water
    )
    given = lognormal(1, 0.5, field={"theta": [10, 5]})
    given = given if conductivity == "field" else np.linspace(1, 2, len(study.mesh()))
    with pytest.raises(rf.InputError, match=r"conductivity.*cannot vary along z") as refusal:
        run(changed(study, soil={"conductivity": given}))
    assert refusal.value.code == "unsupported"


def test_a_short_theta_along_z_is_taken_as_written_once_y_is_said_to_be_up():
    field = Exact(theta=[25, 25, 2], up="y")
    assert field.correlation().theta == (25, 25, 2)
