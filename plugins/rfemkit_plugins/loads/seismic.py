"""A pseudo-static earthquake."""

from typing import Literal

from rfemkit.fem import Values
from rfemkit.plugin import MaybeRandom
from rfemkit_plugins.loads.base import NoLoad


class Seismic(NoLoad):
    """A horizontal force of `kh` times the soil's total weight, towards `direction`."""

    kh: MaybeRandom
    direction: Literal["left", "right"]

    def valid_range(self, name: str, values: Values) -> tuple[float, float]:
        return 0.0, 2.0

    def acceleration(self, values: Values) -> tuple[float, float]:
        return float(values["kh"][0]) * (1 if self.direction == "right" else -1), 0.0
