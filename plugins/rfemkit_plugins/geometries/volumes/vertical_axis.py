"""Which of a file's axes is up. rfemkit's is y, and most programs for solids take z."""

from dataclasses import replace
from typing import Literal

import numpy as np

from rfemkit.experimental import Solid
from rfemkit.plugin import InputError
from rfemkit_plugins.geometries.volumes.solid_cells import mirrored

Up = Literal["y", "z"]
EXCHANGED = (
    "The file's z is up, so its y and z were exchanged: here y is up, and z is the file's y."
)


def upright(solid: Solid, up: Up | None) -> Solid:
    """The solid with y up. A mirror image has the same answers, and keeps the file's numbers."""
    _check_up(solid, up)
    if up == "z":
        return replace(mirrored(solid, [0, 2, 1]), notes=(*solid.notes, EXCHANGED))
    return solid


def _check_up(solid: Solid, up: Up | None) -> None:
    """Refuse a solid, with the file's own axes, whose supports say that `up` may be wrong."""
    likely = [name for name in "yz" if _could_be_up(solid, "xyz".index(name))]
    if up is None and likely != ["y"]:
        why = "do not show which axis of the file is up"
        if likely == ["z"]:
            why = "suggest that the file's z is up, and not its y"
        message = f'missing; the supports {why}. Give "y" or "z".'
        raise InputError(message, "up", code="missing_key")
    if up and likely and up not in likely:
        raise InputError(
            f'got "{up}", but the body would then have no support under it or no free ground on '
            f'top, as it has if {likely[0]} is up. Give "{likely[0]}", or check the supports.',
            "up",
        )


def _could_be_up(solid: Solid, axis: int) -> bool:
    """Whether most of the underside would be held, and most of the top free."""
    is_held = np.isin(solid.boundary, np.concatenate([one.faces for one in solid.supports]))
    upward = solid.face_normals(solid.boundary)[:, axis]
    under, top = np.maximum(-upward, 0), np.maximum(upward, 0)
    return bool(under @ is_held > under.sum() / 2 and top @ is_held < top.sum() / 2)
