"""The slip surface of a mechanism whose shape is known."""

import numpy as np
import pytest

from rfemkit.fem import Mechanism
from rfemkit.fem.slide import measure_slide, slip_lines, trace_slip_surface
from rfemkit_plugins import Slope

MESH = Slope(height=10, angle=33, depth_ratio=1.4, element_size=0.7).mesh()


def mechanism(speed, shear):
    velocity = np.column_stack([speed, 0 * speed])
    return Mechanism(velocity, shear, measure_slide(MESH, velocity))


def test_a_mass_within_a_circle_slides_on_one_arc_of_it():
    centre, radius = np.array([MESH.points[:, 0].mean(), MESH.points[:, 1].max() + 6]), 17

    def speed(points):
        return 1 / (1 + np.exp(2 * (np.hypot(*(points - centre).T) - radius)))

    own = speed(MESH.centroids)
    found = mechanism(speed(MESH.points), own * (1 - own))
    arc = trace_slip_surface(MESH, found) - centre
    assert np.hypot(*arc.T) == pytest.approx(radius, abs=0.1)
    assert (np.diff(np.arctan2(arc[:, 1], arc[:, 0])) > 0).all()
    ends = arc[[0, -1]] + centre
    assert ends[:, 1] == pytest.approx(MESH.ground_level(ends[:, 0]))
    assert len(slip_lines(MESH, found)) == 1


def test_a_body_that_moves_as_one_has_no_slip_line():
    assert slip_lines(MESH, mechanism(np.ones(len(MESH.points)), np.ones(len(MESH)))) == []
