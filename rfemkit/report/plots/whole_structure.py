"""Charts of a whole structure: pf against its length, the risk along it, and its cases."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from rfemkit.core.errors import InputError
from rfemkit.evaluation.window_model import WindowModel
from rfemkit.report.plots.charts import FAILED, SAFE
from rfemkit.report.text.digits import probability, rounded
from rfemkit.report.text.phrases import UnitLabels, plot_label
from rfemkit.report.text.summary import has_pf, pf_text
from rfemkit.results.contents import AlongReach
from rfemkit.results.result import Result, ranked_cases, run_behind

MOST_BARS, LONGEST_NAME = 15, 28
SPAN = 1e-6  # the shortest bar of pf that is drawn to scale, over the longest


def _reach_of(result: Result) -> AlongReach:
    if result.reach is None:
        raise InputError("this result is not of a long solid. Use multilevel, with a length.")
    return result.reach


def draw_lengths(result: Result, axes: Axes) -> None:
    """Draw the pf of a long solid against its length, beside the figure in plane strain.

    Parameters
    ----------
    result
        A result that has a `reach`.
    axes
        The matplotlib axes to draw on.
    """
    reach = _reach_of(result)
    lengths, chances = (np.array(one) for one in (reach["lengths"], reach["pf"]))
    axes.plot(lengths[chances > 0], chances[chances > 0], "o-", color=SAFE, label="from z = 0")
    if result.pf and result.pf_interval:
        low, high = result.pf_interval
        reaches = [[result.pf - low], [high - result.pf]]
        label = "the whole, with its 95% interval"
        axes.errorbar(
            reach["length"], result.pf, reaches, fmt="s", color=FAILED, capsize=4, label=label
        )
    if result.plane and result.plane["pf"]:
        axes.axhline(
            result.plane["pf"], color="black", linestyle="--", linewidth=1, label="plane strain"
        )
    axes.set(
        xscale="log",
        ylabel="probability of failure",
        xlim=(reach["window"] / 1.5, 1.5 * reach["length"]),
    )
    if axes.get_legend_handles_labels()[0] and (chances > 0).any():
        axes.set_yscale("log")
    is_wide = reach["length"] > 50 * reach["window"]
    axes.xaxis.set_major_locator(LogLocator(subs=(1,) if is_wide else (1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:,.6g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_xlabel(UnitLabels.of(result.study).axis("length"))
    axes.set_title(f"pf = {pf_text(result)}")
    axes.legend(frameon=False, fontsize=9)
    axes.spines[["top", "right"]].set_visible(False)


def draw_risk_along(result: Result, axes: Axes) -> None:
    """Draw where along a long solid its slides would lie, with its soundings.

    Parameters
    ----------
    result
        A result that has a `reach`.
    axes
        The matplotlib axes to draw on.
    """
    reach, model = _reach_of(result), run_behind(result).model()
    z = np.array(reach["z"])
    axes.stairs(
        np.array(reach["shares"]) / np.diff(z) * z[-1], z, fill=True, color=FAILED, alpha=0.75
    )
    assert isinstance(model, WindowModel)
    sounded = [kriging.points[:, 2] for kriging, _ in model.strip.sampler.fields.krigings]
    if sounded:
        places = np.unique(np.concatenate(sounded).round(3))
        axes.plot(
            places, 0 * places, "^", color="black", clip_on=False, zorder=3, label="soundings"
        )
        axes.legend(frameon=False, fontsize=9, loc="lower right", bbox_to_anchor=(1, 0.98))
    axes.set(xlabel=UnitLabels.of(result.study).axis("z"), xlim=(0, z[-1]), ylim=(0, None))
    axes.set_ylabel("rate of failure, over its average")
    axes.set_title("Where a slide's middle lies", loc="left")
    axes.spines[["top", "right"]].set_visible(False)


def draw_cases(result: Result, axes: Axes) -> None:
    """Draw each case's pf, in order of rank; or without any, its value at the mean.

    Parameters
    ----------
    result
        The result of a study that has cases.
    axes
        The matplotlib axes to draw on.
    """
    if not (cases := ranked_cases(result)[:MOST_BARS]):
        raise InputError("this result has no cases.")
    names = [plot_label(_shortened(str(one.name))) for one in cases]
    if any(one.pf for one in cases):
        rows = [result, *cases] if has_pf(result) else cases
        names = [f"together ({result.study.get('combine')})"] * has_pf(result) + names
        _draw_chances(rows, has_pf(result), axes)
    else:
        values = np.array([one.at_mean for one in cases], float)
        bars = axes.barh(range(len(cases)), np.nan_to_num(values, posinf=0), 0.6, color=SAFE)
        axes.bar_label(bars, [rounded(one.at_mean, 3, one.threshold) for one in cases], padding=3)
        is_alike = len({one.quantity for one in cases}) == 1
        quantity = UnitLabels.of(result.study).axis(result.quantity) if is_alike else "value"
        axes.set_xlabel(f"{quantity} at mean properties")
        axes.margins(x=0.15)
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.spines[["top", "right"]].set_visible(False)


def _draw_chances(rows: list[Result], is_combined: bool, axes: Axes) -> None:
    known = [one.pf for one in rows if one.pf]
    least = max(min(known), SPAN * max(known)) / 10
    for place, one in enumerate(rows):
        pf, (low, high) = one.pf or 0, one.pf_interval or (one.pf or 0,) * 2
        colour = FAILED if is_combined and not place else SAFE
        axes.barh(place, max(pf - least, 0), 0.6, least, color=colour)
        axes.plot([max(low, least), max(high, least)], [place] * 2, color="black", linewidth=1.2)
        text = (
            probability(pf)
            if one.pf is not None
            else f"below {probability(high)}"
            if high
            else "no pf"
        )
        axes.annotate(
            text,
            (max(high, least), place),
            (4, 0),
            textcoords="offset points",
            va="center",
            fontsize=9,
        )
    axes.set(xscale="log", xlabel="probability of failure, with its 95% interval")
    axes.set_xlim(least, max(known) * max(max(known) / least, 100) ** 0.35)


def _shortened(name: str) -> str:
    return name if len(name) <= LONGEST_NAME else f"{name[: LONGEST_NAME - 3]}..."
