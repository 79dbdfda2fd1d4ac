"""A design: the study run at values of one key, until its figure meets the target.

Every trial has the method's own seed. A pf is searched for as its reliability index, which is
nearly linear in the logarithm of a strength. A cheap form of the method, if there is one, searches
first, and the method itself starts where that ends.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from rfemkit.contracts.findings import DesignTrial, Findings, FoundDesign, is_corrected
from rfemkit.contracts.method import HasRoughForm
from rfemkit.contracts.registry import installed
from rfemkit.core.errors import InputError
from rfemkit.core.parts import Part
from rfemkit.inputs.design import Design
from rfemkit.inputs.design_trials import at_trial, trial_study
from rfemkit.inputs.method_choice import AT_THE_MEAN, ON_ONE_MESH
from rfemkit.inputs.settings import as_table, describe, like
from rfemkit.inputs.study import StudyInputs, describe_study, refines, study_at
from rfemkit.running.design_doubts import (
    design_interval,
    interval_assumption,
    jump_warnings,
    solve_noise,
    turning_warnings,
)
from rfemkit.running.design_readings import (
    VALUE_TOLERANCE,
    in_words,
    reading_of,
    safe_side,
    value_at,
)
from rfemkit.running.finished_run import FinishedRun
from rfemkit.running.input_digest import digest, what_counts
from rfemkit.running.root_search import (
    Reading,
    Start,
    Trial,
    bracket,
    search,
    start_from,
)
from rfemkit.running.study_model import REMESHING

ROUGH_SLACK = 3
BETA_OF_A_MESH = 0.3  # about how much too high one mesh's beta is; it only picks the first trial

RunTrial = Callable[[StudyInputs, float, bool], FinishedRun]
"""Runs a trial's study at a value. The flag is false for one that only stands in for the study."""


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
        if isinstance(method, HasRoughForm):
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
            interval_assumption(design, final.findings, remeshed),
        ],
        warnings=[*final.findings.warnings, *doubts],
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
