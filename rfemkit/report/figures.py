"""Whole figures. They use no pyplot state, so they work with or without a display."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from rfemkit import plots
from rfemkit.fem.mesh import Mesh
from rfemkit.report.section_plot import draw_section
from rfemkit.report.text import as_text, words
from rfemkit.running.model import Model
from rfemkit.running.replay import Replay

if TYPE_CHECKING:
    from rfemkit.result import Result

Panel = Callable[[Axes], None]


def has_values(result: "Result") -> bool:
    return result.values is not None and bool(np.isfinite(result.values).any())


def section_figure(model: Model) -> Figure:
    figure = Figure(figsize=(10, _map_height(model.site.mesh, 9.5) + 0.8), layout="constrained")
    draw_section(figure.add_subplot(), model)
    return figure


def overview(result: "Result") -> Figure:
    """A property and the mechanism on the left; on the right, the histogram if there is one."""
    model = result._model()
    caption = result._estimate.example[0] if result._estimate.example else "Mean properties"
    *soil, motion = _realisation_panels(result, result.example(), caption)
    if not has_values(result):
        return _stacked(model.site.mesh, [*soil, motion])
    figure = Figure(figsize=(12.5, 2 * _map_height(model.site.mesh, 6)), layout="constrained")
    axes = figure.subplot_mosaic("sv;mv", width_ratios=[1.5, 1])
    soil[0](axes["s"])
    motion(axes["m"])
    plots.histogram(result, axes["v"])
    return figure


def realisation_figure(result: "Result", replay: Replay, caption: str) -> Figure:
    return _stacked(replay.mesh, _realisation_panels(result, replay, caption))


def risk_figure(result: "Result") -> Figure | None:
    """A map for each random property and one of sliding; then the areas that slide."""
    panels: list[Panel] = [partial(plots.influence, result, name=name) for name in result.influence]
    if result.sliding_probability is not None:
        panels += [partial(plots.sliding, result), partial(plots.sliding_areas, result)]
    return _stacked(result._model().site.mesh, panels) if panels else None


def side_by_side(panels: Sequence[Panel]) -> Figure:
    """Charts, two to a row."""
    columns, rows = min(len(panels), 2), -(-len(panels) // 2)
    figure = Figure(figsize=(5 * columns, 4 * rows), layout="constrained")
    for index, panel in enumerate(panels, 1):
        panel(figure.add_subplot(rows, columns, index))
    return figure


def _realisation_panels(result: "Result", replay: Replay, caption: str) -> list[Panel]:
    """Up to three properties, the random ones if there are any, and then the mechanism."""
    model = result._model()
    names = [s.key for s in model.sampler.sources if s.elements is not None]
    names = list(dict.fromkeys(names))[:3] or [
        "cohesion" if "cohesion" in replay.properties else next(iter(replay.properties))
    ]
    value = "unresolved" if np.isnan(replay.outcome.value) else as_text(float(replay.outcome.value))

    def first(axes: Axes) -> None:
        plots.field(replay, axes, names[0])
        axes.set_title(f"{caption}: {words(result.quantity)} {value}")

    others = [partial(plots.field, replay, name=name) for name in names[1:]]
    return [first, *others, partial(plots.mechanism, replay)]


def _stacked(mesh: Mesh, panels: Sequence[Panel]) -> Figure:
    layout = ConstrainedLayoutEngine(rect=(0, 0, 0.96, 1))  # it leaves inset bars too little room
    figure = Figure(figsize=(8.8, len(panels) * _map_height(mesh, 6.3)), layout=layout)
    for axes, panel in zip(figure.subplots(len(panels), squeeze=False)[:, 0], panels, strict=True):
        panel(axes)
    return figure


def _map_height(mesh: Mesh, width: float) -> float:
    """Inches for a map that is drawn to scale at this width, with its title."""
    across, up = np.ptp(mesh.points, axis=0)
    return float(np.clip(width * up / across + 0.7, 2.2, 0.6 * width))
