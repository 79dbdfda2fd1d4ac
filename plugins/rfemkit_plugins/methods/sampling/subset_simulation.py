"""Subset simulation (Au and Beck): pf as a product of conditional probabilities of a tenth each.

The worst tenth of a level seed Markov chains that stay at least as bad, which make the next level.
A move is z' = sqrt(1 - step^2) z + step noise, which keeps the normal density in any dimension.

Bisected factors and infinite values tie. Each state has one extra standard normal that breaks ties.
But a plateau that holds nearly every sample shows no way towards failure, so there the first level
is enlarged instead, by plain sampling.
"""

import heapq
import math
from dataclasses import dataclass, replace
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field
from scipy.special import stdtrit

from rfemkit.experimental import BaseMethod
from rfemkit.plugin import Estimate, Floats, Ints, LimitState, Notice, Outcome, Whole, fails
from rfemkit_plugins import papers
from rfemkit_plugins.methods.shared import preconditions, statistics
from rfemkit_plugins.methods.shared.risk import RiskTally

CHAIN_LENGTH = 10
FEWEST_SEEDS = 20  # samples below a plateau, from which chains can spread
ACCEPTANCE = 0.4  # the step is tuned towards this rate
_UNSEEN_MECHANISM = Notice(
    "unseen_mechanism",
    "Subset simulation follows the mechanisms that govern ordinary realisations. It can miss one "
    "that is much safer at the mean but more variable, and pf is then too low; "
    "importance_sampling looks for those.",
)


class SubsetSimulation(BaseMethod):
    """Small probabilities without gradients, by Markov chains that close in on failure.

    Parameters
    ----------
    samples
        About how many analyses go into each level, which is a factor of ten in pf.
    max_levels
        It stops after this many levels, even if it has not reached failure.
    seed
        The same seed gives the same realisations, on any number of workers.
    refine
        Whether to correct for the mesh. If false, the figures are those of the study's one mesh.
    """

    references = (papers.SUBSET,)

    extendable: ClassVar[tuple[str, ...]] = ("max_levels",)

    samples: Annotated[Whole, Field(ge=200, le=100_000, multiple_of=CHAIN_LENGTH)] = 1000
    max_levels: Annotated[Whole, Field(ge=1, le=30)] = 10
    seed: Annotated[Whole, Field(ge=0)] = 0

    def run(self, limit_state: LimitState) -> Estimate:
        preconditions.require_variables(limit_state)
        preconditions.require_threshold(limit_state)
        chains = self.samples // CHAIN_LENGTH
        preconditions.require_room(limit_state, "subset_simulation", chains)
        walk = _Walk(limit_state, np.random.default_rng(self.seed), chains)
        levels = [walk.sample_plainly(_Level(limit_state, chains))]
        stages = [_estimate(levels)]
        on_plateau = levels[0].is_on_plateau()
        while levels[-1].failed.sum() < chains and len(stages) < self.max_levels:
            if on_plateau and len(levels) == 1 and levels[0].clear_of_bound() < chains / 2:
                walk.sample_plainly(levels[0])
            else:
                levels.append(walk.next_level(levels[-1]))
            stages.append(_estimate(levels))
        history = [
            (self.samples * count, stage.pf, *(stage.pf_interval or ()))
            for count, stage in enumerate(stages, 1)
        ]
        return replace(stages[-1], history=np.array(history))


@dataclass(frozen=True, eq=False)
class _State:
    normals: Floats  # the last breaks ties
    outcome: Outcome
    rank: tuple[float, float]  # lower is worse
    ancestor: int  # the sample of the first level that it descends from


class _Level:
    """Of all its states, it keeps only the worst tenth, and the next."""

    def __init__(self, limit_state: LimitState, chains: int) -> None:
        self._limit_state, self.chains = limit_state, chains
        self.worst: list[_State] = []
        self.ranks: list[tuple[float, float]] = []
        self.failed: Floats = np.zeros(0)
        self.ancestors: Ints = np.zeros(0, int)
        self.unresolved = 0
        self.tally = RiskTally(limit_state)

    def add(self, states: list[_State]) -> None:
        """One state from each chain."""
        failed = [bool(fails(self._limit_state, state.outcome)) for state in states]
        self.worst = heapq.nsmallest(self.chains + 1, self.worst + states, key=lambda s: s.rank)
        self.ranks += [state.rank for state in states]
        self.failed = np.append(self.failed, failed)
        self.ancestors = np.append(self.ancestors, [state.ancestor for state in states])
        for state, has_failed in zip(states, failed, strict=True):
            if has_failed:
                self.tally.add_failure(state.outcome, point=state.normals[:-1])

    @property
    def bound(self) -> float:
        """The value that the next level's states may not exceed, turned so that lower is worse."""
        return self.worst[-1].rank[0]

    def clear_of_bound(self) -> float:
        """How many states are worse than the bound, if most tie with it; otherwise infinity."""
        values = np.array(self.ranks)[:, 0]
        tied = np.isclose(values, self.bound, 1e-9, self.worst[-1].outcome.resolution)
        return float((~tied & (values < self.bound)).sum()) if tied.mean() > 0.5 else math.inf

    def is_on_plateau(self) -> bool:
        return self.clear_of_bound() < min(FEWEST_SEEDS, self.chains / 2)

    def relative_variance(self, is_last: bool) -> float:
        """Of this level's probability, from the scatter between its chains."""
        passed = (
            self.failed if is_last else np.array([r <= self.worst[-2].rank for r in self.ranks])
        )
        by_chain = passed.reshape(CHAIN_LENGTH, -1).mean(0)
        return float(by_chain.var(ddof=1) / len(by_chain) / by_chain.mean() ** 2)


class _Walk:
    def __init__(self, limit_state: LimitState, random: np.random.Generator, chains: int) -> None:
        self._limit_state, self._random, self._chains = limit_state, random, chains
        self._step = 0.6

    def sample_plainly(self, level: _Level) -> _Level:
        """Add a level's worth of independent samples to the first level."""
        for _ in range(CHAIN_LENGTH):
            ancestors = list(range(len(level.failed), len(level.failed) + self._chains))
            level.add(self._states(self._noise(), ancestors, level))
        return level

    def next_level(self, below: _Level) -> _Level:
        level = _Level(self._limit_state, self._chains)
        states, bound = below.worst[:-1], below.worst[-1].rank
        level.add(states)
        for move in range(1, CHAIN_LENGTH):
            kept = math.sqrt(1 - self._step**2) * np.array([state.normals for state in states])
            tried = self._states(
                kept + self._step * self._noise(), [s.ancestor for s in states], level
            )
            accepted = [state.rank < bound for state in tried]
            states = [
                new if ok else old for ok, new, old in zip(accepted, tried, states, strict=True)
            ]
            level.add(states)
            self._step = min(
                1.0, self._step * math.exp((np.mean(accepted) - ACCEPTANCE) / move**0.5)
            )
        return level

    def _noise(self) -> Floats:
        return self._random.standard_normal((self._chains, self._limit_state.dimension + 1))

    def _states(self, points: Floats, ancestors: list[int], level: _Level) -> list[_State]:
        """An unresolved state ranks best of all, and is counted, to widen the interval."""
        outcomes = self._limit_state.evaluate(list(points[:, :-1]))
        values = np.array([outcome.value for outcome in outcomes])
        level.unresolved += int(np.isnan(values).sum())
        order = np.where(
            np.isnan(values), np.inf, values if self._limit_state.fails_below else -values
        )
        return [
            _State(point.copy(), outcome, (float(value), float(point[-1])), ancestor)
            for point, outcome, value, ancestor in zip(
                points, outcomes, order, ancestors, strict=True
            )
        ]


def _estimate(levels: list[_Level]) -> Estimate:
    last, samples = levels[-1], len(levels[-1].failed)
    reaches = [_reach(levels[:count]) for count in range(len(levels))]
    reach, failures = reaches[-1], int(last.failed.sum())
    pf = reach * failures / samples
    unresolved = sum(
        level.unresolved / len(level.failed) * own
        for level, own in zip(levels, reaches, strict=True)
    )
    details: dict[str, Any] = {"levels": len(levels)}
    warnings = [statistics.UNRESOLVED] if unresolved else []
    if len(levels) == 1:
        interval = statistics.binomial_interval(failures, last.unresolved, samples)
    elif failures:
        details["relative_error"], half_width = _scatter(levels)
        interval = statistics.log_interval(pf, half_width, unresolved)
    else:
        interval = 0.0, min(1.0, reach + unresolved)
    if (stuck := _first_plateau(levels, failures)) is not None:
        if stuck + 1 < len(levels):  # what the later levels add cannot be relied on
            seen, count = int(levels[stuck].failed.sum()), len(levels[stuck].failed)
            low, high = np.multiply(statistics.binomial_interval(seen, 0, count), reaches[stuck])
            interval = min(interval[0], float(low)), max(interval[1], float(high))
        text = (
            f"Most values {'are infinite' if math.isinf(levels[stuck].bound) else 'tie'} in level "
            f"{stuck + 1}, which shows subset simulation no way towards failure. The interval is "
            "as wide as that of plain sampling there."
        )
        remedy = (
            "For a narrower one, raise samples or max_levels, or use a quantity that varies, such "
            "as that of strength_reduction."
        )
        warnings.append(Notice("subset_plateau", text, remedy))
    elif failures < last.chains:
        text = (
            f"Only {failures} samples failed in the last of {len(levels)} levels, so pf is below "
            f"about {reach / CHAIN_LENGTH:.0e} and not well fixed."
        )
        warnings.append(Notice("few_failures", text, "Raise max_levels."))
    worst = last.worst[min(failures, len(last.worst)) // 2].normals[:-1]
    estimate = Estimate(
        pf=pf,
        pf_interval=interval,
        beta=statistics.reliability_index(pf),
        details=details,
        assumptions=[_UNSEEN_MECHANISM] if len(levels) > 1 else [],
        warnings=warnings,
        example=("A failing field" if failures else "The worst field met", worst),
    )
    return last.tally.added_to(estimate)


def _reach(levels: list[_Level]) -> float:
    """The probability of passing through all these levels."""
    enlarged = len(levels[0].failed) / levels[0].chains / CHAIN_LENGTH if levels else 1
    return float(CHAIN_LENGTH) ** -len(levels) / enlarged


def _first_plateau(levels: list[_Level], failures: int) -> int | None:
    """The first level in which nearly all values tie, short of failure."""
    for index, level in enumerate(levels):
        if level.failed.sum() < level.chains and level.is_on_plateau():
            return index
    still_plain = len(levels) == 1 and failures < levels[0].chains
    return 0 if still_plain and levels[0].clear_of_bound() < math.inf else None


def _scatter(levels: list[_Level]) -> tuple[float, float]:
    """The relative standard error of pf, and the half-width of the 95% interval of ln(pf).

    Adding up the levels' variances leaves out the correlation between levels. Grouping the failures
    by their first-level ancestor takes it in (Chan and Lai), but is noisy when few lines survive.
    So the larger is used, with as many degrees of freedom as there are effective lines.
    """
    last = levels[-1]
    lines = np.bincount(last.ancestors, last.failed) / last.failed.sum()
    by_ancestor = float(lines @ lines) - 1 / len(last.failed)
    by_level = sum(level.relative_variance(level is last) for level in levels)
    error = math.sqrt(max(by_ancestor, by_level))
    return error, stdtrit(1 / (lines @ lines) + len(levels), 0.975) * error
