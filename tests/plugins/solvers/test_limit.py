from dataclasses import replace
from math import inf, radians, sin, tan

import numpy as np
import pytest

from helpers import two_cells
from helpers.cone_oracle import collapse_load
from helpers.studies import (
    ONE_SOLVE,
    WIDTHS,
    block,
    changed,
    factor,
    lognormal,
    monte_carlo,
    run,
    slope,
)
from rfemkit.evaluation.study_model import model_of
from rfemkit.fem import Collapse, Cone, Discretisation, Ground, Layer
from rfemkit.plugin import Draw, Request, Status
from rfemkit_plugins import Limit, MohrCoulomb, Slope
from rfemkit_plugins.solvers.limit import points, search
from rfemkit_plugins.solvers.limit.search import Search

BODY = Discretisation(Slope(height=10, angle=40, depth_ratio=1.5, element_size=2.5).mesh())
COUNT = len(BODY.mesh)
WEIGHT = BODY.body_force(np.full(COUNT, -20.0), axis=1)


def ground(seed, **means):
    random = np.random.default_rng(seed)
    values = {name: mean * random.lognormal(0, 0.4, COUNT) for name, mean in means.items()}
    return Ground((Layer(MohrCoulomb(unit_weight=20, cohesion=1), np.arange(COUNT), values),))


def solve(problem, *request):
    return Limit().prepare(BODY).solve([problem], Request(*request))[0]


SOILS = [
    {"cohesion": 40},
    {"cohesion": 10, "tan_friction": 0.4},
    {"cohesion": 15, "tan_friction": 0.3, "tensile_strength": 2},
    {"cohesion": 15, "tan_friction": 0.5, "dilation_angle": 0},
]


@pytest.mark.parametrize("soil", SOILS, ids=str)
def test_a_load_multiplier_matches_clarabel_to_within_its_resolution(soil):
    problem = Collapse(ground(1, **soil), "load", WEIGHT, 0.2 * BODY.body_force(np.ones(COUNT), 0))
    found = solve(problem)
    exact = collapse_load(BODY, problem.ground.cones(), problem.live, problem.dead)
    assert abs(found.value - exact) <= found.resolution + 1e-4 * exact <= 0.002 * exact


@pytest.mark.parametrize("soil", SOILS, ids=str)
def test_clarabel_brackets_the_factor_of_safety(soil):
    soils = ground(2, **soil)
    found = solve(Collapse(soils, "strength", WEIGHT, 0 * WEIGHT)).value
    stronger, weaker = (
        collapse_load(BODY, soils.cones(found * k), WEIGHT, 0 * WEIGHT) for k in (0.998, 1.002)
    )
    assert stronger > 1 > weaker


def test_the_fallback_gives_the_same_factor(monkeypatch):
    problem = Collapse(ground(3, **SOILS[1]), "strength", WEIGHT, 0 * WEIGHT)
    direct = solve(problem)
    monkeypatch.setattr(search.Search, "_move_anchor", lambda self, anchor, y: 1e9)
    bracketed = solve(problem)
    assert bracketed.steps > 2 * direct.steps
    assert bracketed.value == pytest.approx(direct.value, rel=0.002)


def test_the_fallback_steps_aside_from_a_trial_with_no_verdict(monkeypatch):
    problem = Collapse(ground(3, **SOILS[1]), "strength", WEIGHT, 0 * WEIGHT)
    direct, stands, trials = solve(problem), search.Search.stands, []

    def tied_once(self, factor):
        trials.append(factor)
        if len(trials) == 3:
            raise search.NoVerdictError
        return stands(self, factor)

    monkeypatch.setattr(search.Search, "_move_anchor", lambda self, anchor, y: 1e9)
    monkeypatch.setattr(search.Search, "stands", tied_once)
    assert solve(problem).value == pytest.approx(direct.value, rel=0.002) and len(trials) > 3


@pytest.mark.parametrize("soil", SOILS, ids=str)
@pytest.mark.parametrize("seed", range(5, 8))
def test_a_verdict_is_clarabels_close_on_either_side(soil, seed):
    problem = Collapse(ground(seed, **soil), "load", WEIGHT, 0 * WEIGHT)
    exact = collapse_load(BODY, problem.ground.cones(), problem.live, problem.dead)
    for ratio in 0.5, 0.9, 0.98, 0.999, 1.001, 1.02, 1.1, 2:
        assert solve(problem, "verdict", exact * ratio).is_below(0) == (ratio > 1), ratio


class Capped(MohrCoulomb):
    """Frictionless, but not linear in the reduction: its strength stops falling at 25."""

    def cones(self, values, reduction):
        strength = np.maximum(values["cohesion"] / reduction, 25)
        return [Cone(strength, 0 * strength)]


def test_a_strength_with_a_kink_is_not_taken_for_a_straight_line():
    (layer,) = ground(1, cohesion=45).layers
    soils = Ground((replace(layer, material=Capped(unit_weight=20, cohesion=1)),))
    found = solve(Collapse(soils, "strength", WEIGHT, 0 * WEIGHT)).value
    stronger, weaker = (
        collapse_load(BODY, soils.cones(found * k), WEIGHT, 0 * WEIGHT) for k in (0.998, 1.002)
    )
    assert stronger > 1 > weaker and (layer.values["cohesion"] / found < 25).mean() > 0.1


def test_a_breakdown_is_unresolved(monkeypatch):
    monkeypatch.setattr(search, "MAX_STEPS", 1)
    outcome = solve(Collapse(ground(3, **SOILS[1]), "strength", WEIGHT, 0 * WEIGHT))
    assert outcome.status is Status.UNRESOLVED and outcome.is_below(1) is None


@pytest.mark.parametrize("fluid_cell", [False, True])
def test_verdicts_agree_with_the_factor_and_take_fewer_steps(fluid_cell):
    problem = Collapse(ground(4, cohesion=50), "strength", WEIGHT, 0 * WEIGHT)
    problem.ground.layers[0].values["cohesion"][5] *= not fluid_cell
    full = solve(problem)
    for ratio in 0.7, 0.99, 1.01, 1.4:
        assert solve(problem, "verdict", full.value * ratio).is_below(0) == (ratio > 1)
    assert solve(problem, "verdict", full.value * 1.4).steps < full.steps


def test_fluid_cells_at_the_crest_never_stand():
    problem = Collapse(ground(4, cohesion=50), "strength", WEIGHT, 0 * WEIGHT)
    problem.ground.layers[0].values["cohesion"][-4:] = 0
    assert solve(problem).status is Status.NEVER_STANDS
    assert solve(replace(problem, vary="load")).status is Status.NEVER_STANDS


def test_the_tolerance_holds_where_a_sharp_toe_locks(monkeypatch):
    """The pressure there is thousands of times the shear stress, and the proximal term slows it."""
    cohesion = lognormal(15, 0.5, trend={"gradient": 3, "datum": "crest"})
    study = slope(
        geometry={
            "type": "slope",
            "height": 10,
            "angle": 15,
            "depth_ratio": 1,
            **WIDTHS,
            "element_size": 0.7,
        },
        soil={"cohesion": cohesion},
        field={"type": "las", "theta": 20},
        method=monte_carlo(4),
    )
    found = run(study).values
    monkeypatch.setattr(points, "PROXIMAL", 1e-10)
    tight = run(changed(study, analysis__solver={"type": "limit", "tolerance": 2e-4})).values
    assert found == pytest.approx(tight, rel=Limit().tolerance)


def test_taylors_chart():
    assert factor(slope(1)) == pytest.approx(1.47, rel=0.015)


def test_a_cohesionless_face_tends_to_the_infinite_slope_from_above():
    exact = tan(radians(35)) * 2
    coarse, fine = (
        factor(slope(size, soil={"cohesion": 0, "friction_angle": 35})) for size in (2.5, 1)
    )
    assert coarse > fine == pytest.approx(exact, rel=0.03)


@pytest.mark.parametrize("left_side", ["free", "roller"])
def test_a_block_has_its_unconfined_strength(left_side):
    assert factor(block(geometry__left_side=left_side)) == pytest.approx(200 * 3**0.5, rel=0.002)


def test_davis_strength_is_used_and_named_when_asked_for():
    result = run(block(analysis__solver="limit", soil={"dilation_angle": 0}))
    reduced = np.arctan(sin(radians(30)))
    exact = 2 * 100 * np.cos(radians(30)) * np.tan(np.pi / 4 + reduced / 2)
    assert result.at_mean == pytest.approx(exact, rel=0.002)
    assert "Davis" in result.assumptions[0]


def test_named_statuses():
    sand = slope(analysis="gravity_increase", soil={"cohesion": 0, "friction_angle": 40})
    held, fallen = run(sand), run(changed(sand, soil={"friction_angle": 15}))
    assert (held.at_mean, held.no_collapse, held.to_dict()["at_mean"]) == (inf, 1, None)
    assert (fallen.at_mean, fallen.never_stands, fallen.unresolved) == (0, 1, 0)
    assert run(slope(soil={"cohesion": 0})).never_stands == 1
    assert "stands at no factor" in fallen.warnings[0]


def test_a_body_that_only_more_gravity_would_hold_has_failed():
    """The surcharge overloads the sand at real gravity, though not at several times that."""
    loaded = slope(
        analysis="gravity_increase",
        soil={"cohesion": 1, "friction_angle": 38},
        loads=[{"type": "surcharge", "x": [45, 50], "pressure": 9000}],
    )
    assert factor(changed(loaded, analysis="strength_reduction")) < 1
    assert factor(changed(loaded, soil={"unit_weight": 200})) > 1
    assert factor(loaded) < 1


@pytest.mark.parametrize("analysis", ["strength_reduction", "gravity_increase"])
def test_rock_on_a_thin_seam_slides_at_the_seams_strength(analysis):
    """The first guess follows the rock, and is hundreds of times too high."""
    random = np.random.default_rng(0)
    for clay, rock in zip(random.uniform(10, 80, 20), np.geomspace(500, 3e4, 20), strict=True):
        study = two_cells.study(analysis, clay, {}, method=ONE_SOLVE)
        found = factor(study.with_settings({"materials.cap.cohesion": rock}))
        assert found == pytest.approx(clay / 20, rel=0.005)


def test_confirming_a_sound_factor_changes_neither_it_nor_its_gradient(monkeypatch):
    model = model_of(slope(5, soil={"cohesion": lognormal(50, 0.4)}, field={"theta": 10}))
    (plain,) = model.solve([Draw(0, 0)], Request("gradient"))
    monkeypatch.setattr(Search, "_has_wild_pressure", lambda *_: True)
    (confirmed,) = model.solve([Draw(0, 0)], Request("gradient"))
    assert confirmed.steps > plain.steps and confirmed.value == plain.value
    assert np.array_equal(confirmed.gradient, plain.gradient)
