"""What a fit warns of, and what to do about it."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import ndtri

from rfemkit.core.arrays import Floats, Ints
from rfemkit.core.errors import InputError
from rfemkit.fitting.fitted_field import Estimated
from rfemkit.fitting.layering import Layer
from rfemkit.inputs.readings import Readings

# The greatest ratios between what is offered and the readings' own
FARTHEST_MEAN, FARTHEST_COV, FARTHEST_FRACTILE = 1.25, 2.5, 2.0
WILD = 5  # standard deviations
TRANSITION = 0.05  # of a layer's thickness, at each boundary, in which a cone feels the next


def layers_warning(read: Readings, layers: Sequence[Layer], sounding: str) -> str:
    if not layers:
        return ""
    ranges = []
    for index, (low, high, median) in enumerate(layers):
        trim = TRANSITION * min(high - low, float(np.ptp(read.table[:, 1])) / 4)
        ends = low + trim * (index > 0), high - trim * (index < len(layers) - 1)
        ranges.append(f"--levels {ends[0]:.2f} {ends[1]:.2f} (median {median:.3g})")
    listed = ", or ".join(ranges if read.by_depth else ranges[::-1])
    is_alone = len(read.profiles()) == 1
    advice = (
        f"Fit each alone: {listed}."
        if not sounding or is_alone
        else f"They are not level: at {sounding}, they are {listed}. Choose levels that hold one "
        "soil in every sounding; or give --study and --material, with a --margin if the section's "
        "boundaries are only roughly right."
    )
    return (
        "These readings run through plainly different layers, which no one field describes. "
        f"{advice} If they truly are one soil, give --one-layer."
    )


def wild_warnings(read: Readings, residuals: Floats, used: Ints, whitened: Floats) -> list[str]:
    """Readings far from all the rest, by a robust scatter; or far from their own neighbours."""
    distances = np.abs(residuals - np.median(residuals))
    scatter = 1.4826 * np.median(distances) or residuals.std()
    wildness = distances / scatter
    wildness[used] = np.maximum(wildness[used], np.abs(whitened) / whitened.std())
    wild = np.flatnonzero(wildness > WILD)
    if not len(wild):
        return []
    return [
        f"These readings are over {WILD} standard deviations from the rest, or from their "
        f"neighbours: {read.only(wild[np.argsort(-wildness[wild])]).named(4)}. They stay in the "
        "fit. If they are errors, or another soil, leave them out with --valid LOW HIGH or "
        "--levels; or at the edge of a material, with --margin."
    ]


def check_agreement(
    read: Readings, means: Floats, found: Mapping[str, Estimated], logarithmic: bool
) -> None:
    """Refuse a fit whose mean, scatter or range is not that of the readings about their `means`."""
    ratios = read.table[:, 2] / means
    cov = float(np.hypot(found["cov"].value, found["relative_error"].value))
    normals, spread = ndtri(np.array([0.1, 0.9])), np.sqrt(np.log1p(cov**2))
    offered = np.exp(spread * normals - spread**2 / 2) if logarithmic else 1 + cov * normals
    own, own_cov = np.quantile(ratios, [0.1, 0.9]), ratios.std() / ratios.mean()
    mean, own_mean = float(means.mean()), float(read.table[:, 2].mean())
    if (
        _is_within(mean, own_mean, FARTHEST_MEAN)
        and _is_within(cov, own_cov, FARTHEST_COV)
        and all(_is_within(*pair, FARTHEST_FRACTILE) for pair in zip(offered, own, strict=True))
    ):
        return
    logs = np.log(np.maximum(ratios, 1e-9))
    farthest = np.argsort(-np.abs(logs - np.median(logs)))[:3]
    raise InputError(
        f"no {'lognormal' if logarithmic else 'normal'} field describes these readings, so none is "
        f"offered. The best has a mean of {mean:.3g}, a cov of {cov:.2g}, and 80% of its values "
        f"from {mean * offered[0]:.3g} to {mean * offered[1]:.3g}. The readings have "
        f"{own_mean:.3g}, {own_cov:.2g}, and {mean * own[0]:.3g} to {mean * own[1]:.3g}. The "
        f"farthest from the rest are {read.only(farthest).named(3)}. If those are errors, or "
        "another soil, leave them out with --valid LOW HIGH or --levels. Or try the other "
        "--distribution."
    )


def _is_within(one: float, other: float, ratio: float) -> bool:
    return one <= ratio * other and other <= ratio * one


def fit_warnings(
    found: Mapping[str, Estimated], assumed: Mapping[str, float], read: Readings
) -> list[str]:
    warnings = [
        f"These data cannot fix {name}: with the ranges published for soils, it may be anything "
        f"from {found[name].low:.3g} to {found[name].high:.3g}. The study gets its expected value, "
        f"{value:.3g}, which allows for that."
        for name, value in assumed.items()
    ]
    if found["theta_horizontal"].high < found["theta_vertical"].value and not read.offsets.any():
        warnings.append(
            "Neighbouring soundings differ as if they were far apart. If they lie off the section, "
            "give their offsets with --offset."
        )
    if read.by_depth and len(read.profiles()) > 1:
        warnings.append(
            "Readings at one depth are taken as level. On sloping ground, give elevations, or the "
            "ground levels."
        )
    return warnings
