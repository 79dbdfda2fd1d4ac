"""The soils of one realisation, as a solver sees them, and the problem it is set."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol, runtime_checkable

import numpy as np

from rfemkit.arrays import Floats, Ints
from rfemkit.outcome import Outcome, Status

FACTOR_RANGE = (1e-3, 1e4)

Values = Mapping[str, Floats]
"""A material's properties by name, each with one value per element."""

StressUpdate = Callable[[Floats, Floats], None]
"""update(stress, plastic_strain) adds one viscoplastic step to the plastic strain, in place.

Both are (element, 4, point): effective stress as sx, sy, txy, sz and strain as ex, ey, gxy, ez,
tension positive.
"""


class Cone(NamedTuple):
    """Effective stress is admissible where hypot(s, t) <= head + slope p, element by element."""

    head: Floats
    slope: Floats


@runtime_checkable
class Yielding(Protocol):
    """What solvers ask of a material. Strength is divided by `reduction`."""

    def cones(self, values: Values, reduction: float) -> Sequence[Cone]: ...

    def stress_update(self, values: Values, reduction: float, compiled: bool) -> StressUpdate: ...


class Layer(NamedTuple):
    material: Yielding
    elements: Ints
    values: Values


@dataclass(frozen=True, eq=False)
class Ground:
    layers: tuple[Layer, ...]

    def __len__(self) -> int:
        return sum(len(layer.elements) for layer in self.layers)

    def values(self, name: str) -> Floats:
        """A property over the whole mesh; zero in materials that lack it."""
        out = np.zeros(len(self))
        for _, elements, values in self.layers:
            out[elements] = values.get(name, 0.0)
        return out

    def cones(self, reduction: float = 1.0) -> Cone:
        """Every cone as (cone, element). A material with fewer than the rest repeats its last."""
        found = [layer.material.cones(layer.values, reduction) for layer in self.layers]
        out = np.empty((2, max(map(len, found)), len(self)))
        for layer, cones in zip(self.layers, found, strict=True):
            for index in range(out.shape[1]):
                head, slope = cones[min(index, len(cones) - 1)]
                out[0, index, layer.elements], out[1, index, layer.elements] = head, slope
        return Cone(*out)

    def stress_update(self, reduction: float, compiled: bool) -> StressUpdate:
        updates = [m.stress_update(values, reduction, compiled) for m, _, values in self.layers]
        if len(updates) == 1:
            return updates[0]

        def update_all(stress: Floats, plastic_strain: Floats) -> None:
            for update, (_, elements, _) in zip(updates, self.layers, strict=True):
                part = plastic_strain[elements]
                update(stress[elements], part)
                plastic_strain[elements] = part

        return update_all


@dataclass(frozen=True, eq=False)
class Collapse:
    """Find the factor at which the ground collapses.

    - `strength`: the factor divides strength, under the load `live`; `dead` is zero.
    - `load`: the load is `factor * live + dead`.
    - `platen`: the same, where `live` acts on one rigid platen and so may be applied by moving it.

    A factor outside FACTOR_RANGE is reported as `never_stands` or `no_collapse`, so scale `live`
    to make ordinary factors near 1. The value reported is the factor times `unit`.
    """

    ground: Ground
    vary: Literal["strength", "load", "platen"]
    live: Floats
    dead: Floats
    unit: float = 1.0

    def working_factor(self, threshold: float | None) -> float:
        """The factor at which the body is meant to stand, as far as that is known."""
        if threshold is None:
            return FACTOR_RANGE[0] if self.vary == "platen" else 1.0
        return float(np.clip(threshold / self.unit, *FACTOR_RANGE))

    def without_load(self) -> Outcome:
        """The outcome when `live` is zero, as it is if a drawn load was clipped."""
        if self.dead.any():
            return Outcome(Status.UNRESOLVED, reason="the load to be multiplied is zero")
        return Outcome.no_collapse()
