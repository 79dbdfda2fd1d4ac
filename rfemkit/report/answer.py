"""A result's answer in sentences: what it is, how it was found, and what it does not hold."""

from collections.abc import Mapping
from statistics import NormalDist

from rfemkit.contracts.findings import Findings, is_corrected
from rfemkit.report.digits import pf_with_interval, rounded, with_interval
from rfemkit.report.text import AS_GIVEN, as_text, counted, mesh_note, remedy_for_one_mesh, words
from rfemkit.report.unit_labels import UnitLabels

DESIGN_DIGITS = 3, 7


def has_pf(result: Findings) -> bool:
    return result.pf is not None or bool(result.pf_interval)


def answer(result: Findings) -> str:
    if design := result.design:
        ((name, value),) = design["target"].items()
        target = f"{name} = {as_text(value, AS_GIVEN)}"
        if name == "at_mean":
            target = f"{words(result.quantity)} {as_text(value, AS_GIVEN)} at mean properties"
        return f"The design for {target} is {design['key']} = {design_text(result)}."
    if not result.pf and result.pf_interval:
        interval = pf_with_interval(0.0, result.pf_interval)[1]
        first = "There is no one estimate." if result.pf is None else "No failure was found."
        return f"{first} The probability of failure has a 95% interval of {interval}."
    if has_pf(result):
        return f"The probability of failure is {pf_text(result)}."
    is_wanted = result.threshold is not None and method_name(result) != "deterministic"
    return "This run gives no probability of failure. " * is_wanted + _without_pf(result)


def _without_pf(result: Findings) -> str:
    if result.beta is not None:
        return f"The reliability index is {beta_text(result)}."
    quantity, unit = words(result.quantity), UnitLabels.of(result.study).after(result.quantity)
    if result.mean is not None:
        mean, sd = rounded(result.mean, 3), rounded(result.sd, 2)
        return f"The {quantity} has a mean of {mean}{unit} and an sd of {sd}{unit}."
    return f"The {quantity} at mean properties is {at_mean_text(result)}."


def failure_rule(result: Findings) -> str:
    """Such as "factor of safety below 1". A threshold that was computed is rounded."""
    if result.threshold is None:
        return ""
    analysis, units = result.study.get("analysis"), UnitLabels.of(result.study)
    is_computed = isinstance(analysis, Mapping) and "safety_factor" in analysis
    threshold = as_text(result.threshold, 3 if is_computed else AS_GIVEN)
    side = "below" if result.fails_below else "above"
    return f"{words(result.quantity)} {side} {threshold}{units.after(result.quantity)}"


def pf_text(result: Findings) -> str:
    pf, interval = pf_with_interval(result.pf, result.pf_interval)
    return f"{pf} (95% interval {interval})" if interval else pf


def beta_text(result: Findings) -> str:
    """Its digits follow from the interval of pf."""
    low, high = result.pf_interval or (0, 1)
    if result.beta is None or not 0 < low <= high < 1:
        return "unknown" if result.beta is None else f"{result.beta:.2f}"
    ends = [-NormalDist().inv_cdf(pf) for pf in (high, low)]
    places = 1 if ends[1] - ends[0] > 0.6 else 2
    shown = (f"{one:.{places}f}" for one in (result.beta, *ends))
    return "{} (95% interval {} to {})".format(*shown)


def at_mean_text(result: Findings) -> str:
    value, interval = with_interval(result.at_mean, result.at_mean_interval, edge=result.threshold)
    if result.at_mean is not None:
        value += UnitLabels.of(result.study).after(result.quantity)
    if interval:
        return f"{value} (interval {interval})"
    return f"{value}, not converged" if result.levels else value


def design_text(result: Findings) -> str:
    assert result.design is not None
    value, interval = result.design["value"], result.design["interval"]
    return "{} (interval {})".format(*with_interval(value, interval, DESIGN_DIGITS))


def method_name(result: Findings) -> str:
    method = result.study.get("method")
    return str(method.get("type")) if isinstance(method, Mapping) else "unknown"


def effort(result: Findings) -> str:
    """The solves, and how many of them had no ordinary value."""
    counts = {
        "unresolved": result.unresolved,
        "of them impossible": result.impossible,
        "no collapse": result.no_collapse,
        "never stands": result.never_stands,
    }
    special = "".join(f", {count:,} {name}" for name, count in counts.items() if count)
    finer = " and finer" if len(result.levels) > 1 else ""
    return f"{counted(result.solves, 'solve')} on {result.elements:,} elements{finer}{special}"


def modelling_choices(result: Findings) -> str:
    """The alternatives that would move the value at mean properties most, if any were tried."""
    changes = result.details.get("modelling_choices")
    if not isinstance(changes, Mapping):
        return ""
    said = (f"{change:+.0%} {phrase}" for phrase, change in changes.items())
    return f"at mean properties, {'; '.join(said)}"


def mesh_caveat(result: Findings) -> str:
    """Whether the answer is the soil's, or only this mesh's."""
    if has_pf(result):
        return mesh_note(result)
    if is_corrected(result):
        return "the figures are corrected for the mesh"
    if result.levels:
        return "finer meshes did not converge, so the figures are not corrected"
    return "the figures are this mesh's" + remedy_for_one_mesh(result)


def what_the_interval_holds(result: Findings) -> str:
    if result.pf_interval and is_corrected(result):
        held = "The interval of pf holds the error of sampling, and that of the mesh."
    elif result.pf_interval:
        held = "The interval of pf holds the error of sampling alone."
    elif result.pf is not None:
        held = "This method gives pf no interval, so the error of its approximations is not known."
    elif result.at_mean_interval:
        held = "The interval at mean properties holds the error of the mesh."
    else:
        held = "The figures have no interval."
    design = " That of the design follows from it, and from the search."
    return held + design * bool(result.design and (result.pf_interval or result.at_mean_interval))
