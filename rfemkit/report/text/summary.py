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
from rfemkit.report.text.scope import failure_rule, scope, solid_text
from rfemkit.report.text.verification import combination_rows, overdesign_text, verdict_sentence
from rfemkit.results.contents import Chance, StoredFigures
from rfemkit.results.result import (
    Result,
    case_to_show,
    has_ground,
    is_corrected,
    is_of_solid,
    ranked_cases,
)

DESIGN_DIGITS = 3, 7
MOST_MOMENTS = MOST_MEMBERS = 12
_SAID_ELSEWHERE = (
    "modelling_choices",
    "back_analysis",
    "slivers",
    "uplift",
    "overtopping",
    "shares",
    "measured_over_prior",
    "yield_acceleration",
    "peak_acceleration",
)
_SHARES = "variance_split", "variance_shares", "relative_error"
_ROUGH = (
    "order",
    "relative_error",
    "sliding_area",
    "sliding_volume",
    "sliding_length",
    "window_correction",
)
NO_MESH_ERROR = "the figures do not depend on a mesh"
Row = tuple[str, str]


def has_pf(result: Result) -> bool:
    return result.pf is not None or bool(result.pf_interval)


def answer(result: Result) -> str:
    """A verdict comes first, unless a design is the answer."""
    said = [_own_answer(result)]
    if result.verification:
        said.insert(1 if result.design else 0, verdict_sentence(result.verification))
    return " ".join(said)


def _own_answer(result: Result) -> str:
    if design := result.design:
        ((name, value),) = design["target"].items()
        target = f"{name} = {as_text(value, AS_GIVEN)}"
        if name == "at_mean":
            target = f"{words(result.quantity)} {as_text(value, AS_GIVEN)} at mean properties"
        of = f", for {scope(result)}" if name in ("beta", "pf") else ""
        return f"The design for {target} is {design['key']} = {design_text(result)}{of}."
    if not result.pf and result.pf_interval:
        interval = pf_with_interval(0.0, result.pf_interval)[1]
        last = "There is no one estimate." if result.pf is None else "No failure was found."
        first = f"The probability of failure has a 95% interval of {interval}"
        return f"{first}, for {scope(result)}. {last}"
    if has_pf(result):
        return f"The probability of failure is {pf_text(result)}, for {scope(result)}."
    if result.cases:
        return _of_worst_case(result)
    if result.threshold is not None and method_name(result) != "deterministic":
        return f"This run gives no probability of failure. {_without_pf(result)}"
    return _without_pf(result)


def _of_worst_case(result: Result) -> str:
    worst, count = ranked_cases(result)[0], counted(len(result.cases), "case")
    if len(result.cases) == 1:
        return answer(worst)
    if has_pf(worst):
        figure = f"its pf is {pf_text(worst)}, for {scope(worst)}"
        return f"Of {count}, {worst.name} is the likeliest to fail: {figure}."
    return f"Of {count}, {worst.name} is the least safe. {_without_pf(worst)}"


def _without_pf(result: Result) -> str:
    if result.beta is not None:
        return f"The reliability index is {beta_text(result)}, for {scope(result)}."
    quantity, unit = words(result.quantity), UnitLabels.of(result.study).after(result.quantity)
    if result.mean is not None:
        mean, sd = rounded(result.mean, 3), rounded(result.sd, 2)
        return f"The {quantity} has a mean of {mean}{unit} and an sd of {sd}{unit}."
    return f"The {quantity} at mean properties is {at_mean_text(result)}."


def pf_text(result: Result) -> str:
    return chance_text(Chance(pf=result.pf, pf_interval=result.pf_interval, beta=result.beta))


def chance_text(chance: Chance) -> str:
    pf, interval = pf_with_interval(chance["pf"], chance["pf_interval"])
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


def beta_beside_code(result: Result) -> str:
    target = result.verification and result.verification["target_beta"]
    return beta_text(result) + (f"; the code aims at {target:g} in 50 years" if target else "")


def at_mean_text(result: Result) -> str:
    value, interval = with_interval(result.at_mean, result.at_mean_interval, edge=result.threshold)
    if result.at_mean is not None:
        value += UnitLabels.of(result.study).after(result.quantity)
    if interval:
        return value if interval == "0 to 0" else f"{value} (interval {interval})"
    return f"{value}, not converged" if result.levels else value


def design_text(result: Result) -> str:
    assert result.design is not None
    value, interval = result.design["value"], result.design["interval"]
    return "{} (interval {})".format(*with_interval(value, interval, DESIGN_DIGITS))


def method_name(result: Result) -> str:
    names = (
        study_table(one.study, "method").get("type", "unknown") for one in result.cases or [result]
    )
    return " and ".join(dict.fromkeys(map(str, names)))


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
    window = "a window of " if result.reach else ""
    mesh = f" on {window}{result.elements:,} elements{finer}" if has_ground(result) else ""
    return f"{counted(result.solves, 'solve')}{'' if result.cases else mesh}{special}"


def is_exact(result: Result) -> bool:
    """Whether its values do not depend on a mesh."""
    if result.cases:
        return all(map(is_exact, result.cases))
    return any(one.code == "no_mesh_error" for one in result.assumptions)


def has_no_mesh_error(result: Result) -> bool:
    """Whether any discretisation error has been corrected for."""
    return all(is_exact(one) or is_corrected(one) for one in result.cases or [result])


def discretisation_note(result: Result) -> str:
    """Whether the figures are corrected for the discretisation error, or are only this mesh's."""
    if result.cases:
        notes = (discretisation_note(one) for one in result.cases if not is_exact(one))
        return "; ".join(dict.fromkeys(notes)) or NO_MESH_ERROR
    if is_exact(result):
        return NO_MESH_ERROR
    if is_corrected(result):
        if has_pf(result):
            interval = ", and its interval allows for that error" if result.pf_interval else ""
            return f"pf is corrected for discretisation error{interval}"
        return "the figures are corrected for the mesh"
    # A study that refined, and had no finite value to correct, has no remedy.
    has_refined = study_table(result.study, "method").get("refine") is True
    remedy = "" if has_refined else "; method.refine = true corrects for that"
    if has_pf(result):
        # A flow may err either way, and so may a pf that rests on a slide or on a survival.
        is_updated = result.study.get("failed") or result.study.get("survived")
        direction = ", and errs low" if result.fails_below and not is_updated else ""
        return f"pf is this mesh's{direction}{remedy}"
    if result.levels:
        return "finer meshes did not converge, so the figures are not corrected"
    return f"the figures are this mesh's{remedy}"


def interval_note(result: Result) -> str:
    if result.pf_interval and has_no_mesh_error(result) and not is_exact(result):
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
        textwrap.fill(answer(result), 100, break_on_hyphens=False),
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
    if not result.cases and (rule := failure_rule(result)):
        yield "failure means", rule
    if result.design and has_pf(result):
        yield "probability of failure", pf_text(result)
    if is_of_solid(shown := case_to_show(result)) and not has_pf(shown):
        yield "the body is", solid_text(shown)
    if result.verification and not result.cases:
        yield from combination_rows(result.verification)
    if result.beta is not None:
        yield "reliability index", beta_beside_code(result)
    yield from _comparison_rows(result)
    yield from _slide_rows(result)
    yield from _case_rows(result)
    if not result.cases and (
        result.design or has_pf(result) or (result.mean, result.beta) != (None, None)
    ):
        yield "at mean properties", at_mean_text(result)
    if result.mean is not None and (result.design or has_pf(result)):
        yield "mean, sd", f"{rounded(result.mean, 3)}, {rounded(result.sd, 2)}{unit}"
    if isinstance(found := result.details.get("yield_acceleration"), float):
        peak = as_text(result.details["peak_acceleration"], 3)
        yield (
            "yield acceleration",
            f"{rounded(found, 3)} g at mean properties; the peak is {peak} g",
        )
    yield from _time_rows(result)[:1]
    if ways := Counter(words(member["governs"]) for member in result.members):
        yield "members governed by", ", ".join(f"{way} ({count})" for way, count in ways.items())
    choices = result.details.get("modelling_choices")
    if isinstance(choices, Mapping):
        changes = (f"{change:+.0%} {phrase}" for phrase, change in choices.items())
        yield "modelling choices", f"at mean properties, {'; '.join(changes)}"
    yield "method", f"{method_name(result)}, with {effort(result)}"
    if has_ground(case_to_show(result)):
        yield "mesh", discretisation_note(result)


def _stored_text(stored: StoredFigures) -> str:
    """Such as "1.53, and slices give 1.53 on its surface"."""
    figure = (
        f"beta {rounded(stored['beta'], 3)}"
        if stored["factor"] is None
        else rounded(stored["factor"], 4)
    )
    repeated = stored["repeated"]
    return figure + (
        "" if repeated is None else f", and slices give {rounded(repeated, 4)} on its surface"
    )


def _comparison_rows(result: Result) -> Iterator[Row]:
    if stored := result.stored:
        yield stored["program"], "; ".join(filter(None, [_stored_text(stored), stored["method"]]))
    if result.first_year:
        yield "pf in the first year", chance_text(result.first_year)
    if result.plane:
        yield "pf in plane strain", f"{chance_text(result.plane)}, which is that of no real length"
    details: Any = result.details
    if result.reach and "sliding_length" in details:
        units = UnitLabels.of(result.study)
        length, volume = (
            "{1}{3} ({0} to {2})".format(
                *(rounded(one, 2) for one in details[f"sliding_{name}"].values()), units.after(name)
            )
            for name in ("length", "volume")
        )
        yield "a slide is likely", f"of length {length}, and of volume {volume}"
    for name in "overtopping", "uplift":
        if name in details:
            chance = probability(details[name]["probability"])
            yield f"chance of {name}", f"{chance}, to first order; pf does not count it"


def _slide_rows(result: Result) -> Iterator[Row]:
    """What a back-analysis has taught. A variable that the slide leaves alone is not listed."""
    slide: Any = result.details.get("back_analysis")
    if not slide:
        return
    evidence, chance = words(slide["evidence"]), probability(slide["prior_probability"])
    yield "the slide", f"taken as {evidence}; the model gave it a pf of {chance} beforehand"
    for name, one in slide.get("variables", {}).items():
        if one["after"] != one["before"]:
            before, after = _moments(one["before"]), _moments(one["after"])
            where = ", averaged over the slide" if one["is_average"] else ""
            yield f"  {name}", f"{before} before, and {after} after{where}"
    if "quantity" in slide:
        yield "now, given the slide", f"{words(result.quantity)} {_moments(slide['quantity'])}"


def _moments(figures: Mapping[str, float]) -> str:
    sd = figures["sd"] if figures["sd"] > 1e-4 * abs(figures["mean"]) else 0
    return f"{rounded(figures['mean'], 3)} (sd {sd:.2g})"


def _case_rows(result: Result) -> Iterator[Row]:
    shares: Any = result.details.get("shares", {})
    for rank, case in enumerate(ranked_cases(result), 1):
        figures = [f"pf {pf_text(case)}"] if has_pf(case) else []
        figures += (
            [] if case.probability is None else [f"if true, as it is at {case.probability:.3g}"]
        )
        figures += [f"adds {shares[case.name]:.0%}"] if case.name in shares else []
        figures.append(
            f"{words(case.quantity)} {at_mean_text(case).partition(' (')[0]} at the mean"
        )
        if case.verification:
            figures.append(f"overdesign {overdesign_text(case.verification).partition(' (')[0]}")
        if case.stored:
            figures += [f"beta {rounded(case.beta, 3)}"] * (case.beta is not None)
            figures.append(f"{case.stored['program']} has {_stored_text(case.stored)}")
        yield f"{rank}. {case.name}", "; ".join(figures)


def detail_rows(result: Result) -> Iterator[Row]:
    units = UnitLabels.of(result.study)
    if design := result.design:
        trials = f"{counted(len(design['trials']), 'trial')} and {design['solves']:,} solves"
        yield "design", f"found after {trials}; every other figure is this design's"
    if result.cases:
        yield from _method_rows(result.details)
        return
    if reach := result.reach:
        pairs = zip(reach["lengths"], reach["pf"], strict=True)
        yield from (
            (f"pf of {own:.4g}{units.after('length')}", probability(pf)) for own, pf in pairs
        )
    if slide := result.slide:
        sizes = cast(Mapping[str, float], slide)
        text = (f"{name} {rounded(size, 2)}{units.after(name)}" for name, size in sizes.items())
        yield "slide at the mean", ", ".join(text)
    if result.slices:
        yield "its surface", as_text(result.slices["figures"], 5)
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
    if result.supports and study_table(result.study, "analysis").get("type") != "seepage":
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
