"""A section as the model understood it, as plain values for a picture."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rfemkit.contracts.analysis import Analysis, with_wall
from rfemkit.contracts.property_groups import material_elements
from rfemkit.contracts.registry import installed
from rfemkit.contracts.site import Load
from rfemkit.core.arrays import Bools, Floats, Ints
from rfemkit.core.roles import with_defaults
from rfemkit.core.water_picture import WaterPicture
from rfemkit.evaluation.moving_ground import moved_ground
from rfemkit.fields.sampler import Sampler
from rfemkit.mechanics.groundwater import water_picture
from rfemkit.mechanics.members import members_of
from rfemkit.mesh.extrusion import Plan
from rfemkit.mesh.plane import Mesh
from rfemkit.mesh.solid import Solid
from rfemkit.report.data.sounding_profiles import SoundingReadings, soundings_in


@dataclass(frozen=True, eq=False)
class LoadView:
    """A load at its mean. `sideways` is its force on the soil along x, over the soil's weight.

    `arrows` holds points and a direction, if the load is not a pressure straight down. `plan` says
    where it lies along a solid, unless it runs the whole length.
    """

    index: int
    name: str
    values: Mapping[str, float]
    ends: Sequence[float]
    sideways: float
    arrows: tuple[Floats, tuple[float, float]] | None
    plan: Plan | None


@dataclass(frozen=True, eq=False)
class SectionView:
    """`measured` holds each sounding's readings. `excluded` ground cannot fail.

    `structures` holds the lines of each one's members, and `wall` the edges that a wall covers.
    `bands` are those of any random boundaries.
    """

    mesh: Mesh | Solid
    materials: Mapping[str, Ints]
    water: WaterPicture | None
    loads: Sequence[LoadView]
    measured: Sequence[SoundingReadings]
    excluded: Bools
    structures: Mapping[str, Sequence[Floats]]
    wall: Ints
    bands: Mapping[str, Floats]


class SiteMarks(NamedTuple):
    """The loads and the soundings, by which a reader finds the way round a plan."""

    loads: Sequence[LoadView] = ()
    measured: Sequence[SoundingReadings] = ()


def site_marks(sampler: Sampler | None) -> SiteMarks:
    if sampler is None:
        return SiteMarks()
    site, mean = sampler.site, sampler.mean_realisation()
    section = site.mesh.section if isinstance(site.mesh, Solid) else site.mesh
    loads = [
        LoadView(
            index,
            installed().name_of(type(load)),
            {name: float(value[0]) for name, value in values.items()},
            load.ends(),
            load.acceleration(values)[0],
            None if section is None else with_defaults(load, Load).arrows(section, values),
            with_defaults(load, Load).plan(),
        )
        for index, (load, values) in enumerate(zip(site.loads, mean.loads, strict=True))
    ]
    return SiteMarks(loads, list(soundings_in(sampler)))


def section_view(sampler: Sampler) -> SectionView:
    """The site, with everything random at its mean."""
    site, mean = sampler.site, sampler.mean_realisation()
    bands = site.motion.bands() if site.motion else {}
    site, mean = moved_ground(site, mean)[:2] if site.motion else (site, mean)
    loads, measured = site_marks(sampler)
    analysis, excluded = sampler.systematic.dependencies.analysis, np.zeros(len(site.mesh), bool)
    if analysis is not None:
        excluded = with_defaults(analysis, Analysis).excluded_elements(site.mesh)
    structures: dict[str, list[Floats]] = {}
    for index, member in members_of(site).values():
        name = f"structures.{index}: {installed().name_of(type(site.structures[index]))}"
        structures.setdefault(name, []).append(member.line)
    (mesh, wall), materials = with_wall(site.mesh, analysis), material_elements(site)
    picture = water_picture(site, mean)
    return SectionView(
        mesh,
        materials,
        picture,
        loads,
        measured,
        excluded,
        structures,
        wall,
        bands,
    )
