"""Where another sounding would most reduce the variance of the quantity."""

import numpy as np

from rfemkit.core.errors import InputError, suggest
from rfemkit.core.parts import NotNegative, Number, Part, Positive
from rfemkit.fields.observations import value_over_slope
from rfemkit.mesh.polygons import contains
from rfemkit.results.contents import NextSounding
from rfemkit.results.result import Result, run_behind

MAX_READINGS = 1000


class Candidates(Part):
    """The arguments of `Result.next_soundings`."""

    x: tuple[Number, ...] | None = None
    name: str | None = None
    spacing: Positive | None = None
    relative_error: NotNegative | None = None


def rank_soundings(result: Result, options: Candidates) -> list[NextSounding]:
    """Each candidate runs from the ground to the base. The quantity is taken as linear in G.

    What is not linear could be learnt too, so the gains err low.
    """
    run = run_behind(result)
    if (risk := run.estimate.risk) is None or risk.gradient is None or not result.sd:
        raise InputError(
            "this needs gradients and an sd. Use multilevel; or monte_carlo, with the limit solver "
            "and no only_pf.",
            code="unsupported",
        )
    sampler, gradient, variance = run.model().sampler, risk.gradient, result.sd**2
    mesh = sampler.site.mesh
    in_soil = [one for one in sampler.properties if one.elements is not None]
    keys = [one.key for one in sorted(in_soil, key=lambda one: one.measurements is None)]
    name = options.name or next(iter(keys), "")
    if name not in keys:
        raise InputError(
            f"{name!r} is not a random soil property. {suggest(name, set(keys))}",
            "name",
            code="unknown_name",
        )
    (left, bottom), (right, top) = mesh.points.min(0), mesh.points.max(0)
    positions = options.x or np.linspace(left, right, 41)[1::2].tolist()
    spacing = options.spacing or mesh.element_size / 2
    if (top - bottom) / spacing > MAX_READINGS:
        raise InputError(
            f"got {spacing:g}, which is over {MAX_READINGS} readings. Give more.",
            "spacing",
            code="too_large",
        )
    for x in positions:
        if not left <= x <= right:
            raise InputError(f"got {x:g}; the section runs from {left:.10g} to {right:.10g}.", "x")
    gains = np.zeros(len(positions))
    for index, one in enumerate(sampler.properties):
        if one.key != name or one not in in_soil:
            continue
        kriging, cells = sampler.kriging_for(index), mesh.polygons[one.elements]
        error = options.relative_error
        if error is None:
            error = (one.measurements.relative_error or 0) if one.measurements else 0.1
        noise = error * float(value_over_slope(one.variable.distribution, np.zeros(1))[0])
        for place, (x, level) in enumerate(
            zip(positions, mesh.ground_level(np.array(positions)), strict=True)
        ):
            y = np.arange(level - spacing / 2, bottom, -spacing)
            points = np.column_stack([np.full(len(y), x), y])
            own = [gradient[member] for member in kriging.members]
            gains[place] += kriging.gain(
                own, kriging.members.index(index), points[contains(cells, points)], noise
            )
    shares = np.minimum(gains / variance, 1)
    return [
        {"x": float(positions[place]), "variance_reduction": float(shares[place])}
        for place in np.argsort(-shares, kind="stable")
    ]
