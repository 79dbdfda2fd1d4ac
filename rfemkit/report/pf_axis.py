"""An axis of pf on a logarithmic scale, with the reliability index beside it."""

import numpy as np
from matplotlib.axes import Axes
from scipy.special import ndtr

from rfemkit.core.arrays import Floats
from rfemkit.report.digits import LEAST_PF


def log_pf_axis(axes: Axes, shown: Floats) -> None:
    """Scale the y axis to hold these values of pf."""
    positive = np.maximum(shown[shown > 0], LEAST_PF)
    low, high = positive.min() / 3, min(positive.max() * 2, 1.3)
    axes.set_yscale("log", nonpositive="mask")
    axes.set_ylim(low, high)
    for step in 1, 0.5, 0.2, 0.1:
        betas = np.arange(0, 7.5, step)
        betas = betas[(low <= ndtr(-betas)) & (ndtr(-betas) <= high)]
        if len(betas) > 3:
            break
    beside = axes.secondary_yaxis("right")
    beside.set_yticks(ndtr(-betas), [f"{beta:g}" for beta in betas])
    beside.minorticks_off()
    beside.set_ylabel("reliability index, beta")
    axes.grid(axis="y", color="0.9")
