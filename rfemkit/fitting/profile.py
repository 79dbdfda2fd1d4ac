"""95% profile-likelihood intervals: each quantity's range over the parameters that fit nearly best.

That region is a bent ridge, often cut off by a bound, on which gradient searches stall. So it is
explored by differential evolution, with fixed random numbers. Only the three parameters of the
correlation matrix are searched; the range of the others follows in closed form.
"""

from collections.abc import Callable

import numpy as np

from rfemkit.core.arrays import Floats
from rfemkit.fitting.likelihood import Likelihood

CHI_SQUARED_95 = 3.841
ROUNDS = 20


def profile_intervals(
    likelihood: Likelihood, best: Floats, quantities: Callable[[Floats], Floats]
) -> Floats:
    """(quantity, 2). `quantities` takes parameters as columns to quantities as columns."""
    limit, (least, most) = likelihood.deviance(best) + CHI_SQUARED_95, np.array(likelihood.bounds).T
    inside: list[Floats] = []
    reaches: list[Floats] = []  # for each shape inside: every quantity's -lowest, then its highest

    def visit(place: Floats) -> float:
        """Returns the rise in deviance, over the limit's.

        A place's third coordinate is ratio x theta_y, in which the ridge is straight.
        """
        place = np.clip(place, [*least[:2], 0], [*most[:2], np.inf])
        shape = np.clip([*place[:2], place[2] * np.exp(best[1] - place[1])], least, most)
        rim = _rim(likelihood, shape, limit)
        if rim.size:
            values = quantities(rim)
            inside.append(place)
            reaches.append(np.concatenate([-values.min(1), values.max(1)]))
        return 1 + (likelihood.deviance(likelihood.completed(shape)) - limit) / CHI_SQUARED_95

    visit(best[:3])
    for ray in [
        *np.diag(least - best[:3]),
        *np.diag(most - best[:3]),
        np.array([8, 8, 0]),
        np.array([-8, -8, 0]),
    ]:
        for share in 0.5 ** np.arange(12):
            if visit(best[:3] + share * ray) <= 1:
                break
    random = np.random.default_rng(0)
    for _ in range(ROUNDS if likelihood.freedom > 400 else 3 * ROUNDS):
        leaders = np.argmax(reaches, axis=0)
        for leader in leaders:
            a, b = random.choice(leaders, 2)
            noise = 0.1 * random.random() ** 2 * np.ptp(inside, axis=0) * random.standard_normal(3)
            place = inside[leader] + 0.5 * random.random() ** 2 * (inside[a] - inside[b]) + noise
            place = np.maximum(place, [*least[:2], 0])
            rise = visit(place)  # then on to where a quadratic deviance would meet the limit
            visit(best[:3] + (place - best[:3]) / np.sqrt(max(1.01 * rise, 0.25)))
    return (np.max(reaches, axis=0).reshape(2, -1) * [[-1], [1]]).T


def _rim(likelihood: Likelihood, shape: Floats, limit: float) -> Floats:
    """Columns of parameters of this shape, at the ends that the limit allows sd and each b."""
    centre, freedom = likelihood.completed(shape), likelihood.freedom
    slack = limit - likelihood.deviance(centre)
    if not slack >= 0:
        return np.zeros(0)
    shifts = np.linspace(-1.25, 1.25, 101) * np.sqrt(slack / (2 * freedom))  # of ln sd
    left = slack - freedom * (2 * shifts + np.expm1(-2 * shifts))
    shifts, left = shifts[left >= 0], left[left >= 0]
    spread = np.linalg.inv(likelihood.solved(shape).information)
    directions = spread / np.sqrt(np.diag(spread))[:, None]
    moves = (
        np.vstack([directions, -directions])[:, None]
        * (np.sqrt(left) * np.exp(centre[3] + shifts))[:, None]
    )
    rim = np.tile(centre, (*moves.shape[:2], 1))
    rim[..., 3] += shifts
    rim[..., 4:] += moves
    return rim.reshape(-1, len(centre)).T
