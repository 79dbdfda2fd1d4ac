"""Pictures of results. They use no pyplot state, so they work with or without a display."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from rfemkit.arrays import Floats
from rfemkit.fem.mesh import Mesh
from rfemkit.outcome import Mechanism
from rfemkit.report.summary import figure as number
from rfemkit.report.summary import words
from rfemkit.running.model import Replay

if TYPE_CHECKING:
    from rfemkit.result import Result

SAFE, FAILED = "#4878a8", "#c8402f"


def overview(result: "Result", replay: Replay, caption: str, random: Sequence[str]) -> Figure:
    """A property and the mechanism on the left; on the right, the histogram if there is one."""
    sampled = result.values is not None and np.isfinite(result.values).any()
    width, height = np.ptp(replay.mesh.points, axis=0)
    size = 12.5 if sampled else 8, float(np.clip(12 * height / width + 1.6, 4.4, 8))
    figure = Figure(figsize=size, layout="constrained")
    layout = [["soil", "values"], ["motion", "values"]] if sampled else [["soil"], ["motion"]]
    axes = figure.subplot_mosaic(layout, width_ratios=[1.5, 1][: len(layout[0])])  # type: ignore[arg-type]
    name = next(
        key for key in [*random, "cohesion", *replay.properties] if key in replay.properties
    )
    draw_elements(axes["soil"], replay.mesh, replay.properties[name], words(name), "cividis_r")
    value = "unresolved" if np.isnan(replay.outcome.value) else number(float(replay.outcome.value))
    axes["soil"].set_title(f"{caption}: {words(result.quantity)} {value}")
    draw_mechanism(axes["motion"], replay.mesh, replay.outcome.mechanism)
    if sampled:
        draw_histogram(axes["values"], result)
    return figure


def draw_elements(axes: Axes, mesh: Mesh, values: Floats, label: str, colours: str) -> None:
    cells = PolyCollection(list(mesh.polygons), array=values, cmap=colours, edgecolors="face")
    cells.set_linewidth(0.2)
    axes.add_collection(cells)
    draw_outline(axes, mesh)
    axes.figure.colorbar(cells, cax=axes.inset_axes((1.02, 0, 0.025, 1)), label=label)


def draw_outline(axes: Axes, mesh: Mesh) -> None:
    ends = mesh.points[mesh.boundary[:, :2]]
    gaps = np.full((len(ends), 1, 2), np.nan)
    axes.plot(*np.concatenate([ends, gaps], 1).reshape(-1, 2).T, color="black", linewidth=0.8)
    axes.set_aspect("equal")
    axes.margins(0.02)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.spines[["top", "right"]].set_visible(False)


def draw_mechanism(axes: Axes, mesh: Mesh, mechanism: Mechanism | None) -> None:
    if mechanism is None:
        draw_outline(axes, mesh)
        axes.set_title("No mechanism")
        return
    shear = mechanism.shear_strain / max(mechanism.shear_strain.max(), 1e-300)
    draw_elements(axes, mesh, shear, "shear strain rate", "Reds")
    moving = np.flatnonzero(np.hypot(*mechanism.velocity.T) > 0.05)
    if len(moving):
        spacing = max(np.ptp(mesh.points[moving], axis=0).max() / 22, mesh.size / 80)
        boxes = np.round(mesh.points[moving] / spacing)
        shown = moving[np.unique(boxes, axis=0, return_index=True)[1]]
        arrows = *mesh.points[shown].T, *mechanism.velocity[shown].T
        axes.quiver(*arrows, angles="xy", scale_units="xy", scale=0.9 / spacing, width=0.002)
    axes.set_title("Mechanism")


def draw_histogram(axes: Axes, result: "Result") -> None:
    """A bin edge falls on the threshold, so that each bar is wholly safe or wholly failed."""
    assert result.values is not None
    values = result.values[np.isfinite(result.values)]
    low, (first, third) = values.min(), np.quantile(values, [0.25, 0.75])
    high = min(values.max(), third + 6 * (third - first)) if third > first else values.max()
    step = (high - low) / np.clip(np.sqrt(len(values)), 5, 40) or 0.01 * (abs(high) or 1)
    origin = low if result.threshold is None else result.threshold
    edges = origin + step * np.arange((low - origin) // step, (high - origin) // step + 2)
    counts = np.histogram(values, edges)[0]
    failed = (edges[:-1] + step / 2 < origin) == result.fails_below
    colours = np.where(failed & (result.threshold is not None), FAILED, SAFE)
    axes.bar(
        edges[:-1], counts, step, align="edge", color=colours, edgecolor="white", linewidth=0.4
    )
    if result.threshold is not None:
        axes.axvline(result.threshold, color="black", linewidth=1, label="threshold")
    if result.at_mean is not None and np.isfinite(result.at_mean):
        axes.axvline(
            result.at_mean, color="black", linestyle="--", linewidth=1, label="at mean properties"
        )
    hidden = len(result.values) - counts.sum()
    axes.set_xlabel(words(result.quantity) + (f" ({hidden} off the scale)" if hidden else ""))
    axes.set_ylabel("realisations")
    if result.pf is not None and result.pf_interval:
        axes.set_title(
            "pf = {:.3g} (95% interval {:.3g} to {:.3g})".format(result.pf, *result.pf_interval)
        )
    if axes.get_legend_handles_labels()[0]:
        axes.legend(frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=2)
    axes.spines[["top", "right"]].set_visible(False)
