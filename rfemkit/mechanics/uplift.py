"""How near the water's pressure comes to lifting the ground."""

import numpy as np

from rfemkit.core.arrays import Floats, Ints
from rfemkit.fem.discretisation import Discretisation
from rfemkit.mechanics.groundwater import SolvedWater
from rfemkit.mechanics.overburden import overburden_matrix
from rfemkit.mechanics.pore_bounds import GroundLoad, with_ponds

TO_CORNER = 0.95  # of the way from a centroid, so that the base of a blanket is seen
ALLOWED = 0.003  # of the greatest weight above any point


class Uplift:
    """Compares pore pressure with the weight above, at `points` near every element's corners."""

    def __init__(self, body: Discretisation, presses: Ints) -> None:
        mesh, centres = body.mesh, body.mesh.centroids[:, None]
        self.points = (centres + TO_CORNER * (mesh.polygons - centres)).reshape(-1, 2)
        self._probes = with_ponds(body, self.points, np.repeat(np.arange(len(mesh)), 4))
        self._overburden = overburden_matrix(mesh, self.points)
        self._ground_load = GroundLoad(body, self.points[:, 0], presses)

    def margins(self, weights: Floats, water: SolvedWater, applied: Floats) -> Floats:
        """The weight less the pressure at each point, at its worst moment. Below 0, it lifts."""
        soil = self._overburden @ weights
        load = np.minimum(self._ground_load.pressure(applied), 1e3 * soil.max())
        moments = [water.at_time(time) for time in water.times] or [water]
        pressures = [moment.at(self._probes) for moment in moments]
        pore, pond = np.reshape(pressures, (-1, 2, len(soil))).swapaxes(0, 1)
        return soil + load + ALLOWED * soil.max() + ((1 + 1e-9) * pond - pore).min(0)
