"""A random height, gradient or level on one mesh, against sections that are drawn anew."""

import numpy as np
import pytest

import rfemkit as rf
from helpers.lognormal_laws import CUT_OF_UNKNOWN_HEIGHT, holds, law
from helpers.studies import changed, factor, lognormal, monte_carlo, normal, run, slope
from rfemkit.api.contract_checks.whole_study import check_gradients
from rfemkit.evaluation.study_model import NestedModel, model_of
from rfemkit.plugin import Request

SLOPE = slope(
    parameters={"height": normal(10, 0.7), "gradient": normal(2, 0.15)},
    geometry__height="= height",
    geometry__gradient="= gradient",
    geometry__element_size=2.5,
)
CUT = changed(CUT_OF_UNKNOWN_HEIGHT, geometry__remesh=None)
LAYERED = slope(
    parameters={"crest": normal(10, 0.4), "level": normal(7, 0.3)},
    geometry={
        "type": "layers",
        "ground": [[0, "= crest"], [10, "= crest"], [20, 5], [28, 5]],
        "base": 0,
        "layers": [{"material": "soil"}, {"material": "firm", "top": "= level"}],
    },
    materials__firm={"unit_weight": 20, "cohesion": 60, "friction_angle": 20},
    materials__soil__cohesion=12,
    loads=[{"type": "surcharge", "x": [2, 8], "pressure": 10}],
)


def nodes_and_value(study, *normals):
    model = model_of(study)
    assert not isinstance(model, NestedModel)
    point = np.array(normals, float)
    return model.realised(point)[0].mesh, model.solve([point], Request())[0].value


def test_a_stretched_slope_is_the_slope_of_that_size():
    mesh, value = nodes_and_value(SLOPE, 3, -2)
    drawn = changed(SLOPE, parameters={"height": 12.1, "gradient": 1.7}, geometry__element_size=3)
    x = np.linspace(0, mesh.points[:, 0].max() - 1e-6)
    assert mesh.ground_level(x) == pytest.approx(drawn.mesh().ground_level(x))
    assert value == pytest.approx(factor(drawn), rel=0.015)
    check_gradients(SLOPE)


def test_stretched_layers_keep_their_outcrop_and_the_ends_of_a_load(needs_gmsh):
    mesh, _ = nodes_and_value(LAYERED, 3, -3)
    drawn = changed(LAYERED, parameters={"crest": 11.2, "level": 6.1}).mesh()
    for name, elements in drawn.regions.items():
        assert mesh.areas[mesh.regions[name]].sum() == pytest.approx(drawn.areas[elements].sum())
    assert np.abs(mesh.points[mesh.top, 0].reshape(-1, 1) - [2, 8]).min(0) == pytest.approx(
        0, abs=1e-6
    )
    check_gradients(LAYERED)


@pytest.mark.parametrize(
    "method",
    [
        "form",
        *(
            pytest.param(one, marks=pytest.mark.long)
            for one in ("multilevel", "importance_sampling")
        ),
    ],
)
def test_pf_of_a_cut_is_exact_by_the_methods_that_keep_to_one_model(method):
    result = run(changed(CUT, method={"type": method, "refine": False}))
    truth = law(result.at_mean, times=[0.2], over=[0.15]).cdf(1)
    assert (
        holds(result, truth) if result.pf_interval else result.pf == pytest.approx(truth, rel=0.03)
    )
    assert len(result.outcomes) < 1200


@pytest.mark.long
def test_it_is_stored_and_replays_on_any_number_of_workers(tmp_path):
    study = changed(SLOPE, method=monte_carlo(6))
    result = study.run(2, progress=False, out=tmp_path)
    replay = rf.open_result(tmp_path).replay(3)
    assert (result.values == run(study).values).all()
    assert replay.outcome.value == pytest.approx(result.values[3], rel=2e-3)
    height = replay.outcome.systematic["parameters.height"]
    assert replay.mesh.points[:, 1].max() == pytest.approx(2 * height) and abs(height - 10) > 0.1


@pytest.mark.parametrize(
    "changes",
    [
        {"geometry.remesh": True},
        {"geometry.depth_ratio": "= max(height - 9, 1)"},
        {"geometry.length": "= 3 * height"},
        {"loads": [{"type": "surcharge", "x": [5, 40], "pressure": 10}]},
        {
            "parameters.height": lognormal(10, 0.25),
            "materials.soil.cohesion": lognormal(50, 0.3),
            "field.theta": 10,
        },
    ],
    ids=["by choice", "it loses its foundation", "a length", "a load at the toe", "a field"],
)
def test_each_draw_is_meshed_anew_where_stretching_would_not_serve(changes):
    assert isinstance(model_of(SLOPE.with_settings(changes)), NestedModel)


def test_a_field_stretches_with_a_height_and_not_with_a_gradient():
    both = changed(SLOPE, soil={"cohesion": lognormal(50, 0.3)}, field={"theta": 10})
    height, gradient = changed(both, parameters__gradient=2), changed(both, parameters__height=10)
    assert not isinstance(model_of(height), NestedModel)
    assert isinstance(model_of(gradient), NestedModel)
