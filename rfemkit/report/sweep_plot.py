"""A sweep as a picture."""

from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rfemkit.core.arrays import Floats
from rfemkit.inputs.settings import describe
from rfemkit.report.text import as_text, words
from rfemkit.running.sweep_findings import SweepFindings, figure_table


def sweep_figure(sweep: SweepFindings) -> Figure:
    """Bands are pf's 95% interval, and one sd either side of the mean."""
    *others, last = sweep.axes
    shape = -1, len(last.values)
    pf, mean, sd, at_mean = (
        figure_table(sweep, name).reshape(shape) for name in ("pf", "mean", "sd", "at_mean")
    )
    intervals = np.array([r.pf_interval or (np.nan, np.nan) for r in sweep.results]).T.reshape(
        2, *shape
    )
    quantity = words(sweep.results[0].quantity)
    panels: list[tuple[str, Floats, Floats, Floats]] = [
        ("probability of failure", pf, intervals[0], intervals[1]),
        (f"{quantity}: mean and sd", mean, mean - sd, mean + sd),
    ]
    panels = [panel for panel in panels if np.isfinite(panel[1]).any()]
    panels = panels or [(f"{quantity} at mean properties", at_mean, at_mean, at_mean)]
    labels = [
        ", ".join(
            f"{axis.keys[0].rpartition('.')[2]} {_label(value)}"
            for axis, value in zip(others, values, strict=True)
        )
        for values in product(*(axis.values for axis in others))
    ]
    figure = Figure(figsize=(5.5 * len(panels) + 1.5, 4.2), layout="constrained")
    for axes, (title, *series) in zip(
        figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True
    ):
        x = _place(axes, last.values)
        order = np.argsort(x)
        for label, middle, low, high in zip(labels, *(s[:, order] for s in series), strict=True):
            (line,) = axes.plot(x[order], middle, marker="o", markersize=4, label=label)
            axes.fill_between(x[order], low, high, color=line.get_color(), alpha=0.15, linewidth=0)
        axes.set_xlabel(", ".join(last.keys), parse_math=False, wrap=True)
        axes.set_ylabel(title)
        axes.spines[["top", "right"]].set_visible(False)
    if others and len(labels) <= 20:
        figure.legend(*axes.get_legend_handles_labels(), loc="outside right upper", frameon=False)
    return figure


def _label(value: Any) -> str:
    return as_text(describe(value)).replace("$", r"\$")


def _place(axes: Axes, values: tuple[Any, ...]) -> Floats:
    """Positions for the values: linear, logarithmic past a ratio of 15, or evenly spaced."""
    x = np.arange(len(values), dtype=float)
    if all(isinstance(value, int | float | np.number) for value in values):
        x = np.array(values, float)
        finite = x[np.isfinite(x)] if np.isfinite(x).any() else np.ones(1)
        logarithmic = finite.min() > 0 and finite.max() > 15 * finite.min()
        axes.set_xscale("log" if logarithmic else "linear")
        x[np.isinf(x)] = (
            3 * finite.max() if logarithmic else finite.max() + 0.25 * (np.ptp(finite) or 1)
        )
    if len(values) <= 12:
        axes.set_xticks(x, [_label(value) for value in values])
        axes.minorticks_off()
    return x
