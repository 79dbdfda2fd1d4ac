"""The mesh that a study gets when it leaves the sizes to rfemkit."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rfemkit as rf
from helpers.awkward_sections import awkward_section, finer
from helpers.studies import lognormal, run
from rfemkit.fem import Mesh, Support
from rfemkit_plugins import Slope

SOIL = {"unit_weight": 18, "cohesion": 5, "friction_angle": 25}


def study_of(geometry, materials=("soil",), **more):
    return rf.Study(
        geometry=geometry,
        materials=dict.fromkeys(materials, SOIL),
        analysis="strength_reduction",
        **more,
    )


def size_at(mesh, x, y):
    return np.sqrt(mesh.areas[np.hypot(*(mesh.centroids - (x, y)).T).argmin()])


class TwoCells:
    """A third party's geometry, which takes no requests."""

    def mesh(self, load_ends):
        points = np.array([[0, 0], [10, 0], [20, 0], [0, 10], [10, 10], [20, 10]], float)
        mesh = Mesh.from_corners(points, np.array([[0, 1, 4, 3], [1, 2, 5, 4]]))
        return Mesh(
            mesh.points, mesh.cells, supports=(Support("base", "fixed", mesh.edges_on(1, 0)),)
        )


@settings(max_examples=15)
@given(
    geometry=st.sampled_from([
        {"type": "slope", "height": 10, "angle": 50, "depth_ratio": 1},
        {"type": "block", "width": 20, "height": 10},
        TwoCells(),
    ]),
    x=st.floats(1, 15),
    width=st.floats(0.1, 3),
)  # fmt: skip
def test_every_geometry_is_refined_at_a_load_and_keeps_its_area(geometry, x, width):
    loaded = study_of(geometry, loads=[{"type": "surcharge", "x": [x, x + width], "pressure": 1}])
    mesh, plain = loaded.mesh(), study_of(geometry).geometry.mesh([])
    assert mesh.areas.sum() == pytest.approx(plain.areas.sum()) and mesh.areas.min() > 0
    assert max(size_at(mesh, x, 10), size_at(mesh, x + width, 10)) < width / 6 and len(mesh) < 1500


def test_a_size_is_a_ceiling_with_refine_and_the_size_without():
    geometry = {"type": "slope", "height": 10, "gradient": 2}
    own, coarse, fine = (
        study_of(geometry | size) for size in ({}, {"element_size": 9}, {"element_size": 1})
    )
    assert np.array_equal(coarse.mesh().points, own.mesh().points) and len(fine.mesh()) == 910
    assert len(coarse.with_settings({"method.refine": False}).mesh()) < len(own.mesh()) / 5


def test_the_mesh_follows_theta_and_a_sweep_of_theta_shares_one():
    study = study_of(
        {"type": "slope", "height": 10, "gradient": 2, "crest_width": 20, "toe_width": 20}
    )
    study = study.with_settings(
        {"materials.soil.cohesion": lognormal(5, 0.3), "method": "deterministic"}
    )
    sizes = [
        study.with_settings({"field": {"theta": one}}).mesh().element_size for one in (50, [50, 1])
    ]
    assert sizes[0] > 1.5 and sizes[1] <= 1.001
    axis = {"keys": ["field.theta"], "values": [50, 5]}
    first, second = run(study.with_settings({"field": {"theta": 1}, "sweep": [axis]})).results
    assert first.elements == second.elements > 1.5 * len(study.mesh())


def test_values_by_element_may_fit_the_geometrys_mesh_or_the_studys():
    geometry = Slope(height=10, gradient=2, element_size=5)
    study = study_of(geometry)
    for mesh in geometry.mesh(), study.mesh():
        given = study.with_settings({"materials.soil.cohesion": np.full(len(mesh), 5.0)})
        assert np.array_equal(given.mesh().points, mesh.points)
    assert len(geometry.mesh()) < len(study.mesh())


def test_a_thin_seam_has_long_cells_with_square_corners(needs_gmsh):
    layers = [
        {"material": "soil"},
        {"material": "seam", "top": 4},
        {"material": "base", "top": 3.85},
    ]
    ground = [[0, 18], [40, 18], [60, 8], [100, 8]]
    geometry = {"type": "layers", "ground": ground, "base": 0, "layers": layers}
    mesh = study_of(geometry, ("soil", "seam", "base")).mesh()
    extents = np.ptp(mesh.polygons[mesh.regions["seam"]], axis=1)
    assert np.median(extents[:, 0] / extents[:, 1]) > 6 and len(mesh) < 800
    assert np.median(mesh.areas[mesh.regions["seam"]] / extents.prod(1)) > 0.95


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("refine", [False, True])
def test_a_layer_that_pinches_out_near_a_corner_changes_nothing(seed, refine, needs_gmsh):
    """The two layers are of one soil, so the section may as well be of one."""
    rises = np.sort(np.random.default_rng(seed).uniform([0.002, 0.05, 0.1], [0.015, 0.1, 0.2]))
    ground = [
        [9.95, 5],
        *([10 + k / 2, 5 + rise] for k, rise in enumerate(rises)),
        [20, 6],
        [32, 11],
        [50, 11],
    ]
    base = [[0, 4.5], [0, 0], [50, 0]]
    regions = [
        {"material": "fill", "points": [*ground, [50, 5]]},
        {"material": "soil", "points": [*base, [50, 5], [9.95, 5]]},
    ]
    geometry, method = {"type": "section", "element_size": 2.5}, {"refine": refine}
    layered = study_of(geometry | {"regions": regions}, ("fill", "soil"), method=method)
    whole = study_of(
        geometry | {"regions": [{"material": "soil", "points": [*base, *ground[::-1]]}]},
        method=method,
    )
    result = run(layered.with_settings({"analysis.count_slivers": True}))
    assert result.at_mean == pytest.approx(run(whole).at_mean, rel=0.01 if refine else 0.04)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(100))
def test_the_default_factor_is_that_of_a_mesh_three_times_as_fine(seed, needs_gmsh):
    study = awkward_section(seed)
    own = run(study)
    with finer(study, 3) as fine:
        reference = run(fine)
    print(seed, own.at_mean, reference.at_mean, own.elements, reference.elements)
    assert own.at_mean == pytest.approx(reference.at_mean, rel=0.03) and own.at_mean_interval
    coarse = study.with_settings({"geometry.element_size": 3 * np.sqrt(study.mesh().areas.max())})
    assert np.array_equal(coarse.mesh().points, study.mesh().points)
