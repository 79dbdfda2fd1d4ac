"""A design: the study run at values of one key, until its figure meets the target.

Every trial has the method's own seed. A pf is searched for as its reliability index, which is
nearly linear in the logarithm of a strength. A cheap form of the method, if there is one, searches
first, and the method itself starts where that ends.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
from scipy.special import ndtri

from rfemkit.contracts.method import Method
from rfemkit.contracts.registry import installed
from rfemkit.core.errors import InputError
from rfemkit.core.notices import as_notices
from rfemkit.core.parts import Part
from rfemkit.core.roles import implements
from rfemkit.core.strict_json import digest
from rfemkit.evaluation.input_digest import what_counts
from rfemkit.evaluation.study_model import REMESHING
from rfemkit.results.findings import DesignTrial, Findings, FoundDesign, is_corrected
from rfemkit.study.inputs import StudyInputs, describe_study, refines, study_at
from rfemkit.study.method_choice import AT_THE_MEAN, ON_ONE_MESH
from rfemkit.study.settings import as_table, describe, like
from rfemkit.study.tables import Design
from rfemkit.study.variants import at_trial, trial_study
from rfemkit.workflows.replay import FinishedRun
from rfemkit.workflows.root_search import (
    Reading,
    Start,
    Trial,
    bracket,
    search,
    slope_near,
    start_from,
)

BETA_TOLERANCE = 0.01
VALUE_TOLERANCE = 1e-3  # as a share of the quantity, which is about what a solver resolves
ROUGH_SLACK = 3
BETA_OF_A_MESH = 0.3  # about how much too high one mesh's beta is; it only picks the first trial

RunTrial = Callable[[StudyInputs, float, bool], FinishedRun]
"""Runs a trial's study at a value. The flag is false for one that only stands in for the study."""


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


def design_interval(
    design: Design,
    trials: Sequence[Trial],
    chosen: Trial,
    result: Findings,
    start: Start,
    noise: float,
) -> tuple[float, float]:
    """Where the ends of the figure's interval would meet the target, widened by a solve's noise."""
    slope = slope_near(trials, chosen) or (start.slope if chosen.is_met else None)
    if not slope:
        ends = bracket(trials) if not chosen.is_met else None
        low, high = (ends[0].position, ends[1].position) if ends else (0.0, 1.0)
        return value_at(design, low), value_at(design, high)
    goal, excess = goal_of(design), against_target(design, result).excess
    bounds = bounds_of(design, result) or (goal + excess,) * 2
    root = chosen.position - excess / slope
    reaches = sorted(chosen.position + (goal - bound) / slope - root for bound in bounds)
    low = min(root - math.hypot(reaches[0], noise), chosen.position)
    high = max(root + math.hypot(reaches[1], noise), chosen.position)
    return value_at(design, max(low, -1)), value_at(design, min(high, 2))


def solve_noise(results: dict[float, Findings], position: float, share: float) -> float:
    """The move that changes the value at the mean by this share; or 0, if none clearly does."""
    if not results:
        return 0.0
    position = min(results, key=lambda at: abs(at - position))
    own = results[position].at_mean or math.nan
    changes = {at: abs((one.at_mean or math.nan) / own - 1) for at, one in results.items()}
    clear = [at for at, change in changes.items() if 5 * share < change < math.inf]
    other = min(clear, key=lambda at: abs(at - position), default=None)
    return 0.0 if other is None else share * abs(other - position) / changes[other]


def interval_assumption(design: Design, result: Findings, remeshed: bool) -> str:
    held = ["the method's own interval"] * bool(bounds_of(design, result))
    held += [
        f"the {REMESHING:.1%} by which remeshing moves a factor" if remeshed else "a solve's noise"
    ]
    unsafe = (
        "" if is_corrected(result) else " It is this mesh's design, and so errs on the unsafe side."
    )
    return f"The design's interval holds {' and '.join(held)}.{unsafe}"


def jump_warnings(design: Design, chosen: Trial, result: Findings) -> list[str]:
    if abs(chosen.excess) <= 5 * chosen.tolerance:
        return []
    return [
        f"The figure jumps past its target at this value of {design.key}, so the design on the "
        f"safe side of the jump is given. There {in_words(design, result)}."
    ]


def turning_warnings(design: Design, trials: Sequence[Trial]) -> list[str]:
    known = [one for one in sorted(trials) if one.tolerance]
    steps = [
        b.excess - a.excess
        for a, b in pairwise(known)
        if abs(b.excess - a.excess) > 8 * max(a.tolerance, b.tolerance)
    ]
    if not (steps and min(steps) < 0 < max(steps)):
        return []
    return [
        f"The figure both rises and falls with {design.key}, so other values may meet the "
        "target too. Sweep the key to see them."
    ]


class _Search:
    """Trials by the study's own method, or by the `stand_in` for it."""

    def __init__(self, study: StudyInputs, run: RunTrial, stand_in: object = None) -> None:
        assert study.design is not None
        self._study, self._design, self._run, self._stand_in = study, study.design, run, stand_in
        self.runs: dict[float, FinishedRun] = {}
        self.trials: list[Trial] = []
        self.is_own = stand_in is None

    @property
    def results(self) -> dict[float, Findings]:
        return {position: one.findings for position, one in self.runs.items()}

    def go(self, start: Start, slack: float = 1) -> None:
        """`slack` multiplies the tolerance."""
        self.trials = search(partial(self._read, slack), start)

    def _read(self, slack: float, position: float) -> Reading:
        with at_trial(self._study, value := value_at(self._design, position)):
            trial = trial_study(self._study, value)
            trial = trial if self.is_own else study_at(trial, {"method": self._stand_in})
            self.runs[position] = self._run(trial, value, self.is_own)
            excess, tolerance = reading_of(self._design, self.runs[position].findings)
            return Reading(excess, slack * tolerance)


def _searches(study: StudyInputs, design: Design, run: RunTrial) -> tuple[_Search, _Search, Start]:
    """The rough search, which may be empty; the one that decides; and where that started."""
    method, is_refined = study.method, refines(study)
    rough_method: object = ON_ONE_MESH if is_refined else None
    if design.at_mean is None:
        if implements(method, Method, "rough"):
            rough_method = method.rough()
        elif is_refined and isinstance(method, Part):
            rough_method = like(table := as_table(method), {**table, "refine": False})
        else:
            rough_method = None
        deciding = _Search(study, run)
    elif installed().name_of(type(method)) == AT_THE_MEAN:
        deciding = _Search(study, run)
    else:
        deciding = _Search(study, run, AT_THE_MEAN if is_refined else ON_ONE_MESH)
    rough = _Search(study, run, rough_method)
    if rough_method is not None:
        with suppress(InputError):  # if the method itself cannot go on either, it will say why
            rough.go(Start(), ROUGH_SLACK)
    overstated = BETA_OF_A_MESH if design.at_mean is None else 0
    deciding.go(start := start_from(rough.trials, overstated) if rough.trials else Start())
    return rough, deciding, start


def run_design(study: StudyInputs, run: RunTrial) -> FinishedRun:
    """The run of the design that was found, with its `design`."""
    design = study.design
    assert design is not None
    for end in design.between:  # a bad range is refused before anything is solved
        with at_trial(study, end):
            trial_study(study, end)
    rough, deciding, start = _searches(study, design, run)
    trials, results = deciding.trials, deciding.results
    chosen = _chosen(design, trials, results)
    value, final = value_at(design, chosen.position), deciding.runs[chosen.position]
    solves = sum(one.solves for one in (*rough.results.values(), *results.values()))
    if not deciding.is_own:
        final = run(trial_study(study, value), value, True)
        solves += final.findings.solves
        if _is_short(design, final.findings):  # the method has its own correction for the mesh
            overstated = chosen.excess - reading_of(design, final.findings).excess
            start, deciding = start_from(trials, overstated), _Search(study, run)
            deciding.go(start)
            trials, results = deciding.trials, deciding.results
            chosen = _chosen(design, trials, results)
            value, final = value_at(design, chosen.position), deciding.runs[chosen.position]
            solves += sum(one.solves for one in results.values())
    remeshed = any(_sections(study, end) != _sections(study, value) for end in design.between)
    share = REMESHING if remeshed else VALUE_TOLERANCE
    noise = solve_noise(results, chosen.position, share) or solve_noise(
        rough.results, chosen.position, share
    )
    found = FoundDesign(
        key=design.key,
        value=value,
        interval=design_interval(design, trials, chosen, results[chosen.position], start, noise),
        target=dict([design.target]),
        trials=[_row(value_at(design, at), results[at]) for at in sorted(results)],
        solves=solves,
    )
    doubts = jump_warnings(design, chosen, final.findings)
    doubts += turning_warnings(design, trials) or turning_warnings(design, rough.trials)
    findings = replace(
        final.findings,
        design=found,
        study={**final.findings.study, "design": describe_study(study)["design"]},
        fingerprint=digest([what_counts(describe_study(study)), final.findings.fingerprint]),
        assumptions=[
            *final.findings.assumptions,
            *as_notices([interval_assumption(design, final.findings, remeshed)]),
        ],
        warnings=[*final.findings.warnings, *as_notices(doubts)],
    )
    return replace(final, findings=findings)


def _is_short(design: Design, result: Findings) -> bool:
    """Whether a value at the mean is on the unsafe side of its target."""
    if result.at_mean is None or (result.levels and not is_corrected(result)):
        return False
    return (result.at_mean - design.target[1]) * safe_side(design, result) < 0


def _sections(study: StudyInputs, value: float) -> object:
    trial = trial_study(study, value)
    return describe(trial.geometry), [load.ends() for load in trial.loads]


def _chosen(design: Design, trials: Sequence[Trial], results: dict[float, Findings]) -> Trial:
    """The nearest trial that is met; or at a jump, the one on its safe side."""
    if met := [one for one in trials if one.is_met]:
        return min(met, key=lambda one: abs(one.excess))
    if ends := bracket(trials):
        return max(ends, key=lambda one: one.excess * safe_side(design, results[one.position]))
    name, target = design.target
    low, high = (in_words(design, results[end]) for end in (0.0, 1.0))
    remedy = "Widen between, or design another key."
    if low == high:
        remedy = "The key makes no difference there, so check it."
    raise InputError(
        f"no value of {design.key} in this range gives {name} = {target:g}. At "
        f"{design.between[0]:g}, {low}; and at {design.between[1]:g}, {high}. {remedy}",
        "design",
        "between",
    )


def _row(value: float, result: Findings) -> DesignTrial:
    return DesignTrial(value=value, at_mean=result.at_mean, pf=result.pf, beta=result.beta)
