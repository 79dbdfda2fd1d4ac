"""What a slide has taught: each variable's distribution before and after it."""

from typing import Any

from matplotlib.axes import Axes

from rfemkit.core.errors import InputError
from rfemkit.report.plots.charts import FAILED, SAFE
from rfemkit.report.text.digits import rounded
from rfemkit.results.result import Result

MOST_VARIABLES = 8


def has_back_analysis(result: Result) -> bool:
    slide: Any = result.details.get("back_analysis", {})
    return "variables" in slide


def draw_back_analysis(result: Result, axes: Axes) -> None:
    """Draw each variable's median, quartiles and 90% range, before and after the slide.

    The variables share one scale, of their standard deviations before the slide. One that the
    slide leaves alone is not drawn, and nor are any but the eight that changed most.

    Parameters
    ----------
    result
        The result of a study with `failed`.
    axes
        The matplotlib axes to draw on.
    """
    if not has_back_analysis(result):
        raise InputError("this result has no back-analysis. Give the study a slide, under failed.")
    slide: Any = result.details["back_analysis"]
    variables = slide["variables"]
    changed = [name for name in variables if _change(variables[name])] or list(variables)
    names = sorted(changed, key=lambda name: -_change(variables[name]))[:MOST_VARIABLES]
    for row, name in enumerate(names):
        centre, unit = variables[name]["before"]["mean"], variables[name]["before"]["sd"] or 1
        for when, offset, colour in ("before", -0.05, SAFE), ("after", 0.2, FAILED):
            own, y = variables[name][when]["quantiles"], row + offset
            x = {level: (value - centre) / unit for level, value in own.items()}
            axes.plot([x["0.05"], x["0.95"]], [y, y], color=colour, linewidth=1.2)
            label = None if row else when
            axes.plot([x["0.25"], x["0.75"]], [y, y], color=colour, linewidth=6, label=label)
            axes.plot(x["0.5"], y, "o", color="white", markeredgecolor=colour, markersize=5)
            text = f"  median {rounded(own['0.5'], 3)}"
            axes.text(x["0.95"], y, text, color=colour, va="center", fontsize="small")
        title = name + (", averaged over the slide" if variables[name]["is_average"] else "")
        place = axes.get_yaxis_transform()
        axes.text(0.01, row - 0.2, title, transform=place, fontsize="small", parse_math=False)
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.set_yticks([])
    left, right = axes.get_xlim()
    axes.set_xlim(left, right + 0.3 * (right - left))
    axes.set_xlabel("standard deviations from the mean, before the slide")
    axes.set_title("What the slide has taught\n(median, quartiles and 90% range)")
    axes.legend(
        frameon=False, loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=3.5, ncols=2
    )
    axes.spines[["top", "right", "left"]].set_visible(False)


def _change(variable: Any) -> float:
    before, after = variable["before"], variable["after"]
    moved = abs(after["mean"] - before["mean"]) + abs(after["sd"] - before["sd"])
    return float(moved / (before["sd"] or 1))
