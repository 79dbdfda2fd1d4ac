"""One realisation's flow: its pressures at a moment, and their derivatives."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rfemkit.fem import Values
from rfemkit.plugin import Floats, Ints
from rfemkit_plugins.water.seepage import adjoint
from rfemkit_plugins.water.seepage.balance import Balance
from rfemkit_plugins.water.seepage.history import History
from rfemkit_plugins.water.seepage.network import Network
from rfemkit_plugins.water.seepage.surroundings import Surroundings

SHIFT = "initial.shift"


@dataclass(frozen=True, eq=False)
class Flow:
    """The flow in one `soil`, under the water's `values`.

    `follows_shift` is 1 at the nodes whose initial pressure rises with the initial table.
    """

    network: Network
    surroundings: Surroundings
    material_names: Sequence[str]
    soil: Values
    values: Values
    history: History
    follows_shift: Floats


@dataclass(frozen=True, eq=False)
class Moment:
    """The flow at the end of one of its steps."""

    flow: Flow
    index: int

    @property
    def time(self) -> float:
        return self.flow.history.steps[self.index].time

    @cached_property
    def state(self) -> Balance:
        return self.flow.history.state(self.index)

    @cached_property
    def pressure_heads(self) -> Floats:
        """At each node, ready to be interpolated.

        A dry node in a soil without suction takes the head of a wet neighbour, as far as it is dry.
        The pressure then ends at the free surface, and not at the next node above it.
        """
        return self.flow.history.steps[self.index].pressure * self._stretches[0]

    @cached_property
    def _stretches(self) -> tuple[Floats, Ints, Ints]:
        """The factor on each node's pressure; the nodes where it is not 1; and their neighbours."""
        network, pressure = self.flow.network, self.flow.history.steps[self.index].pressure
        levels = network.grid.points[:, 1]
        pairs = np.hstack([network.link_nodes, network.link_nodes[::-1]])
        is_dry = (pressure < 0) & ~network.retains
        dry, wet = pairs[:, is_dry[pairs[0]] & (pressure[pairs[1]] >= 0)]
        order = np.argsort(-(levels + pressure)[wet], kind="stable")
        dry, highest = np.unique(dry[order], return_index=True)
        wet = wet[order][highest]
        ratios = (levels[dry] - levels[wet] - pressure[wet]) / network.fringe
        factors = np.ones(len(pressure))
        factors[dry] = np.maximum(ratios, 1)
        return factors, dry[ratios > 1], wet[ratios > 1]

    def derivatives(self, by_heads: Floats, by_inflow: Floats) -> tuple[Values, Values]:
        """Carry derivatives by `pressure_heads`, and by the inflow, back to the soil and water."""
        flow, (factors, dry, wet) = self.flow, self._stretches
        through_dry = by_heads[dry] * flow.history.steps[self.index].pressure[dry]
        by_pressure = by_heads * factors
        by_pressure -= np.bincount(wet, through_dry, len(factors)) / flow.network.fringe
        found = adjoint.sensitivities(flow.history, self.index, by_pressure, by_inflow)
        by_values = dict.fromkeys(flow.values, 0.0)
        for time, by_fixed, by_supply in found.boundaries:
            own = flow.surroundings.by_values(flow.values, time, by_fixed, by_supply)
            by_values |= {name: by_values[name] + one for name, one in own.items()}
        if SHIFT in by_values:
            by_values[SHIFT] = float(found.initial @ flow.follows_shift)
        return self._by_soil(found), {name: np.array([one]) for name, one in by_values.items()}

    def _by_soil(self, found: adjoint.Sensitivities) -> Values:
        network, conductivity = self.flow.network, self.flow.soil["conductivity"]
        ratio = anisotropy(self.flow.soil)
        by_vertical = found.conductances @ network.by_vertical
        return {
            "conductivity": found.conductances @ network.by_horizontal + by_vertical / ratio,
            "conductivity_ratio": -by_vertical * conductivity / ratio**2,
            "specific_storage": found.capacities @ network.node_volumes,
        }


def anisotropy(soil: Values) -> Floats:
    """Horizontal over vertical conductivity, which is 1 in a material that gives none."""
    given = soil.get("conductivity_ratio", 0 * soil["conductivity"])
    return np.where(given > 0, given, 1.0)
