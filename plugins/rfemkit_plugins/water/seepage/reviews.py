"""What a reader should know of a flow that errs safe, or leaves a failure mode out."""

from collections.abc import Iterator

from scipy.special import ndtr

from rfemkit_plugins.water.seepage.flow import Flow
from rfemkit_plugins.water.seepage.refusals import barely_moves, spills

ALL_RUNS_OFF = 200  # flux over conductivity


def flow_warnings(flow: Flow) -> list[str]:
    """For the flow at mean properties."""
    found = [*_overtopping(flow), *_heavy_fluxes(flow)]
    if slowness := barely_moves(flow.surroundings, flow.soil, flow.history.steps[-1].time):
        found.append(slowness)
    return found


def _overtopping(flow: Flow) -> Iterator[str]:
    for spill in spills(flow.surroundings):
        yield (
            f"The head of water.boundaries.{spill.boundary} rises past the end of that boundary, "
            f"at {flow.network.grid.spot(spill.node)}, with a probability of about "
            f"{ndtr(-spill.gaussian):.1g}. The water would then spill over the ground beyond, "
            "which is not modelled, and pf does not count overtopping. If that ground floods too, "
            "carry the boundary on over it."
        )


def _heavy_fluxes(flow: Flow) -> Iterator[str]:
    for index, one in enumerate(flow.surroundings.stretches):
        if one.boundary.kind != "flux" or one.boundary.is_sealed:
            continue
        name, levels = f"water.boundaries.{index}", [flow.values[key][0] for key in one.names]
        soil = flow.soil["conductivity"][flow.network.grid.edge_elements[one.edges]].max()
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
