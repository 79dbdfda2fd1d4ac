"""Where a mesh of volumes is held. There is no default, since a side looks like a vertical cut."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from rfemkit.experimental import FaceSupport, Solid, held_axes, suggest
from rfemkit.plugin import InputError, Ints, at
from rfemkit_plugins.geometries.supports import NOT_HELD, GivenSupports, Kind, Polyline

NO_SURFACES = "Put the faces of each support in a Physical Surface, with Mesh.SaveAll off."


def with_face_supports(
    solid: Solid, given: GivenSupports | None, surfaces: Mapping[str, Ints]
) -> Solid:
    if not given:
        known = f"Its physical surfaces are {', '.join(surfaces)}." if surfaces else NO_SURFACES
        raise InputError(
            'missing; a mesh of volumes has none by default. Give "fixed" or "roller" under the '
            f"name of each surface that is held. {known}",
            "supports",
            code="missing_key",
        )
    with at("supports"):
        supports = tuple(_as_given(solid, name, entry, surfaces) for name, entry in given.items())
    notes = list(solid.notes)
    if unused := [name for name in surfaces if name not in given]:
        notes.append(f"These physical surfaces are not used as supports: {', '.join(unused)}.")
    solid = replace(solid, supports=supports, notes=tuple(notes))
    _check_held(solid)
    return solid


def _as_given(
    solid: Solid, name: str, entry: Kind | Polyline, surfaces: Mapping[str, Ints]
) -> FaceSupport:
    if isinstance(entry, Polyline):
        message = 'points hold only a section. Give "fixed" or "roller" for a physical surface.'
        raise InputError(message, name, code="unsupported")
    if not len(surfaces.get(name, ())):
        others = [other for other in surfaces if other != name]
        hint = suggest(name, others) if others else NO_SURFACES
        message = f"the geometry has no physical surface of this name that has any faces. {hint}"
        raise InputError(message, name, code="unknown_name")
    if not np.isin(surfaces[name], solid.boundary).all():
        raise InputError(
            "part of this surface is not on the boundary of the soil, so it cannot be a support. "
            "Leave that part out of the group.",
            name,
        )
    return FaceSupport(name, entry, np.unique(surfaces[name]))


def _check_held(solid: Solid) -> None:
    """No rigid motion may leave every held direction still."""
    axes, held = held_axes(solid)
    node, axis = np.nonzero(held)
    ways, arms = axes[node, :, axis], (solid.points[node] - solid.points.mean(0)) / solid.size
    if np.linalg.matrix_rank(np.hstack([ways, np.cross(arms, ways)]), 1e-4) < 6:
        raise InputError(NOT_HELD, "supports")
