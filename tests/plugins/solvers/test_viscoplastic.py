import numpy as np
import pytest
from scipy.optimize import minimize

from helpers import two_cells
from helpers.studies import ONE_SOLVE, block, changed, factor, lognormal, monte_carlo, run, slope
from rfemkit import InputError
from rfemkit_plugins import MohrCoulomb, Viscoplastic
from rfemkit_plugins.materials import mohr_coulomb_flow as flow

YOUNG, POISSON = 1e4, 0.3
HOOKE = YOUNG / (1 + POISSON) * (np.eye(3) + POISSON / (1 - 2 * POISSON))


def soil_table(count, friction, dilation, tensile):
    one = np.ones(count)
    sines = np.sin(np.radians([friction, dilation]))[:, None] * one
    return flow.soil_table(10 * one, *sines, tensile, YOUNG * one, POISSON * one)


def returned(table, stress):
    """The stress after a whole return, as a 3 x 3 tensor for each point."""
    table[:, flow.RELAXATION] = 1
    strain = np.zeros_like(stress)
    flow.CompiledUpdate(table)(stress, strain)
    after = stress.copy()
    after[:, [0, 1, 3]] -= np.einsum("ij,ejp->eip", HOOKE, strain[:, [0, 1, 3]])
    after[:, 2] -= YOUNG / (2 + 2 * POISSON) * strain[:, 2]
    return after


def principal(stress):
    sx, sy, txy, sz = np.moveaxis(stress, 1, 0).reshape(4, -1)
    radius = np.hypot((sx - sy) / 2, txy)
    return np.column_stack([(sx + sy) / 2 + radius, (sx + sy) / 2 - radius, sz])


def excess(stresses, friction):
    high, low = stresses[..., :, None], stresses[..., None, :]
    return ((high - low) / 2 + (high + low) / 2 * np.sin(np.radians(friction)) - 10).reshape(
        *high.shape[:-2], 9
    )


@pytest.mark.parametrize("friction", [0, 30])
def test_associated_return_is_the_nearest_admissible_stress_in_energy(friction):
    stress = np.random.default_rng(0).normal(0, 40, (15, 4, 4))
    found = principal(returned(soil_table(15, friction, friction, np.inf), stress))
    compliance = np.linalg.inv(HOOKE) * YOUNG
    for trial, after in zip(principal(stress), found, strict=True):
        exact = minimize(
            lambda s, trial=trial: (s - trial) @ compliance @ (s - trial) / 100,
            np.zeros(3),
            constraints={"type": "ineq", "fun": lambda s: -excess(s, friction)},
            method="SLSQP",
            tol=1e-10,
        ).x
        assert after == pytest.approx(exact, abs=1e-3)


@pytest.mark.parametrize(
    "friction, dilation, tensile", [(0, 0, np.inf), (30, 0, np.inf), (35, 10, 2), (0, 0, 0)]
)
def test_compiled_update_matches_plain_and_ends_admissible(friction, dilation, tensile):
    stress = np.random.default_rng(1).normal(0, 40, (300, 4, 4))
    table, (plain, compiled) = (
        soil_table(300, friction, dilation, tensile),
        np.zeros((2, 300, 4, 4)),
    )
    flow.update_plain(table, stress, plain)
    flow.CompiledUpdate(table)(stress, compiled)
    assert compiled == pytest.approx(plain, abs=1e-12)
    after = principal(returned(table, stress))
    assert excess(after, friction).max() < 1e-9 and after.max() < tensile + 1e-9


def test_no_dilation_means_no_change_of_volume_below_the_apex():
    stress = np.random.default_rng(2).normal(0, 40, (50, 4, 4)) - np.array([90, 90, 0, 90])[:, None]
    strain = np.zeros_like(stress)
    flow.CompiledUpdate(soil_table(50, 20, 0, np.inf))(stress, strain)
    assert np.abs(strain).max() > 1e-3 and np.abs(strain[:, [0, 1, 3]].sum(1)).max() < 1e-14


RANDOM = slope(
    5,
    analysis__solver={"type": "viscoplastic", "resolution": 0.01},
    soil={"cohesion": lognormal(15, 0.4), "friction_angle": 20, "dilation_angle": 5},
    field={"theta": 10},
    method=monte_carlo(6),
)


@pytest.mark.parametrize("young", [1e5, lognormal(1e5, 0.5)], ids=["fixed", "random"])
@pytest.mark.long
def test_plain_path_matches_compiled(young):
    study = changed(RANDOM, method__samples=1, soil={"young": young})
    compiled, plain = run(study), run(changed(study, analysis__solver__compiled=False))
    assert plain.values == pytest.approx(compiled.values, rel=1e-9)
    a, b = (result.replay(0).outcome.mechanism for result in (compiled, plain))
    assert a.displacement == pytest.approx(b.displacement, abs=1e-8)
    assert a.plastic_strain == pytest.approx(b.plastic_strain, abs=1e-8)


def test_a_realisation_does_not_depend_on_its_neighbours_in_the_batch():
    study = changed(RANDOM, method__samples=20)  # more than the lanes, so that they are refilled
    result = run(study)
    assert [result.replay(i).outcome.value for i in range(20)] == list(result.values)
    assert list(run(changed(study, method__only_pf=True)).failed) == list(result.failed)


class BreaksWhenWeak(MohrCoulomb):
    def stress_update(self, values, reduction, compiled):
        if values["cohesion"][0] < 13:
            return lambda stress, plastic_strain: plastic_strain.fill(np.nan)
        return super().stress_update(values, reduction, compiled)


def test_a_breakdown_is_unresolved_and_spares_the_other_lanes():
    study = changed(RANDOM, method__samples=20)
    soil = BreaksWhenWeak(**study.materials["soil"].arguments())
    sound, result = run(study), run(changed(study, materials={"soil": soil}))
    broken = np.isnan(result.values)
    assert 0 < broken.sum() == result.unresolved < 20
    assert list(result.values[~broken]) == list(sound.values[~broken])


class WrappedWhenWeak(MohrCoulomb):
    """In some lanes, the solver cannot see that the update is a built-in one."""

    def stress_update(self, values, reduction, compiled):
        update = super().stress_update(values, reduction, compiled)
        return (lambda *given: update(*given)) if values["cohesion"][0] < 15 else update


def test_a_plugins_update_beside_built_in_ones_gives_the_same_values():
    study = changed(RANDOM, method__samples=12)
    soil = WrappedWhenWeak(**study.materials["soil"].arguments())
    assert 2 < (study.draw(12)["cohesion"][:, 0] < 15).sum() < 10
    found = run(changed(study, materials={"soil": soil})).values
    assert found == pytest.approx(run(study).values, rel=1e-9)


@pytest.mark.parametrize("analysis", ["strength_reduction", "gravity_increase"])
@pytest.mark.parametrize(
    "soil", [{}, {"cohesion": 20, "friction_angle": 10}, {"tensile_strength": 0}], ids=str
)
def test_with_associated_flow_it_agrees_with_the_limit_solver(analysis, soil):
    study = slope(analysis=analysis, soil=soil)
    assert factor(changed(study, analysis__solver="viscoplastic")) == pytest.approx(
        factor(study), rel=0.03
    )


def test_it_runs_only_when_named_whatever_the_dilation_angle():
    soils = {angle: {"friction_angle": 20, "dilation_angle": angle} for angle in (0, 20)}
    named = slope(soil=soils[0], analysis__solver="viscoplastic").check()
    below, associated = (slope(soil=soil).check() for soil in soils.values())
    assert "viscoplastic solver" in named and "unseen" in named
    assert "limit solver" in associated and "viscoplastic" not in associated
    assert "limit solver" in below and "Davis" in below
    assert all("errs low" in " ".join(said.split()) for said in (named, below, associated))


@pytest.mark.parametrize("left_side", ["free", "roller"])
def test_a_block_is_elastic_and_then_levels_out_at_its_strength(left_side):
    study = block(geometry__left_side=left_side, soil={"dilation_angle": 0})
    result = run(changed(study, analysis__solver="viscoplastic"))
    settlement, pressure = result.replay().outcome.mechanism.curve.T
    assert pressure[1] / settlement[1] == pytest.approx(1e5 / (1 - 0.3**2))
    assert result.at_mean == pytest.approx(200 * 3**0.5, rel=0.003) == pressure[-1]


def test_elastic_settlement_is_reported():
    """Far from yield, a soil column in the middle of the crest settles by gamma H^2 / (2 M)."""
    study = slope(geometry__crest_width=150, analysis__solver="viscoplastic", soil={"cohesion": 80})
    result = run(changed(study, analysis__type="gravity_increase", soil={"poisson": 0.45}))
    replay = result.replay()
    corner = np.abs(replay.mesh.points - [0, 20]).sum(1).argmin()
    constrained = 1e5 * 0.55 / (1.45 * 0.1)
    exact = result.at_mean * 20 * 20**2 / (2 * constrained)
    assert -replay.outcome.mechanism.displacement[corner, 1] == pytest.approx(exact, rel=0.05)


def test_a_ceiling_that_would_pass_every_slide_is_refused():
    with pytest.raises(InputError, match="pass for converged"):
        Viscoplastic(max_iterations=20_000)


def test_the_plain_path_finds_a_blocks_unconfined_strength():
    solver = {"type": "viscoplastic", "compiled": False}
    study = block(geometry__element_size=1, analysis__solver=solver)
    assert factor(study) == pytest.approx(200 * np.sqrt(3), rel=0.01)


@pytest.mark.long
@pytest.mark.parametrize("compiled", [True, False])
def test_ground_within_a_region_yields_while_the_rest_is_held(compiled):
    """The seam's strength is 50, and a force of 20 per unit length slides the cap along it."""
    solver = {
        "type": "viscoplastic",
        "compiled": compiled,
        "max_iterations": 100,
        "resolution": 0.01,
    }
    options = {"solver": solver, "within": [[-1, -1], [3, -1], [3, 0.2], [-1, 0.2]]}
    study = two_cells.study("strength_reduction", 50, options, method=ONE_SOLVE)
    assert factor(study) == pytest.approx(2.5, rel=0.03)
