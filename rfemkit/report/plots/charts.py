"""Charts of one run: its sample, its convergence with the mesh, and its history in time."""

import textwrap
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError
from rfemkit.fields.covariance_check import covariance_check
from rfemkit.report.text.digits import pf_with_interval
from rfemkit.report.text.phrases import UnitLabels
from rfemkit.report.text.summary import (
    answer,
    at_mean_text,
    has_no_mesh_error,
    pf_text,
)
from rfemkit.results.result import Result, is_corrected, is_of_solid, run_behind

SAFE, FAILED = "#4878a8", "#c8402f"
_FITS = {"normal": "#e69f00", "lognormal": "#00795a"}
NO_SLIDES = "this result has no failures with a mechanism. Use a sampling method, without only_pf."


def draw_histogram(result: Result, axes: Axes) -> None:
    """Draw the histogram of a Monte Carlo run's values, with the threshold and fitted densities.

    A bin edge falls on the threshold, so that each bar is wholly safe or wholly failed.

    Parameters
    ----------
    result
        A study's result.
    axes
        The matplotlib axes to draw on.
    """
    if result.values is None or not np.isfinite(result.values).any():
        raise InputError("this result has no values to draw. Use monte_carlo without only_pf.")
    values = result.values[np.isfinite(result.values)]
    low, (first, third) = values.min(), np.quantile(values, [0.25, 0.75])
    high = min(values.max(), third + 6 * (third - first)) if third > first else values.max()
    step = (high - low) / np.clip(np.sqrt(len(values)), 5, 40) or 0.01 * (abs(high) or 1)
    origin = low if result.threshold is None else result.threshold
    edges = origin + step * np.arange((low - origin) // step, (high - origin) // step + 2)
    counts = np.histogram(values, edges)[0]
    failed = (edges[:-1] + step / 2 < origin) == result.fails_below
    colours = np.where(failed & (result.threshold is not None), FAILED, SAFE)
    axes.bar(
        edges[:-1], counts, step, align="edge", color=colours, edgecolor="white", linewidth=0.4
    )
    x = np.linspace(edges[0], edges[-1], 300)
    for name, density in _fitted_densities(result, x).items():
        axes.plot(
            x, density * len(values) * step, linewidth=1.3, color=_FITS[name], label=f"{name} fit"
        )
    if result.threshold is not None:
        axes.axvline(result.threshold, color="black", linewidth=1, label="threshold")
    if result.at_mean is not None and np.isfinite(result.at_mean):
        axes.axvline(
            result.at_mean, color="black", linestyle="--", linewidth=1, label="at mean properties"
        )
    hidden = len(result.values) - counts.sum()
    axes.set_xlabel(
        UnitLabels.of(result.study).axis(result.quantity)
        + (f" ({hidden} off the scale)" if hidden else "")
    )
    axes.set_ylabel("realisations")
    if result.pf is not None and result.pf_interval:
        shown = pf_with_interval(result.pf, result.pf_interval)
        name = "pf" if has_no_mesh_error(result) else "pf on this mesh"
        axes.set_title("{} = {}\n(95% interval {})".format(name, *shown))
    if axes.get_legend_handles_labels()[0]:
        axes.legend(
            frameon=False, loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=3.5, ncols=2
        )
    axes.spines[["top", "right"]].set_visible(False)


def _fitted_densities(result: Result, x: Floats) -> dict[str, Floats]:
    def bell(value: Floats, mean: float, variance: float) -> Floats:
        return np.exp(-((value - mean) ** 2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)

    found = {}
    if "normal_fit" in result.details and result.mean is not None and result.sd:
        found["normal"] = bell(x, result.mean, result.sd**2)
        if "lognormal_fit" in result.details:
            variance, positive = np.log1p((result.sd / result.mean) ** 2), np.maximum(x, 1e-30)
            found["lognormal"] = (
                bell(np.log(positive), np.log(result.mean) - variance / 2, variance) / positive
            )
    return found


def draw_answer(result: Result, axes: Axes) -> None:
    """The answer in words, for a result that has nothing else to draw."""
    axes.text(
        0.5, 0.5, textwrap.fill(answer(result), 45), ha="center", va="center", parse_math=False
    )
    axes.set_axis_off()


def draw_convergence(result: Result, axes: Axes) -> None:
    """Draw pf and its 95% interval against the number of samples.

    Parameters
    ----------
    result
        A study's result.
    axes
        The matplotlib axes to draw on.
    """
    if result.history is None:
        raise InputError(
            "this result has no history of pf. Use a sampling method, with a threshold."
        )
    count, pf, low, high = result.history.T
    axes.fill_between(count, low, high, color=SAFE, alpha=0.25, linewidth=0, label="95% interval")
    axes.plot(count, pf, color=SAFE, marker="." if len(count) < 15 else "", label="estimate")
    if pf.min() > 0 and pf.max() > 30 * pf.min():
        axes.set_yscale("log")
    else:
        axes.set_ylim(0, min(1.02, 2 * high[-1]))
    axes.set(xlabel="samples", ylabel="probability of failure")
    axes.legend(frameon=False)
    axes.spines[["top", "right"]].set_visible(False)


def draw_correlation(result: Result, axes: Axes, variable: str | None = None) -> None:
    """Draw the covariance that the generator gives between elements, against its target.

    Parameters
    ----------
    result
        A study's result.
    axes
        The matplotlib axes to draw on.
    variable
        A random property, such as "clay.cohesion". By default it is the first with a field.
    """
    check = covariance_check(run_behind(result).model().sampler, variable)
    for line, label, colour in (check.along, "along", SAFE), (check.across, "across", FAILED):
        named = f"target, {label} the bedding"
        axes.plot(line.lags, line.target, color=colour, linewidth=1, label=named)
        axes.plot(line.lags, line.achieved, "o", color=colour, markersize=3.5, label="achieved")
    axes.set(xlabel="distance", ylabel="covariance of element averages", ylim=(-0.05, 1.02))
    axes.set_title(check.variable, parse_math=False)
    axes.legend(frameon=False)
    axes.spines[["top", "right"]].set_visible(False)


def draw_sliding_areas(result: Result, axes: Axes) -> None:
    """Draw the distribution of the area that slides, or of a solid's volume, among failures.

    Parameters
    ----------
    result
        A study's result.
    axes
        The matplotlib axes to draw on.
    """
    risk = run_behind(result).estimate.risk
    if risk is None or risk.sliding_probability is None:
        raise InputError(NO_SLIDES)
    units = UnitLabels.of(result.study)
    shares = risk.area_weights / risk.area_weights.sum()
    axes.hist(risk.sliding_areas, 25, weights=shares, color=FAILED, edgecolor="white")
    axes.set(
        xlabel="sliding area" if not is_of_solid(result) else f"sliding {units.axis('volume')}",
        ylabel="share of failures",
    )
    axes.spines[["top", "right"]].set_visible(False)


def draw_levels(result: Result, axes: Axes, name: str | None = None) -> None:
    """Draw a figure on each of the nested meshes, and the extrapolated one with its interval.

    Parameters
    ----------
    result
        A result of `multilevel`, or of `deterministic` with a `target_error`.
    axes
        The matplotlib axes to draw on.
    name
        "pf" or "at_mean". By default it is pf, if the result has one.
    """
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
    if limit is not None and (interval or is_corrected(result)):
        finest = np.flatnonzero(np.isfinite(figures))[-1]
        axes.plot([0, sizes[finest]], [limit, figures[finest]], ":", color=FAILED)
        low, high = interval or (limit, limit)
        reach = [[max(limit - low, 0)], [max(high - limit, 0)]]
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


def _label(result: Result, name: str) -> str:
    parts = result.details.get("relative_error")
    if name != "pf" or not isinstance(parts, Mapping):
        return "extrapolated"
    return "extrapolated, with errors of\n" + ", ".join(
        f"{key} {part:.0%}" for key, part in parts.items()
    )


def draw_timeline(result: Result, axes: Axes) -> None:
    """Draw the quantity at mean properties against time, with its worst moment.

    Parameters
    ----------
    result
        The result of a study whose water changes in time.
    axes
        The matplotlib axes to draw on.
    """
    if (timeline := result.timeline) is None:
        raise InputError("this study's water does not change in time. Give a boundary a schedule.")
    times, values, worst = timeline["times"], timeline["at_mean"], timeline["worst_time"]
    axes.plot(times, values, "o-", markersize=4)
    label = f"worst, at time {worst:.6g}"
    axes.plot(worst, values[times.index(worst)], "o", color="#b02418", markersize=8, label=label)
    if result.threshold is not None:
        axes.axhline(result.threshold, color="black", linewidth=0.8, label="threshold")
    units = UnitLabels.of(result.study)
    axes.set(
        xlabel=units.axis("time"), ylabel=units.axis(result.quantity), title="At mean properties"
    )
    axes.legend()
    axes.spines[["top", "right"]].set_visible(False)
