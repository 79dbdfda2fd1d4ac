"""A footing that may slide, tilt and lift off."""

import numpy as np

from rfemkit.fem import Discretisation, Dual, LinkStrength, Mesh, Values, held_directions
from rfemkit.plugin import Floats, InputError, Ints, LoadedGround, Outcome, Realisation, Site
from rfemkit_plugins.analyses import reviews
from rfemkit_plugins.analyses.drives import Pressing
from rfemkit_plugins.loads.footing import Footing
from rfemkit_plugins.materials.joints import STEEPEST
from rfemkit_plugins.structures.contact import contact_links

_GRIP = "Give true; or if the structure above holds it in place, give free = false."


class FreeBase:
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
        return reviews.coarse_footing(self._site.mesh, self.nodes)


def shaking(site: Site, realisation: Realisation) -> float:
    """The force to the right that the loads put on anything that has weight, over that weight."""
    pairs = zip(site.loads, realisation.loads, strict=True)
    return sum(load.acceleration(values)[0] for load, values in pairs)
