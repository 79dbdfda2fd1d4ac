"""The limit solver must not give up, and must not care about units, datum or handedness."""

import numpy as np
import pytest

import rfemkit as rf
from helpers.studies import ONE_SOLVE, monte_carlo, run


def seeds(quick, long):
    return [*range(quick), *(pytest.param(s, marks=pytest.mark.long) for s in range(quick, long))]


def random_slope(seed, **solver):
    random = np.random.default_rng(seed)
    length, stress = 10 ** random.uniform(-3, 3), 10 ** random.uniform(-4, 6)
    spread = {
        "distribution": str(random.choice(["lognormal", "lognormal", "normal"])),
        "cov": random.uniform(0, 1.5),
    }
    cohesion = stress * random.choice([0, 1, 1, 1, 1]) * 10 ** random.uniform(-0.5, 2)
    friction = random.choice([0, 1, 1, 1]) * random.uniform(0, 45)
    soil = {
        "unit_weight": 20 * stress / length,
        "cohesion": {"mean": cohesion, **spread},
        "tan_friction": {"mean": np.tan(np.radians(friction)), **spread},
    }
    if random.random() < 0.15:
        soil["tensile_strength"] = random.choice([0, 0.2]) * cohesion
    return rf.Study(
        geometry={
            "type": "slope",
            "height": 10 * length,
            "angle": random.uniform(10, 80),
            "crest_width": 20 * length,
            "toe_width": 20 * length,
            "depth_ratio": random.choice([1, 1.3, 2]),
            "element_size": random.uniform(1.2, 2.5) * length,
        },
        materials={"soil": soil},
        field={"theta": length * 10 ** random.uniform(0, 2)},
        analysis={
            "type": "gravity_increase" if random.random() < 0.25 else "strength_reduction",
            "solver": {"type": "limit", **solver},
            "count_slivers": True,
        },
        method=monte_carlo(1) | {"seed": seed},
        tension_cutoff=False,
    )


@pytest.mark.parametrize("seed", seeds(12, 600))
def test_random_slopes_are_resolved_to_within_the_tolerance(seed):
    study = random_slope(seed)
    result, tight = run(study), run(random_slope(seed, tolerance=2e-4))
    assert result.unresolved == 0 and result.at_mean is not None
    assert result.values == pytest.approx(tight.values, rel=0.002)
    assert result.at_mean == pytest.approx(tight.at_mean, rel=0.002)
    verdict = run(study.with_settings({"method.only_pf": True}))
    assert verdict.unresolved == 0
    assert verdict.pf == result.pf or result.values[0] == pytest.approx(1, abs=0.002)


def random_section(seed, mirror=1, offset=(0.0, 0.0), length=1.0, stress=1.0):
    """Three layers with tilted contacts, under water, a surcharge and an earthquake."""
    random = np.random.default_rng([1, seed])
    toe = 20 + 12 / np.tan(np.radians(random.uniform(15, 70)))
    end = toe + 15

    def place(points):
        return ((np.array(points, float) * [mirror, 1] + offset) * length).tolist()

    def face(y):
        return [20 + (toe - 20) * (20 - y) / 12, y]

    above, below = sorted(random.uniform(10, 18, 2)), random.uniform(2, 6, 2)
    outlines = [
        [[0, 0], [end, 0], [end, below[0]], [0, below[1]]],
        [[0, below[1]], [end, below[0]], [end, 8], [toe, 8], face(above[0]), [0, above[1]]],
        [[0, above[1]], face(above[0]), [20, 20], [0, 20]],
    ]
    materials = {}
    for name in "abc":
        rock = 1000 if random.random() < 0.2 else 1
        cohesion = stress * rock * random.choice([0, 1, 1, 1, 1, 1]) * random.uniform(3, 60)
        materials[name] = {
            "unit_weight": random.uniform(16, 22) * stress / length,
            "cohesion": {"distribution": "lognormal", "mean": cohesion, "cov": 0.3},
            "friction_angle": random.choice([0, 1, 1]) * random.uniform(10, 40) if cohesion else 33,
        }
        if random.random() < 0.1:
            materials[name]["tensile_strength"] = 0
        if random.random() < 0.1:
            materials[name]["pore_pressure_ratio"] = random.uniform(0, 0.4)
    pond = random.uniform(4, 14)
    table = [[0, random.uniform(pond, 18)], [face(max(pond, 8))[0], pond], [end, pond]]
    strip = [x for x, _ in place([[random.uniform(2, 10), 0], [random.uniform(12, 19.5), 0]])]
    return rf.Study(
        geometry={
            "type": "section",
            "element_size": random.uniform(1.3, 2) * length,
            "regions": [
                {"material": m, "points": place(p)} for m, p in zip("abc", outlines, strict=True)
            ],
        },
        materials=materials,
        water={"table": place(table), "unit_weight": 9.81 * stress / length},
        loads=[
            {"type": "surcharge", "x": strip, "pressure": random.uniform(0, 80) * stress},
            {
                "type": "seismic",
                "kh": random.uniform(0, 0.3),
                "direction": "right" if mirror > 0 else "left",
            },
        ],
        analysis={"type": "strength_reduction", "count_slivers": True},
        bound_pore_pressure=False,
        method=monte_carlo(1) | {"seed": seed},
        tension_cutoff=False,
    )


@pytest.mark.parametrize("seed", seeds(4, 300))
def test_random_sections_are_resolved(seed):
    result = run(random_section(seed))
    assert result.unresolved == 0 and result.at_mean is not None


@pytest.mark.parametrize("seed", seeds(1, 30))
@pytest.mark.parametrize(
    "change",
    [{"mirror": -1}, {"offset": (512_345.6, 7890.1)}, {"length": 3.28, "stress": 20.9e3}],
    ids=str,
)
def test_mirroring_moving_and_units_leave_the_factor(seed, change):
    plain, other = (
        run(random_section(seed, **c).with_settings({"method": ONE_SOLVE})) for c in ({}, change)
    )
    assert other.at_mean == pytest.approx(plain.at_mean, rel=0.015)
