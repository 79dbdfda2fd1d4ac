"""Checking a method's figures against each other. Of two that disagree, the safer is kept."""

from dataclasses import replace

from rfemkit.contracts.method import Estimate
from rfemkit.core.notices import Notice

CLEAR = 0.03  # of the threshold: how far past it a quantile must be to say anything
RATIO = 3  # by which pf must miss what a quantile implies, beyond its interval


def consistent(estimate: Estimate, threshold: float | None, fails_below: bool) -> Estimate:
    """The estimate, without any figures that contradict the rest."""
    if estimate.pf is None:
        return estimate
    low, high = estimate.pf_interval or (estimate.pf, estimate.pf)
    if not low * (1 - 1e-9) <= estimate.pf <= high * (1 + 1e-9):
        return _without_pf(estimate, "it lies outside its own interval")
    if threshold is None or estimate.values is not None:  # a plain sample gives both by counting
        return estimate
    for level, value in (estimate.quantiles or {}).items():
        share = float(level) if fails_below else 1 - float(level)  # of the bodies that are worse
        gap = (value - threshold) * (1 if fails_below else -1)
        named = f"the {float(level):.0%} quantile of {value:.3g}"
        if gap < -CLEAR * abs(threshold) and _odds(high) * RATIO < _odds(share):
            return _without_pf(estimate, f"it is far too low for {named}")
        if gap > CLEAR * abs(threshold) and _odds(low) > RATIO * _odds(share):
            warning = Notice(
                "quantiles_withheld",
                f"No mean, sd or quantile is given, since {named} contradicts pf. They miss a "
                "failure mode that pf counts.",
                "monte_carlo finds both from one sample.",
            )
            details = {key: one for key, one in estimate.details.items() if key != "mean_interval"}
            blank = replace(estimate, mean=None, sd=None, quantiles=None, details=details)
            return replace(blank, warnings=[*estimate.warnings, warning])
    return estimate


def _odds(chance: float) -> float:
    return chance / max(1 - chance, 1e-300)


def _without_pf(estimate: Estimate, cause: str) -> Estimate:
    remedy = "Run the study with another method, such as monte_carlo."
    warning = Notice("pf_withheld", f"No pf is given, since {cause}.", remedy)
    return replace(
        estimate,
        pf=None,
        pf_interval=None,
        beta=None,
        history=None,
        levels=[{**level, "pf": None} for level in estimate.levels],
        warnings=[*estimate.warnings, warning],
    )
