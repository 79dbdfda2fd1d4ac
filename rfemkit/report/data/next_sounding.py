"""Where another sounding would most reduce the variance of the quantity."""

from collections.abc import Sequence

import numpy as np

from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError, suggest
from rfemkit.core.parts import NotNegative, Number, Part, Positive
from rfemkit.evaluation.window_model import WindowModel
from rfemkit.fields.observations import lie_in, value_over_slope
from rfemkit.fields.sampler import Sampler
from rfemkit.mechanics.water_section import section_for_water
from rfemkit.results.contents import AlongReach, NextSounding
from rfemkit.results.result import Result, run_behind

MAX_READINGS = 1000
PLACES = {2: 20, 3: 8}  # across the section, by dimension
ALONG, ALONG_A_REACH = 5, 12  # places along a solid, and along a long one


class Candidates(Part):
    """The arguments of `Result.next_soundings`."""

    x: tuple[Number, ...] | None = None
    name: str | None = None
    spacing: Positive | None = None
    relative_error: NotNegative | None = None


def can_rank_soundings(result: Result) -> bool:
    return bool(result.influence and (result.sd or result.reach))


def rank_soundings(result: Result, options: Candidates) -> list[NextSounding]:
    """Each candidate runs from the ground to the base. The quantity is taken as linear in G.

    What is not linear could be learnt too, so the gains err low.
    """
    run = run_behind(result)
    if (
        (risk := run.estimate.risk) is None
        or risk.gradient is None
        or not (result.sd or result.reach)
    ):
        raise InputError(
            "this needs gradients and an sd. Use multilevel; or monte_carlo, with the limit solver "
            "and no only_pf.",
            code="unsupported",
        )
    model = run.model()
    if isinstance(model, WindowModel) and result.reach:
        return _along_reach(model, result.reach, risk.gradient, options)
    soundings, mesh = _Soundings(model.sampler, options), model.site.mesh
    along: Sequence[float | None] = [None] if mesh.dim == 2 else _evenly(mesh.points[:, 2], ALONG)
    found = [
        NextSounding(x=x, variance_reduction=soundings.gain(risk.gradient, x))
        if z is None
        else NextSounding(x=x, z=z, variance_reduction=soundings.gain(risk.gradient, x, z))
        for x in soundings.positions
        for z in along
    ]
    for one in found:
        one["variance_reduction"] = min(one["variance_reduction"] / (result.sd or 0) ** 2, 1.0)
    return sorted(found, key=lambda one: -one["variance_reduction"])


def _along_reach(
    model: WindowModel, reach: AlongReach, gradient: Sequence[Floats], options: Candidates
) -> list[NextSounding]:
    """The window's best x, at the riskiest z that lie a quarter of a window or more apart."""
    strip, in_window = model.strip, _Soundings(model.sampler, options)
    x = max(in_window.positions, key=lambda x: in_window.gain(gradient, x, reach["window"] / 2))
    soundings, found = _Soundings(strip.sampler, options, in_window.spacing), []
    for z, share in _riskiest(reach):
        is_past = strip.slices < strip.total and z > (strip.slices - strip.window) * strip.step
        place = (strip.slices - strip.window) * strip.step if is_past else z
        start = round(place / strip.step - strip.window / 2)
        slid = [
            own
            if one.elements is None
            else strip.placed(own.reshape(strip.window, -1), start).ravel()
            for own, one in zip(gradient, strip.sampler.properties, strict=True)
        ]
        variance = float(np.sum(strip.sampler.by_normals(slid) ** 2))
        fall = min(soundings.gain(slid, x, place) / variance, 1.0) if variance else 0.0
        found.append((share * fall, NextSounding(x=x, z=z, variance_reduction=fall)))
    return [one for _, one in sorted(found, key=lambda pair: -round(pair[0], 4))]


def _riskiest(reach: AlongReach) -> list[tuple[float, float]]:
    """Some z, with the share of the failures near each. Of equals, the most remote comes first."""
    z = np.array(reach["z"])
    middles, so_far = (z[1:] + z[:-1]) / 2, np.append(0, np.cumsum(reach["shares"]))
    before, after = (np.interp(middles + way * reach["window"] / 4, z, so_far) for way in (-1, 1))
    shares, apart = after - before, np.minimum(middles, z[-1] - middles) + reach["window"]
    digits = 2 - int(np.floor(np.log10(reach["window"])))
    found: list[tuple[float, float]] = []
    while len(found) < ALONG_A_REACH and (is_free := apart >= reach["window"] / 4).any():
        is_highest = is_free & (shares >= 0.98 * shares[is_free].max())
        best = int(np.argmax(apart * is_highest))
        found.append((round(float(middles[best]), digits), float(shares[best])))
        apart = np.minimum(apart, np.abs(middles - middles[best]))
    return found


def _evenly(span: Floats | Sequence[float], count: int) -> list[float]:
    return np.linspace(min(span), max(span), 2 * count + 1)[1::2].tolist()


class _Soundings:
    """The candidates in the mesh of one `sampler`."""

    def __init__(self, sampler: Sampler, options: Candidates, spacing: float | None = None) -> None:
        self._sampler, self._error = sampler, options.relative_error
        self._section = section = section_for_water(sampler.site.mesh)
        in_soil = [one for one in sampler.properties if one.elements is not None]
        keys = [one.key for one in sorted(in_soil, key=lambda one: one.measurements is None)]
        self._name = options.name or next(iter(keys), "")
        if self._name not in keys:
            message = (
                f"{self._name!r} is not a random soil property. {suggest(self._name, set(keys))}"
            )
            raise InputError(message, "name", code="unknown_name")
        (left, self._bottom), (right, top) = section.points.min(0), section.points.max(0)
        drawn = section.drawn_span if sampler.site.mesh.dim == 3 else None
        self.positions = options.x or _evenly(drawn or (left, right), PLACES[sampler.site.mesh.dim])
        self.spacing = spacing or options.spacing or section.element_size / 2
        if (top - self._bottom) / self.spacing > MAX_READINGS:
            message = f"got {self.spacing:g}, which is over {MAX_READINGS} readings. Give more."
            raise InputError(message, "spacing", code="too_large")
        for x in self.positions:
            if not left <= x <= right:
                message = f"got {x:g}; the section runs from {left:.10g} to {right:.10g}."
                raise InputError(message, "x")

    def gain(self, gradient: Sequence[Floats], x: float, z: float | None = None) -> float:
        """The fall in the variance of the sum of the `gradient` times the fields."""
        sampler, total = self._sampler, 0.0
        level = float(self._section.ground_level(np.array([x]))[0])
        y = np.arange(level - self.spacing / 2, self._bottom, -self.spacing)
        points = np.column_stack([x + 0 * y, y, *([] if z is None else [z + 0 * y])])
        for index, one in enumerate(sampler.properties):
            if one.key != self._name or one.elements is None:
                continue
            if (error := self._error) is None:
                error = (one.measurements.relative_error or 0) if one.measurements else 0.1
            noise = error * float(value_over_slope(one.variable.distribution, np.zeros(1))[0])
            kriging, inside = (
                sampler.kriging_for(index),
                lie_in(sampler.site.mesh, one.elements, points),
            )
            own = [gradient[member] for member in kriging.members]
            total += kriging.gain(own, kriging.members.index(index), points[inside], noise)
        return total
