"""Whether a fit describes its measurements."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtri

from rfemkit.contracts.correlation import Correlation
from rfemkit.fitting.likelihood import lags_between, of_averages
from rfemkit.report.plots.charts import FAILED, SAFE
from rfemkit.report.text.phrases import plot_label
from rfemkit.results.fit import Fit, UsedReadings


def fit_figure(fit: Fit, used: UsedReadings) -> Figure:
    figure = Figure(figsize=(10, 7.5), layout="constrained")
    (profile, normal), variograms = figure.subplots(2, 2)
    x, depth, _ = used.points.T
    dots = profile.scatter(used.values, depth, s=9, c=x)
    figure.colorbar(dots, label="x", format="%.10g")
    ends = [depth.argmin(), depth.argmax()]
    profile.plot(used.means[ends], depth[ends], color=FAILED)
    profile.set(
        xlabel=plot_label(f"{used.among.quantity or 'reading'} {used.among.unit}"),
        ylabel="depth"
        if used.among.by_depth
        else f"depth below level {used.among.table[:, 1].max():.6g}",
        title="Readings and their mean",
    )
    profile.invert_yaxis()

    expected = ndtri((np.arange(len(x)) + 0.5) / len(x))
    normal.plot(expected, np.sort(used.whitened), ".", color=SAFE)
    normal.plot(expected, expected, color=FAILED)
    normal.set(xlabel="normal quantile", ylabel="decorrelated residual", title="Normal plot")
    for axes, axis in zip(variograms, (1, 0), strict=True):
        _variogram(axes, fit, used, axis)
    return figure


def _variogram(axes: Axes, fit: Fit, used: UsedReadings, axis: int) -> None:
    """Half the mean squared difference of pairs nearly in line; and the model's, for them."""
    i, j = np.triu_indices(len(used.values), 1)
    lags, (along, down) = np.stack(lags_between(used.points), 2)[i, j], fit.theta()
    in_line = (lags[:, 1 - axis] <= 0.1 * (along, down)[1 - axis]) & (lags[:, axis] > 0)
    axes.set(
        xlabel="distance",
        ylabel="semivariance",
        title=("Horizontal", "Vertical")[axis] + " variogram",
    )
    if not in_line.any():
        axes.text(0.5, 0.5, "no pairs in line", ha="center", transform=axes.transAxes)
        return
    if axis == 1:
        in_line &= lags[:, 1] <= np.median(lags[in_line, 1])
    lags, halves = lags[in_line], (used.residuals[i] - used.residuals[j])[in_line] ** 2 / 2
    cov, noise = (fit.parameters[name].value for name in ("cov", "relative_error"))
    variance = np.log1p(cov**2) if fit.distribution == "lognormal" else cov**2
    correlation = Correlation(fit.covariance, (along, down))
    whole, shared = (
        of_averages(correlation, one[:, 0], one[:, 1], fit.averaging) for one in (0 * lags, lags)
    )
    model = noise**2 + variance * (whole - shared)
    steps = np.ceil(15 * lags[:, axis] / lags[:, axis].max() - 1e-6)
    bins = np.unique(steps, return_inverse=True)[1]
    distance, found, fitted = (
        np.bincount(bins, v) / np.bincount(bins) for v in (lags[:, axis], halves, model)
    )
    axes.plot(distance, found, "o", color=SAFE, label="readings")
    axes.plot(distance, fitted, ".-", color=FAILED, label="model")
    axes.set_xlim(left=0)
    axes.set_ylim(bottom=0)
    axes.legend(frameon=False)
