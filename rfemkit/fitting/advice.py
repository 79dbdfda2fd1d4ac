"""What a fit warns of, and what to do about it."""

from collections.abc import Mapping, Sequence

import numpy as np

from rfemkit.core.arrays import Floats, Ints
from rfemkit.fitting.fitted_field import Estimated
from rfemkit.fitting.layering import Layer
from rfemkit.inputs.readings import Readings

LOOSE = 10  # an interval that spans more than this ratio fixes nothing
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


def fit_warnings(
    found: Mapping[str, Estimated], assumed: Mapping[str, float], read: Readings, key: str
) -> list[str]:
    """`key` is that of the property in a study."""
    warnings = []
    remedies = {
        "cov": "Take it from other sites too.",
        **{
            f"theta_{way}": f"Sweep {key}.field.theta.{axis}, and design for the worst case."
            for way, axis in (("vertical", 1), ("horizontal", 0))
        },
    }
    for name, remedy in remedies.items():
        _, low, high = found[name]
        if high > LOOSE * low or name in assumed:
            offer = f", so {assumed[name]:.3g} is assumed" if name in assumed else ""
            warnings.append(
                f"These data cannot fix {name}: it may be anything from {low:.3g} to "
                f"{high:.3g}{offer}. {remedy}"
            )
    if found["theta_horizontal"].high < found["theta_vertical"].value and not read.offsets.any():
        warnings.append(
            "Neighbouring soundings differ as if they were far apart. If they lie off the section, "
            "give their offsets with --offset."
        )
    if found["mean"].value < 0:
        remedy = "Fit with no trend." if read.by_depth else "Give a lower --datum."
        warnings.append(f"The mean at the datum is negative, which a study refuses. {remedy}")
    if read.by_depth and len(read.profiles()) > 1:
        warnings.append(
            "Readings at one depth are taken as level. On sloping ground, give elevations, or the "
            "ground levels."
        )
    return warnings
