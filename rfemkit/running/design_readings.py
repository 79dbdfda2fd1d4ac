"""A design in the terms of a root search: values as positions, and results as readings."""

import math

import numpy as np
from scipy.special import ndtri

from rfemkit.contracts.findings import Findings, is_corrected
from rfemkit.core.errors import InputError
from rfemkit.inputs.design import Design
from rfemkit.running.root_search import (
    Reading,
)

BETA_TOLERANCE = 0.01
VALUE_TOLERANCE = 1e-3  # as a share of the quantity, which is about what a solver resolves


def value_at(design: Design, position: float) -> float:
    """On a logarithmic scale if the range is positive, and to four figures of the range."""
    low, high = design.between
    if position in (0, 1):
        return high if position else low
    value = low * (high / low) ** position if low > 0 else low + (high - low) * position
    step = min(high - low, abs(value)) if low > 0 else high - low
    return round(value, 4 - math.floor(math.log10(step)))


def goal_of(design: Design) -> float:
    name, target = design.target
    return -float(ndtri(target)) if name == "pf" else target


def bounds_of(design: Design, result: Findings) -> tuple[float, float] | None:
    """The interval of the figure that is searched on."""
    if design.at_mean is not None:
        return result.at_mean_interval
    if result.pf_interval is None:
        return None
    return -float(ndtri(result.pf_interval[1])), -float(ndtri(result.pf_interval[0]))


def reading_of(design: Design, result: Findings) -> Reading:
    """The search aims one tolerance past the target, so a trial that is met is not short of it."""
    excess, tolerance = against_target(design, result)
    return Reading(excess - safe_side(design, result) * tolerance, tolerance)


def safe_side(design: Design, result: Findings) -> int:
    """1 if a figure above the target is safer, and -1 if one below it is."""
    return 1 if design.at_mean is None or result.fails_below else -1


def against_target(design: Design, result: Findings) -> Reading:
    goal, bounds = goal_of(design), bounds_of(design, result)
    width = bounds[1] - bounds[0] if bounds and math.isfinite(bounds[1] - bounds[0]) else 0.0
    if design.at_mean is not None:
        if result.at_mean is None or (result.levels and not is_corrected(result)):
            raise _no_figure("value at the mean", result)
        return Reading(result.at_mean - goal, max(VALUE_TOLERANCE * (abs(goal) or 1), width / 8))
    if result.beta is not None:
        return Reading(result.beta - goal, float(np.clip(width / 3, BETA_TOLERANCE, 0.1)))
    if bounds is None:
        raise _no_figure("pf", result)
    if bounds[0] <= goal <= bounds[1]:
        assert result.pf_interval is not None
        raise InputError(
            "the method puts pf between {:.2g} and {:.2g}, so it cannot tell whether the target is "
            "met. Use more samples, or the multilevel method.".format(*result.pf_interval),
            "design",
        )
    return Reading(_rough_index(result, bounds) - goal, 0.0)


def _rough_index(result: Findings, bounds: tuple[float, float]) -> float:
    """Where pf is too near 0 or 1 to be found, a lognormal fit still shows which way to go."""
    mean, sd, threshold = result.mean or 0, result.sd or 0, result.threshold or 0
    if min(mean, sd, threshold) <= 0:
        return math.inf if math.isinf(bounds[1]) else -math.inf
    index = math.log(mean / threshold) * mean / sd * (1 if result.fails_below else -1)
    return float(np.clip(index, *bounds))


def _no_figure(what: str, result: Findings) -> InputError:
    cause = " ".join(result.warnings) or "Use a method that does, such as multilevel or form."
    return InputError(f"the method gave no {what} to design for. {cause}", "design")


def in_words(design: Design, result: Findings) -> str:
    if design.at_mean is not None:
        return f"at_mean is {result.at_mean:.4g}"
    if result.beta is None and result.pf_interval:
        return "pf is between {:.2g} and {:.2g}".format(*result.pf_interval)
    return f"beta is {result.beta:.3g}" + (f" and pf {result.pf:.2g}" if result.pf else "")
