"""Statistics of sampled outcomes."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import betaincinv, expit, logit, ndtr, ndtri

from rfemkit.plugin import Floats, LimitState, Notice
from rfemkit_plugins.methods.shared.preconditions import require_threshold

QUANTILES = 0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99
FARTHEST_FIT = 1e-3  # failures that a fit expects in the sample, below which it gives no pf
UNRESOLVED = Notice(
    "unresolved_samples",
    "pf leaves out the unresolved samples; pf_interval allows for them failing.",
)


def binomial_interval(failures: float, unresolved: float, samples: float) -> tuple[float, float]:
    """Clopper and Pearson's 95% interval. The unresolved count as safe below and failed above."""
    most = failures + unresolved
    low = betaincinv(failures, samples - failures + 1, 0.025) if failures else 0.0
    high = betaincinv(most + 1, samples - most, 0.975) if most < samples else 1.0
    return float(low), float(high)


def log_interval(
    pf: float,
    half_width: float,
    unresolved: float = 0.0,
    widening: tuple[float, float] = (0.0, 0.0),
    of_odds: bool = False,
) -> tuple[float, float]:
    """An interval that is symmetric in ln(pf), or with `of_odds` in ln(pf / (1 - pf)).

    `half_width` is the standard error on that scale times a quantile. Unresolved samples enter in
    one of two ways: `unresolved` is added to pf before the upper end is found, and `widening`
    moves the two ends outwards afterwards.
    """
    scale, inverse = (logit, expit) if of_odds else (np.log, np.exp)
    low, high = inverse(scale(pf) - half_width), inverse(scale(pf + unresolved) + half_width)
    return max(float(low) - widening[0], 0.0), min(float(high) + widening[1], 1.0)


def counted_history(failed: Floats, efficiency: float) -> Floats:
    """Rows of samples, pf and its interval, at up to 100 stages. A sample counts `efficiency`."""
    failures, unresolved = np.cumsum(failed == 1), np.cumsum(np.isnan(failed))
    rows = []
    for count in np.unique(np.ceil(np.linspace(0.01, 1, 100) * len(failed)).astype(int)).tolist():
        so_far = int(failures[count - 1]), int(unresolved[count - 1]), count
        interval = binomial_interval(*(efficiency * one for one in so_far))
        rows.append((count, so_far[0] / max(count - so_far[1], 1), *interval))
    return np.array(rows)


def reliability_index(pf: float | None) -> float | None:
    return 0.0 - float(ndtri(pf)) if pf is not None and 0 < pf < 1 else None


def samples_needed(pf: float, relative_error: float) -> int:
    """For a standard error of relative_error x pf: (1 - pf) / (pf relative_error^2)."""
    return math.ceil((1 - pf) / (pf * relative_error**2))


def quantiles(values: Floats) -> dict[str, float]:
    """Order statistics, so that infinite values need no arithmetic."""
    found = np.quantile(values, QUANTILES, method="inverted_cdf")
    return {str(p): float(value) for p, value in zip(QUANTILES, found, strict=True)}


def fitted_index(limit_state: LimitState, fit: str, mean: float, sd: float) -> float:
    """The reliability index of a normal or lognormal quantity with these moments."""
    threshold = require_threshold(limit_state)
    if fit == "lognormal":
        sd = math.sqrt(math.log1p((sd / mean) ** 2))
        mean, threshold = math.log(mean) - sd**2 / 2, math.log(threshold)
    margin = mean - threshold if limit_state.fails_below else threshold - mean
    return margin / sd if sd else math.copysign(math.inf, margin)


def fits(limit_state: LimitState, values: Floats) -> dict[str, dict[str, Any]]:
    """Normal and lognormal fits by moments: the pf each gives, and Shapiro and Wilk's p-value."""
    from scipy.stats import shapiro  # slow to import, and needed only here

    mean, sd = float(values.mean()), float(values.std(ddof=1))
    threshold = limit_state.threshold
    candidates = {"normal": values}
    if values.min() > 0 and (threshold is None or threshold > 0):
        candidates["lognormal"] = np.log(values)
    return {
        f"{name}_fit": {
            **_fitted_pf(limit_state, name, mean, sd, len(values)),
            "p_value": float(shapiro((scaled[:5000] - scaled.mean()) / scaled.std()).pvalue),
        }
        for name, scaled in candidates.items()
        if np.ptp(scaled[:5000]) > 1e-9 * np.abs(scaled).max()
    }


def _fitted_pf(
    limit_state: LimitState, fit: str, mean: float, sd: float, count: int
) -> dict[str, Any]:
    """A fit gives no pf if the threshold lies far beyond the worst of the samples."""
    if limit_state.threshold is None:
        return {"pf": None}
    pf = float(ndtr(-fitted_index(limit_state, fit, mean, sd)))
    if pf * count >= FARTHEST_FIT:
        return {"pf": pf}
    return {"pf": None, "reason": "too far beyond the samples to be known"}


def regressed_split(
    values: Floats, drawn: Mapping[str, Floats], has_field: bool
) -> dict[str, float]:
    """Each number's share of the variance, by least squares. What is left is the field's."""
    table = np.array([own - own.mean() for own in drawn.values()]).T
    table /= np.where(table.any(0), table.std(0), 1)
    spread = values - values.mean()
    slopes = np.linalg.lstsq(table, spread)[0]
    shares = slopes * (table.T @ spread) / (spread @ spread)
    rest = {"field" if has_field else "not linear": 1 - float(shares.sum())}
    return rest | dict(zip(drawn, shares.tolist(), strict=True))
