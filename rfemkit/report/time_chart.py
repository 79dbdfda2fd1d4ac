"""The quantity against time."""

from matplotlib.axes import Axes

from rfemkit.contracts.findings import Findings
from rfemkit.core.errors import InputError
from rfemkit.report.unit_labels import UnitLabels


def draw_timeline(findings: Findings, axes: Axes) -> None:
    """At mean properties, with the worst moment marked."""
    if (timeline := findings.timeline) is None:
        raise InputError("this study's water does not change in time. Give a boundary a schedule.")
    times, values, worst = timeline["times"], timeline["at_mean"], timeline["worst_time"]
    axes.plot(times, values, "o-", markersize=4)
    label = f"worst, at time {worst:.6g}"
    axes.plot(worst, values[times.index(worst)], "o", color="#b02418", markersize=8, label=label)
    if findings.threshold is not None:
        axes.axhline(findings.threshold, color="black", linewidth=0.8, label="threshold")
    units = UnitLabels.of(findings.study)
    axes.set(
        xlabel=units.axis("time"), ylabel=units.axis(findings.quantity), title="At mean properties"
    )
    axes.legend()
    axes.spines[["top", "right"]].set_visible(False)
