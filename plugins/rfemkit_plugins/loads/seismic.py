"""A pseudo-static earthquake."""

from typing import ClassVar, Literal

from rfemkit.fem import Values
from rfemkit.plugin import BaseLoad, MaybeRandom


class Seismic(BaseLoad):
    """A pseudo-static earthquake: a horizontal force on all the soil.

    Parameters
    ----------
    kh
        The force as a share of the soil's total weight. It may be random.
    direction
        The way that it pushes. By default each realisation takes the worse of the two. One that
        makes the body safer than it is at rest is refused.
    """

    takes_solids: ClassVar[bool] = True

    kh: MaybeRandom
    direction: Literal["left", "right"] | None = None

    @property
    def acts_either_way(self) -> bool:
        return self.direction is None

    def valid_range(self, name: str, values: Values) -> tuple[float, float]:
        return 0.0, 2.0

    def acceleration(self, values: Values) -> tuple[float, float]:
        sense = values["sense"][0] if "sense" in values else -1 if self.direction == "left" else 1
        return float(values["kh"][0] * sense), 0.0
