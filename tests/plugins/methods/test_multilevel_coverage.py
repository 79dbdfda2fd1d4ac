"""How often multilevel's 95% intervals hold the truth."""

import numpy as np
import pytest
from scipy.stats import norm

from helpers.awkward_sections import awkward_section, finer, with_random_soil
from helpers.studies import TWO_SLIDES, changed, lognormal, multilevel, normal, run, slope

pytestmark = pytest.mark.long

COARSE_SLOPE = slope(2.5, soil={"cohesion": lognormal(50, 0.36)}, field={"theta": 10})


def count_held(study, truth, seeds, **options):
    results = [run(changed(study, method=multilevel(seed=s, **options))) for s in range(seeds)]
    held = sum(one.pf_interval[0] <= truth <= one.pf_interval[1] for one in results)
    ratios = np.array([one.pf / truth for one in results])
    solves = np.mean([one.solves for one in results])
    print(
        f"{held} of {seeds}; pf over the truth {ratios.mean():.3f}, sd {ratios.std():.3f}; "
        f"{solves:.0f} solves"
    )
    return held


def test_on_a_coarse_slope():
    """monte_carlo, with seed = 1, counted 1,834 failures in 150,000."""
    assert count_held(COARSE_SLOPE, 1834 / 150_000, 100, refine=False) >= 88


def test_on_two_competing_slides(needs_gmsh):
    """importance_sampling, with seed = 1 and a target_error of 0.012, gave 6.615e-3.

    monte_carlo counted 1,278 in 200,000, which agrees. But its error of 2.8% is too near that of
    the intervals themselves to test them with.
    """
    assert count_held(TWO_SLIDES, 6.615e-3, 100, refine=False) >= 88


def test_with_refinement_in_a_vertical_cut():
    """Martin (2011) gives 3.776 for its stability number."""
    geometry = {"type": "slope", "height": 6, "gradient": 0, "depth_ratio": 1, "element_size": 1}
    study = slope(geometry=geometry, soil={"cohesion": lognormal(60, 0.2)})
    sd = np.sqrt(np.log1p(0.2**2))
    assert count_held(study, norm.cdf(sd / 2 - np.log(3.776 * 60 / 120) / sd), 20) >= 17


def test_a_layered_wet_section_from_two_meshes(needs_gmsh):
    regions = [
        {"material": "fill", "points": [[0, 8], [34, 8], [20, 15], [0, 15]]},
        {"material": "clay", "points": [[0, 5], [56, 5], [56, 8], [0, 8]]},
        {"material": "sand", "points": [[0, 0], [56, 0], [56, 5], [0, 5]]},
    ]
    study = slope(
        geometry={"type": "section", "element_size": 2, "regions": regions},
        materials={
            "fill": {
                "unit_weight": 20,
                "cohesion": lognormal(8, 0.3),
                "friction_angle": normal(30, 2.5),
            },
            "clay": {"unit_weight": 17, "cohesion": lognormal(38, 0.25)},
            "sand": {"unit_weight": 20, "cohesion": 1, "friction_angle": 35},
        },
        water={"table": [[0, 11], [34, 8], [56, 8]], "unit_weight": 9.81, "shift": normal(0, 0.3)},
        field={"theta": [25, 3]},
        method=multilevel(),
    )
    coarse, fine = (run(changed(study, geometry__element_size=size)) for size in (2, 1))
    for one in coarse, fine:
        print(one.pf, one.pf_interval, one.levels)
    assert (
        coarse.pf_interval[0] < fine.pf_interval[1] and fine.pf_interval[0] < coarse.pf_interval[1]
    )
    assert coarse.levels[0]["pf"] < coarse.pf_interval[0] / 1.5


def test_on_awkward_sections_against_a_finer_start_and_a_tighter_target(needs_gmsh):
    """The first five sections have one of each kind of feature. Three of them have fields."""
    held = 0
    for seed, theta in enumerate([[30, 4], None, [30, 4], [30, 4], None]):
        study = with_random_soil(awkward_section(seed), theta)
        study = study.with_settings({"analysis.safety_factor": 1.4})
        with finer(study, 1.7) as fine:
            reference = run(fine.with_settings({"method": {"seed": 100, "target_error": 0.04}}))
        print(seed, reference.elements, reference.pf, reference.pf_interval, flush=True)
        results = [run(study.with_settings({"method.seed": one})) for one in range(10)]
        own = sum(one.pf_interval[0] <= reference.pf <= one.pf_interval[1] for one in results)
        ratio = np.mean([one.pf / reference.pf for one in results])
        width = np.median([one.pf_interval[1] / one.pf_interval[0] for one in results])
        print(
            f"  {own} of 10 on {results[0].elements}; ratio {ratio:.3f}, ends {width:.2f}",
            flush=True,
        )
        held += own
    assert held >= 45
