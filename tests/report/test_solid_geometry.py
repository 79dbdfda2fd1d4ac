"""A solid's sections, surfaces and hidden parts, against closed forms."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers.drawn_solids import BANKS, CUBE, bank, cube_of_tetrahedra, refined
from rfemkit.core.outcome import Mechanism
from rfemkit.fem.slide import measure_slide
from rfemkit.mesh.polygons import polygon_areas
from rfemkit.mesh.solid import Solid
from rfemkit.report.data.cuts import (
    X,
    Y,
    Z,
    busiest_point,
    cut_by,
    ground_from_above,
    plane_through,
)
from rfemkit.report.data.slide_view import SlideView
from rfemkit.report.data.surfaces import Simplices, contour_surface, face_triangles
from rfemkit.report.plots.raster import Raster, camera
from rfemkit.report.plots.solid_mechanism import depths_in_plan


def area_of(pieces):
    a, b, c = pieces.points.swapaxes(0, 1)
    return np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2


def length_of(segments):
    return np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1).sum()


@settings(max_examples=12)
@given(st.sampled_from(list(BANKS)), st.sampled_from([0, 2 / 3, 1]) | st.floats(0, 1))
def test_a_banks_sections_have_their_exact_areas_and_outlines(name, share):
    mesh, height, width = BANKS[name], min(4, 8 - 6 * share), min(6, 8 - 4 * share)
    exact = {
        Z: (6, 22, 16 + np.sqrt(8)),
        X: (6, 6 * height, 12 + 2 * height),
        Y: (4, 6 * width, 12 + 2 * width),
    }
    for axis, (span, area, perimeter) in exact.items():
        cut = cut_by(mesh, plane_through(mesh, axis, share * span))
        assert (polygon_areas(cut.polygons) >= 0).all()
        assert polygon_areas(cut.polygons).sum() == pytest.approx(area, rel=1e-5)
        assert length_of(cut.outline) == pytest.approx(perimeter, rel=1e-5)
        if axis == Z:
            assert length_of(cut.borders) == pytest.approx(6)
            assert cut.borders[..., 1] == pytest.approx(2)


@settings(max_examples=8)
@given(st.floats(-0.25, 0.25))
def test_a_cube_of_tetrahedra_that_stands_on_a_corner_has_hexagons_for_sections(height):
    mesh = Solid((CUBE.points - 0.5) @ camera(45, np.degrees(np.arctan(0.5**0.5))).T, CUBE.cells)
    cut = cut_by(mesh, plane_through(mesh, Z, height))
    exact = 3 * np.sqrt(3) * (1 / 4 - height**2)
    assert polygon_areas(cut.polygons).sum() == pytest.approx(exact, rel=1e-5)
    assert length_of(cut.outline) == pytest.approx(3 * np.sqrt(2))


@pytest.mark.parametrize("name", BANKS)
def test_a_plan_shows_the_outline_and_the_crest_and_no_other_line(name):
    plan = ground_from_above(BANKS[name])
    drawn = shapely.union_all(shapely.linestrings(np.round(plan.outline, 9)))
    exact = shapely.box(0, 0, 6, 6).boundary.union(shapely.LineString([(4, 0), (4, 6)]))
    assert drawn.equals(exact)
    assert np.abs(polygon_areas(plan.polygons)).sum() == pytest.approx(36)


@pytest.mark.parametrize(
    ("mesh", "centre", "radius"),
    [(cube_of_tetrahedra(6), [0.5, 1, 0.5], 0.45), (refined(bank(), [2, 3, 3], 3), [2, 4, 3], 1.8)],
    ids=["tetrahedra", "refined"],
)
def test_the_contour_of_a_distance_is_a_hemisphere(mesh, centre, radius):
    table = np.column_stack([mesh.points, ((mesh.points - centre) ** 2).sum(1)])
    assert area_of(contour_surface(mesh, table, 3, radius**2)) == pytest.approx(
        2 * np.pi * radius**2, rel=0.04
    )
    ground = face_triangles(mesh, mesh.top, table)
    inside, outside = (area_of(ground.where_less(3, radius**2, sign)) for sign in (1, -1))
    assert inside == pytest.approx(np.pi * radius**2, rel=0.04)
    assert inside + outside == pytest.approx(area_of(ground))


def test_the_depths_in_plan_are_those_of_a_plane_slip_surface():
    mesh = BANKS["refined"]
    speed = np.maximum(mesh.points @ [0.25, 1, 0] + 1, 0) ** 2 / 36
    velocity = speed[:, None] * [1, 0, 0]
    slide = SlideView(mesh, Mechanism(velocity, np.ones(len(mesh)), measure_slide(mesh, velocity)))
    x, z, depths = depths_in_plan(slide)
    exact = np.minimum(4, 8 - x) - np.maximum(6 * np.sqrt(slide.level) - 1 - 0.25 * x, 0)
    inner = np.ix_((z > 0.05) & (z < 5.95), (x > 0.05) & (x < 5.95))
    assert depths[inner] == pytest.approx(np.broadcast_to(exact, depths.shape)[inner], abs=0.06)


def test_sections_pass_through_the_larger_of_two_slides_and_not_between_them():
    mesh = cube_of_tetrahedra(6)
    x, _, z = mesh.centroids.T
    x, _, z = busiest_point(mesh, 2.0 * (z < 1 / 6) * (x > 2 / 3) + (z > 5 / 6) * (x < 1 / 3))
    assert z < 1 / 6 and x > 2 / 3


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_each_pixel_shows_the_triangle_that_a_ray_meets_first(seed):
    random = np.random.default_rng(seed)
    triangles = random.uniform(0, 1, (12, 3, 3))
    raster = Raster.of(triangles, triangles[..., 0], triangles.reshape(-1, 3), 30)
    rows, columns = np.indices(raster.which.shape).reshape(2, -1)
    places = raster.origin + raster.side * (np.column_stack([columns, rows]) + 0.5)
    corners = np.concatenate([triangles[..., :2], np.ones((12, 3, 1))], 2)
    shares = np.column_stack([places, np.ones(len(places))]) @ np.linalg.inv(corners)
    nearness = np.where((shares >= 0).all(2), (shares @ triangles[..., 2:])[..., 0], -np.inf)
    is_met = np.isfinite(nearness.max(0))
    assert np.array_equal(raster.which.ravel(), np.where(is_met, nearness.argmax(0), -1))
    assert raster.values.ravel()[is_met] == pytest.approx(places[is_met, 0])


def test_a_line_is_hidden_only_where_it_is_behind():
    square = np.array([[[1, 0, 0], [3, 0, 0], [3, 2, 0]], [[1, 0, 0], [3, 2, 0], [1, 2, 0]]], float)
    raster = Raster.of(square, square[..., 0], np.array([[0, 0, 0], [4, 2, 0.0]]), 800)
    rising = np.array([[[0, 1, -2], [4, 1, 2.0]]])
    assert raster.shown_parts(rising)[..., 0] == pytest.approx(np.array([[0, 1], [2, 4]]), abs=0.02)


@settings(max_examples=10)
@given(st.floats(-180, 180), st.floats(0, 89))
def test_a_camera_keeps_lengths_and_does_not_mirror(azimuth, elevation):
    rows = camera(azimuth, elevation)
    assert rows @ rows.T == pytest.approx(np.eye(3)) and np.linalg.det(rows) == pytest.approx(1)
    assert rows[0, Y] == 0 and rows[1, Y] > 0


def test_a_corner_that_lies_at_the_level_is_no_fault():
    corners = np.array([[[0, 0, 0, 0], [1, 0, 0, 1], [0, 1, 0, 1.0]]])
    triangle = Simplices(corners, np.zeros(1, int))
    assert area_of(triangle.where_less(3, 1)) == 0.5 and area_of(triangle.where_less(3, 0)) == 0
