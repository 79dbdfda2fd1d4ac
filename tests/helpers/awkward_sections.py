"""Seeded synthetic sections with small steps, seams, pinch-outs, lenses and narrow loads."""

from contextlib import contextmanager
from unittest import mock

import numpy as np

import rfemkit as rf
from helpers.studies import lognormal
from rfemkit.mesh import sizing

KINDS = "step", "seam", "pinch_out", "narrow_load", "lens"


def awkward_section(seed):
    """A bank that has the kind of feature that its seed names, and each other kind by chance."""
    random = np.random.default_rng([31, seed])
    kinds = {KINDS[seed % len(KINDS)], *(kind for kind in KINDS if random.random() < 0.25)}
    height, depth = random.uniform(5, 12), random.uniform(4, 9)
    crest = random.uniform(1.5, 2.5) * height
    toe = crest + random.uniform(1.2, 3) * height
    end, top = toe + random.uniform(2, 3) * height, depth + height
    ground = [[0, top], [crest, top], [toe, depth], [end, depth]]
    materials = {"bank": _soil(random, height), "base": _soil(random, 1.3 * height)}
    layers = [{"material": "bank"}, {"material": "base", "top": depth - random.uniform(2.2, 3)}]
    geometry, loads = {"type": "layers", "base": 0, "layers": layers}, []
    if "pinch_out" in kinds:  # a surveyed toe, just past which the bank's soil runs out
        miss, rises = random.uniform(0.02, 0.3), np.sort(random.uniform(0.004, 0.25, 3))[::-1]
        ground[2:3] = [
            [toe - 1.5, depth + 0.5],
            *([toe - k / 2, depth + rises[2 - k]] for k in (2, 1, 0)),
        ]
        ground.insert(-1, [toe + miss, depth])
        layers[1]["top"] = depth
    if "seam" in kinds:
        level, thickness = random.uniform(1, depth - 3.2 + 0.4), random.uniform(0.15, 0.5)
        level = depth + random.uniform(0.15, 0.5) * height if random.random() < 0.4 else level
        dip = random.uniform(-0.3, 0.3)
        seam = [
            {"material": name, "top": [[0, y + dip], [end, y - dip]]}
            for name, y in (
                ("seam", level),
                ("bank" if level > depth else "base", level - thickness),
            )
        ]
        layers[1 if level > depth else 2 : 1 if level > depth else 2] = seam
        weak = {"cohesion": random.choice([0, 2.0]), "friction_angle": random.uniform(12, 20)}
        materials["seam"] = {"unit_weight": 18, **weak}
    if "step" in kinds:
        x, drop = toe + random.uniform(0.7, 1.3) * height, random.uniform(0.8, 2)
        run = drop * random.choice([0, 0.3, 0.7])
        ground[-1:] = [[x, depth], [x + run, depth - drop], [end, depth - drop]]
        corners = [[x - 2 * drop, depth], [x, depth], [x + run, depth - drop]]
        geometry["lenses"] = [
            {"material": "soft", "points": [*corners, [x - 2 * drop, depth - drop]]}
        ]
        materials["soft"] = {"unit_weight": 18, "cohesion": drop * random.uniform(7, 13)}
    if "lens" in kinds:
        x, y = random.uniform(crest, toe - 2), random.uniform(0.3, 0.6)
        shape = [[x - 5, y + 0.2], [x, y], [x + 5, y + 0.2], [x, y + 0.55]]
        geometry.setdefault("lenses", []).append({"material": "peat", "points": shape})
        materials["peat"] = {"unit_weight": 11, "cohesion": random.uniform(8, 20)}
    if "narrow_load" in kinds:
        x, width = crest * random.uniform(0.4, 0.85), random.uniform(0.4, 1.5)
        pressure = random.uniform(2, 5) * max(materials["bank"]["cohesion"], 35)
        loads.append({"type": "surcharge", "x": [x, x + width], "pressure": pressure})
    more = {}
    if random.random() < 0.3:
        table = [[0, depth + 0.4 * height], [toe, depth - 2.1], [end, depth - 2.1]]
        more["water"] = {"unit_weight": 9.81, "table": table}
    return rf.Study(
        geometry=geometry | {"ground": ground},
        materials=materials,
        loads=loads,
        analysis="strength_reduction",
        **more,
    )


def _soil(random, height):
    if random.random() < 0.5:
        return {"unit_weight": 19, "cohesion": height * random.uniform(4.5, 6.5)}
    return {
        "unit_weight": 19,
        "cohesion": random.uniform(4, 12),
        "friction_angle": random.uniform(24, 33),
    }


def with_random_soil(study, theta):
    """Each cohesion is lognormal, and so is each friction angle of a soil that has no other."""
    settings = {"field": {"theta": theta}} if theta else {}
    for name, soil in study.materials.items():
        key, cov = ("cohesion", 0.3) if soil.cohesion > 2 else ("friction_angle", 0.15)
        settings[f"materials.{name}.{key}"] = lognormal(getattr(soil, key), cov)
    return study.with_settings(settings)


@contextmanager
def finer(study, times):
    """The study with all its elements smaller by this factor, at its features and between them."""
    area = study.mesh().areas.sum()
    size = sizing.default_element_size(area, np.ptp(study.mesh().points[:, 1]))
    counts = {
        name: times * getattr(sizing, name)
        for name in ("UP_A_FACE", "ALONG_A_FACE", "UNDER_A_LOAD")
    }
    with mock.patch.multiple(sizing, **counts):
        yield study.with_settings({"geometry.element_size": size / times})
