"""The parts of a site that have properties, as one ordered mapping by name.

No other module knows which kinds of part those are. The order is the one in which they draw their
standard normals, so a new kind goes after the old ones, or seeds would give other numbers.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from rfemkit.contracts.motion import Expansion
from rfemkit.contracts.randomness import Uncertain
from rfemkit.contracts.site import Material, Realisation, Site
from rfemkit.core.arrays import Ints
from rfemkit.core.errors import InputError, suggest
from rfemkit.core.roles import with_defaults
from rfemkit.fem.ground import DrySoil, Ground, Layer, Values

Place: TypeAlias = tuple[str | int, ...]
"""The keys that lead to a part in a study, such as ("materials", "clay") or ("loads", 0)."""

WATER: Place = ("water",)
IN_SITU: Place = ("in_situ",)
GEOMETRY: Place = ("geometry",)


@dataclass(frozen=True, eq=False)
class PropertyGroup:
    """A part with properties. Only a material has `elements`; any other has one value of each."""

    place: Place
    part: Uncertain
    elements: Ints | None = None

    def name(self, key: str) -> str:
        """What results call one of its properties, such as clay.cohesion or water.shift."""
        owner = self.place[1:] if self.place[0] == "materials" else self.place
        return ".".join(map(str, [*owner, key]))


def property_groups(site: Site) -> dict[Place, PropertyGroup]:
    """The materials, then the water, the loads, the structures, the history and the boundaries."""
    groups = [
        PropertyGroup(("materials", name), site.materials[name], elements)
        for name, elements in material_elements(site).items()
    ]
    groups += [PropertyGroup(WATER, site.water)] if site.water else []
    groups += [PropertyGroup(("loads", index), load) for index, load in enumerate(site.loads)]
    groups += [PropertyGroup(("structures", i), one) for i, one in enumerate(site.structures)]
    if site.in_situ and site.in_situ.properties():
        groups.append(PropertyGroup(IN_SITU, site.in_situ))
    groups += [PropertyGroup(GEOMETRY, site.motion)] if site.motion else []
    return {group.place: group for group in groups}


def expansions_of(site: Site) -> dict[str, Expansion]:
    """Those of its boundaries, with each name as results have it."""
    if site.motion is None:
        return {}
    name = PropertyGroup(GEOMETRY, site.motion).name
    each = site.motion.expansions().items()
    return {name(key): one._replace(variables=[*map(name, one.variables)]) for key, one in each}


def realisation_from(site: Site, values: Mapping[Place, Values]) -> Realisation:
    """The realisation in which each group has these values."""
    layers = tuple(
        Layer(
            one,
            elements,
            values["materials", name],
            site.tension_cutoff and not has_own_tension(one),
            partial_factor=site.design.shear.get(name, 1.0),
            dry=_dry_soil(one, site.tension_cutoff),
        )
        for (name, one), elements in zip(
            site.materials.items(), material_elements(site).values(), strict=True
        )
    )
    loads = [values["loads", index] for index in range(len(site.loads))]
    structures = [values["structures", index] for index in range(len(site.structures))]
    return Realisation(
        Ground(layers),
        values.get(WATER),
        loads,
        structures,
        values.get(IN_SITU, {}),
        values.get(GEOMETRY, {}),
    )


def strength_models(material: Material) -> list[Material]:
    """The material, and then any other that gives its strength above the water table."""
    above: Any = getattr(material, "above_water", None)
    return [material, above] if hasattr(above, "cones") else [material]


def in_situ_values(material: Material) -> list[str]:
    """Those that a material asks for, on either side of the water table."""
    asked = (with_defaults(one, Material).in_situ_values for one in strength_models(material))
    return list(dict.fromkeys(key for own in asked for key in own))


def is_associated(site: Site) -> bool:
    """Whether plastic flow is normal to the yield surface in all the ground of a `site`."""
    return all(
        own.is_associated() for one in site.materials.values() for own in strength_models(one)
    )


def _dry_soil(material: Material, tension_cutoff: bool) -> DrySoil | None:
    for above in strength_models(material)[1:]:
        return DrySoil(above, tension_cutoff and not has_own_tension(above), in_situ_values(above))
    return None


def has_own_tension(material: Material) -> bool:
    """Whether a material says for itself how much tension it carries."""
    return (
        with_defaults(material, Material).limits_tension
        or "tensile_strength" in material.properties()
    )


def values_in(site: Site, realisation: Realisation) -> dict[Place, Values]:
    """Each group's values in a realisation. It is the inverse of `realisation_from`."""
    layers = zip(site.materials, realisation.ground.layers, strict=True)
    found: dict[Place, Values] = {("materials", name): layer.values for name, layer in layers}
    found |= {WATER: realisation.water or {}} if site.water else {}
    found |= {("loads", index): own for index, own in enumerate(realisation.loads)}
    found |= {IN_SITU: realisation.in_situ} if realisation.in_situ else {}
    found |= {GEOMETRY: realisation.motion} if realisation.motion else {}
    return found | {("structures", i): own for i, own in enumerate(realisation.structures)}


def material_elements(site: Site) -> dict[str, Ints]:
    """The numbers of each material's elements in a `site`, by name and in the materials' order."""
    names, regions = list(site.materials), site.mesh.regions
    if not regions and len(names) > 1:
        message = (
            f"got {', '.join(names)}, but this geometry is all of one material. Give one. (A mesh "
            "file needs Physical Surfaces, and in format 2.2, Mesh.SaveAll off.)"
        )
        raise InputError(message, "materials")
    regions = regions or {name: np.arange(len(site.mesh)) for name in names}
    for name in regions:
        if name not in names:
            message = f"the geometry uses {name!r}, but only {', '.join(names)} is given. Add it."
            raise InputError(message, "materials")
    for name in names:
        if name not in regions:
            message = f"no part of the geometry is of this material. {suggest(name, regions)}"
            raise InputError(message, "materials", name)
    return {name: regions[name] for name in names}
