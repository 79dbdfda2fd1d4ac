"""A result as text: its answer in sentences, and its rows in brief or in full."""

import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping, Sized
from statistics import NormalDist
from typing import Any, TypeGuard, cast

from rfemkit.core.strict_json import JsonTable
from rfemkit.mechanics.members import CARRIED, NOTHING
from rfemkit.report.text.digits import pf_with_interval, probability, rounded, with_interval
from rfemkit.report.text.phrases import (
    AS_GIVEN,
    UnitLabels,
    as_text,
    counted,
    sentences,
    study_table,
    words,
)
from rfemkit.results.result import Result, is_corrected, is_of_solid

DESIGN_DIGITS = 3, 7
MOST_MOMENTS = MOST_MEMBERS = 12
_SAID_ELSEWHERE = "modelling_choices", "slivers", "uplift"
_SHARES = "variance_split", "variance_shares", "relative_error"
_ROUGH = "order", "relative_error", "sliding_area", "sliding_volume"
_ENDS = {"fixed": "fixed", "roller": "smooth", None: "free"}  # by the kind of their support
Row = tuple[str, str]


def has_pf(result: Result) -> bool:
    return result.pf is not None or bool(result.pf_interval)


def answer(result: Result) -> str:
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
    if result.threshold is not None and method_name(result) != "deterministic":
        return f"This run gives no probability of failure. {_without_pf(result)}"
    return _without_pf(result)


def _without_pf(result: Result) -> str:
    if result.beta is not None:
        return f"The reliability index is {beta_text(result)}."
    quantity, unit = words(result.quantity), UnitLabels.of(result.study).after(result.quantity)
    if result.mean is not None:
        mean, sd = rounded(result.mean, 3), rounded(result.sd, 2)
        return f"The {quantity} has a mean of {mean}{unit} and an sd of {sd}{unit}."
    return f"The {quantity} at mean properties is {at_mean_text(result)}."


def failure_rule(result: Result) -> str:
    """Such as "factor of safety below 1". A threshold that was computed is rounded."""
    if result.threshold is None:
        return ""
    units = UnitLabels.of(result.study)
    is_computed = "safety_factor" in study_table(result.study, "analysis")
    threshold = as_text(result.threshold, 3 if is_computed else AS_GIVEN)
    side = "below" if result.fails_below else "above"
    return f"{words(result.quantity)} {side} {threshold}{units.after(result.quantity)}"


def pf_text(result: Result) -> str:
    pf, interval = pf_with_interval(result.pf, result.pf_interval)
    return f"{pf} (95% interval {interval})" if interval else pf


def beta_text(result: Result) -> str:
    """Its digits follow from the interval of pf."""
    low, high = result.pf_interval or (0, 1)
    if result.beta is None or not 0 < low <= high < 1:
        return "unknown" if result.beta is None else f"{result.beta:.2f}"
    ends = [-NormalDist().inv_cdf(pf) for pf in (high, low)]
    places = 1 if ends[1] - ends[0] > 0.6 else 2
    shown = (f"{one:.{places}f}" for one in (result.beta, *ends))
    return "{} (95% interval {} to {})".format(*shown)


def at_mean_text(result: Result) -> str:
    value, interval = with_interval(result.at_mean, result.at_mean_interval, edge=result.threshold)
    if result.at_mean is not None:
        value += UnitLabels.of(result.study).after(result.quantity)
    if interval:
        return f"{value} (interval {interval})"
    return f"{value}, not converged" if result.levels else value


def design_text(result: Result) -> str:
    assert result.design is not None
    value, interval = result.design["value"], result.design["interval"]
    return "{} (interval {})".format(*with_interval(value, interval, DESIGN_DIGITS))


def method_name(result: Result) -> str:
    return str(study_table(result.study, "method").get("type", "unknown"))


def solid_text(result: Result) -> str:
    """Its length and how its ends are held; or for a mesh of volumes, its supports."""
    geometry = study_table(result.study, "geometry")
    if (length := geometry.get("length")) is None:
        held = ", ".join(f"{name}: {kind}" for name, kind in result.supports.items())
        return f"the solid as it was meshed ({held})"
    near, far = (
        _ENDS[result.supports.get(name, result.supports.get("ends"))]
        for name in ("near end", "far end")
    )
    ends = f"{near} ends" if near == far else f"a {near} near end and a {far} far end"
    if isinstance(length, str):  # a formula
        return f"a solid of length {length.lstrip('= ')}, with {ends}"
    unit = UnitLabels.of(result.study).after("length")
    return f"a solid of length {as_text(length, AS_GIVEN)}{unit}, with {ends}"


def effort(result: Result) -> str:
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


def discretisation_note(result: Result) -> str:
    """Whether the figures are corrected for the discretisation error, or are only this mesh's."""
    if is_corrected(result):
        if has_pf(result):
            return (
                "pf is corrected for discretisation error, and its interval allows for that error"
            )
        return "the figures are corrected for the mesh"
    # A study that refined, and had no finite value to correct, has no remedy.
    has_refined = study_table(result.study, "method").get("refine") is True
    remedy = "" if has_refined else "; method.refine = true corrects for that"
    if has_pf(result):
        direction = ", and errs low" if result.fails_below else ""  # a flow may err either way
        return f"pf is this mesh's{direction}{remedy}"
    if result.levels:
        return "finer meshes did not converge, so the figures are not corrected"
    return f"the figures are this mesh's{remedy}"


def interval_note(result: Result) -> str:
    if result.pf_interval and is_corrected(result):
        held = "The interval of pf includes the sampling and discretisation errors."
    elif result.pf_interval:
        held = "The interval of pf includes the sampling error alone."
    elif result.pf is not None:
        held = "This method gives pf no interval, so the error of its approximations is not known."
    elif result.at_mean_interval:
        held = "The interval at mean properties includes the discretisation error."
    else:
        held = "The figures have no interval."
    if result.design and (result.pf_interval or result.at_mean_interval):
        held += " That of the design follows from it, and from the search."
    return held


def summarise(result: Result, with_warnings: bool = True, verbose: bool = False) -> str:
    rows = [*brief_rows(result), *(detail_rows(result) if verbose else ())]
    return "\n".join([
        textwrap.fill(answer(result), 100),
        *(f"  {label:<23} {text}" for label, text in rows),
        *(sentences("Assumptions", result.assumptions) if verbose else [hint(result.assumptions)]),
        *sentences("Warnings", result.warnings if with_warnings else []),
    ])  # fmt: skip


def hint(assumptions: Sized) -> str:
    what = f"{counted(len(assumptions), 'assumption')} and the" if assumptions else "the"
    return f"For {what} details, see the report, --verbose or summary(verbose=True)."


def brief_rows(result: Result) -> Iterator[Row]:
    """What must stand beside the answer."""
    unit = UnitLabels.of(result.study).after(result.quantity)
    if rule := failure_rule(result):
        yield "failure means", rule
    if result.design and has_pf(result):
        yield "probability of failure", pf_text(result)
    if is_of_solid(result) and has_pf(result):
        yield "pf is for", f"{solid_text(result)}, and not for any other length of ground"
    elif is_of_solid(result):
        yield "the body is", solid_text(result)
    elif has_pf(result):
        yield "pf is for", "one cross-section in plane strain, and not for any length of ground"
    if result.beta is not None:
        yield "reliability index", beta_text(result)
    if result.design or has_pf(result) or (result.mean, result.beta) != (None, None):
        yield "at mean properties", at_mean_text(result)
    if result.mean is not None and (result.design or has_pf(result)):
        yield "mean, sd", f"{rounded(result.mean, 3)}, {rounded(result.sd, 2)}{unit}"
    yield from _time_rows(result)[:1]
    if ways := Counter(words(member["governs"]) for member in result.members):
        yield "members governed by", ", ".join(f"{way} ({count})" for way, count in ways.items())
    choices = result.details.get("modelling_choices")
    if isinstance(choices, Mapping):
        changes = (f"{change:+.0%} {phrase}" for phrase, change in choices.items())
        yield "modelling choices", f"at mean properties, {'; '.join(changes)}"
    yield "method", f"{method_name(result)}, with {effort(result)}"
    yield "mesh", discretisation_note(result)


def detail_rows(result: Result) -> Iterator[Row]:
    units = UnitLabels.of(result.study)
    if design := result.design:
        trials = f"{counted(len(design['trials']), 'trial')} and {design['solves']:,} solves"
        yield "design", f"found after {trials}; every other figure is this design's"
    if slide := result.slide:
        sizes = cast(Mapping[str, float], slide)
        text = (f"{name} {rounded(size, 2)}{units.after(name)}" for name, size in sizes.items())
        yield "slide at the mean", ", ".join(text)
    yield from _time_rows(result)[1:]
    if result.quantiles:
        quantiles = (f"{words(p)} {rounded(q, 3)}" for p, q in result.quantiles.items())
        yield "quantiles", ", ".join(quantiles)
    for level in result.levels:
        figures = [] if level["at_mean"] is None else [f"at mean {rounded(level['at_mean'], 4)}"]
        if level["pf"] is not None:
            figures.append(f"pf {probability(level['pf'])}")
        yield f"on {level['elements']:,} elements", ", ".join(figures)
    yield from _member_rows(result)
    yield from _method_rows(result.details)
    if study_table(result.study, "analysis").get("type") != "seepage":
        yield "supports", ", ".join(f"{name}: {kind}" for name, kind in result.supports.items())


def _time_rows(result: Result) -> list[Row]:
    """Of a long timeline, only the moments round the worst are listed."""
    if (timeline := result.timeline) is None:
        return []
    times, worst = timeline["times"], timeline["worst_time"]
    first = max(0, min(times.index(worst) - MOST_MOMENTS // 2, len(times) - MOST_MOMENTS))
    pairs = list(zip(times, timeline["at_mean"], strict=True))[first : first + MOST_MOMENTS]
    mesh = ", on the study's mesh" if result.levels else ""
    unit = UnitLabels.of(result.study).after("time")
    return [
        ("its worst moment", f"time {worst:.8g}{unit}, of {len(times)} assessed{mesh}"),
        *((f"  at time {time:.8g}", rounded(value, 3, result.threshold)) for time, value in pairs),
    ]


def _member_rows(result: Result) -> Iterator[Row]:
    """The force in a member that nothing governs is not unique, so it is left out."""
    for member in result.members[:MOST_MEMBERS]:
        text, (force, values) = words(member["governs"]), list(member["profile"].items())[1]
        if member["governs"] not in (NOTHING, CARRIED):
            text += f" governs, at a {words(force)} of {max(map(abs, values)):.3g}"
        elif member["governs"] == NOTHING:
            text += " governs"
        shares = {words(way): p for way, p in member["among_failures"].items() if p >= 0.005}
        if shares:
            text += f"; among failures, {_percentages(shares)}"
        yield member["name"], text
    if (more := len(result.members) - MOST_MEMBERS) > 0:
        yield "", f"{more} more members are in result.json"


def _method_rows(details: JsonTable) -> Iterator[Row]:
    """Beside the split of the variance, only the fields' own shares add anything."""
    split = details.get("variance_split")
    for name, value in details.items():
        if name in _SAID_ELSEWHERE:
            continue
        if name == "mesh_correction" and isinstance(value, Mapping):
            yield from _mode_rows(value)
        elif (
            name == "variance_shares" and isinstance(split, Mapping) and isinstance(value, Mapping)
        ):
            if len(fields := {k: share for k, share in value.items() if k not in split}) > 1:
                yield "  of which the field", _percentages(fields)
        elif name in _SHARES and _are_numbers(value):
            yield words(name), _percentages(value)
        elif value is not None and (text := as_text(value, 2 if name in _ROUGH else 3)):
            yield words(name), text


def _mode_rows(modes: Mapping[str, Any]) -> Iterator[Row]:
    for name, mode in modes.items():
        place = " at x = {:.4g} to {:.4g}".format(*mode["x"]) if "x" in mode else ""
        shift = f"corrected for the mesh by {abs(mode['shift']):.1%}"
        yield f"failure {words(name)}", f"{mode['share']:.0%} of those near failure{place}; {shift}"


def _are_numbers(value: object) -> TypeGuard[Mapping[str, float]]:
    return isinstance(value, Mapping) and all(isinstance(one, float) for one in value.values())


def _percentages(shares: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} {share:.0%}" for name, share in shares.items())
