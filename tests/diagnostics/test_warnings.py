"""Plausible modelling mistakes are warned of, by `run` and by `check`, and sound models are not."""

import numpy as np
import pytest

import rfemkit as rf
from helpers.studies import changed, lognormal, monte_carlo, run, slope, warned
from rfemkit import testing
from rfemkit.evaluation.study_model import model_of
from rfemkit.experimental import average_variances
from rfemkit.plugin import average_covariances
from rfemkit_plugins import Cholesky, Exact, MohrCoulomb
from rfemkit_plugins.fields.cholesky import MatrixMap

CLAY = slope(5, soil={"cohesion": lognormal(50, 0.3)}, field={"theta": 10}, method=monte_carlo(2))


def section(size, **regions):
    listed = [{"material": name, "points": points} for name, points in regions.items()]
    return {"type": "section", "element_size": size, "regions": listed}


def test_a_field_that_nothing_uses():
    own = changed(CLAY, soil={"cohesion": lognormal(50, 0.3, field={"theta": 20})})
    assert "sweep materials.soil.cohesion.field.theta" in warned(own)
    assert "field is not used" in slope(5, field={"theta": 10}).check()
    assert "not used" not in warned(CLAY)


@pytest.mark.parametrize(
    "key, values, method, idle",
    [
        ("materials.soil.young", [1e4, 1e5], monte_carlo(2), True),
        ("field.theta", [10, 20], "fosm", True),
        ("field.theta", [10, 20], monte_carlo(2), False),
        ("analysis.threshold", [0.5, 0.6], monte_carlo(2), False),
    ],
)
def test_a_swept_key_that_changes_nothing(key, values, method, idle):
    weights = {"keys": ["materials.soil.unit_weight"], "values": [18, 20]}
    said = warned(changed(CLAY, method=method, sweep=[weights, {"keys": [key], "values": values}]))
    assert (f"The swept {key} is not used" in said) == idle and "swept materials.soil.u" not in said


def test_a_sliver_at_the_edge_of_a_load_on_sand():
    bank = section(3, soil=[[0, 0], [45, 0], [45, 2], [35, 2], [15, 12], [0, 12]])
    loaded = slope(
        geometry=bank,
        soil={"cohesion": 0, "friction_angle": 36},
        loads=[{"type": "surcharge", "x": [2, 8], "pressure": 10}],
    )
    assert "A sliver of soil" in warned(loaded)
    assert "sliver" not in warned(changed(loaded, loads=[]))
    assert "sliver" not in warned(changed(loaded, analysis__skin={"depth": 1, "cohesion": 10}))


def test_a_footing_on_an_unrefined_mesh():
    coarse = slope(
        2.5,
        soil={"unit_weight": 0},
        analysis="bearing_capacity",
        loads=[{"type": "footing", "x": [5, 10], "free": False}],
    )
    assert "footing's edges are 0.5 of its width" in warned(coarse)
    fine = run(changed(coarse, geometry=section(4, soil=[[-9, 0], [24, 0], [24, 8], [-9, 8]])))
    assert not fine.warnings and fine.at_mean == pytest.approx((2 + np.pi) * 50, rel=0.03)


def test_the_viscoplastic_solver_gives_no_figure_outside_the_limit_solvers_range():
    soil = {"cohesion": 10, "friction_angle": 30, "dilation_angle": 0}
    drained = slope(soil=soil, analysis__solver="viscoplastic")
    assert run(drained).at_mean > run(changed(drained, analysis__solver=None)).at_mean
    hasty = slope(analysis__solver={"type": "viscoplastic", "max_iterations": 10})
    for attempt in run, rf.Study.check:
        with pytest.raises(rf.InputError, match=r"limit solver.*Raise max_iterations"):
            attempt(hasty)


def test_a_slide_that_the_viscoplastic_solver_misses():
    """A face of sand stands up to tan(friction) / tan(slope), which is 1.155 here."""
    sand = slope(1.25, soil={"cohesion": 0, "friction_angle": 30}, geometry__depth_ratio=4)
    lax = {"type": "viscoplastic", "max_iterations": 50, "tolerance": 0.01}
    with pytest.raises(rf.InputError, match=r"which gives 1\.1.*It missed a slide"):
        run(changed(sand, analysis__solver=lax))


class Truncated(Cholesky):
    """An expansion in eigenvectors, of which 30 serve a small section and not a large one."""

    def linear_map(self, supports):
        values, vectors = np.linalg.eigh(average_covariances(self.correlation(), supports))
        return MatrixMap((vectors * np.sqrt(np.maximum(values, 0)))[:, -30:])


class Independent(Cholesky):
    def linear_map(self, supports):
        return MatrixMap(np.diag(np.sqrt(average_variances(self.correlation(), supports))))


@pytest.mark.parametrize("kind, what", [(Truncated, "single elements"), (Independent, "patches")])
def test_a_generator_that_loses_variance(kind, what):
    with pytest.raises(AssertionError, match="of the exact"):
        testing.check_field(kind(theta=4))
    assert f"gives {what}" in warned(changed(CLAY, geometry__element_size=2, field=kind(theta=4)))


@pytest.mark.parametrize(
    "settings, said",
    [
        ({"soil": {"cohesion": 50}}, "nothing in this study is random"),
        (
            {
                "method": "form",
                "analysis": "bearing_capacity",
                "loads": [{"type": "footing", "x": [5, 10]}],
            },
            "failure is not defined",
        ),
        ({"method": "extended_fosm", "field": None}, "averages a field"),
        ({"method": "importance_sampling", "analysis__solver": "viscoplastic"}, "needs gradients"),
        ({"method": monte_carlo(10**7, sampling="latin_hypercube")}, "past the limit"),
        (
            {
                "soil": {"friction_angle": 45},
                "analysis": {"type": "gravity_increase", "safety_factor": 2},
            },
            "give a threshold",
        ),
        (
            {"sweep": [{"keys": ["materials.soil.cohesion"], "values": [lognormal(9, 1), 9]}]},
            "nothing in this",
        ),
    ],
)
def test_check_refuses_what_run_does(settings, said):
    study = changed(CLAY, **settings)
    for attempt in run, rf.Study.check:
        with pytest.raises(rf.InputError, match=said):
            attempt(study)


def test_noiseless_readings_that_a_smooth_field_cannot_pass_through():
    y = np.linspace(2, 5, 100)
    rough = np.column_stack(
        [0 * y + 22, y, 50 * np.exp(0.1 * np.random.default_rng(0).normal(size=100))]
    )
    study = changed(CLAY, field__covariance="gaussian")
    given = {"readings": rough, "relative_error": 0}
    with pytest.raises(rf.InputError, match=r"measurements\.relative_error: it is too small"):
        run(changed(study, soil={"cohesion.measurements": given}))
    noisy = run(changed(study, soil={"cohesion.measurements": given | {"relative_error": 0.1}}))
    assert noisy.mean == pytest.approx(noisy.at_mean, rel=0.25)


def test_ground_has_no_zeros_for_a_property_that_nothing_has():
    sampler = model_of(slope(5, soil={"tan_friction": 0.5})).sampler
    ground = sampler.realise(sampler.at_mean())[0].ground
    assert not ground.values("pore_pressure_ratio").any()
    for name in "cohesoin", "friction_angle", "tensile_strength":
        with pytest.raises(rf.InputError, match=f"no material has a property '{name}'"):
            ground.values(name)


def test_parts_that_hold_arrays_compare_and_hash():
    a, b, c = (MohrCoulomb(unit_weight=20, cohesion=[1, x]) for x in (2, 2, 3))
    assert a == b != c and len({a, b, c}) == 2
    readings = [rf.Measurements(readings=[[1, 2, x], [1, 3, 4]]) for x in (2, 2, 3)]
    assert readings[0] == readings[1] != readings[2]


def test_a_generator_is_no_covariance_nor_the_reverse():
    with pytest.raises(rf.InputError, match="is no covariance"):
        Exact(theta=1, covariance=Exact(theta=1))
    with pytest.raises(rf.InputError, match="is no field"):
        changed(CLAY, field=Exact(theta=1).covariance)
