"""The base class of loads."""

from collections.abc import Sequence

import numpy as np

from rfemkit.core.arrays import Floats
from rfemkit.fem.discretisation import Discretisation
from rfemkit.fem.ground import Values
from rfemkit.inputs.uncertain_part import UncertainPart


class BaseLoad(UncertainPart):
    """A load that does nothing. Subclass it, and override the members that apply.

    `rfemkit.roles.Load` gives their arguments, units and shapes.

    Examples
    --------
    >>> class Uplift(BaseLoad):
    ...     kv: MaybeRandom
    ...
    ...     def acceleration(self, values):
    ...         return 0.0, values["kv"][0]
    """

    def ends(self) -> Sequence[float]:
        """The x at which the load starts and stops on the ground. By default there are none."""
        return ()

    def acceleration(self, values: Values) -> tuple[float, float]:
        """The (x, y) force on all the soil over its weight, given this load's `values`."""
        return 0.0, 0.0

    def force(self, body: Discretisation, values: Values) -> Floats:
        """The force vector on the `body` that does not grow with gravity, given the `values`."""
        return np.zeros(body.size)
