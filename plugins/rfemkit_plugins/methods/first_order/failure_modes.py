"""The failure modes that the one at the mean hides, and their probability as a series system.

A search from the mean follows the mechanism that governs there, and never sees a soil that this
mechanism does not touch. So each variable is pushed far out, in ways that leave the known modes
safe. Where that fails, there is another mode, and its design point is sought from there.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtri, ndtri_exp

from rfemkit.plugin import Bools, Floats, LimitState, fails
from rfemkit_plugins.methods.first_order.homogeneous_soil import HomogeneousVariables
from rfemkit_plugins.methods.shared.design_point import (
    NoDesignPointError,
    Tangent,
    find_design_point,
)

POINTS = 2**14
FARTHEST_PUSH = 12.0  # standard deviations
WORTH_COUNTING = 0.01  # the share of pf that a mode must add
SAME_DIRECTION = 0.9  # the cosine between two tangents of one mode
HALVINGS = 5
BESIDE = 1.0  # standard deviations from a known mode, within which its edge can upset a search
INSIDE = 0.3  # standard deviations: well over the step of the differences


def system_index(betas: Floats, directions: Floats) -> float:
    """The reliability index of the union of half-spaces, direction . z > beta."""
    if len(betas) == 1:
        return float(betas[0])
    log_pf = log_probability(betas, directions, lambda points: np.ones(len(points), bool))
    return min(-float(ndtri_exp(min(log_pf, -1e-16))), float(betas.min()))


def log_probability(betas: Floats, directions: Floats, counts: Callable[[Floats], Bools]) -> float:
    """ln of the probability of that union, of which only the points that `counts` are taken.

    P(union) is the sum over modes of P(mode) E[1 / modes that fail | that mode fails] (Owen,
    Maximov and Chertkov 2019). The mean is over a fixed Sobol sequence, so it holds in any tail.
    """
    from scipy.stats import qmc  # slow to import, and seldom needed

    shares = qmc.Sobol(directions.shape[1] + 1, scramble=False).random(POINTS) + 0.5 / POINTS
    normals, terms = ndtri(shares[:, 1:]), []
    for beta, direction in zip(betas, directions, strict=True):
        along = -ndtri_exp(np.log(shares[:, 0]) + log_ndtr(-beta))
        points = normals + np.outer(along - normals @ direction, direction)
        failing = np.maximum((points @ directions.T > betas).sum(1), 1)
        with np.errstate(divide="ignore"):
            terms.append(log_ndtr(-beta) + np.log(np.mean(counts(points) / failing)))
    return float(logsumexp(terms))


def half_spaces(modes: list[Tangent]) -> tuple[Floats, Floats]:
    """Each mode's reliability index, and its direction."""
    return np.array([mode.beta for mode in modes]), np.array([m.direction for m in modes])


def combined_index(modes: list[Tangent]) -> float:
    return system_index(*half_spaces(modes))


@dataclass
class ModeSearch:
    """`modes` starts with what is known. `unexplained` gathers failures that gave no tangent."""

    limit_state: LimitState
    soil: HomogeneousVariables
    tangent_at: Callable[[Floats], Tangent]
    modes: list[Tangent]
    unexplained: list[Floats]

    def run(self) -> None:
        start = self._safe_start()
        probes = list(self._probes(start))
        for probe, failed in zip(probes, self._fail(probes), strict=True):
            if failed and not self._is_explained(probe):
                self._follow(self._boundary(start, probe), probe - start)
        self.modes.sort(key=lambda mode: mode.beta)

    def add_if_failing(self, passed: Tangent) -> None:
        """Count the mode of a tangent that a search left behind, if the body does fail there."""
        if not (passed.is_usable() and self._is_new(passed)):
            return
        beyond = passed.nearest + 0.1 * passed.direction
        worth_a_solve = not self._is_explained(beyond) and self._gain(passed) > WORTH_COUNTING
        if worth_a_solve and self._fail([beyond])[0]:
            self.modes.append(passed)
            self.modes.sort(key=lambda mode: mode.beta)

    def _fail(self, points: list[Floats]) -> list[bool]:
        outcomes = self.limit_state.evaluate([self.soil.at(p) for p in points]) if points else []
        return [bool(fails(self.limit_state, outcome)) for outcome in outcomes]

    def _is_explained(self, point: Floats, within: float = 0) -> bool:
        return any(mode.direction @ point > mode.beta - within for mode in self.modes)

    def _safe_start(self) -> Floats:
        """The origin; or if that fails or nearly, a point on the safe side of the first mode."""
        if not self.modes:
            return np.zeros(len(self.soil.variables))
        return self.modes[0].direction * min(self.modes[0].beta - 1, 0)

    def _probes(self, start: Floats) -> Iterator[Floats]:
        """A mode that is too far to add WORTH_COUNTING is not looked for.

        The pushes are twice that far, since they seldom point straight at a mode.
        """
        beta = max(self.modes[0].beta, 0) if self.modes else np.inf
        length = min(2 * np.sqrt(beta**2 - 2 * np.log(WORTH_COUNTING)), FARTHEST_PUSH)
        made: list[Floats] = []
        for push in self.soil.probe_directions(list(range(len(start)))):
            for move in self._short_of_the_first_mode(start, length * push):
                probe = self.soil.within_range(start, move)
                if all(np.linalg.norm(probe - other) > 0.5 for other in [start, *made]):
                    made.append(probe)
                    yield probe

    def _short_of_the_first_mode(self, start: Floats, move: Floats) -> list[Floats]:
        """The move; or if it meets that mode, the move cut short, and the move turned along it."""
        if not self._is_explained(start + move):
            return [move]
        direction = self.modes[0].direction
        room, towards = self.modes[0].beta - direction @ start, direction @ move
        along = move - towards * direction
        sideways = np.linalg.norm(along) / np.linalg.norm(move)
        return [0.8 * room / towards * move, along / sideways] if sideways > 0.05 else []

    def _boundary(self, safe: Floats, failed: Floats) -> Floats:
        for _ in range(HALVINGS):
            middle = (safe + failed) / 2
            safe, failed = (safe, middle) if self._fail([middle])[0] else (middle, failed)
        return failed

    def _follow(self, boundary: Floats, outwards: Floats) -> None:
        """Differences are first taken a little inside, where this mode alone governs.

        If its design point lies in or beside a known mode, that first tangent represents it.
        """
        inside = self.soil.within_range(boundary, INSIDE * outwards / np.linalg.norm(outwards))
        mode = first = self.tangent_at(inside)
        if not first.is_usable():
            self.unexplained.append(boundary)
            return
        if not self._is_new(first):
            return
        if not self._is_explained(first.nearest, INSIDE):
            try:
                found = find_design_point(
                    lambda point: first if point is inside else self.tangent_at(point), inside
                )
            except NoDesignPointError:
                if not self._is_explained(first.nearest, BESIDE):
                    self.unexplained.append(boundary)
                    return
                found = first
            mode = found if self._is_new(found) else first
        if not self.modes or self._gain(mode) > WORTH_COUNTING:
            self.modes.append(mode)

    def _is_new(self, tangent: Tangent) -> bool:
        return all(
            tangent.direction @ mode.direction < SAME_DIRECTION
            or 0 < tangent.beta < mode.beta - INSIDE
            for mode in self.modes
        )

    def _gain(self, mode: Tangent) -> float:
        """The rise in ln(pf) that a mode brings."""
        before, after = combined_index(self.modes), combined_index([*self.modes, mode])
        return float(log_ndtr(-after) - log_ndtr(-before))
