"""A pseudo-static earthquake."""

from typing import Literal

from rfemkit.fem import Values
from rfemkit.plugin import BaseLoad, MaybeRandom


class Seismic(BaseLoad):
    """A pseudo-static earthquake: a horizontal force on all the soil.

    Parameters
    ----------
    kh
        The force as a share of the soil's total weight. It may be random.
    direction
        The way that it pushes. Out of the slope is the worse.
    """

    kh: MaybeRandom
    direction: Literal["left", "right"]

    def valid_range(self, name: str, values: Values) -> tuple[float, float]:
        return 0.0, 2.0

    def acceleration(self, values: Values) -> tuple[float, float]:
        return float(values["kh"][0]) * (1 if self.direction == "right" else -1), 0.0
