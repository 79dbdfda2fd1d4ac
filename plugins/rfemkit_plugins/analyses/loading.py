"""A realisation's loads as force vectors."""

from typing import NamedTuple

import numpy as np

from rfemkit.fem import Discretisation
from rfemkit.plugin import Floats, Realisation, Site, at


class Forces(NamedTuple):
    gravity: Floats  # weight, water and whatever else grows with gravity
    applied: Floats


class Loading:
    def __init__(self, site: Site, body: Discretisation) -> None:
        self._site, self._body = site, body

    def forces(self, realisation: Realisation) -> Forces:
        body, ground = self._body, realisation.ground
        gravity = body.body_force(-ground.values("unit_weight"), axis=1)
        applied = np.zeros(body.size)
        for index, load in enumerate(self._site.loads):
            with at("loads", index):
                force = load.force(body, ground, realisation.loads[index])
            (gravity if load.grows_with_gravity else applied)[:] += force
        return Forces(gravity, applied)
