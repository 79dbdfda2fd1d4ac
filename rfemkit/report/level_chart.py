"""A figure on each of the nested meshes, and its limit as the elements shrink to nothing."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from rfemkit.contracts.findings import Findings
from rfemkit.core.errors import InputError
from rfemkit.report.answer import at_mean_text, pf_text
from rfemkit.report.charts import FAILED, SAFE
from rfemkit.report.unit_labels import UnitLabels


def draw_levels(result: Findings, axes: Axes, name: str | None = None) -> None:
    """`name` is "pf" or "at_mean". By default it is pf, if the result has one."""
    if not result.levels:
        raise InputError(
            "this result is of one mesh. Use multilevel, or give deterministic a target_error."
        )
    name = name or ("at_mean" if result.levels[0]["pf"] is None else "pf")
    if name not in ("pf", "at_mean"):
        raise InputError(f'got {name!r}; give "pf" or "at_mean".', "name")
    figures = np.array([level.get(name) for level in result.levels], float)
    sizes = 0.5 ** np.arange(len(figures))
    axes.plot(sizes, figures, "o-", color=SAFE, label="on each mesh, with its elements")
    for size, figure, level in zip(sizes, figures, result.levels, strict=True):
        if np.isfinite(figure):
            offset, count = (5, 5 if name == "pf" else -12), f"{level['elements']:,}"
            axes.annotate(count, (size, figure), offset, textcoords="offset points", fontsize=8)
    limit, interval = getattr(result, name), getattr(result, f"{name}_interval")
    if limit is not None and interval:
        finest = np.flatnonzero(np.isfinite(figures))[-1]
        axes.plot([0, sizes[finest]], [limit, figures[finest]], ":", color=FAILED)
        reach = [[max(limit - interval[0], 0)], [max(interval[1] - limit, 0)]]
        axes.errorbar(0, limit, reach, fmt="s", color=FAILED, capsize=4, label=_label(result, name))
        axes.set_title(
            f"pf = {pf_text(result)}" if name == "pf" else at_mean_text(result), parse_math=False
        )
    else:
        axes.set_title("No corrected figure")
    if name == "pf" and 0 < np.nanmin(figures) < 0.01:
        axes.set_yscale("log")
    elif name == "pf":
        axes.set_ylim(bottom=0)
    quantity = f"{UnitLabels.of(result.study).axis(result.quantity)} at mean properties"
    axes.set_ylabel("probability of failure" if name == "pf" else quantity)
    axes.set(xlabel="element size, over the study's", xlim=(-0.06, 1.14))
    axes.legend(frameon=False, fontsize=9)
    axes.spines[["top", "right"]].set_visible(False)


def _label(result: Findings, name: str) -> str:
    parts = result.details.get("relative_error")
    if name != "pf" or not isinstance(parts, Mapping):
        return "extrapolated"
    return "extrapolated; errors: " + ", ".join(f"{key} {part:.0%}" for key, part in parts.items())
