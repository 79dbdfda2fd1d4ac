"""A solid's water, which is that of its section all along it."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from rfemkit.contracts.property_groups import material_elements
from rfemkit.contracts.site import Site, Water
from rfemkit.contracts.water import OUTSIDE, PreparedWater, Probes
from rfemkit.core.arrays import Floats, Ints
from rfemkit.core.errors import InputError
from rfemkit.core.roles import with_defaults
from rfemkit.mechanics.member_rows import section_site
from rfemkit.mesh.plane import Mesh
from rfemkit.mesh.polygons import locator
from rfemkit.mesh.refinement import halved
from rfemkit.mesh.solid import Solid, require_prismatic

COLUMNS = 64  # in the outline that stands for the section of a solid that has none
AT_ONCE = 20_000


class WaterSection:
    """The water `prepared` on a plane `mesh`, each of whose elements has the soil of its `sources`.

    A flow is solved on a section that is halved as often as the solid was. Any other water keeps
    the first section. So pressure can jump only between elements of the unrefined solid.
    """

    prepared: PreparedWater
    mesh: Mesh
    sources: Ints

    def __init__(self, water: Water, site: Site) -> None:
        solid = site.mesh
        assert isinstance(solid, Solid)
        if not _is_a_table(water):
            require_prismatic(solid, "any water but one table")
        own = section_site(site, 0) if solid.section else _outline_site(water, site, solid)
        self.prepared, first = water.prepare_pressure(own), own.mesh
        anchors = solid.refinement.anchors if solid.refinement else solid.centroids
        self._centres: Floats = first.centroids
        self._roots: Ints = np.arange(len(first))
        self._own_roots: Ints = locator(first.polygons)(anchors[:, :2])
        if self.prepared.soil_properties and solid.refinement:
            self._roots = halved(first, solid.section_halvings)[1]
            own = section_site(site)
            self.prepared = water.prepare_pressure(own)
        self.mesh, self.sources = own.mesh, np.zeros(len(own.mesh), int)
        if self.prepared.soil_properties:
            self._find_sources(site, own)
        self._known: WeakKeyDictionary[Probes, tuple[Probes, Ints]] = WeakKeyDictionary()

    def _find_sources(self, site: Site, section: Site) -> None:
        from scipy.spatial import KDTree  # slow to import, and seldom needed

        for name, elements in material_elements(site).items():
            own = material_elements(section)[name]
            nearest = KDTree(site.mesh.centroids[elements, :2]).query(self.mesh.centroids[own])[1]
            self.sources[own] = elements[nearest]

    def to_solid(self, derivatives: Floats) -> Floats:
        """From derivatives by the soil of each of the section's elements, those by the solid's."""
        return np.bincount(self.sources, derivatives, len(self._own_roots)).astype(float)

    def probes_for(self, probes: Probes) -> tuple[Probes, Ints]:
        """The distinct probes in the section, and the place among them of each of the solid's."""
        if probes not in self._known:
            points, inside = probes.points[:, :2], probes.elements >= 0
            roots = np.where(inside, self._own_roots[probes.elements], OUTSIDE)
            x, y = np.rint((points - points.min(0)) / self.mesh.size * 2**22).astype(np.int64).T
            keys = (x << 40) + (y << 17) + roots + 1
            _, first, places = np.unique(keys, return_index=True, return_inverse=True)
            self._known[probes] = (
                Probes(points[first], self._within(roots[first], points[first])),
                places,
            )
        return self._known[probes]

    def _within(self, roots: Ints, points: Floats) -> Ints:
        """In each of these elements of the first section, the finer one that is at the point."""
        if len(self._roots) == len(self._centres):
            return roots
        found, locate, lost = roots.copy(), locator(self.mesh.polygons), np.flatnonzero(roots >= 0)
        for share in 1e-5, 0.03, 0.3, 1:  # a point may lie on its element's edge, or just beyond
            for part in np.array_split(lost, len(lost) // AT_ONCE + 1) if len(lost) else ():
                found[part] = locate(
                    points[part] + share * (self._centres[roots[part]] - points[part])
                )
            lost = lost[self._roots[found[lost]] != roots[lost]]
        return found


def _is_a_table(water: Water) -> bool:
    """Whether it takes no notice of where the materials are."""
    water = getattr(water, "at_mean", water)
    return with_defaults(water, Water).extends_sideways and not getattr(water, "by_material", None)


def _outline_site(water: Water, site: Site, solid: Solid) -> Site:
    """For a volume, which has no section: its outline, all of one material."""
    if not _is_a_table(water):
        raise InputError(
            "a mesh of volumes takes only a table, with no by_material. For other water, give a "
            "section a length.",
            code="unsupported",
        )
    return replace(
        site, mesh=section_for_water(solid), materials=dict([*site.materials.items()][:1])
    )


def section_for_water(solid: Mesh | Solid) -> Mesh:
    """A mesh's section. A volume's lies under the lowest ground at each x, where ponds stand."""
    if not isinstance(solid, Solid):
        return solid
    if solid.section:
        return solid.section
    low, high = solid.points.min(0), solid.points.max(0)
    x, z = np.linspace(low[0], high[0], COLUMNS + 1), np.linspace(low[2], high[2], COLUMNS + 1)
    grid = np.stack(np.meshgrid(x, [0], z, indexing="ij"), -1).reshape(-1, 3)
    levels = solid.ground_level(grid).reshape(len(x), -1)
    lowest = np.where(np.isfinite(levels), levels, high[1]).min(1)
    base = np.full(len(x), low[1] - 1e-3 * solid.size)
    first = np.arange(COLUMNS)[:, None]
    return Mesh.from_corners(
        np.column_stack([np.tile(x, 2), np.append(base, lowest)]),
        first + np.array([0, 1, len(x) + 1, len(x)]),
    )
