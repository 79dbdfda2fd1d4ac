"""Which realisations, properties and fields of a run its pictures show."""

from collections.abc import Mapping

import numpy as np

from rfemkit.contracts.limit_state import HomogeneousSoil, Point, RefinedPoint
from rfemkit.fields.sampler import Sampler
from rfemkit.results.replay import Replay
from rfemkit.results.result import Result, run_behind
from rfemkit.study.property import DerivedProperty
from rfemkit.study.supplied import Supplied

MOST_PROPERTIES, MOST_FIELDS = 3, 4


def evenly_spread(count: int, most: int) -> list[int]:
    """Up to `most` indices below `count`, from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def points_to_draw(result: Result, sampler: Sampler) -> list[tuple[str, Point]]:
    """The median and the worst of a sample; or without one, the mean and the method's example."""
    values, estimate = result.values, run_behind(result).estimate
    if values is None or not np.isfinite(values).any():
        mean = "Mean properties", sampler.at_mean()
        return [mean, estimate.example] if estimate.example else [mean]
    known = np.flatnonzero(~np.isnan(values))
    order = known[np.argsort(values[known])].tolist()
    chosen = {"Typical": order[len(order) // 2], "Worst": order[0 if result.fails_below else -1]}
    return [(f"{name}, realisation {i}", estimate.points[i]) for name, i in chosen.items()]


def fields_to_draw(result: Result, sampler: Sampler) -> list[str]:
    """The variables whose generators are checked against their targets, if the method drew any."""
    example = run_behind(result).estimate.example
    if not example or isinstance(example[1], HomogeneousSoil | RefinedPoint):
        return []
    return [one.variable.name for one in sampler.properties if one.variable.field][:MOST_FIELDS]


def properties_to_draw(result: Result, replay: Replay) -> list[str]:
    """The random properties that matter most; or with none, a strength or the conductivity."""
    sampler, known = run_behind(result).model().sampler, replay.properties
    keys = _by_importance(result, sampler) + [key for key in _also_varying(sampler) if key in known]
    if keys:
        return list(dict.fromkeys(keys))[:MOST_PROPERTIES]
    usual = ["cohesion", "conductivity"] if result.slide else ["conductivity", "cohesion"]
    usual += [name for name in known if name != "unit_weight"]
    nonzero = [name for name in usual if name in known and np.nan_to_num(known[name]).any()]
    return [next(iter(nonzero or known))]


def _by_importance(result: Result, sampler: Sampler) -> list[str]:
    """The soil's random properties, by their share of the variance if the method gave that."""
    shares, totals = result.details.get("variance_shares"), dict[str, float]()
    for one in sampler.properties:
        if one.elements is not None:
            share = shares.get(one.variable.name) if isinstance(shares, Mapping) else None
            totals[one.key] = totals.get(one.key, 0) + (share if isinstance(share, float) else 0)
    return sorted(totals, key=lambda key: -totals[key])


def _also_varying(sampler: Sampler) -> list[str]:
    """The properties that follow random parameters, or were given as grids or functions."""
    return [
        key
        for group in sampler.groups.values()
        for key, given in group.part.properties().items()
        if group.elements is not None and isinstance(given, DerivedProperty | Supplied)
    ]
