"""A result as rows of text, in brief or in full."""

import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping, Sized
from typing import Any, TypeGuard

from rfemkit.contracts.findings import Findings
from rfemkit.core.strict_json import JsonTable
from rfemkit.mechanics.members import CARRIED, NOTHING
from rfemkit.report import answer
from rfemkit.report.digits import probability, rounded
from rfemkit.report.text import as_text, counted, sentences, words
from rfemkit.report.unit_labels import UnitLabels

MOST_MOMENTS = MOST_MEMBERS = 12
Row = tuple[str, str]


def summarise(result: Findings, with_warnings: bool = True, verbose: bool = False) -> str:
    rows = [*brief_rows(result), *(detail_rows(result) if verbose else ())]
    return "\n".join([
        textwrap.fill(answer.answer(result), 100),
        *(f"  {label:<23} {text}" for label, text in rows),
        *(sentences("Assumptions", result.assumptions) if verbose else [hint(result.assumptions)]),
        *sentences("Warnings", result.warnings if with_warnings else []),
    ])  # fmt: skip


def hint(assumptions: Sized) -> str:
    what = f"{counted(len(assumptions), 'assumption')} and the" if assumptions else "the"
    return f"For {what} details, see the report, --verbose or summary(verbose=True)."


def brief_rows(result: Findings) -> Iterator[Row]:
    """What must stand beside the answer."""
    unit = UnitLabels.of(result.study).after(result.quantity)
    if rule := answer.failure_rule(result):
        yield "failure means", rule
    if result.design and answer.has_pf(result):
        yield "probability of failure", answer.pf_text(result)
    if answer.has_pf(result):
        yield "pf is for", "one cross-section in plane strain, and not for any length of ground"
    if result.beta is not None:
        yield "reliability index", answer.beta_text(result)
    if result.design or answer.has_pf(result) or (result.mean, result.beta) != (None, None):
        yield "at mean properties", answer.at_mean_text(result)
    if result.mean is not None and (result.design or answer.has_pf(result)):
        yield "mean, sd", f"{rounded(result.mean, 3)}, {rounded(result.sd, 2)}{unit}"
    yield from _time_rows(result)[:1]
    if ways := Counter(words(member["governs"]) for member in result.members):
        yield "members governed by", ", ".join(f"{way} ({count})" for way, count in ways.items())
    if choices := answer.modelling_choices(result):
        yield "modelling choices", choices
    yield "method", f"{answer.method_name(result)}, with {answer.effort(result)}"
    yield "mesh", answer.mesh_caveat(result)


def detail_rows(result: Findings) -> Iterator[Row]:
    units = UnitLabels.of(result.study)
    if design := result.design:
        trials = f"{counted(len(design['trials']), 'trial')} and {design['solves']:,} solves"
        yield "design", f"found after {trials}; every other figure is this design's"
    if slide := result.slide:
        sizes = {"area": slide["area"], "depth": slide["depth"]}
        text = (f"{name} {rounded(size, 2)}{units.after(name)}" for name, size in sizes.items())
        yield "slide at the mean", ", ".join(text)
    yield from _time_rows(result)[1:]
    if result.quantiles:
        yield (
            "quantiles",
            ", ".join(f"{words(p)} {rounded(q, 3)}" for p, q in result.quantiles.items()),
        )
    for level in result.levels:
        figures = [f"at mean {rounded(level['at_mean'], 4)}"] * (level["at_mean"] is not None)
        figures += [f"pf {probability(level['pf'])}"] * (level["pf"] is not None)
        yield f"on {level['elements']:,} elements", ", ".join(figures)
    yield from _member_rows(result)
    yield from _method_rows(result.details)
    analysis = result.study.get("analysis")
    if not (isinstance(analysis, Mapping) and analysis.get("type") == "seepage"):
        yield "supports", ", ".join(f"{name}: {kind}" for name, kind in result.supports.items())


def _time_rows(result: Findings) -> list[Row]:
    """Of a long timeline, only the moments round the worst are listed."""
    if (timeline := result.timeline) is None:
        return []
    times, worst = timeline["times"], timeline["worst_time"]
    first = max(0, min(times.index(worst) - MOST_MOMENTS // 2, len(times) - MOST_MOMENTS))
    pairs = list(zip(times, timeline["at_mean"], strict=True))[first : first + MOST_MOMENTS]
    mesh = ", on the study's mesh" * bool(result.levels)
    return [
        (
            "its worst moment",
            f"time {worst:.8g}{UnitLabels.of(result.study).after('time')}, of {len(times)} "
            f"assessed{mesh}",
        ),
        *((f"  at time {time:.8g}", rounded(value, 3, result.threshold)) for time, value in pairs),
    ]


def _member_rows(result: Findings) -> Iterator[Row]:
    """The force in a member that nothing governs is not unique, so it is left out."""
    for member in result.members[:MOST_MEMBERS]:
        text, (force, values) = words(member["governs"]), list(member["profile"].items())[1]
        if member["governs"] not in (NOTHING, CARRIED):
            text += f" governs, at a {words(force)} of {max(map(abs, values)):.3g}"
        elif member["governs"] == NOTHING:
            text += " governs"
        shares = {words(way): p for way, p in member["among_failures"].items() if p >= 0.005}
        yield member["name"], text + f"; among failures, {_percentages(shares)}" * bool(shares)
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


_SAID_ELSEWHERE = "modelling_choices", "slivers", "uplift"
_SHARES = "variance_split", "variance_shares", "relative_error"
_ROUGH = "order", "relative_error", "sliding_area"


def _are_numbers(value: object) -> TypeGuard[Mapping[str, float]]:
    return isinstance(value, Mapping) and all(isinstance(one, float) for one in value.values())


def _percentages(shares: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} {share:.0%}" for name, share in shares.items())
