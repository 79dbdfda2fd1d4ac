"""The bearing capacity of a strip footing or a pad, which may slide, tilt and lift off."""

from typing import ClassVar

import numpy as np

from rfemkit.experimental import LoadedGround, Solid, held_axes, held_directions
from rfemkit.fem import Discretisation, Dual, LinkStrength, Mesh, Values
from rfemkit.plugin import Floats, InputError, Ints, Notice, Realisation, Site, at
from rfemkit.roles import Linked
from rfemkit_plugins.analyses.collapse.base import CollapseAnalysis
from rfemkit_plugins.analyses.collapse.load_paths import (
    LoadPath,
    PressingFooting,
    PressingPlaten,
)
from rfemkit_plugins.loads.patches import plan_area
from rfemkit_plugins.loads.strips import Footing
from rfemkit_plugins.materials.mohr_coulomb import STEEPEST
from rfemkit_plugins.structures.contact import contact_links, contact_links_in_solid

_GRIP = "Give true; or if the structure above holds it in place, give free = false."
_FREE = Notice(
    "free_footing", "The footing is free to slide, tilt and lift off. Its load acts at its base."
)
_PROPPED = Notice(
    "propped_footing",
    "The footing moves straight down: it cannot tilt or slide, as a free one might.",
)


class _FreeBase(Linked):
    """A rigid base that may settle and tilt. A rough one may slide, and in a solid twist.

    Its unknowns are its velocity along some axes, and its rotation about some x its half width. A
    rough base grips at the steepest friction that a soil may have, so the soil gives first.
    """

    def __init__(self, mesh: Mesh | Solid, footing: Footing) -> None:
        self._is_rough, self._dim = footing.rough, mesh.dim
        if isinstance(mesh, Solid):
            faces = footing.faces(mesh)
            self._place(mesh.points, mesh.face_nodes(faces)[1])
            self.area = plan_area(mesh, faces)
            links = contact_links_in_solid(mesh, faces, self.motions, footing.rough)
        else:
            edges = footing.edges(mesh)
            self._place(mesh.points, edges)
            self.area = 2 * float(self._half_width)
            links = contact_links(mesh, edges, self.motions, footing.rough)[0]
        self.links, self.unknowns = {"contact": links}, links.unknowns.shape[1]

    def _place(self, points: Floats, nodes: Ints) -> None:
        self.nodes = np.unique(nodes)
        self._points = own = points[self.nodes]
        self._half_width, self._centre = np.ptp(own[:, 0]) / 2, (own.min(0) + own.max(0)) / 2

    def motions(self, points: Floats) -> Floats:
        """The velocity at some `points` for a unit of each unknown: (point, unknown, axis)."""
        offsets, one = ((points - self._centre) / self._half_width).T, np.ones(len(points))
        (x, y, z), zero = [*offsets, 0 * one][:3], 0 * one
        found = [[zero, -one, zero], [-y, x, zero]] + [[one, zero, zero]] * self._is_rough
        if self._dim == 3:
            found += [[zero, -z, y]] + [[zero, zero, one], [z, zero, -x]] * self._is_rough
        return np.array(found)[:, : self._dim].transpose(2, 0, 1)

    def loaded_point(self, eccentricity: float) -> Floats:
        """The point of its underside that is this far to the right of its centre."""
        point, along = self._centre.copy(), self._points[self._points[:, 0].argsort(), :2]
        point[0] += eccentricity
        point[1] = np.interp(point[0], *along.T)
        return point

    def strength(self, limit: str, values: Values) -> LinkStrength:
        return LinkStrength(-np.inf, 0.0, np.tan(np.radians(STEEPEST)) if self._is_rough else 1)


def _touches_a_support(mesh: Mesh | Solid, nodes: Ints) -> bool:
    """A footing that runs the whole length may touch two smooth ends, as a plane one does."""
    if not isinstance(mesh, Solid):
        return bool(held_directions(mesh)[nodes].any())
    held, z = held_axes(mesh)[1][nodes], mesh.points[:, 2]
    is_strip = mesh.section is not None and np.ptp(z[nodes]) > (1 - 1e-6) * np.ptp(z)
    return bool(held[:, : 2 if is_strip else 3].any())


class _PressingFreely(PressingFooting):
    """Loads a free footing at its base, so that no inclination or earthquake overturns it."""

    name = "a free footing, but only one with free = false"
    assumptions = (_FREE,)

    def __init__(self, site: Site, index: int, footing: Footing) -> None:
        mesh, self._is_rough = site.mesh, footing.rough
        self._site, self._index, self._base = site, index, _FreeBase(mesh, footing)
        super().__init__(self._base.nodes)
        if _touches_a_support(mesh, self.nodes):
            message = "a free footing must be clear of the supports, so it cannot be half of one."
            remedy = "Model the whole footing; or if it is held from tilting, give free = false."
            if mesh.dim == 3 and footing.z is None:
                message, remedy = "it runs into a support.", 'Give its z, or use ends = "smooth".'
            raise InputError(f"{message} {remedy}", "x")
        if not footing.rough and np.ptp(mesh.points[self.nodes, 1]) > 1e-6 * footing.width:
            raise InputError(f"a smooth free footing slides off sloping ground. {_GRIP}", "rough")
        self.bodies = [self._base]

    def unit_load(self, body: Discretisation, realisation: Realisation) -> Floats:
        base, own, zero = self._base, realisation.loads[self._index], np.zeros(1)
        loads = zip(self._site.loads, realisation.loads, strict=True)
        shaking = sum(load.acceleration(values)[0] for load, values in loads)
        sideways = np.tan(np.radians(own.get("inclination", zero)[0])) + shaking
        if sideways and not self._is_rough:
            message = f"a smooth free footing slides in any earthquake. {_GRIP}"
            raise InputError(message, "loads", self._index, "rough")
        point = base.loaded_point(own.get("eccentricity", zero)[0])
        work = base.motions(point[None])[0, :, :2] @ [sideways, -1]
        assert body.links is not None
        load = np.zeros(body.size)
        load[body.links.own_equations[-base.unknowns :]] = base.area * work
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
