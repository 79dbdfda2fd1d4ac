"""How far an instrument averages down a sounding, as a cone does over about 0.1 m.

A fit would read that as correlation, and make theta several times too long. So runs of close
readings are first fitted alone, with and without a moving average. If the average fits plainly
better, the main fit keeps only readings that are clear of each other's windows, and takes each as
an average. The window's shape then hardly matters.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular, toeplitz
from scipy.optimize import minimize, minimize_scalar
from scipy.special import ndtr

from rfemkit.contracts.correlation import Covariance
from rfemkit.core.arrays import Floats, Ints

SHORTEST_RUN, LONGEST_RUN, MOST_RUNS = 32, 100, 40  # readings, and runs
WIDEST = 16  # a window, in spacings; for a wider one, every second reading is taken
FINE = 8  # steps in a spacing
PLAINLY = 6.0  # the fall in deviance; chance gives that less than once in 100
CLEAR = 2  # the distance between the readings that are kept, in windows
# Each window's weight up to a distance from its start. All smooth as a plain one of length 1 does.
WINDOWS: tuple[Callable[[Floats], Floats], ...] = (
    lambda distance: np.minimum(distance, 1),
    lambda distance: ndtr((distance - 1.5) / 0.3),
    lambda distance: -np.expm1(-3 * distance),
)


class Smoothing(NamedTuple):
    """The length of a plain moving average that smooths as much, and the noise's variance.

    Readings that are clear of each other cannot tell noise from thin layers, as close ones can.
    """

    length: float = 0.0
    noise: float | None = None


def find_smoothing(profiles: Sequence[tuple[Floats, Floats]], covariance: Covariance) -> Smoothing:
    """From each sounding's depths, and its values relative to their mean."""
    found = Smoothing()
    for stride in 1, 2, 4, 8:
        spacing, runs = _runs([(depths[::stride], values[::stride]) for depths, values in profiles])
        if not len(runs):
            break
        width, noise = _window(np.diff(runs).T, covariance)
        found = Smoothing(width * spacing, noise)
        if width < WIDEST / 2:
            break
    return found


def clear_of_each_other(profiles: Sequence[Ints], depths: Floats, gap: float) -> Ints:
    """Those rows of each profile that are at least `gap` below the last one kept."""
    kept = []
    for rows in profiles:
        own, index = depths[rows], 0
        while index < len(rows):
            kept.append(rows[index])
            index = max(index + 1, int(np.searchsorted(own, own[index] + 0.999 * gap)))
    return np.sort(kept)


def _runs(profiles: Sequence[tuple[Floats, Floats]]) -> tuple[float, Floats]:
    """The commonest spacing, and runs of values at it, all of one length, as (run, reading)."""
    long = [(np.diff(depths), values) for depths, values in profiles if len(depths) >= SHORTEST_RUN]
    steps = np.concatenate([np.zeros(0), *(own for own, _ in long)])
    if not len(steps) or not (spacing := float(np.quantile(steps, 0.5, method="lower"))):
        return 0.0, np.zeros((0, 0))
    stretches = [
        stretch
        for own, values in long
        for stretch in np.split(values, np.flatnonzero(np.abs(own / spacing - 1) > 0.55) + 1)
        if len(stretch) >= SHORTEST_RUN and np.ptp(stretch) > 0
    ]
    if not stretches:
        return 0.0, np.zeros((0, 0))
    length = min(
        LONGEST_RUN, int(np.quantile([len(one) for one in stretches], 0.5, method="lower"))
    )
    runs = [one[i - length : i] for one in stretches for i in range(length, len(one) + 1, length)]
    return spacing, np.array(runs[:: 1 + (len(runs) - 1) // MOST_RUNS])


def _window(differences: Floats, covariance: Covariance) -> Smoothing:
    """In spacings. The best of a plain window, a bell and one with a long tail is taken."""
    without = _deviance(differences, covariance, np.ones(1))[0]
    best, found = without - PLAINLY, Smoothing()
    for shape in WINDOWS:

        def cost(log_width: float, shape: Callable[[Floats], Floats] = shape) -> float:
            return _deviance(differences, covariance, _weights(np.exp(log_width), shape))[0]

        grid = np.linspace(np.log(0.5), np.log(WIDEST), 12)
        near = int(np.argmin([cost(one) for one in grid]))
        ends = grid[max(near - 1, 0)], grid[min(near + 1, len(grid) - 1)]
        fitted = minimize_scalar(cost, bounds=ends, options={"xatol": 0.03})
        if fitted.fun < best:
            weights = _weights(np.exp(fitted.x), shape)
            best, noise = _deviance(differences, covariance, weights)
            found = Smoothing(_equivalent(weights), noise)
    return found


def _weights(width: float, cumulative: Callable[[Floats], Floats]) -> Floats:
    """Of the lags between points of two windows, at FINE steps to a spacing."""
    edges = np.arange(np.ceil(3 * width * FINE) + 1) / (width * FINE)
    window = np.trim_zeros(np.diff(cumulative(edges)))
    return np.correlate(window, window, "full") / window.sum() ** 2


def _equivalent(weights: Floats) -> float:
    """Two points in a plain window are a third of its length apart, on average."""
    return 3 * float(weights @ np.abs(np.arange(len(weights)) - len(weights) // 2)) / FINE


def _deviance(differences: Floats, covariance: Covariance, weights: Floats) -> tuple[float, float]:
    """-2 ln likelihood of (lag, run) differences at the best theta; and the noise's variance."""
    count, reach = len(differences), len(weights) // 2
    lags = np.abs(np.arange(-reach, (count + 1) * FINE + reach + 1)) / FINE

    def fitted(logs: Floats) -> tuple[float, float]:
        theta, noise = np.exp(logs[0]), np.exp(logs[1] - logs[0])
        averaged = np.convolve(covariance.correlation(0 * lags, lags / theta), weights, "valid")
        averaged = averaged[::FINE] + (noise + 1e-10) * (np.arange(count + 2) == 0)
        of_differences = -np.diff(np.append(averaged[1], averaged), 2)[:count]
        try:
            lower = cholesky(toeplitz(of_differences), lower=True, check_finite=False)
        except np.linalg.LinAlgError:
            return 1e12, 0.0
        variance = np.mean(
            solve_triangular(lower, differences, lower=True, check_finite=False) ** 2
        )
        deviance = differences.size * (np.log(variance) + 2 * np.log(np.diag(lower)).mean())
        return float(deviance), float(noise * variance)

    def cost(logs: Floats) -> float:
        return fitted(logs)[0]

    shortest = np.log(max(_equivalent(weights), 0.2))  # or the window would stand in for theta
    bounds = [(shortest, np.log(50 * count)), (np.log(1e-5), np.log(1e4))]
    starts = (np.array([max(np.log(theta), shortest), n]) for theta in (4, 30) for n in (-6, -2, 2))
    options = {"ftol": 1e-5, "eps": 1e-4}
    return fitted(
        minimize(cost, min(starts, key=cost), method="L-BFGS-B", bounds=bounds, options=options).x
    )
