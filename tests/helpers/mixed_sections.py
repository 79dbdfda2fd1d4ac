"""Seeded slopes that mix every material and member with water and loads."""

from functools import cache

import numpy as np

import rfemkit as rf
from helpers.studies import CLASSICAL, lognormal
from rfemkit.evaluation.study_model import model_of
from rfemkit.plugin import Draw, Request

SHAPES = 10
BASE, TOP = 6, 16


def _shape(number):
    """The x of the toe and of the crest, and three layers under a face that looks left."""
    random = np.random.default_rng(number)
    toe, crest = 12, 12 + round(10 / np.tan(np.radians(random.uniform(22, 80))), 1)
    end, middle = crest + 20, [(toe + crest) / 2, 11]
    back = [end, round(random.uniform(8, 14), 1)]
    layers = [
        [[0, 0], [end, 0], [end, BASE], [toe, BASE], [0, BASE]],
        [[toe, BASE], [end, BASE], back, middle],
        [middle, back, [end, TOP], [crest, TOP]],
    ]
    return toe, crest, layers


def _material(random):
    def spread(low, high):
        return lognormal(random.uniform(low, high), random.choice([0.1, 0.3, 0.5]))

    joint = {"dip": random.uniform(-80, 80), "cohesion": spread(2, 20), "friction_angle": 22}
    cutoff = {"tensile_strength": 0} if random.random() < 0.4 else {}
    choices = [
        {"cohesion": spread(3, 30), "friction_angle": random.uniform(15, 38), **cutoff},
        {"cohesion": spread(30, 200), "friction_angle": 35, "joints": [joint]},
        {"type": "shansep", "ratio": spread(0.2, 0.35), "pop": random.uniform(0, 200)},
        {
            "type": "anisotropic_clay",
            "compression": spread(40, 90),
            "extension": spread(15, 40),
            "shear": spread(25, 60),
        },
        {
            "type": "hoek_brown",
            "intact_strength": spread(1e3, 5e4),
            "gsi": random.uniform(8, 50),
            "mi": random.uniform(4, 25),
            "disturbance": random.choice([0, 0.7]),
        },
        {
            "type": "power_law",
            "coefficient": spread(1.2, 3),
            "exponent": random.uniform(0.55, 0.95),
            "shift": random.choice([0, 5]),
        },
    ]
    return {"unit_weight": random.uniform(17, 24), **choices[random.integers(len(choices))]}


def _member(random, toe, crest):
    def on_face(y):
        return np.array([toe + (crest - toe) * (y - BASE) / 10, y])

    head, length = on_face(random.uniform(13, 15.5)), random.uniform(5, 16)
    bar = {
        "type": "reinforcement",
        "points": [
            head.tolist(),
            (head + length * np.array([1, -random.uniform(0, 0.4)])).tolist(),
        ],
        "strength": lognormal(10 ** random.uniform(1, 3), 0.1),
        "reduced": bool(random.random() < 0.7),
    }
    row = {"count": int(random.integers(2, 6)), "step": (on_face(9) - on_face(10.5)).tolist()}
    top = on_face(random.uniform(BASE, TOP))
    pile = {
        "type": "pile",
        "points": [top.tolist(), [top[0] + random.uniform(-1, 1), random.uniform(0.5, 4)]],
        "moment": lognormal(10 ** random.uniform(1.5, 3.5), 0.1),
        "head": str(random.choice(["free", "unrotated", "propped"])),
    }
    choices = [
        bar | row | {"bond": lognormal(random.uniform(5, 60), 0.3), "plate": 80, "facing": True},
        bar | row | {"bond_ratio": random.uniform(0.3, 1.2)},
        bar | {"bond": 100, "free_length": 0.6 * length, "plate": 500, "plate_width": 1},
        bar | {"bond": np.inf},
        pile,
        pile | {"spacing": 2.5, "diameter": 0.8, "limiting_pressure": 100, "pressure_ratio": 5},
    ]
    return choices[random.integers(len(choices))]


def mixed_section(seed):
    """A study with two structures, the second of which may be left out."""
    (toe, crest, layers), random = _shape(seed % SHAPES), np.random.default_rng([seed, 2])
    level = random.uniform(2, 8)
    table = [[0, level], [toe, level], [crest + 20, level + random.uniform(0, 6)]]
    loads = [
        {"type": "surcharge", "x": [crest + 2, crest + 9], "pressure": 15, "horizontal": -2},
        {"type": "seismic", "kh": random.uniform(0, 0.15), "direction": "left"},
        {"type": "line_load", "point": [crest + 3, TOP], "width": 2, "vertical": 40},
    ]
    return rf.Study(
        geometry={
            "type": "section",
            "element_size": 1.5,
            "regions": [{"material": f"zone {i}", "points": one} for i, one in enumerate(layers)],
        },
        materials={f"zone {index}": _material(random) for index in range(len(layers))},
        field={"type": "cholesky", "theta": [15, 3]},
        water={"type": "table", "table": table, "unit_weight": 9.81}
        if random.random() < 0.6
        else None,
        loads=[load for load in loads if random.random() < 0.4],
        structures=[_member(random, toe, crest) for _ in range(2)],
        analysis="gravity_increase" if random.random() < 0.15 else "strength_reduction",
        **CLASSICAL,
    )


@cache
def _mesh(shape):
    return mixed_section(shape).with_settings({"loads": []}).mesh()


def outcomes_as_members_are_added(seed):
    """The same ground with no structure, with one, and with two."""
    study, found = mixed_section(seed), []
    for count in range(3):
        own = study.with_settings({"structures": list(study.structures[:count])})
        found += model_of(own, mesh=_mesh(seed % SHAPES)).solve([Draw(seed, 0)], Request())
    return found
