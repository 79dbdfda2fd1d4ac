"""Refusals and warnings for a flow whose solution would mislead."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from rfemkit import Property
from rfemkit.fem import Values
from rfemkit.plugin import Floats, InputError, Ints, Notice
from rfemkit_plugins.water.levels import SHALLOW
from rfemkit_plugins.water.seepage.boundary_conditions import BoundaryConditions, PlacedBoundary
from rfemkit_plugins.water.seepage.flow import Flow, Moment, anisotropy
from rfemkit_plugins.water.seepage.grid import components

RARE = 5.2  # standard deviations of a random head, which it passes once in ten million
GAUSSIANS = np.linspace(0, RARE, 105)
DRAINED_SHARE = 0.05  # of a material
KEEPS_UP = 75  # conductivity over the rate of fall: 250 times a drainable porosity of 0.3
BARELY_MOVES = 1e-4  # of the section's height
SUDDEN = 0.1  # of a fall in head: how far into the soil it is felt while it lasts
ALL_RUNS_OFF = 200  # flux over conductivity


class _Spill(NamedTuple):
    """A random head passes the `node` that ends its `boundary`, at this standard normal."""

    boundary: int
    node: int
    gaussian: float


def vet_flow(
    boundaries: BoundaryConditions,
    soil: Values,
    values: Values,
    last_time: float,
    flow: Callable[[], Flow],
) -> None:
    """Raise InputError for the mean `soil` and `values`. The `flow` is solved only if need be."""
    _vet_reach(boundaries, values)
    _vet_steps_in_head(boundaries, values)
    _vet_banks(boundaries)
    _vet_buried_fluxes(boundaries, flow)
    if last_time:
        _vet_sudden_falls(boundaries, soil, values)
        _vet_slowness(boundaries, soil, values, last_time)
        _vet_instant_drainage(flow())


def _spills(boundaries: BoundaryConditions) -> Iterator[_Spill]:
    """Each end of a boundary that its random head can pass, where the ground is an exit face."""
    grid = boundaries.grid
    for index, one in boundaries.with_kind("head"):
        if len(heads := _rare_levels(one)):
            for node in np.intersect1d(one.nodes, grid.edges[boundaries.exit_edges]).tolist():
                if (is_over := heads > grid.points[node, 1] + grid.origin[1]).any():
                    yield _Spill(index, node, GAUSSIANS[is_over.argmax()])


def _barely_moves(boundaries: BoundaryConditions, soil: Values, last_time: float) -> str:
    """The end of a sentence, if the flow changes in time and has too little time to move."""
    distance = soil["conductivity"].max() * last_time
    if not 0 < distance < BARELY_MOVES * _height(boundaries):
        return ""
    return (
        f"greatest conductivity times the whole time is only {distance:.2g}, so the water barely "
        "moves. Check that the times and the conductivity have the same unit of time."
    )


def _height(boundaries: BoundaryConditions) -> float:
    return float(np.ptp(boundaries.grid.points[:, 1]))


def _levels(stretch: PlacedBoundary, values: Values) -> Floats:
    return np.array([values[name][0] for name in stretch.names])


def _rare_levels(stretch: PlacedBoundary) -> Floats:
    """The highest of its random values at each of GAUSSIANS. It is empty if none is random."""
    found = [
        own.distribution.from_normal(sign * GAUSSIANS)  # a formula may fall as its parameters rise
        for own in stretch.boundary.levels().values()
        if isinstance(own, Property)
        for sign in (1, -1)
    ]
    return np.max(found, axis=0) if found else np.zeros(0)


def _vet_reach(boundaries: BoundaryConditions, values: Values) -> None:
    grid = boundaries.grid
    for index, one in boundaries.with_kind("head"):
        highest = max([*_levels(one, values), *_rare_levels(one)])
        lowest = grid.points[one.nodes, 1].min() + grid.origin[1]
        if highest < lowest - SHALLOW * _height(boundaries):
            raise InputError(
                f"it lies wholly above its head of {highest:.6g}, so no water stands against it. A "
                "head is a level, y + pressure / unit_weight, and not a depth. For an exit face, "
                f"give the level of its lowest point, {lowest:.10g}.",
                "boundaries",
                index,
            )


def _vet_steps_in_head(boundaries: BoundaryConditions, values: Values) -> None:
    """Refuse a jump in pressure on the outline, where the flow would be infinite."""
    grid = boundaries.grid
    for time in np.unique([0.0, *(time for one in boundaries.stretches for time in one.times)]):
        fixed = boundaries.conditions(values, time)
        sides: list[tuple[str, Ints, Floats]] = [
            ("an exit face", grid.edges[boundaries.exit_edges].ravel(), np.zeros(1))
        ]
        for index, one in enumerate(boundaries.stretches):
            if not one.boundary.is_sealed:
                own = boundaries.pressures_from(one, values, time)
                sides.append((f"boundaries.{index}", one.nodes, np.where(np.isfinite(own), own, 0)))
        for name, nodes, own in sides:
            steps = fixed.fixed[nodes] * (fixed.pressures[nodes] - own)
            if steps.max(initial=0) > SHALLOW * _height(boundaries):
                raise InputError(
                    f"at {grid.spot(nodes[steps.argmax()])} the head on the outline falls by "
                    f"{steps.max():.3g} to that of {name}, with nothing to hold the water back. "
                    "The flow there grows without end on finer meshes. Carry the boundary on to "
                    "where the ground rises above the water, or add a sealed stretch or a cut-off.",
                    "boundaries",
                )


def _vet_banks(boundaries: BoundaryConditions) -> None:
    """Refuse a boundary that ends part-way up a bank, if its random head can pass that end."""
    grid, shallow = boundaries.grid, SHALLOW * _height(boundaries)
    edges, y = grid.edges[boundaries.exit_edges], grid.points[:, 1]
    for spill in _spills(boundaries):
        bank = edges[(y[edges] > y[spill.node] - shallow).all(1)]
        labels = components(len(grid), *bank.T)
        top = int(np.where(labels == labels[spill.node], y, -np.inf).argmax())
        if y[top] > y[spill.node] + shallow:
            raise InputError(
                f"it ends at {grid.spot(spill.node)}, which its head rises past with a probability "
                f"of about {ndtr(-spill.gaussian):.1g}. The ground beyond would then be taken as "
                f"dry. Carry the boundary on up the bank, to {grid.spot(top)}.",
                "boundaries",
                spill.boundary,
                "along",
            )


def _vet_buried_fluxes(boundaries: BoundaryConditions, flow: Callable[[], Flow]) -> None:
    for index, one in boundaries.with_kind("flux"):
        buried = np.unique(boundaries.grid.edges[one.edges[~boundaries.is_ground[one.edges]]])
        if not len(buried):
            continue
        last = Moment(flow(), len(flow().history.steps) - 1).state
        if last.inflow[buried].sum() < -1e-3 * np.abs(last.inflow[last.held]).sum():
            raise InputError(
                "it has a flux, yet drains the section, since a flux holds the pressure at 0 or "
                "less. For water that enters below the water table, give a head.",
                "boundaries",
                index,
            )


def _vet_sudden_falls(boundaries: BoundaryConditions, soil: Values, values: Values) -> None:
    """Refuse an undrained fall. In a time t, it reaches sqrt(t x conductivity / storage)."""
    storage = soil.get("specific_storage", 0 * soil["conductivity"])
    for index, one in boundaries.with_kind("head"):
        elements = boundaries.grid.edge_elements[one.edges[boundaries.is_ground[one.edges]]]
        if not (len(elements) and len(one.times)):
            continue
        slowness = np.median((storage / soil["conductivity"])[elements])
        falls = -np.diff(_levels(one, values))
        is_sudden = (SUDDEN * np.maximum(falls, 0)) ** 2 * slowness > np.diff(one.times)
        if (is_sudden & (falls > 0.05 * _height(boundaries))).any():
            raise InputError(
                "it falls faster than the soil can swell. The water's weight would go, while the "
                "pore pressure that goes with that weight stayed, and the factor would be far too "
                "low. Leave out specific_storage; or for an undrained drawdown, use a water table "
                "that follows the ground.",
                "boundaries",
                index,
                "head",
            )


def _vet_slowness(
    boundaries: BoundaryConditions, soil: Values, values: Values, last_time: float
) -> None:
    """Refuse water that enters and barely moves, which errs unsafe. A slow fall errs safe."""
    enters = any(
        _levels(one, values).max() > (0 if one.boundary.kind == "flux" else _levels(one, values)[0])
        for one in boundaries.stretches
    )
    if enters and (said := _barely_moves(boundaries, soil, last_time)):
        raise InputError(f"the {said} If they have, add a later time.", "times")


def _vet_instant_drainage(flow: Flow) -> None:
    """Refuse a drawdown in soil with no retention curve, unless it would drain as fast anyway."""
    network, steps = flow.network, flow.history.steps
    is_wet = np.array([step.pressure[network.contact_nodes] >= 0 for step in steps])
    drains = (np.logical_or.accumulate(is_wet) & ~is_wet).any(0) & ~network.has_suction
    drained, whole = (
        np.bincount(network.contact_materials, network.contact_volumes * one)
        for one in (drains, 1.0)
    )
    vertical = flow.soil["conductivity"] / anisotropy(flow.soil)
    at_nodes = (network.node_volumes @ vertical) / (network.node_volumes @ np.ones(len(vertical)))
    for number in np.flatnonzero(drained > DRAINED_SHARE * whole):
        nodes = network.contact_nodes[drains & (network.contact_materials == number)]
        if np.median(at_nodes[nodes]) < KEEPS_UP * _fastest_fall(flow):
            name = flow.material_names[int(number)]
            raise InputError(
                f"the free surface falls through {name}, which has no retention curve, and so "
                "would drain at once. That makes a drawdown look safe. Give "
                f"materials.{name}.retention.",
                code="missing_key",
            )


def _fastest_fall(flow: Flow) -> float:
    """The fastest fall of any head, and at least the section's height over the whole time."""
    rates = [
        np.max(-np.diff(_levels(one, flow.values)) / np.diff(one.times))
        for _, one in flow.boundaries.with_kind("head")
        if len(one.times)
    ]
    return float(max([*rates, flow.network.height / flow.history.steps[-1].time]))


def flow_warnings(flow: Flow) -> list[Notice]:
    """The warnings for the flow at mean properties."""
    found = [*_overtopping_notices(flow), *_flux_notices(flow)]
    if said := _barely_moves(flow.boundaries, flow.soil, flow.history.steps[-1].time):
        found.append(Notice("slow_flow", f"The {said}"))
    return found


def _overtopping_notices(flow: Flow) -> Iterator[Notice]:
    for spill in _spills(flow.boundaries):
        yield Notice(
            "overtopping",
            f"The head of water.boundaries.{spill.boundary} rises past the end of that boundary, "
            f"at {flow.network.grid.spot(spill.node)}, with a probability of about "
            f"{ndtr(-spill.gaussian):.1g}. The water would then spill over the ground beyond, "
            "which is not modelled, and pf does not count overtopping.",
            "If that ground floods too, carry the boundary on over it.",
        )


def _flux_notices(flow: Flow) -> Iterator[Notice]:
    for index, one in flow.boundaries.with_kind("flux"):
        name, levels = f"water.boundaries.{index}", _levels(one, flow.values)
        soil = flow.soil["conductivity"][flow.network.grid.edge_elements[one.edges]].max()
        if max(levels) > ALL_RUNS_OFF * soil:
            yield Notice(
                "flux_runs_off",
                f"The flux of {name} is {max(levels) / soil:.3g} times the soil's conductivity, so "
                "nearly all of it runs off.",
                "Check that the two are in the same units.",
            )
        if len(one.times) and flow.history.starts_steady and levels[0] == max(levels) > min(levels):
            yield Notice(
                "starts_at_full_flux",
                f"The flow starts steady under the full flux of {name}, as if it had lasted for "
                "ever.",
                "Start its schedule from the usual flux, or give water.initial.",
            )
