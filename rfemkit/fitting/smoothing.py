"""How far an instrument averages down a sounding, as a cone does over about 0.1 m.

A fit would read that as correlation, and make theta several times too long. So runs of close
readings are first fitted alone, with and without a moving average. If the average fits plainly
better, the main fit keeps only readings that are clear of each other's windows, and takes each as
an average. The window's shape then hardly matters.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import cholesky, solve_triangular, toeplitz
from scipy.optimize import minimize, minimize_scalar

from rfemkit.contracts.correlation import Covariance
from rfemkit.core.arrays import Floats, Ints

SHORTEST_RUN, LONGEST_RUN, MOST_RUNS = 32, 100, 40  # readings, and runs
WIDEST = 16  # a window, in spacings; for a wider one, every second reading is taken
FINE = 8  # steps in a spacing
PLAINLY = 6.0  # the fall in deviance; chance gives that less than once in 100
CLEAR = 1.5  # the distance between the readings that are kept, in windows


def averaging_length(profiles: Sequence[tuple[Floats, Floats]], covariance: Covariance) -> float:
    """The length of a plain moving average that smooths (depths, values) as much; or 0 for none."""
    found = 0.0
    for stride in 1, 2, 4, 8:
        spacing, runs = _runs([(depths[::stride], values[::stride]) for depths, values in profiles])
        if not len(runs):
            break
        window = _window(np.diff(runs).T, covariance)
        found = window * spacing
        if window < WIDEST / 2:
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


def _window(differences: Floats, covariance: Covariance) -> float:
    """In spacings. It is a plain average, or one made twice, which is nearly a bell."""
    without = _deviance(differences, covariance, np.ones(1))
    best, found = without - PLAINLY, 0.0
    for passes in 1, 2:

        def cost(log_width: float, passes: int = passes) -> float:
            return _deviance(differences, covariance, _weights(np.exp(log_width), passes))

        grid = np.linspace(np.log(0.5), np.log(WIDEST / passes), 12)
        near = int(np.argmin([cost(one) for one in grid]))
        ends = grid[max(near - 1, 0)], grid[min(near + 1, len(grid) - 1)]
        fitted = minimize_scalar(cost, bounds=ends, options={"xatol": 0.03})
        if fitted.fun < best:
            best, found = fitted.fun, _equivalent(_weights(np.exp(fitted.x), passes))
    return found


def _weights(width: float, passes: int) -> Floats:
    """Of the lags between points of two windows, at FINE steps to a spacing."""
    half = width * FINE / 2
    box = np.clip(half + 0.5 - np.abs(np.arange(-np.ceil(half), np.ceil(half) + 1)), 0, 1)
    weights = np.ones(1)
    for _ in range(2 * passes):
        weights = np.convolve(weights, box / box.sum())
    return weights


def _equivalent(weights: Floats) -> float:
    """Two points in a plain window are a third of its length apart, on average."""
    return 3 * float(weights @ np.abs(np.arange(len(weights)) - len(weights) // 2)) / FINE


def _deviance(differences: Floats, covariance: Covariance, weights: Floats) -> float:
    """-2 ln likelihood of (lag, run) differences, at the best theta, noise and variance."""
    count, reach = len(differences), len(weights) // 2
    lags = np.abs(np.arange(-reach, (count + 1) * FINE + reach + 1)) / FINE

    def cost(logs: Floats) -> float:
        theta, noise = np.exp(logs)
        averaged = np.convolve(covariance.correlation(0 * lags, lags / theta), weights, "valid")[
            ::FINE
        ]
        averaged[0] += noise / theta + 1e-10
        of_differences = -np.diff(np.append(averaged[1], averaged), 2)[:count]
        try:
            lower = cholesky(toeplitz(of_differences), lower=True, check_finite=False)
        except np.linalg.LinAlgError:
            return 1e12
        squares = np.mean(solve_triangular(lower, differences, lower=True, check_finite=False) ** 2)
        return float(differences.size * (np.log(squares) + 2 * np.log(np.diag(lower)).mean()))

    shortest = np.log(max(_equivalent(weights), 0.2))  # or the window would stand in for theta
    bounds = [(shortest, np.log(50 * count)), (np.log(1e-5), np.log(1e4))]
    starts = (np.array([max(np.log(theta), shortest), n]) for theta in (4, 30) for n in (-6, -2, 2))
    return float(
        minimize(
            cost,
            min(starts, key=cost),
            method="L-BFGS-B",
            bounds=bounds,
            options={"ftol": 1e-5, "eps": 1e-4},
        ).fun
    )
