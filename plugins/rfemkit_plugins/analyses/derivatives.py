"""From the limit solver's multipliers to the derivative of its answer by each random property.

Cones and loads are differenced, so that a plugin need not supply derivatives. No collapse is solved
again.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from rfemkit import Property
from rfemkit.fem import Dual, Layer, Values
from rfemkit.plugin import Floats, Realisation, Site
from rfemkit_plugins.analyses.loading import Forces, Loading


def property_derivatives(
    site: Site, realisation: Realisation, loading: Loading, dual: Dual, by_forces: Forces
) -> list[Values]:
    """For each material, then the water if there is any, then each load.

    `by_forces` holds the answer's derivatives by the two force vectors.
    """
    by_soil = loading.work_by_soil(realisation, by_forces.gravity)
    found: list[Values] = []
    for material, layer in zip(site.materials.values(), realisation.ground.layers, strict=True):
        own = _differences(material.properties(), layer.values, partial(_resistance, dual, layer))
        found.append(
            {k: v + by_soil[k][layer.elements] if k in by_soil else v for k, v in own.items()}
        )

    def work(changed: Realisation) -> Floats:
        gravity, applied = loading.forces(changed)
        return np.array([by_forces.gravity @ gravity + by_forces.applied @ applied])

    def work_with_load(index: int, values: Values) -> Floats:
        loads = [values if i == index else own for i, own in enumerate(realisation.loads)]
        return work(replace(realisation, loads=loads))

    if site.water:
        level = realisation.water or {}
        found.append(
            _differences(
                site.water.properties(), level, lambda new: work(replace(realisation, water=new))
            )
        )
    for index, load in enumerate(site.loads):
        found.append(
            _differences(
                load.properties(), realisation.loads[index], partial(work_with_load, index)
            )
        )
    return found


def _resistance(dual: Dual, layer: Layer, values: Values) -> Floats:
    """The part of the answer, to first order, that each element's cones account for."""
    cones = layer.material.cones(values, dual.reduction)
    padded = [cones[min(k, len(cones) - 1)] for k in range(len(dual.head))]
    head, slope = np.swapaxes(padded, 0, 1)
    return (dual.head[:, layer.elements] * head + dual.slope[:, layer.elements] * slope).sum(0)


def _differences(
    properties: Mapping[str, object], values: Values, function: Callable[[Values], Floats]
) -> Values:
    """Central differences of a function that acts element by element."""
    found = {}
    for name, given in properties.items():
        if isinstance(given, Property):
            step = 1e-5 * (np.abs(values[name]).mean() or 1.0)
            ahead, behind = (function({**values, name: values[name] + h}) for h in (step, -step))
            found[name] = (ahead - behind) / (2 * step)
    return found
