"""Soundings' profiles, and their plan."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rfemkit.contracts.site_files import Sounding
from rfemkit.inputs.section_line import Line
from rfemkit.inputs.soundings import depths_of, levels_of
from rfemkit.report.charts import FAILED
from rfemkit.report.soundings_labels import label_points
from rfemkit.report.text import plot_label

MOST_PANELS, MOST_LABELS = 8, 40


def soundings_figure(
    soundings: Sequence[Sounding], quantity: str | None, line: Line | None
) -> Figure:
    """If there are many, several share each panel. A sounding has one colour in both drawings."""
    mains = Counter(next(iter(one.values)) for one in soundings if one.values)
    quantity = quantity or next((key for key, _ in mains.most_common(1)), "")
    shown = [one for one in soundings if quantity in one.values]
    figure = Figure(figsize=(12, 6), layout="constrained")
    grid = figure.add_gridspec(1, 2, width_ratios=[2.2, 1])
    left, right = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    colours = {id(one): f"C{index % 10}" for index, one in enumerate(shown)}
    panels = left.subplots(
        1, max(1, min(len(shown), MOST_PANELS)), sharex=True, sharey=True, squeeze=False
    )[0]
    by_level = all(levels_of(one) is not None for one in shown)
    for axes, members in zip(
        panels, np.array_split(np.arange(len(shown)), len(panels)), strict=True
    ):
        for one in (shown[index] for index in members):
            _profile(axes, one, quantity, by_level, colours[id(one)])
        for row, index in enumerate(members[:3]):
            name = plot_label(shown[index].name[-18:])
            if row == 2 < len(members) - 1:
                name += ", ..."
            axes.annotate(
                name,
                (0.5, 1),
                (0, 3 + 9 * row),
                "axes fraction",
                "offset points",
                ha="center",
                fontsize=7,
                color=colours[id(shown[index])],
            )
    values = np.concatenate([np.zeros(0), *(one.values[quantity] for one in shown)])
    if (
        len(values := values[values > 0])
        and np.ptp(np.log10(np.quantile(values, [0.1, 0.9]))) > 1.2
    ):
        panels[0].set(xscale="log", xlim=(np.quantile(values, 0.01) / 2, None))
    panels[0].set(ylabel="level" if by_level else "depth")
    panels[0].yaxis.set_inverted(not by_level)
    unit = next((f" ({one.units[quantity]})" for one in shown if quantity in one.units), "")
    left.supxlabel(plot_label(quantity + unit if shown else "There are no readings."), fontsize=10)
    _plan(figure, right.subplots(), soundings, colours, line)
    return figure


def _profile(axes: Axes, sounding: Sounding, quantity: str, by_level: bool, colour: str) -> None:
    values, heights = sounding.values[quantity], (levels_of if by_level else depths_of)(sounding)
    if heights is None:  # it has levels alone, and some others have depths alone
        return
    order = np.argsort(heights)
    style = "-" if (~np.isnan(values)).sum() > 100 else "."
    axes.plot(values[order], heights[order], style, color=colour, linewidth=0.7)
    if by_level and sounding.ground is not None:
        axes.axhline(sounding.ground, color=colour, linewidth=0.8, linestyle=":")
    axes.grid(visible=True, color="0.9")
    axes.tick_params(labelsize=8)


def _plan(
    figure: Figure,
    axes: Axes,
    soundings: Sequence[Sounding],
    colours: dict[int, str],
    line: Line | None,
) -> None:
    placed = [one for one in soundings if one.x is not None]
    points = np.array([[one.x, one.y or 0] for one in placed], float).reshape(-1, 2)
    axes.scatter(
        points[:, 0],
        points[:, 1],
        c=[colours.get(id(one), "0.6") for one in placed],
        s=20,
        zorder=3,
    )
    if line:
        axes.plot(
            *np.array(line).T,
            color=FAILED,
            marker="s",
            markevery=[0],
            label="the section, from its first point",
        )
        axes.legend(frameon=False, fontsize=8)
    if not placed:
        axes.text(0.5, 0.5, "no positions", ha="center", transform=axes.transAxes)
    axes.set(title="Plan", xlabel="x", ylabel="y")
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.3)
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.tick_params(labelsize=8)
    axes.tick_params(axis="x", rotation=45)
    if 0 < len(placed) <= MOST_LABELS:
        figure.draw_without_rendering()
        names = [plot_label(one.name[-18:]) for one in placed]
        if unnamed := label_points(axes, points, names):
            axes.set_title(f"Plan ({unnamed} names do not fit)")
