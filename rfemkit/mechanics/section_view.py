"""A section as the model understood it, as plain values for a picture."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from rfemkit.contracts.analysis import Analysis, ExcludesGround, HasWall
from rfemkit.contracts.pore_pressure import OUTSIDE, Probes
from rfemkit.contracts.property_groups import material_elements
from rfemkit.contracts.registry import installed
from rfemkit.contracts.site import Realisation, ShowsArrows, Site
from rfemkit.core.arrays import Bools, Floats, Ints
from rfemkit.core.errors import UnresolvedError
from rfemkit.core.water_picture import WaterLine, WaterPicture
from rfemkit.fem.discretisation import opened_for_wall
from rfemkit.fem.mesh import Mesh
from rfemkit.fem.polygons import locator
from rfemkit.mechanics.groundwater import Groundwater, SolvedWater
from rfemkit.mechanics.members import members_of
from rfemkit.sampling.measured_profiles import SoundingReadings, soundings_in
from rfemkit.sampling.sampler import Sampler


@dataclass(frozen=True, eq=False)
class LoadView:
    """A load at its mean. `sideways` is its force on the soil along x, over the soil's weight.

    `arrows` holds points and a direction, if the load is not a pressure straight down.
    """

    name: str
    values: Mapping[str, float]
    ends: Sequence[float]
    sideways: float
    arrows: tuple[Floats, tuple[float, float]] | None


@dataclass(frozen=True, eq=False)
class SectionView:
    """`measured` holds each sounding's readings. `excluded` ground cannot fail.

    `structures` holds the lines of each one's members, and `wall` the edges that a wall covers.
    """

    mesh: Mesh
    materials: Mapping[str, Ints]
    water: WaterPicture | None
    loads: Sequence[LoadView]
    measured: Sequence[SoundingReadings]
    excluded: Bools
    structures: Mapping[str, Sequence[Floats]]
    wall: Ints


def with_wall(mesh: Mesh, analysis: Analysis | None) -> tuple[Mesh, Ints]:
    """The mesh with the supports that the analysis leaves it, and the edges of any wall."""
    if not isinstance(analysis, HasWall):
        return mesh, np.zeros((0, 3), int)
    wall = analysis.wall_edges(mesh)
    return opened_for_wall(mesh, wall), wall


def section_view(sampler: Sampler) -> SectionView:
    """The site, with everything random at its mean."""
    site, mean = sampler.site, sampler.mean_realisation()
    loads = [
        LoadView(
            installed().name_of(type(load)),
            {name: float(value[0]) for name, value in values.items()},
            load.ends(),
            load.acceleration(values)[0],
            load.arrows(site.mesh, values) if isinstance(load, ShowsArrows) else None,
        )
        for load, values in zip(site.loads, mean.loads, strict=True)
    ]
    measured = list(soundings_in(sampler))
    analysis, excluded = sampler.systematic.drivers.analysis, np.zeros(len(site.mesh), bool)
    if isinstance(analysis, ExcludesGround):
        excluded = analysis.excluded_elements(site.mesh)
    structures: dict[str, list[Floats]] = {}
    for index, member in members_of(site).values():
        name = f"structures.{index}: {installed().name_of(type(site.structures[index]))}"
        structures.setdefault(name, []).append(member.line)
    (mesh, wall), materials = with_wall(site.mesh, analysis), material_elements(site)
    picture = water_picture(site, mean)
    return SectionView(mesh, materials, picture, loads, measured, excluded, structures, wall)


def water_picture(site: Site, realisation: Realisation) -> WaterPicture | None:
    """The water's own picture, or else the level at which its pressure ends."""
    if site.water:
        with suppress(UnresolvedError):  # the result says so
            water = Groundwater(site.water, site).solve(realisation.ground, realisation.water or {})
            return water.picture() or _level_and_ponds(site.mesh, water)
    return None


def _level_and_ponds(mesh: Mesh, water: SolvedWater) -> WaterPicture:
    """The level at which the pressure ends, found by bisection."""
    x = np.linspace(mesh.points[:, 0].min(), mesh.points[:, 0].max(), 600)
    ground, locate = mesh.ground_level(x), locator(mesh.polygons)
    low = np.full(len(x), mesh.points[:, 1].min())
    high = low + 3 * mesh.size
    for _ in range(25):
        level = (low + high) / 2
        points = np.column_stack([x, level])
        elements = np.where(level > ground, OUTSIDE, locate(points))
        wet = water.at(Probes(points, elements)) > 0
        low, high = np.where(wet, level, low), np.where(wet, high, level)
    line = WaterLine("level", "water level", np.stack([points[:-1], points[1:]], 1))
    surface = np.maximum(level, ground)[::-1]
    return WaterPicture(
        [line], [np.column_stack([np.append(x, x[::-1]), np.append(ground, surface)])]
    )
