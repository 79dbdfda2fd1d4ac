"""The outcomes of a plain sample, as they come in."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rfemkit.plugin import Floats, Ints, LimitState, Outcome, Point, fails
from rfemkit_plugins.methods import statistics, survival
from rfemkit_plugins.methods.outer_loop import GroupedDraws, worth_of_a_sample
from rfemkit_plugins.methods.risk import RiskTally


class PlainSample:
    """It keeps the realisations that stood in the past, which are all of them if there is none.

    `kept` holds their places among the `drawn`. In `failed`, NaN is unresolved.
    """

    def __init__(self, limit_state: LimitState, points: Sequence[Point], only_pf: bool) -> None:
        self._limit_state, self._points, self._only_pf = limit_state, points, only_pf
        self.pasts, self.tally = survival.pasts_of(limit_state), RiskTally(limit_state)
        self.drawn = 0
        self.kept: Ints = np.zeros(0, int)
        self.values, self.failed = np.zeros((2, 0))
        self._systematic: dict[str, list[float]] = {}  # of those with a finite value

    def draw(self, count: int) -> None:
        batch = self._points[self.drawn : self.drawn + count]
        stood = survival.stood(self.pasts, batch)
        kept = np.flatnonzero(stood != 0)
        batch = [batch[i] for i in kept.tolist()] if self.pasts else batch
        outcomes = self._solve(batch) if len(batch) else []
        verdicts = stood[kept] * np.array([fails(self._limit_state, o) for o in outcomes], float)
        values = stood[kept] * np.array([outcome.value for outcome in outcomes])
        self.kept, self.drawn = np.append(self.kept, self.drawn + kept), self.drawn + count
        self.values, self.failed = np.append(self.values, values), np.append(self.failed, verdicts)
        for outcome, verdict, value in zip(outcomes, verdicts, values, strict=True):
            self.tally.add_gradient(outcome)
            if verdict == 1:
                self.tally.add_failure(outcome)
            for name, number in outcome.systematic.items() if np.isfinite(value) else ():
                self._systematic.setdefault(name, []).append(number)

    def _solve(self, batch: Sequence[Point]) -> list[Outcome]:
        if self._only_pf:
            return self._limit_state.evaluate(batch, "verdict")
        return self._limit_state.evaluate(batch, "value" if self.is_grouped else "gradient")

    @property
    def is_grouped(self) -> bool:
        return isinstance(self._points, GroupedDraws)

    def points(self) -> Sequence[Point]:
        if self.pasts:
            return [self._points[index] for index in self.kept.tolist()]
        return self._points[: self.drawn]

    def models(self) -> Ints:
        """For a grouped sample, the model of each realisation."""
        assert isinstance(self._points, GroupedDraws)
        return self.kept // self._points.per_model

    def worth(self) -> float:
        """What each realisation is worth, as an independent one."""
        return worth_of_a_sample(self.failed, self.models()) if self.is_grouped else 1

    def relative_error(self) -> float:
        """The standard error of pf over pf: sqrt((1 - pf) / failures)."""
        failures = float(np.nansum(self.failed))
        if not failures:
            return np.inf
        return float(np.sqrt((1 - np.nanmean(self.failed)) / (failures * self.worth())))

    def regressed_split(self) -> dict[str, Any]:
        """The split of the variance, for a sample without gradients."""
        values = self.values[np.isfinite(self.values)]
        drawn: dict[str, Floats] = {name: np.array(own) for name, own in self._systematic.items()}
        if not drawn or len(values) < 10 * len(drawn) + 10 or not np.ptp(values):
            return {}
        has_field = any(variable.field for variable in self._limit_state.variables)
        return {"variance_split": statistics.regressed_split(values, drawn, has_field)}
