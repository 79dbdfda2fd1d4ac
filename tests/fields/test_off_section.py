"""Conditioning on readings off the section, against a 3-D field that is integrated directly."""

import numpy as np
import pytest

from helpers.studies import block, lognormal, normal, slope
from rfemkit.evaluation.study_model import model_of
from rfemkit.fields import kriging
from rfemkit.plugin import Draw

SCALES, S = np.array([6.0, 3, 6]), np.sqrt(np.log(1.09))
PLACES = np.array([[1.3, 0.4, 1], [1.3, 1.5, 1], [1.3, 1.5, -2], [4.6, 3.5, 0], [4, 2, 0.2]])
GAUSSIANS = np.array([-1.2, -0.7, 0.1, 1.4, 0.6])


def markov(a, b):
    return np.exp(-2 * np.linalg.norm((a[:, None] - b) / SCALES, axis=2))


@pytest.mark.parametrize(
    "generator, allowed", [("cholesky", 0.006), ("circulant", 0.03), ("las", 0.07)]
)
def test_conditional_means_and_covariances(generator, allowed):
    readings = np.column_stack([PLACES[:, :2], 20 * np.exp(S * GAUSSIANS - S**2 / 2)])
    measured = {"readings": readings, "offsets": PLACES[:, 2], "relative_error": 0.06}
    soil = {
        "cohesion": lognormal(20, 0.3, measurements=measured),
        "friction_angle": normal(30, 2),
        "correlations": [{"between": ["cohesion", "friction_angle"], "rho": -0.6}],
    }
    geometry = {"type": "block", "width": 6, "height": 4, "element_size": 1}
    model = model_of(
        block(geometry=geometry, soil=soil, field={"type": generator, "theta": [6, 3]})
    )
    steps = (np.arange(8) + 0.5) / 8
    square = np.array([(x, y, 0) for x in steps for y in steps])
    corners = np.pad(model.site.mesh.polygons[:, 0], ((0, 0), (0, 1)))
    points = (corners[:, None] + square).reshape(-1, 3)
    cells = markov(points, points).reshape(24, 64, 24, 64).mean((1, 3))
    cross = markov(points, PLACES).reshape(24, 64, 5).mean(1)
    cross, data = (
        np.vstack([cross, -0.6 * cross]),
        markov(PLACES, PLACES) + (0.06 / S) ** 2 * np.eye(5),
    )
    mean = cross @ np.linalg.solve(data, GAUSSIANS)
    covariance = np.kron([[1, -0.6], [-0.6, 1]], cells) - cross @ np.linalg.solve(data, cross.T)
    sampler = model.sampler
    matrix = np.array([sampler.by_normals(np.split(row, 2)) for row in np.eye(48)])
    assert matrix @ matrix.T == pytest.approx(covariance, abs=allowed)
    normals = Draw(0, 0).normals(sampler.dimension)
    assert np.hstack(sampler.gaussians(normals)) == pytest.approx(
        mean + matrix @ normals, abs=0.005
    )


@pytest.mark.long
def test_a_share_of_the_elements_serves_on_a_large_mesh(monkeypatch):
    """The sd of the field's average along a slide, against that with every element an anchor."""
    readings = [(x, y, 50) for x in (10, 25, 45) for y in np.arange(0.2, 10, 0.2)]
    measured = {"readings": readings, "offsets": [1] * len(readings), "relative_error": 0.02}
    soil = {"cohesion": lognormal(50, 0.3, measurements=measured)}
    found = []
    for anchors in 10_000, 300:
        monkeypatch.setattr(kriging, "MOST_ELEMENTS", anchors)
        model = model_of(slope(0.63, soil=soil, field={"theta": [20, 1]}))
        on_slide = np.abs(np.hypot(*(model.site.mesh.centroids - [30, 25]).T) - 23) < 0.7
        found.append(np.linalg.norm(model.sampler.by_normals([1.0 * on_slide])))
    assert found[1] == pytest.approx(found[0], rel=0.02) and found[1] != found[0]
