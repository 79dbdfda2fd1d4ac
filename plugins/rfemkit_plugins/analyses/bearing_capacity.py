"""The bearing capacity of a strip footing, which may slide, tilt and lift off."""

from typing import ClassVar

import numpy as np

from rfemkit.experimental import LoadedGround, held_directions
from rfemkit.fem import Discretisation, Dual, LinkStrength, Mesh, Platen, Values
from rfemkit.plugin import Floats, InputError, Ints, Outcome, Realisation, Site, at
from rfemkit.roles import Linked
from rfemkit_plugins.analyses.collapse import diagnostics
from rfemkit_plugins.analyses.collapse.base import CollapseAnalysis
from rfemkit_plugins.analyses.collapse.load_paths import LoadPath, Pressing, PressingPlaten
from rfemkit_plugins.loads.strips import Footing
from rfemkit_plugins.materials.mohr_coulomb import STEEPEST
from rfemkit_plugins.structures.contact import contact_links

_GRIP = "Give true; or if the structure above holds it in place, give free = false."


class FreeBase(Linked):
    """Its unknowns are its sinking, its turning times its half width, and if rough, its sliding.

    A rough base grips at the steepest friction that a soil may have, so the soil gives first.
    """

    reads_stress = False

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


class PressingFreely(Pressing):
    """The load acts at the base, so that neither an inclination nor an earthquake overturns it."""

    name = "a free footing, but only one with free = false"
    assumptions = ("The footing is free to slide, tilt and lift off. Its load acts at its base.",)

    def __init__(self, site: Site, index: int, footing: Footing) -> None:
        edges, mesh = footing.edges(site.mesh), site.mesh
        super().__init__(np.unique(edges))
        if held_directions(mesh)[self.nodes].any():
            message = "a free footing must be clear of the supports, so it cannot be half of one."
            remedy = "Model the whole footing; or if it is held from tilting, give free = false."
            raise InputError(f"{message} {remedy}", "x")
        if not footing.rough and np.ptp(mesh.points[self.nodes, 1]) > 1e-6 * footing.width:
            raise InputError(f"a smooth free footing slides off sloping ground. {_GRIP}", "rough")
        self._site, self._index, self._base = site, index, FreeBase(mesh, edges, footing.rough)
        self.bodies = [self._base]

    def unit_load(self, body: Discretisation, realisation: Realisation) -> Floats:
        base, own, zero = self._base, realisation.loads[self._index], np.zeros(1)
        sideways = np.tan(np.radians(own.get("inclination", zero)[0])) + shaking(
            self._site, realisation
        )
        if sideways and base.unknowns == 2:
            message = f"a smooth free footing slides in any earthquake. {_GRIP}"
            raise InputError(message, "loads", self._index, "rough")
        x = body.mesh.points[self.nodes, 0].min() + base.half_width + own.get("eccentricity", zero)
        level = np.interp(
            x, *body.mesh.points[self.nodes][body.mesh.points[self.nodes, 0].argsort()].T
        )
        work = base.motions(np.column_stack([x, level]))[0] @ [sideways, -1]
        assert body.links is not None
        load = np.zeros(body.size)
        load[body.links.own_equations[-base.unknowns :]] = 2 * base.half_width * work
        return load

    def own_work(
        self, body: Discretisation, loaded: LoadedGround, dual: Dual, changed: Realisation
    ) -> float:
        return self.ordinary_value(body, loaded) * float(dual.live @ self.unit_load(body, changed))

    def warnings(self, mean: Realisation, at_mean: Outcome) -> list[str]:
        return diagnostics.coarse_footing(self._site.mesh, self.nodes)


def shaking(site: Site, realisation: Realisation) -> float:
    """The force to the right that the loads put on anything that has weight, over that weight."""
    pairs = zip(site.loads, realisation.loads, strict=True)
    return sum(load.acceleration(values)[0] for load, values in pairs)


class BearingCapacity(CollapseAnalysis):
    """The mean vertical pressure under the study's footing at collapse. Other loads stay as given.

    Parameters
    ----------
    solver
        It is `limit` by default.
    threshold
        The pressure that it must carry. With neither this nor `safety_factor`, there is no pf.
    safety_factor
        Sets the threshold instead, to the value at mean properties divided by this.
    skin
        Cohesion added near the ground, to look past shallow slides.
    within
        The least and greatest x, or a polygon, outside which the ground does not fail.
    model_factor
        Multiplies the quantity, for the error of the model itself. It may be random.
    count_slivers
        If true, a slide of any size is a failure. By default one that is far smaller than anything
        drawn is set aside, and reported.
    """

    quantity: ClassVar[str] = "bearing_capacity"
    vary = "platen"

    def platen(self, site: Site) -> Platen:
        index, footing = _footing_of(site)
        with at("loads", index):
            return footing.platen(site.mesh)

    def load_path(self, site: Site) -> LoadPath:
        if not any(isinstance(load, Footing) and load.free for load in site.loads):
            return _PressingPropped(self.platen(site), site)
        index, footing = _footing_of(site)
        with at("loads", index):
            return PressingFreely(site, index, footing)


def _footing_of(site: Site) -> tuple[int, Footing]:
    footings = [(i, load) for i, load in enumerate(site.loads) if isinstance(load, Footing)]
    if len(footings) != 1:
        message = f"bearing_capacity needs exactly one footing, and there are {len(footings)}."
        raise InputError(message, "loads")
    return footings[0]


class _PressingPropped(PressingPlaten):
    assumptions = (
        "The footing moves straight down: it cannot tilt or slide, as a free one might.",
    )
