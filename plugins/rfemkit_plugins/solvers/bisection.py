"""A factor found from verdicts alone."""

import math

from rfemkit.experimental import FACTOR_RANGE
from rfemkit.plugin import Outcome, Status

LEAST, MOST = FACTOR_RANGE


class NoVerdictError(Exception):
    """A solver gave up before its verdict was certain. The outcome is then unresolved."""


class Bisection:
    """Widen from a guess, by growing ratios, until one trial stands and one falls; then halve."""

    def __init__(self, guess: float, tolerance: float, first_ratio: float) -> None:
        self._stood, self._fell = 0.0, math.inf
        self._guess, self._tolerance, self._ratio = guess, tolerance, first_ratio

    def next_trial(self) -> float | None:
        """None once the factor is known to within the relative tolerance, either way."""
        stood, fell = self._stood, self._fell
        if stood >= MOST or fell <= LEAST or fell <= stood * (1 + 2 * self._tolerance):
            return None
        if fell == math.inf:
            return min(stood * self._ratio, MOST) if stood else self._guess
        return math.sqrt(stood * fell) if stood else max(fell / self._ratio, LEAST)

    def record(self, trial: float, stands: bool) -> None:
        if self._stood or self._fell < math.inf:
            self._ratio = min(self._ratio**2, MOST)
        self._stood, self._fell = (trial, self._fell) if stands else (self._stood, trial)

    def outcome(self) -> Outcome:
        if self._fell <= LEAST:
            return Outcome.never_stands()
        if self._stood >= MOST:
            return Outcome.no_collapse()
        return Outcome(
            Status.SOLVED, (self._stood + self._fell) / 2, (self._fell - self._stood) / 2
        )
