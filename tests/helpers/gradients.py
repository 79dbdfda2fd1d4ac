"""Holding an analysis's gradients to differences of its values."""

import numpy as np
import pytest

from rfemkit.evaluation.study_model import model_of
from rfemkit.plugin import Draw, Request


def assert_gradients_match_differences(study, step=0.05):
    """Each variable is moved along its own gradient, by `step` standard deviations either way."""
    model = model_of(study)
    normals = Draw(0, 0).normals(model.sampler.dimension)
    (outcome,) = model.solve([normals], Request("gradient"))
    gradient = model.sampler.by_normals(outcome.gradient)
    for one in model.sampler.properties:
        move = np.zeros_like(normals)
        move[one.normals] = step * gradient[one.normals] / np.linalg.norm(gradient[one.normals])
        ahead, behind = model.solve([normals + move, normals - move], Request(resolution=2e-4))
        found = (ahead.value - behind.value) / 2
        assert gradient @ move == pytest.approx(found, rel=0.05), one.variable.name
