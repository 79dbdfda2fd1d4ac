"""The bearing capacity of a strip footing, which may slide, tilt and lift off."""

from typing import ClassVar

import numpy as np

from rfemkit.experimental import LoadedGround, held_directions
from rfemkit.fem import Discretisation, Dual, LinkStrength, Mesh, Values
from rfemkit.plugin import Floats, InputError, Ints, Notice, Realisation, Site, at
from rfemkit.roles import Linked
from rfemkit_plugins.analyses.collapse.base import CollapseAnalysis
from rfemkit_plugins.analyses.collapse.load_paths import (
    LoadPath,
    PressingFooting,
    PressingPlaten,
)
from rfemkit_plugins.loads.strips import Footing
from rfemkit_plugins.materials.mohr_coulomb import STEEPEST
from rfemkit_plugins.structures.contact import contact_links

_GRIP = "Give true; or if the structure above holds it in place, give free = false."
_FREE = Notice(
    "free_footing", "The footing is free to slide, tilt and lift off. Its load acts at its base."
)
_PROPPED = Notice(
    "propped_footing",
    "The footing moves straight down: it cannot tilt or slide, as a free one might.",
)


class _FreeBase(Linked):
    """A rigid base. Its unknowns are settlement, rotation x half width, and if rough, sliding.

    A rough base grips at the steepest friction that a soil may have, so the soil gives first.
    """

    def __init__(self, mesh: Mesh, edges: Ints, rough: bool) -> None:
        ends = mesh.points[edges.ravel()]
        self.half_width, self.unknowns = np.ptp(ends[:, 0]) / 2, 3 if rough else 2
        self._centre = (ends.min(0) + ends.max(0)) / 2
        self.links = {"contact": contact_links(mesh, edges, self.motions, rough)[0]}

    def motions(self, points: Floats) -> Floats:
        (x, y), one = ((points - self._centre) / self.half_width).T, np.ones(len(points))
        return np.array([[0 * x, -one], [-y, x], [one, 0 * x]][: self.unknowns]).transpose(2, 0, 1)

    def strength(self, limit: str, values: Values) -> LinkStrength:
        return LinkStrength(-np.inf, 0.0, np.tan(np.radians(STEEPEST)) if self.unknowns == 3 else 1)


class _PressingFreely(PressingFooting):
    """Loads a free footing at its base, so that no inclination or earthquake overturns it."""

    name = "a free footing, but only one with free = false"
    assumptions = (_FREE,)

    def __init__(self, site: Site, index: int, footing: Footing) -> None:
        edges, mesh = footing.edges(site.mesh), site.mesh
        super().__init__(np.unique(edges))
        if held_directions(mesh)[self.nodes].any():
            message = "a free footing must be clear of the supports, so it cannot be half of one."
            remedy = "Model the whole footing; or if it is held from tilting, give free = false."
            raise InputError(f"{message} {remedy}", "x")
        if not footing.rough and np.ptp(mesh.points[self.nodes, 1]) > 1e-6 * footing.width:
            raise InputError(f"a smooth free footing slides off sloping ground. {_GRIP}", "rough")
        self._site, self._index, self._base = site, index, _FreeBase(mesh, edges, footing.rough)
        self.bodies = [self._base]

    def unit_load(self, body: Discretisation, realisation: Realisation) -> Floats:
        base, own, zero = self._base, realisation.loads[self._index], np.zeros(1)
        loads = zip(self._site.loads, realisation.loads, strict=True)
        shaking = sum(load.acceleration(values)[0] for load, values in loads)
        sideways = np.tan(np.radians(own.get("inclination", zero)[0])) + shaking
        if sideways and base.unknowns == 2:
            message = f"a smooth free footing slides in any earthquake. {_GRIP}"
            raise InputError(message, "loads", self._index, "rough")
        points = body.mesh.points[self.nodes]
        x = points[:, 0].min() + base.half_width + own.get("eccentricity", zero)
        level = np.interp(x, *points[points[:, 0].argsort()].T)
        work = base.motions(np.column_stack([x, level]))[0] @ [sideways, -1]
        assert body.links is not None
        load = np.zeros(body.size)
        load[body.links.own_equations[-base.unknowns :]] = 2 * base.half_width * work
        return load

    def own_work(
        self, body: Discretisation, loaded: LoadedGround, dual: Dual, changed: Realisation
    ) -> float:
        return self.ordinary_value(body, loaded) * float(dual.live @ self.unit_load(body, changed))


class BearingCapacity(CollapseAnalysis):
    """The mean vertical pressure under the study's footing at collapse. Other loads stay as given.

    Its keys, such as `threshold`, `solver` and `within`, are described on `CollapseAnalysis`.
    """

    quantity: ClassVar[str] = "bearing_capacity"
    takes_footing = True

    def load_path(self, site: Site) -> LoadPath:
        footings = [(i, load) for i, load in enumerate(site.loads) if isinstance(load, Footing)]
        if len(footings) != 1:
            message = f"bearing_capacity needs exactly one footing, and there are {len(footings)}."
            raise InputError(message, "loads")
        ((index, footing),) = footings
        with at("loads", index):
            if footing.free:
                return _PressingFreely(site, index, footing)
            return PressingPlaten(footing.platen(site.mesh), [_PROPPED])
