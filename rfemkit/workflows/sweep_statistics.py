"""What the points of a sweep say together: statistics across its axes.

These are the worst-case theta, the critical cov, a fragility curve's pf, and insensitive axes.
Every point of a sweep uses the same random numbers, so a resample takes the same realisations from
each of them.
"""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError
from rfemkit.core.notices import Notice
from rfemkit.core.strict_json import plain
from rfemkit.results.result import Result
from rfemkit.results.sweep_result import SweepResult, SweepRow
from rfemkit.study.property import Property, one_number
from rfemkit.study.tables import Axis

RESAMPLES = 400
MOST_OUTSIDE = 0.1  # the share of pf that may rest on values outside the swept ones
_NORMALS = np.linspace(-9, 9, 7201)
_WEIGHTS = np.exp(-(_NORMALS**2) / 2) / np.exp(-(_NORMALS**2) / 2).sum()
FIGURES = "threshold", "at_mean", "mean", "sd", "pf", "pf_interval", "beta", "elements", "details"


def all_that_apply(sweep: SweepResult) -> dict[str, list[SweepRow]]:
    """The worst-case theta and the critical cov, as far as this sweep can give them."""
    found = {}
    with suppress(InputError):
        found["worst_case_theta"] = worst_case_theta(sweep, "pf")
    with suppress(InputError):
        found["critical_cov"] = critical_cov(sweep)
    return found


def worst_case_theta(sweep: SweepResult, of: str) -> list[SweepRow]:
    """The answer and its 95% interval are among the swept values. Ties widen the interval."""
    if of not in ("pf", "mean"):
        raise InputError(f'got {of!r}; give "pf" or "mean".', "of")
    axis, thetas, order = _axis(sweep, "theta")
    sign = -1 if of == "mean" and sweep.results[0].fails_below else 1
    found = []
    for others, means in _slices(sweep, _resampled(sweep, of), [axis]):
        badness = sign * means[order]
        worst = badness == badness.max(0)
        lowest, highest = thetas[worst.argmax(0)], thetas[::-1][worst[::-1].argmax(0)]
        found.append({
            **others,
            "theta": float(lowest[0]) if not worst[:, 0].all() else None,
            "interval": [_quantile(lowest[1:], 0.025), _quantile(highest[1:], 0.975)],
            of: float(sign * badness[:, 0].max()),
        })  # fmt: skip
    return found


def critical_cov(sweep: SweepResult) -> list[SweepRow]:
    """Interpolated between swept values. -inf and inf mean below and above the swept range."""
    by_theta, thetas, theta_order = _axis(sweep, "theta")
    by_cov, covs, cov_order = _axis(sweep, "cov")
    if thetas[-1] != np.inf:
        raise InputError("the critical cov needs inf among the values of theta, to compare with.")
    found = []
    for others, pf in _slices(sweep, _resampled(sweep, "pf"), [by_theta, by_cov]):
        pf = pf[theta_order][:, cov_order]
        for theta, spatial in zip(thetas[:-1], pf, strict=False):
            crossings = np.array([_last_rise(covs, excess) for excess in (spatial - pf[-1]).T])
            interval = [_quantile(crossings[1:], 0.025), _quantile(crossings[1:], 0.975)]
            found.append(
                {**others, "theta": float(theta), "cov": float(crossings[0]), "interval": interval}
            )
    return found


def _last_rise(x: Floats, excess: Floats) -> float:
    """Where `excess` passes zero for the last time, to stay above it."""
    if excess[-1] <= 0 or (excess > 0).all():
        return np.inf if excess[-1] <= 0 else -np.inf
    i = np.flatnonzero(excess <= 0)[-1]
    return float(np.interp(0, excess[i : i + 2], x[i : i + 2]))


def _quantile(values: Floats, p: float) -> float:
    return float(np.quantile(values, p, method="inverted_cdf"))


def _axis(sweep: SweepResult, name: str) -> tuple[int, Floats, Any]:
    """The axis's index, its values in rising order, and that order."""
    matches = [i for i, axis in enumerate(sweep.axes) if _sets(axis, name) and len(axis.values) > 1]
    if len(matches) != 1:
        raise InputError(f"this needs a sweep with one axis of two or more numbers for {name}.")
    values = np.array(sweep.axes[matches[0]].values, float)
    return matches[0], np.sort(values), np.argsort(values)


def _resampled(sweep: SweepResult, of: str) -> Floats:
    """(*axes, 1 + RESAMPLES): the mean of the sample itself, then of each resample."""
    rows = [result.failed if of == "pf" else result.values for result in sweep.results]
    if any(row is None or len(row) != len(rows[0]) for row in rows):  # type: ignore[arg-type]
        raise InputError(f"this needs monte_carlo's {of} from equal samples at every point.")
    samples = np.array(rows, float)
    if not np.isfinite(samples).all():
        raise InputError(
            f"some realisations have no finite {of}, so the points cannot be compared."
        )
    count, random = samples.shape[1], np.random.default_rng(0)
    picks = (
        np.bincount(random.integers(count, size=count), minlength=count) for _ in range(RESAMPLES)
    )
    means = np.stack([samples.sum(1), *(samples @ times for times in picks)], -1) / count
    return means.reshape(*(len(axis.values) for axis in sweep.axes), -1)


def _slices(
    sweep: SweepResult, table: Floats, kept: list[int]
) -> Iterator[tuple[dict[str, Any], Floats]]:
    """For each setting of the other axes, the table over the kept ones."""
    others = [axis for index, axis in enumerate(sweep.axes) if index not in kept]
    table = np.moveaxis(table, kept, range(len(others), len(sweep.axes)))
    for index in np.ndindex(table.shape[: len(others)]):
        yield (
            {axis.keys[0]: axis.values[i] for axis, i in zip(others, index, strict=True)},
            table[index],
        )


def _sets(axis: Axis, name: str) -> bool:
    """Whether every key ends in this name, and every value is one number."""
    numbers = all(isinstance(value, int | float | np.number) for value in axis.values)
    return numbers and all(key.rpartition(".")[2] == name for key in axis.keys)


def total_pf(sweep: SweepResult, distribution: object) -> float:
    """The mean of pf over the distribution, with beta linear between the swept values."""
    given = one_number(distribution)
    if not isinstance(given, Property):
        raise InputError(f"got {given:g}; give a distribution.", "distribution")
    levels, betas = _curve(sweep)
    drawn = given.distribution.from_normal(_NORMALS)
    slopes = np.diff(betas)[[0, -1]] / np.diff(levels)[[0, -1]]
    beyond = (
        np.minimum(drawn - levels[0], 0) * slopes[0] + np.maximum(drawn - levels[-1], 0) * slopes[1]
    )
    terms = _WEIGHTS * ndtr(-np.interp(drawn, levels, betas) - beyond)
    for side, outside in ("below", drawn < levels[0]), ("above", drawn > levels[-1]):
        end = 0 if side == "below" else -1
        guessed = abs(terms[outside].sum() - _WEIGHTS[outside].sum() * ndtr(-betas[end]))
        if guessed > MOST_OUTSIDE * terms.sum():
            raise InputError(
                f"{guessed / terms.sum():.0%} of pf would rest on a guess at the curve {side} "
                f"{levels[end]:g}. Sweep values {side} that too."
            )
    return float(terms.sum())


def _curve(sweep: SweepResult) -> tuple[Floats, Floats]:
    """The swept values that have a pf, in rising order, and their reliability indices."""
    values = sweep.axes[0].values
    if len(sweep.axes) > 1 or not all(isinstance(one, int | float | np.number) for one in values):
        raise InputError("this needs a sweep with one axis, of numbers such as water levels.")
    pf = sweep.table("pf")
    levels, first = np.unique(np.array(values, float)[pf > 0], return_index=True)
    if len(levels) < 3:
        raise InputError(f"{len(levels)} of the swept values have a pf above 0, and this needs 3.")
    return levels, -ndtri(np.minimum(pf[pf > 0][first], 0.9999))


def insensitive_axes(axes: Sequence[Axis], results: Sequence[Result]) -> list[Notice]:
    """A warning for each axis along which every outcome and figure is the very same."""
    if not axes:
        return []
    digests = np.array([_digest(result) for result in results])
    digests = digests.reshape([len(axis.values) for axis in axes])
    return [
        Notice(
            "insensitive_axis",
            f"The swept {' and '.join(axis.keys)} is not used by this analysis and method, or "
            "makes no difference: every value gave the very same result.",
            "Check that it is the key you meant.",
        )
        for index, axis in enumerate(axes)
        if len(axis.values) > 1 and (digests == digests.take([0], index)).all()
    ]


def _digest(result: Result) -> int:
    figures = json.dumps(
        plain([getattr(result, name) for name in (*FIGURES, "design")]), default=str
    )
    return hash((figures, result.outcomes.tobytes()))
