"""Small solids that many tests start from."""

import numpy as np

import rfemkit as rf
from helpers.studies import ONE_SOLVE, changed, lognormal, monte_carlo


def bank(**settings):
    """A clay slope between abutments, in a few dozen elements. Keywords are as for `slope`."""
    section = {"height": 10, "gradient": 1, "depth_ratio": 1.5, "crest_width": 15, "toe_width": 10}
    study = rf.Study(
        geometry={"type": "slope", **section, "element_size": 5, "length": 12},
        materials={"soil": {"unit_weight": 20, "cohesion": 40}},
        analysis="strength_reduction",
        method=ONE_SOLVE,
    )
    return changed(study, **settings)


def random_solid(seed):
    """One realisation of a slope with friction, water and loads, in any units."""
    random = np.random.default_rng(seed)
    metre, kilopascal = 10 ** random.uniform(-2, 2), 10 ** random.uniform(-3, 4)
    weight, angle = kilopascal / metre, random.uniform(15, 70)
    length, cov = random.uniform(5, 40) * metre, random.uniform(0.05, 0.6)
    toe = (15 + 10 / np.tan(np.radians(angle))) * metre
    table = [[0, random.uniform(5, 13) * metre], [toe, 4 * metre], [toe + 10 * metre, 4 * metre]]
    near, far = np.sort(random.uniform(0, length, 2))
    loads = [
        {
            "type": "surcharge",
            "x": [random.uniform(0, 8) * metre, random.uniform(10, 15) * metre],
            "z": [near / 2, (far + length) / 2],
            "pressure": random.uniform(0, 60) * kilopascal,
        },
        {"type": "seismic", "kh": random.uniform(0, 0.2)},
    ]
    return rf.Study(
        geometry={
            "type": "slope",
            "height": 10 * metre,
            "angle": angle,
            "depth_ratio": 1.5,
            "crest_width": 15 * metre,
            "toe_width": 10 * metre,
            "element_size": max(random.uniform(3, 5) * metre, length / 8),
            "length": length,
            "ends": [str(end) for end in random.choice(["fixed", "smooth"], 2)],
        },
        materials={
            "soil": {
                "unit_weight": 20 * weight,
                "cohesion": lognormal(10 ** random.uniform(0, 1.8) * kilopascal, cov),
                "tan_friction": lognormal(np.tan(np.radians(random.uniform(5, 40))), cov / 2),
            }
        },
        water={"table": table, "unit_weight": 9.81 * weight},
        loads=loads[: random.integers(1, 3)],
        field={"theta": list(metre * 10 ** random.uniform(0.5, 1.7, 3))},
        analysis="gravity_increase" if random.random() < 0.25 else "strength_reduction",
        method=monte_carlo(1) | {"seed": seed},
        tension_cutoff=bool(random.random() < 0.7),
    )
