"""Whole figures. They use no pyplot state, so they work with or without a display."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rfemkit.mesh.plane import Mesh
from rfemkit.report.data.report_data import Exhibit, RiskMaps
from rfemkit.report.data.section_view import SectionView
from rfemkit.report.plots.charts import (
    draw_histogram,
    draw_levels,
    draw_sliding_areas,
    draw_timeline,
)
from rfemkit.report.plots.layout import laid_out
from rfemkit.report.plots.maps import draw_field, draw_influence, draw_sliding
from rfemkit.report.plots.mechanism import draw_mechanism
from rfemkit.report.plots.section import draw_section
from rfemkit.report.plots.sweeps import draw_design
from rfemkit.report.plots.water import draw_flow
from rfemkit.report.text.digits import rounded
from rfemkit.report.text.phrases import UnitLabels, words
from rfemkit.results.findings import Findings

Panel = Callable[[Axes], None]


def has_values(findings: Findings) -> bool:
    return findings.values is not None and bool(np.isfinite(findings.values).any())


def section_figure(section: SectionView, units: UnitLabels) -> Figure:
    """The section; and under it, any flow at mean properties."""
    height, water = _map_height(section.mesh, 9.5), section.water
    flowing = water if water and water.net else None
    with laid_out(*((10.5, 2 * height + 1.2) if flowing else (10, height + 0.8))) as figure:
        above, *below = figure.subplots(2 if flowing else 1, squeeze=False)[:, 0]
        draw_section(section, above)
        above.set_ylabel(units.axis("elevation"))
        if flowing:
            draw_flow(section.mesh, flowing, below[0], units)
    return figure


def overview_figure(findings: Findings, example: Exhibit) -> Figure:
    """A property and the mechanism on the left; on the right, the chart that says the most."""
    if not (has_values(findings) or findings.levels or findings.design or findings.timeline):
        return realisation_figure(findings, example)
    height, panels = _map_height(example.solved.mesh, 6), _realisation_panels(findings, example)
    chart = (
        draw_histogram
        if has_values(findings)
        else draw_levels
        if findings.levels
        else draw_timeline
    )
    with laid_out(12.5, 2 * height) as figure:
        axes = figure.subplot_mosaic("sv;mv", width_ratios=[1.5, 1])
        panels[0](axes["s"])
        panels[-1](axes["m"])
        (draw_design if findings.design else chart)(findings, axes["v"])
    return figure


def realisation_figure(findings: Findings, exhibit: Exhibit) -> Figure:
    return _stacked(exhibit.solved.mesh, _realisation_panels(findings, exhibit))


def mechanism_figure(findings: Findings, exhibit: Exhibit) -> Figure:
    """The mechanism alone, or whatever the analysis has in its place."""
    return _stacked(exhibit.solved.mesh, _realisation_panels(findings, exhibit)[-1:])


def exhibit_title(findings: Findings, exhibit: Exhibit) -> str:
    value = rounded(exhibit.solved.outcome.value, 3, findings.threshold)
    unit = UnitLabels.of(findings.study).after(findings.quantity)
    return f"{exhibit.caption}: {words(findings.quantity)} {value}{unit}"


def risk_figure(maps: RiskMaps) -> Figure | None:
    """A map for each random property and one of sliding; then the areas that slide."""
    panels: list[Panel] = [partial(draw_influence, maps, name=name) for name in maps.influence]
    if maps.risk and maps.risk.sliding_probability is not None:
        panels += [partial(draw_sliding, maps), partial(draw_sliding_areas, maps.risk)]
    return _stacked(maps.mesh, panels) if panels else None


def side_by_side(panels: Sequence[Panel]) -> Figure:
    """Charts, two to a row."""
    columns, rows = min(len(panels), 2), -(-len(panels) // 2)
    with laid_out(5 * columns, 4 * rows) as figure:
        for index, panel in enumerate(panels, 1):
            panel(figure.add_subplot(rows, columns, index))
    return figure


def _realisation_panels(findings: Findings, exhibit: Exhibit) -> list[Panel]:
    """The properties, any flow, and the mechanism; or with neither, the analysis's first field."""
    solved, outcome = exhibit.solved, exhibit.solved.outcome
    units = UnitLabels.of(findings.study)

    def first(axes: Axes) -> None:
        draw_field(solved, axes, exhibit.shown[0], units)
        axes.set_title(exhibit_title(findings, exhibit), parse_math=False)

    others = [partial(draw_field, solved, name=name, units=units) for name in exhibit.shown[1:]]
    if outcome.water and outcome.water.net:
        others.append(partial(draw_flow, solved.mesh, outcome.water, units=units))
        if findings.slide is None and outcome.mechanism is None:
            return [first, *others]
    elif outcome.mechanism is None and outcome.fields:
        return [
            first,
            *others,
            partial(draw_field, solved, name=next(iter(outcome.fields)), units=units),
        ]
    return [first, *others, partial(draw_mechanism, solved, units=units)]


def _stacked(mesh: Mesh, panels: Sequence[Panel]) -> Figure:
    with laid_out(8.8, len(panels) * _map_height(mesh, 6.3)) as figure:
        for index, panel in enumerate(panels, 1):
            panel(figure.add_subplot(len(panels), 1, index))
    return figure


def _map_height(mesh: Mesh, width: float) -> float:
    """Inches for a map that is drawn to scale at this width, with its title."""
    across, up = np.ptp(mesh.points, axis=0)
    return float(np.clip(width * up / across + 0.7, 2.2, 0.6 * width))
