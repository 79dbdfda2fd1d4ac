"""Total vertical stress and pore pressure on top of a layer, as uplift needs them."""

from collections.abc import Sequence

import numpy as np

from rfemkit.contracts.property_groups import WATER, material_elements, property_groups
from rfemkit.contracts.site import Realisation, Site
from rfemkit.contracts.water import Probes
from rfemkit.core.arrays import Floats, Ints
from rfemkit.fem.ground import Values
from rfemkit.mechanics.differences import differences
from rfemkit.mechanics.dry_zone import DRY_WEIGHT, DryZone
from rfemkit.mechanics.groundwater import Groundwater, SolvedWater
from rfemkit.mechanics.stress_probes import RATIO, RatioZone, StressProbes
from rfemkit.mesh.plane import Mesh
from rfemkit.mesh.solid import Solid, require_prismatic
from rfemkit.mesh.solid_location import locate
from rfemkit.study.property import DerivedProperty, random_properties

EVEN_PLACES = 200  # beside those of the nodes, since the water may bend anywhere
CLEAR = 1e-6  # of the section's size, to either side of a node


def probes_on_top(site: Site, material: str, within: tuple[float, float] | None = None) -> Probes:
    """In a material, wherever other ground lies on it `within` some x. A solid needs a section."""
    mesh, elements = site.mesh, material_elements(site)[material]
    if not isinstance(mesh, Solid):
        return _on_top(mesh, elements, within)
    require_prismatic(mesh, "uplift")
    section = mesh.section
    assert section is not None
    plane = _on_top(section, section.regions.get(material, np.arange(len(section))), within)
    z = np.unique(np.round(mesh.corners[elements, :, 2].mean(1) / mesh.size, 9)) * mesh.size
    points = np.column_stack([np.tile(plane.points, (len(z), 1)), z.repeat(len(plane.points))])
    return Probes(points, locate(mesh, points, elements)[0] if len(points) else plane.elements)


def _on_top(section: Mesh, elements: Ints, within: tuple[float, float] | None) -> Probes:
    nodes, clear = section.points, CLEAR * section.size
    left, right = np.clip(within or (-np.inf, np.inf), nodes[:, 0].min(), nodes[:, 0].max())
    bends, evenly = (
        np.append(nodes[section.top, 0], [left, right]),
        np.linspace(left, right, EVEN_PLACES),
    )
    places = np.unique(np.concatenate([bends - clear, bends + clear, evenly]))
    edges = Mesh(nodes, section.cells[elements]).boundary
    points, owners = [np.zeros((0, 2))], [np.zeros(0, int)]
    for start, end, middle in edges[~np.isin(edges[:, 2], section.boundary[:, 2])].tolist():
        (x1, y1), (x0, y0) = nodes[start], nodes[end]  # an upper edge runs leftwards
        x = np.append(places, [x0 + clear, x1 - clear])
        x = x[(x > max(x0, left)) & (x < min(x1, right))]
        points.append(np.column_stack([x, np.interp(x, [x0, x1], [y0, y1])]))
        owners.append(np.full(len(x), elements[(section.cells[elements, 4:] == middle).any(1)][0]))
    return Probes(np.vstack(points), np.concatenate(owners))


class VerticalStresses:
    """The stress is that of the soil and the ponded water, without the loads.

    The pore pressure is the water's own, and is not held at the weight above it. Neither
    `depends_on_mesh` if each layer has one weight, and the water is not found from the soil.
    """

    def __init__(self, site: Site, probes: Probes) -> None:
        assert site.water is not None
        by_ratio = np.zeros(len(site.mesh), bool)
        for name, elements in material_elements(site).items():
            by_ratio[elements] = RATIO in site.materials[name].properties()
        zone = RatioZone(by_ratio, replaces_water=not site.bound_pore_pressure)
        self._probes, self._groups = StressProbes(site.mesh, probes, zone), property_groups(site)
        self._water, self._dry = Groundwater(site.water, site), DryZone(site)
        given = [one.properties() for one in site.materials.values()]
        weights = [
            own[key] for own in given for key in ("unit_weight", DRY_WEIGHT, RATIO) if key in own
        ]
        is_layered = all(isinstance(one, float | DerivedProperty) for one in weights)
        self.depends_on_mesh = bool(self._water.prepared.soil_properties) or not is_layered

    def read(self, realisation: Realisation) -> dict[float | None, Values]:
        """`vertical_stress` and `pore_pressure` at each moment. Steady water's one is None."""
        water = self._solved(realisation)
        times: Sequence[float | None] = water.solution.times or [None]
        moments = {time: water.at_time(time) for time in times}
        return {
            t: self._probes.read(self._dry.applied(realisation.ground, one), one)
            for t, one in moments.items()
        }

    def derivatives(
        self, realisation: Realisation, time: float | None, by_stresses: Values
    ) -> list[Values]:
        """`Outcome.derivatives`, from the answer's derivatives by what `read` gave at one time."""
        ground, water = realisation.ground, self._solved(realisation).at_time(time)
        weighed = self._dry.applied(ground, water)
        terms, sums = self._dry.carried_back(
            ground, water, self._probes.by_soil(weighed, water, by_stresses)
        )
        sums.append(self._probes.by_pressures(weighed, water, by_stresses))

        def work(own: Values) -> Floats:
            changed = self._water.solve(ground, own).at_time(time)
            return np.array([sum(weights @ changed.at(probes) for probes, weights in sums)])

        found: list[Values] = []
        for place, group in self._groups.items():
            names, elements = list(random_properties(group.part)), group.elements
            if place == WATER:
                found.append(differences(work, realisation.water or {}, names))
            elif elements is None:
                found.append({name: np.zeros(1) for name in names})
            else:
                none = np.zeros(len(elements))
                found.append(
                    {n: sum((t[n][elements] for t in terms if n in t), none) for n in names}
                )
        return found

    def assumptions(self) -> Sequence[str]:
        return self._water.prepared.assumptions()

    def warnings(self, mean: Realisation) -> Sequence[str]:
        return [*self._water.prepared.warnings(), *self._solved(mean).solution.warnings()]

    def _solved(self, realisation: Realisation) -> SolvedWater:
        return self._water.solve(realisation.ground, realisation.water or {})
