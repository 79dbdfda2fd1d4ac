"""What a pf is of: which failures, which length, and which period."""

from collections.abc import Sequence

from rfemkit.report.text.phrases import AS_GIVEN, UnitLabels, as_text, counted, study_table, words
from rfemkit.results.result import Result, case_to_show, has_ground, is_of_solid

MOST_NAMED = 6
_ENDS = {"fixed": "fixed", "roller": "smooth", None: "free"}  # by the kind of their support
_FAILURES = {  # by the quantity
    "factor_of_safety": "sliding",
    "gravity_multiplier": "sliding",
    "uplift_factor": "uplift",
    "bearing_capacity": "bearing failure",
}


def scope(result: Result) -> str:
    """Such as "sliding of one cross-section in plane strain, with no length, in 50 years"."""
    evidence = {"failed": "the slide", "survived": "what it has survived"}
    given = [what for key, what in evidence.items() if result.study.get(key)]
    return _extent(result) + (f", given {' and '.join(given)}" if given else "")


def _extent(result: Result) -> str:
    shown, years = case_to_show(result), study_table(result.study, "period").get("years")
    period = f"in {counted(years, 'year')}" if isinstance(years, int) else ""
    period = f"in {years.lstrip('= ')} years" if isinstance(years, str) else period  # a formula
    if is_of_solid(shown):
        return f"{_failures(result)} anywhere in {solid_text(shown)}, {period or 'and no period'}"
    where = " at one cross-section in plane strain" if has_ground(shown) else ""
    extent = f"with no length, {period}" if period else "with no length or period"
    return f"{(_failures(result) + where).rstrip(',')}, {extent}"


def _failures(result: Result) -> str:
    names = [str(one.name) for one in result.cases]
    if not names:
        return _failure(result)
    if result.study.get("combine") == "any":
        return f"any of {_listed(names, 'or')}" if len(names) > 1 else names[0]
    ways = list(dict.fromkeys(map(_failure, result.cases)))
    if result.study.get("combine") is None:
        return _listed(ways, "or")
    return f"{_listed(ways, 'or')}, over the scenarios {_listed(names, 'and')},"


def _failure(result: Result) -> str:
    """One that is not at its usual threshold is given by its rule."""
    is_usual = result.threshold == 1 or result.quantity == "bearing_capacity"
    name = _FAILURES.get(result.quantity) if has_ground(result) and is_usual else None
    return name or failure_rule(result) or "failure"


def _listed(names: Sequence[str], last: str) -> str:
    if len(names) > MOST_NAMED:
        names = [*names[: MOST_NAMED - 1], f"{len(names) - MOST_NAMED + 1} others"]
    return f"{', '.join(names[:-1])} {last} {names[-1]}" if len(names) > 1 else names[0]


def failure_rule(result: Result) -> str:
    """Such as "factor of safety below 1". A threshold that was computed is rounded."""
    if result.threshold is None:
        return ""
    units = UnitLabels.of(result.study)
    is_computed = "safety_factor" in study_table(result.study, "analysis")
    threshold = as_text(result.threshold, 3 if is_computed else AS_GIVEN)
    side = "below" if result.fails_below else "above"
    return f"{words(result.quantity)} {side} {threshold}{units.after(result.quantity)}"


def solid_text(result: Result) -> str:
    """Its length and how its ends are held; or for a mesh of volumes, its supports."""
    geometry = study_table(result.study, "geometry")
    if (length := geometry.get("length")) is None:
        held = ", ".join(f"{name}: {kind}" for name, kind in result.supports.items())
        return f"the solid as it was meshed ({held})"
    near, far = (
        result.reach["ends"]
        if result.reach
        else (
            _ENDS[result.supports.get(name, result.supports.get("ends"))]
            for name in ("near end", "far end")
        )
    )
    ends = f"{near} ends" if near == far else f"a {near} near end and a {far} far end"
    if isinstance(length, str):  # a formula
        return f"a solid of length {length.lstrip('= ')}, with {ends}"
    unit = UnitLabels.of(result.study).after("length")
    return f"a solid of length {as_text(length, AS_GIVEN)}{unit}, with {ends}"
