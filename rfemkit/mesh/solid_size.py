"""What a solid will cost to solve, estimated from its mesh alone."""

import numpy as np

from rfemkit.core.errors import InputError
from rfemkit.mesh.solid import Solid

MAX_UNKNOWNS = 200_000
MAX_REFINED = 10_000  # elements
AFFORDABLE = 5000  # elements, which take about half a minute to solve
UNKNOWNS_EACH = 15  # about, in an element of a large mesh


def unknowns_of(mesh: Solid) -> int:
    """Three for each element, and for each node that neither hangs nor is fixed."""
    is_free = (
        mesh.refinement.ties.diagonal() > 0.5
        if mesh.refinement
        else np.ones(len(mesh.points), bool)
    )
    for support in mesh.supports:
        if support.kind == "fixed":
            is_free[mesh.face_nodes(support.faces)[1]] = False
    return 3 * (int(is_free.sum()) + len(mesh))


def gigabytes_for(unknowns: float) -> float:
    """The peak memory of one solve of a compact body. Its factor grows as unknowns^(4/3)."""
    return 0.3 + 1.0e-5 * unknowns + 4.0e-7 * unknowns ** (4 / 3)


def check_solvable(mesh: Solid) -> None:
    if (unknowns := unknowns_of(mesh)) > MAX_UNKNOWNS:
        raise InputError(
            f"the solid has {len(mesh):,} elements and about {unknowns:,} unknowns, which would "
            f"take {gigabytes_for(unknowns):.0f} GB to solve. The limit is {MAX_UNKNOWNS:,} "
            "unknowns. Leave element_size out, or use larger elements or a smaller body.",
            "geometry",
            code="too_large",
        )
