"""The trials of a design, and the value that was found."""

import numpy as np
from matplotlib.axes import Axes
from scipy.special import ndtr

from rfemkit.contracts.findings import Findings
from rfemkit.report.answer import design_text
from rfemkit.report.charts import FAILED, SAFE
from rfemkit.report.pf_axis import log_pf_axis
from rfemkit.report.text import as_text, words


def draw_design(result: Findings, axes: Axes) -> None:
    design = result.design
    assert design is not None
    ((name, target),), trials = design["target"].items(), design["trials"]
    if name == "at_mean":
        figures = np.array([one["at_mean"] for one in trials], float)
        axes.set_ylabel(f"{words(result.quantity)} at mean properties")
    else:
        figures = ndtr(-np.array([one["beta"] for one in trials], float))
        target = ndtr(-target) if name == "beta" else target
        axes.set_ylabel("probability of failure")
    axes.plot([one["value"] for one in trials], figures, "o-", color=SAFE, label="trials")
    axes.axhline(target, color="black", linewidth=1, label=f"target: {as_text(design['target'])}")
    axes.axvspan(*design["interval"], color=FAILED, alpha=0.15, linewidth=0)
    axes.axvline(design["value"], color=FAILED, label="design, with its interval")
    if name != "at_mean":
        log_pf_axis(axes, np.append(figures, target))
    axes.set_xlabel(design["key"], parse_math=False)
    axes.set_title(design_text(result))
    axes.legend(frameon=False, fontsize=9)
    axes.spines[["top", "right"]].set_visible(False)
