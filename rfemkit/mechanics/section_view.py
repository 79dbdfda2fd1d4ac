"""A section as the model understood it, as plain values for a picture."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rfemkit.contracts.pore_pressure import OUTSIDE, Probes
from rfemkit.contracts.property_groups import material_elements
from rfemkit.contracts.registry import installed
from rfemkit.core.arrays import Floats, Ints
from rfemkit.fem.mesh import Mesh
from rfemkit.fem.polygons import locator
from rfemkit.mechanics.groundwater import Groundwater, SolvedWater
from rfemkit.sampling.sampler import Sampler


@dataclass(frozen=True, eq=False)
class LoadView:
    """A load at its mean. `sideways` is its force on the soil along x, over the soil's weight."""

    name: str
    values: Mapping[str, float]
    ends: Sequence[float]
    sideways: float


@dataclass(frozen=True, eq=False)
class SectionView:
    """`water_level` is a polyline. `measured` holds the points of each set of readings."""

    mesh: Mesh
    materials: Mapping[str, Ints]
    water_level: Floats | None
    loads: Sequence[LoadView]
    measured: Sequence[Floats]


def section_view(sampler: Sampler) -> SectionView:
    """The site, with everything random at its mean."""
    site, mean, level = sampler.site, sampler.mean_realisation(), None
    if site.water:
        water = Groundwater(site.water, site).solve(mean.ground, mean.water or {})
        level = _water_level(site.mesh, water)
    loads = [
        LoadView(
            installed().name_of(type(load)),
            {name: float(value[0]) for name, value in values.items()},
            load.ends(),
            load.acceleration(values)[0],
        )
        for load, values in zip(site.loads, mean.loads, strict=True)
    ]
    measured = [kriging.points for kriging, _ in sampler.fields.krigings]
    return SectionView(site.mesh, material_elements(site), level, loads, measured)


def _water_level(mesh: Mesh, water: SolvedWater) -> Floats:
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
    return points
