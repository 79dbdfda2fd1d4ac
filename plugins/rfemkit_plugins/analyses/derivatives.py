"""From the limit solver's multipliers to the derivative of its answer by every property."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from rfemkit.fem import Values
from rfemkit.plugin import Dual, Floats, Realisation
from rfemkit_plugins.analyses.loading import Forces, Loading


def property_derivatives(
    realisation: Realisation, loading: Loading, dual: Dual, by_forces: Forces
) -> list[Values]:
    """For each material, then the water if there is any, then each load.

    `by_forces` holds the answer's derivatives by the two force vectors. Cones and loads are
    differenced, so that a plugin need not supply derivatives; no collapse is solved again.
    """
    ground = realisation.ground
    by_weight = loading.work_by_soil(realisation, by_forces.gravity)
    found: list[Values] = []
    for material, elements, values in ground.layers:

        def resistance(changed: Values, material=material, elements=elements) -> Floats:  # type: ignore[no-untyped-def]
            cones = material.cones(changed, dual.reduction)
            padded = [cones[min(k, len(cones) - 1)] for k in range(len(dual.head))]
            head, slope = np.array(padded).swapaxes(0, 1)
            return (dual.head[:, elements] * head + dual.slope[:, elements] * slope).sum(0)

        own = _differences(resistance, values)
        found.append(
            {k: v + by_weight[k][elements] if k in by_weight else v for k, v in own.items()}
        )

    def work(changed: Realisation) -> Floats:
        gravity, applied = loading.forces(changed)
        return np.array([by_forces.gravity @ gravity + by_forces.applied @ applied])

    if realisation.water is not None:
        found.append(
            _differences(lambda new: work(replace(realisation, water=new)), realisation.water)
        )
    loads = list(realisation.loads)
    for i, values in enumerate(loads):
        found.append(
            _differences(
                lambda new, i=i: work(
                    replace(realisation, loads=[*loads[:i], new, *loads[i + 1 :]])
                ),  # type: ignore[misc]
                values,
            )
        )
    return found


def _differences(function: Callable[[Values], Floats], values: Values) -> Mapping[str, Floats]:
    """Central differences of a function that acts element by element."""
    found = {}
    for name, value in values.items():
        step = 1e-5 * (np.abs(value).mean() or 1.0)
        ahead, behind = (function({**values, name: value + change}) for change in (step, -step))
        found[name] = (ahead - behind) / (2 * step)
    return found
