"""Measured against modelled profiles."""

from collections.abc import Sequence
from textwrap import fill

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rfemkit.report.charts import FAILED, SAFE
from rfemkit.report.unit_labels import UnitLabels
from rfemkit.sampling.measured_profiles import MeasuredProfile

COLUMNS = 6
LETTERS, CAPITALS = 19, 15  # as many as fit across a panel


def profile_figure(profiles: Sequence[MeasuredProfile], units: UnitLabels) -> Figure:
    """A panel for each sounding. Those of one property share their scales."""
    rows = -(-len(profiles) // COLUMNS)
    columns = -(-len(profiles) // rows)
    figure = Figure(figsize=(max(5.5, 1.75 * columns), 3.4 * rows + 0.7), layout="constrained")
    first: dict[str, Axes] = {}
    for index, profile in enumerate(profiles):
        shared = first.get(profile.variable)
        axes = figure.add_subplot(rows, columns, index + 1, sharex=shared, sharey=shared)
        first.setdefault(profile.variable, axes)
        _draw_profile(profile, axes, units)
        axes.set_ylabel(units.axis("elevation") if index % columns == 0 else "")
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=2, frameon=False)
    return figure


def _draw_profile(profile: MeasuredProfile, axes: Axes, units: UnitLabels) -> None:
    readings, levels = profile.readings, profile.levels
    low, _, high = profile.before
    axes.fill_betweenx(levels, low, high, color="0.88", label="without readings, 5 to 95%")
    low, median, high = profile.after
    axes.fill_betweenx(levels, low, high, color=SAFE, alpha=0.4, lw=0, label="modelled, 5 to 95%")
    axes.plot(median, levels, color=SAFE, linewidth=1.3, label="modelled, median")
    axes.plot(readings.values, readings.points[:, 1], ".", color=FAILED, ms=2.5, label="measured")
    where = f"x = {readings.points[0, 0]:.1f}"
    where += f", {abs(readings.offset):.2g} off" * (abs(readings.offset) >= 0.05)
    axes.set_title(
        f"{fill(readings.name[: 2 * CAPITALS], CAPITALS)}\n{fill(where, LETTERS)}".strip(),
        fontsize=9,
        parse_math=False,
    )
    unit = f" ({units.unit(profile.key)})" * bool(units.unit(profile.key))
    axes.set_xlabel(fill(profile.variable + unit, LETTERS), fontsize=9, parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
