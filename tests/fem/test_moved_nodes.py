"""A body whose nodes move keeps its equations, and solves as the body in its new place does."""

import numpy as np
import pytest

import rfemkit as rf
from helpers.studies import factor, slope
from rfemkit.evaluation.study_model import model_of
from rfemkit.fem import Collapse, Discretisation
from rfemkit.plugin import Request
from rfemkit_plugins import Limit

STUDY = slope(element_size=2.5)


def factor_on(body):
    ground = model_of(STUDY).sampler.mean_realisation().ground
    weight = body.body_force(-ground.values("unit_weight"), axis=1)
    problem = Collapse(ground, "strength", weight, 0 * weight)
    return Limit(tolerance=2e-4).prepare(body).solve([problem], Request())[0].value


def test_a_clay_slope_of_twice_the_size_has_half_the_factor():
    body = Discretisation(STUDY.mesh())
    doubled = body.moved(2 * body.mesh.points)
    assert doubled.pattern is body.pattern
    assert factor_on(doubled) == pytest.approx(factor(STUDY) / 2, rel=0.002)
    assert factor_on(body) == pytest.approx(factor(STUDY), rel=0.002)


@pytest.mark.parametrize("seed", range(3))
def test_any_smooth_motion_gives_what_a_new_body_gives(seed):
    body, (rise, wave) = Discretisation(STUDY.mesh()), np.random.default_rng(seed).uniform(0, 1, 2)
    x, y = body.mesh.points.T
    moved = body.moved(np.column_stack([x, y * (1 + 0.2 * rise * np.sin(wave * x / 10))]))
    assert factor_on(moved) == pytest.approx(factor_on(Discretisation(moved.mesh)), rel=4e-4)
    assert abs(factor_on(moved) / factor_on(body) - 1) > 4e-4


def test_an_element_that_turns_inside_out_is_refused():
    mesh = STUDY.mesh()
    with pytest.raises(rf.InputError, match="turns inside out"):
        mesh.moved(mesh.points * [-1, 1])
