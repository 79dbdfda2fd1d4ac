"""The warning that pore pressure would lift the ground."""

from collections.abc import Sequence

import numpy as np

from rfemkit.contracts.pore_pressure import OUTSIDE, Probes
from rfemkit.core.arrays import Bools, Floats
from rfemkit.fem.mesh import Mesh
from rfemkit.mechanics.groundwater import SolvedWater
from rfemkit.mechanics.overburden import overburden_matrix

TO_CORNER = 0.95  # of the way from a centroid, so that the base of a blanket is seen
ALLOWED = 0.003  # of the greatest weight above any point


def uplift_warnings(mesh: Mesh, weights: Floats, water: SolvedWater, is_wet: Bools) -> list[str]:
    """Compare the pore pressure near every corner of the wet elements with the weight above it."""
    centres = mesh.centroids[is_wet, None]
    points = (centres + TO_CORNER * (mesh.polygons[is_wet] - centres)).reshape(-1, 2)
    if not len(points):
        return []
    elements, x = np.repeat(np.flatnonzero(is_wet), 4), points[:, 0]
    on_ground = np.column_stack([x, mesh.ground_level(x)])
    probes = Probes(np.vstack([points, on_ground]), np.append(elements, 0 * elements + OUTSIDE))
    soil = overburden_matrix(mesh, points) @ weights
    moments: Sequence[float | None] = water.times
    for time in moments or [None]:
        pore, pond = water.at_time(time).at(probes).reshape(2, -1)
        excess = pore - soil - pond
        if (is_lifted := excess > ALLOWED * soil.max() + 1e-9 * pond).any():
            worst, when = excess.argmax(), "" if time is None else f" at time {time:.6g}"
            return [
                f"With mean properties{when}, pore pressure exceeds the weight of the soil and "
                f"water above, between x = {x[is_lifted].min():.6g} and {x[is_lifted].max():.6g}: "
                f"{pore[worst]:.4g} against {(soil + pond)[worst]:.4g}, at ({x[worst]:.6g}, "
                f"{points[worst, 1]:.6g}). Unless a load holds it down, the ground there lifts or "
                "boils. Check the heads, and that unit_weight is the total weight."
            ]
    return []
