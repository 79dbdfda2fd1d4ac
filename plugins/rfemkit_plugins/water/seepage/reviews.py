"""The ways in which a flow can be solved rightly, and not be the one that was meant."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr

from rfemkit import Property
from rfemkit.plugin import Floats, Ints
from rfemkit_plugins.water.seepage.flow import Flow, Moment
from rfemkit_plugins.water.seepage.surroundings import Surroundings

SHALLOW = 0.005  # of the section's height
RARE = 5.2  # standard deviations of a random head, which it passes once in ten million
DRAINED_SHARE = 0.05  # of a material
BARELY_MOVES = 1e-4  # of the section's height
SUDDEN = 0.1  # of a fall in head: how far into the soil it is felt while it lasts
ALL_RUNS_OFF = 200  # flux over conductivity


def flow_warnings(flow: Flow) -> list[str]:
    """For the flow at mean properties."""
    in_time = (
        [*_instant_drainage(flow), *_slowness(flow), *_sudden_falls(flow)]
        if len(flow.history.steps) > 1
        else []
    )
    spills = _steps_in_head(flow)[:1] or _overtopping(flow.surroundings)
    return [*_heads_out_of_reach(flow), *spills, *_fluxes(flow), *in_time]


def _overtopping(around: Surroundings) -> list[str]:
    """A random head may rise past the end of its boundary, where the ground is an exit face."""
    grid, found = around.grid, []
    exits, gaussians = grid.edges[around.exit_edges], np.linspace(0, RARE, 521)
    for index, one in enumerate(around.stretches):
        ends = np.intersect1d(one.nodes, exits)
        random = [own for own in one.boundary.levels().values() if isinstance(own, Property)]
        if one.boundary.kind != "head" or not (len(ends) and random):
            continue
        lowest = ends[grid.points[ends, 1].argmin()]
        heads = np.max([own.distribution.from_normal(gaussians) for own in random], axis=0)
        is_over = heads > grid.points[lowest, 1] + grid.origin[1]
        if is_over.any():
            found.append(
                f"The head of water.boundaries.{index} rises past the end of that boundary, at "
                f"{grid.spot(lowest)}, with a probability of about "
                f"{ndtr(-gaussians[is_over.argmax()]):.1g}. The water would then spill over the "
                "ground beyond, which is not modelled, and pf does not count overtopping. If that "
                "ground floods too, carry the boundary on over it."
            )
    return found


def _heads_out_of_reach(flow: Flow) -> Iterator[str]:
    around = flow.surroundings
    for index, one in enumerate(around.stretches):
        is_dry = np.isneginf(around.pressures_from(one, flow.values, 0.0)).all()
        if one.boundary.kind == "head" and is_dry and not len(one.times):
            yield (
                f"water.boundaries.{index} lies wholly above its head of "
                f"{one.level(flow.values, 0.0):.6g}, so it is only an exit face. A head is a "
                "level, y + pressure / unit_weight, and not a depth."
            )


def _steps_in_head(flow: Flow) -> list[str]:
    """Where the pressure on the outline jumps, the flow is infinite."""
    around, grid, found = flow.surroundings, flow.network.grid, []
    for time in np.unique([0.0, *(time for one in around.stretches for time in one.times)]):
        fixed = around.conditions(flow.values, time)
        sides: list[tuple[str, Ints, Floats]] = [
            ("an exit face", grid.edges[around.exit_edges].ravel(), np.zeros(1))
        ]
        for index, one in enumerate(around.stretches):
            own = around.pressures_from(one, flow.values, time)
            own = np.where(np.isfinite(own), own, 0)
            sides += [(f"boundaries.{index}", one.nodes, own)] * (not one.boundary.is_sealed)
        for name, nodes, own in sides:
            steps = fixed.fixed[nodes] * (fixed.pressures[nodes] - own)
            if steps.max(initial=0) > SHALLOW * flow.network.height:
                found.append(
                    f"At {grid.spot(nodes[steps.argmax()])} the head on the outline falls by "
                    f"{steps.max():.3g} to that of {name}, with nothing to hold the water back. "
                    "The flow there grows without end on finer meshes. Carry the boundary on to "
                    "where the ground rises above the water, or add a sealed stretch or a cut-off."
                )
    return found


def _fluxes(flow: Flow) -> Iterator[str]:
    around, grid = flow.surroundings, flow.network.grid
    last = Moment(flow, len(flow.history.steps) - 1).state
    for index, one in enumerate(around.stretches):
        if one.boundary.kind != "flux" or one.boundary.is_sealed:
            continue
        name, levels = f"water.boundaries.{index}", [flow.values[key][0] for key in one.names]
        buried = np.unique(grid.edges[one.edges[~around.is_ground[one.edges]]])
        if last.inflow[buried].sum() < -1e-3 * np.abs(last.inflow[last.held]).sum():
            yield (
                f"{name} has a flux, yet drains the section, since a flux holds the pressure at 0 "
                "or less. For water that enters below the water table, give a head."
            )
        soil = flow.soil["conductivity"][grid.edge_elements[one.edges]].max()
        if max(levels) > ALL_RUNS_OFF * soil:
            yield (
                f"The flux of {name} is {max(levels) / soil:.3g} times the soil's conductivity, so "
                "nearly all of it runs off. Check that the two are in the same units."
            )
        if len(one.times) and flow.history.starts_steady and levels[0] == max(levels) > min(levels):
            yield (
                f"The flow starts steady under the full flux of {name}, as if it had lasted for "
                "ever. Start its schedule from the usual flux, or give water.initial."
            )


def _instant_drainage(flow: Flow) -> Iterator[str]:
    network = flow.network
    is_wet = np.array([step.pressure[network.contact_nodes] >= 0 for step in flow.history.steps])
    changes = (is_wet != is_wet[0]).any(0) & ~network.has_suction
    moved, whole = (
        np.bincount(network.contact_materials, network.contact_volumes * one)
        for one in (changes, 1.0)
    )
    pairs = zip(flow.material_names, moved / whole, strict=True)
    if names := [name for name, share in pairs if share > DRAINED_SHARE]:
        yield (
            f"The free surface moves through {', '.join(names)}, which has no retention curve, and "
            "so fills and drains at once. That suits a drain. In any other soil it makes a "
            "drawdown look safe, so give it a retention."
        )


def _slowness(flow: Flow) -> Iterator[str]:
    distance = flow.soil["conductivity"].max() * flow.history.steps[-1].time
    if distance < BARELY_MOVES * flow.network.height:
        yield (
            f"The greatest conductivity times the whole time is only {distance:.2g}, so the water "
            "barely moves. Check that the times and the conductivity have the same unit of time."
        )


def _sudden_falls(flow: Flow) -> Iterator[str]:
    """In a time t, a change of head reaches about sqrt(t x conductivity / specific storage)."""
    storage = flow.soil.get("specific_storage", 0 * flow.soil["conductivity"])
    for index, one in enumerate(flow.surroundings.stretches):
        elements = flow.network.grid.edge_elements[one.edges]
        slowness = np.median((storage / flow.soil["conductivity"])[elements])
        falls = -np.diff([flow.values[name][0] for name in one.names])
        is_sudden = (SUDDEN * np.maximum(falls, 0)) ** 2 * slowness > np.diff(one.times)
        if one.boundary.kind == "head" and (is_sudden & (falls > 0.05 * flow.network.height)).any():
            yield (
                f"The head of water.boundaries.{index} falls faster than the soil can swell. Its "
                "weight goes, but the pore pressure that would go with it stays, so the factor is "
                "far too low at first. Leave out specific_storage; or for an undrained drawdown, "
                "use a water table that follows the ground."
            )
