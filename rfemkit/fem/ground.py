"""The soils of one realisation, as a solver sees them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from rfemkit.arrays import Floats, Ints
from rfemkit.errors import InputError, suggest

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
    """What solvers ask of a material. Strength is divided by `reduction`.

    For the viscoplastic solver it also needs `young`, `poisson`, and a method
    `stress_update(values, reduction, compiled) -> StressUpdate`, which may ignore `compiled`.
    """

    def cones(self, values: Values, reduction: float) -> Sequence[Cone]:
        """The yield surface: stress is admissible inside all of these."""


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
        """A property over the whole mesh; zero in materials that lack it.

        If no material has it, this raises InputError, unless leaving it out means zero.
        """
        if not any(name in one.values or _left_at_zero(one.material, name) for one in self.layers):
            given = {key for layer in self.layers for key in layer.values}
            message = f"no material has a property {name!r}. {suggest(name, given)}"
            raise InputError(message, "materials")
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
        updates = [_stress_update(layer, reduction, compiled) for layer in self.layers]
        if len(updates) == 1:
            return updates[0]

        def update_all(stress: Floats, plastic_strain: Floats) -> None:
            for update, (_, elements, _) in zip(updates, self.layers, strict=True):
                part = plastic_strain[elements]
                update(stress[elements], part)
                plastic_strain[elements] = part

        return update_all


def _left_at_zero(material: Yielding, name: str) -> bool:
    """An optional property that was not given is zero, unless the material's `is_zero` differs."""
    if hasattr(material, "is_zero"):
        return bool(material.is_zero(name))
    return getattr(material, name, 0) is None


def _stress_update(layer: Layer, reduction: float, compiled: bool) -> StressUpdate:
    if not hasattr(layer.material, "stress_update"):
        raise InputError(
            f"{type(layer.material).__name__} has no stress_update, which the viscoplastic solver "
            'needs. Use solver = "limit".',
            "materials",
        )
    return layer.material.stress_update(layer.values, reduction, compiled)
