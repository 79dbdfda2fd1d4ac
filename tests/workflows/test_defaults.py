"""A study with every optional key left out, against closed forms."""

import numpy as np
import pytest
from scipy.stats import norm

import rfemkit as rf
from helpers.studies import changed, lognormal, run
from rfemkit.plugin import Estimate, Part, fails

CUT = rf.Study(
    geometry={"type": "slope", "height": 5, "angle": 90, "depth_ratio": 1, "crest_width": 10},
    materials={"soil": {"unit_weight": 20, "cohesion": 40}},
    analysis="strength_reduction",
    tension_cutoff=False,
)
CUT_FACTOR = 3.776 * 40 / (20 * 5)  # Martin's (2011) stability number
SD = np.sqrt(np.log1p(0.2**2))
RANDOM_CUT = CUT.with_settings({"materials.soil.cohesion": lognormal(40, 0.2)})
CUT_BETA = np.log(CUT_FACTOR) / SD - SD / 2
SLOPE = rf.Study(
    geometry={"type": "slope", "height": 10, "gradient": 2},
    materials={"soil": {"unit_weight": 20, "cohesion": 10, "friction_angle": 25}},
    analysis="strength_reduction",
)
ONE_MESH = {"method.refine": False}


def method_of(study):
    return type(study.method).__name__


def test_the_method_follows_what_is_random_however_the_study_is_changed():
    assert (method_of(CUT), method_of(RANDOM_CUT)) == ("Deterministic", "Multilevel")
    seeded = RANDOM_CUT.with_settings({"method.seed": 3})
    assert method_of(seeded) == "Multilevel" and seeded.method.seed == 3
    assert method_of(RANDOM_CUT.with_settings({"materials.soil.cohesion": 40})) == "Deterministic"
    for settings in (
        {"analysis.model_factor": lognormal(1, 0.1)},
        {"parameters.su": lognormal(40, 0.1), "materials.soil.cohesion": "= su"},
    ):
        assert method_of(CUT.with_settings(settings)) == "Multilevel"
    assert method_of(RANDOM_CUT.with_settings({"analysis": "block_compression"})) == "MonteCarlo"


def test_the_shortest_study_is_refined_to_one_per_cent():
    low, high = run(CUT).at_mean_interval
    assert low < CUT_FACTOR < high < 1.0201 * low


class Counting(Part):
    """A third party's method, which knows nothing of the mesh or of `refine`."""

    def run(self, limit_state):
        normals = norm.ppf((np.arange(400) + 0.5) / 400)[:, None]
        outcomes = limit_state.evaluate(list(normals), "verdict")
        return Estimate(pf=float(np.mean([fails(limit_state, one) for one in outcomes])))


@pytest.mark.parametrize(
    "method",
    [
        {},
        {"type": "form"},
        {"type": "fosm", "fit": "lognormal"},
        Counting(),
        pytest.param({"type": "importance_sampling"}, marks=pytest.mark.long),
        pytest.param({"type": "subset_simulation", "samples": 3000}, marks=pytest.mark.long),
        pytest.param({"type": "monte_carlo", "samples": 6000}, marks=pytest.mark.long),
    ],
    ids=lambda method: method.get("type", "default") if isinstance(method, dict) else "third party",
)
def test_every_method_is_corrected_for_the_mesh(method):
    """The study's own mesh reads over 5% too strong, which raises beta by 0.25."""
    result = run(RANDOM_CUT.with_settings({"method": method}))
    assert result.levels[0]["at_mean"] > 1.05 * CUT_FACTOR
    assert -norm.ppf(result.pf) == pytest.approx(CUT_BETA, abs=0.1)
    assert "for sliding at one cross-section" in " ".join(str(result).split())
    if result.pf_interval:
        assert result.pf_interval[0] < norm.sf(CUT_BETA) < result.pf_interval[1]


def test_a_third_partys_method_takes_refine_and_replays_from_its_store(tmp_path):
    rf.register("method", "counting", Counting)
    study = RANDOM_CUT.with_settings({"method": "counting"})
    one_mesh = study.with_settings(ONE_MESH).with_settings({"geometry.element_size": 1})
    result = run(one_mesh)
    assert result.study["method"] == {"type": "counting", "refine": False} and not result.levels
    assert -norm.ppf(result.pf) > CUT_BETA + 0.25
    with pytest.raises(rf.InputError, match=r"method\.refine"):
        study.with_settings({"method.refine": "no"})
    corrected = study.run(1, progress=False, out=tmp_path)
    again = rf.open_result(tmp_path).replay(3).outcome
    assert again.value == pytest.approx(corrected.outcomes["value"][3], rel=0.003)
    assert again.value < 0.96 * again.on_mesh


@pytest.mark.long
def test_a_cut_that_can_crack_stands_half_as_high():
    """With no tension, a vertical cut falls at 2 c / unit weight (Drucker and Prager 1952)."""
    result = run(CUT.with_settings({"tension_cutoff": True}))
    assert result.at_mean == pytest.approx(2 * 40 / (20 * 5), rel=0.04)
    assert result.details["modelling_choices"]["if the soil carried tension"] > 0.5
    assert "% if the soil carried tension" in str(result)


@pytest.mark.parametrize(
    "soil",
    [
        {"type": "shansep", "ratio": 0, "cohesion": 40},
        {"type": "anisotropic_clay", "compression": 40, "extension": 40, "shear": 40},
        {"cohesion": 40, "tensile_strength": 0},
    ],
    ids=["shansep", "anisotropic_clay", "given"],
)
def test_every_clay_cracks_alike(soil):
    cracking = CUT.with_settings({"tension_cutoff": True, **ONE_MESH})
    settings = {"materials.soil": {"unit_weight": 20, **soil}, "in_situ": {"without": []}}
    found = run(cracking.with_settings(settings)).at_mean
    assert found == pytest.approx(run(cracking).at_mean, rel=0.004) and found < 0.7 * CUT_FACTOR


def test_a_slope_is_widened_until_its_sides_no_longer_hold_it():
    """A long enough layer slides on its base, at cohesion / (kh x unit weight x depth)."""
    shaken = changed(
        SLOPE,
        materials__soil={"unit_weight": 20, "cohesion": 60},
        loads=[{"type": "seismic", "kh": 0.15}],
        water={"unit_weight": 9.81, "table": [[0, 2], [60, 2]]},
    )
    result = run(shaken)
    assert result.at_mean == pytest.approx(60 / (0.15 * 20 * 20), rel=0.02) and not result.warnings
    confined = run(changed(shaken, geometry__crest_width=20, geometry__toe_width=20))
    assert confined.at_mean > 1.03 * result.at_mean and "side boundary" in confined.warnings[0]


@pytest.mark.parametrize("faces", ["left", "right"])
def test_an_earthquake_takes_the_worse_direction_and_a_helpful_one_is_refused(faces, needs_gmsh):
    ground = np.array([[0, 15], [15, 15], [35, 5], [50, 5]]) * [1 if faces == "right" else -1, 1]
    geometry = {
        "type": "layers",
        "ground": ground.tolist(),
        "base": 0,
        "layers": [{"material": "soil"}],
    }
    study = SLOPE.with_settings(
        {"geometry": geometry, "loads": [{"type": "seismic", "kh": 0.15}], **ONE_MESH}
    )
    outward = study.with_settings({"loads.0.direction": faces})
    assert run(study).at_mean == run(outward).at_mean
    with pytest.raises(rf.InputError, match=r"loads\.0\.direction: .* safer"):
        run(study.with_settings({"loads.0.direction": "left" if faces == "right" else "right"}))
    random = {"loads.0.kh": lognormal(0.15, 0.3), "method": {"type": "form", "refine": False}}
    assert run(study.with_settings(random)).beta == run(outward.with_settings(random)).beta


def test_no_dilation_takes_davis_strength_under_the_limit_solver():
    """Davis's factor is cos(friction) where there is no dilation."""
    block = rf.Study(
        geometry={"type": "block", "width": 1, "height": 2},
        materials={
            "soil": {"unit_weight": 0, "cohesion": 100, "friction_angle": 30, "dilation_angle": 0}
        },
        analysis="block_compression",
    )
    cohesion, friction = 100 * np.cos(np.pi / 6), np.arctan(np.sin(np.pi / 6))
    exact = 2 * cohesion * np.tan(np.pi / 4 + friction / 2)
    assert run(block).at_mean == pytest.approx(exact, rel=0.005)


def test_the_value_at_the_mean_is_that_of_the_conditioned_mean():
    """With an infinite theta, n readings with a noise like the soil's have n times its weight."""
    noise = np.sqrt(np.log1p(0.2**2))
    readings = {"readings": [[2, y, 20] for y in (1, 2, 3)], "relative_error": 0.2}
    study = CUT.with_settings(
        {"materials.soil.cohesion": lognormal(40, 0.2, measurements=readings)}
    )
    study = study.with_settings({"field": {"theta": np.inf}, "method": "deterministic"})
    drawn = study.draw(4000)["cohesion"].mean()
    exact = np.exp((np.log(40) - SD**2 / 2 + 3 * np.log(20)) / 4 + noise**2 / 8)
    assert drawn == pytest.approx(exact, rel=0.02)
    assert run(study).at_mean == pytest.approx(CUT_FACTOR * drawn / 40, rel=0.012)


@pytest.mark.long
def test_a_sample_is_that_which_draw_gives():
    study = changed(SLOPE, soil={"cohesion": lognormal(10, 0.3)}, field={"theta": 10})
    study = study.with_settings(
        {"method": {"type": "monte_carlo", "samples": 3, "target_error": 0.5}}
    )
    replay = run(study).replay(2)
    assert np.array_equal(study.draw(3)["cohesion"][2], replay.properties["cohesion"])
