"""The parts of a site that have properties."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rfemkit.arrays import Floats, Ints
from rfemkit.errors import InputError, suggest
from rfemkit.roles import Site, Uncertain


@dataclass(frozen=True, eq=False)
class Owner:
    """A material, the water or a load. The last two have no elements, and one value a property."""

    place: tuple[str | int, ...]
    part: Uncertain
    elements: Ints | None
    means: dict[str, Floats]

    def name(self, key: str) -> str:
        owner = self.place[1:] if self.elements is not None else self.place
        return ".".join(map(str, [*owner, key]))


def owners_of(site: Site) -> Iterator[tuple[tuple[str | int, ...], Uncertain, Ints | None]]:
    for name, elements in _regions(site).items():
        yield ("materials", name), site.materials[name], elements
    if site.water:
        yield ("water",), site.water, None
    for index, load in enumerate(site.loads):
        yield ("loads", index), load, None


def _regions(site: Site) -> dict[str, Ints]:
    """Each material's elements, in the materials' order."""
    names, regions = list(site.materials), site.mesh.regions
    if not regions and len(names) > 1:
        message = (
            f"got {', '.join(names)}, but this geometry is all of one material. Give one. (A mesh "
            "file needs Physical Surfaces, and in format 2.2, Mesh.SaveAll off.)"
        )
        raise InputError(message, "materials")
    regions = regions or {names[0]: np.arange(len(site.mesh))}
    for name in regions:
        if name not in names:
            message = f"the geometry uses {name!r}, but only {', '.join(names)} is given. Add it."
            raise InputError(message, "materials")
    for name in names:
        if name not in regions:
            message = f"no part of the geometry is of this material. {suggest(name, regions)}"
            raise InputError(message, "materials", name)
    return {name: regions[name] for name in names}
