"""Seeded dams and slopes whose zones differ in conductivity by up to 1e5."""

from functools import cache

import numpy as np

from helpers.flow_cases import DAY, box, flux, head, seepage, study, van_genuchten
from helpers.studies import lognormal
from rfemkit.evaluation.study_model import model_of
from rfemkit.plugin import Draw, Request

SHAPES = 12


def _shape(number):
    """A dam with a core, a dam with a toe drain, or a slope in layers: its zones and its faces."""
    random = np.random.default_rng(number)
    upstream, downstream = random.uniform(15, 30, 2).round()
    base, flare = round(random.uniform(2, 6), 1), round(random.uniform(0, 5), 1)
    a, b, c, d = 10 + np.cumsum([0, upstream, 4, downstream])
    top, end = base + 10, d + 12

    def on_face(height):
        return [d + (c - d) * height / 10, base + height]

    left, right = [b + 1 - flare, base], [c - 1 + flare, base]
    zones = [
        [
            [[a, base], left, [b + 1, top], [b, top]],
            [left, right, [c - 1, top], [b + 1, top]],
            [right, [d, base], [c, top], [c - 1, top]],
        ],
        [
            [[a, base], [d - 10, base], on_face(3), [c, top], [b, top]],
            [[d - 10, base], [d, base], on_face(3)],
        ],
        [
            [[0, base], [d, base], on_face(4), [0, base + 5]],
            [[0, base + 5], on_face(4), on_face(6), [0, base + 7]],
            [[0, base + 7], on_face(6), [c, top], [0, top]],
        ],
    ][number % 3]
    wet = [[0, 0], [0, top]] if number % 3 == 2 else [[0, base], [a, base], [b, top]]
    crest = [[0 if number % 3 == 2 else b, top], [c, top], on_face(1)]
    tail = [on_face(1), [d, base], [end, base], [end, 0]]
    return [box(end, base), *zones], base, wet, crest, tail


def zoned_section(seed, in_time=False):
    """Some have retention curves in every zone, some in a few, and some in none."""
    zones, base, wet, crest, tail = _shape(seed % SHAPES)
    random, soils = np.random.default_rng([seed, 1]), {}
    powers = random.permutation(
        [0, random.choice([3, 5, 5]), *random.uniform(0, 5, len(zones) - 2)]
    )
    retaining, cov = random.choice([0.5, 1] if in_time else [0, 0.5, 1]), random.choice([1, 2, 2])
    for index, power in enumerate(powers):
        curve = van_genuchten(
            0.2 * 2**power * random.uniform(0.5, 2),
            1.15 + power * random.uniform(0, 0.6) + random.uniform(0, 0.5),
        )
        soils[f"zone {index}"] = {
            "conductivity": lognormal(1e-8 * 10**power, cov),
            "conductivity_ratio": random.choice([1, 1, 4, 10]),
            "specific_storage": 1e-4,
            "retention": curve if random.random() < retaining else None,
        }
    pool, rain = base + random.uniform(4, 9.5), 1e-8 * 10 ** random.uniform(-2, 2)
    boundaries = [
        head(wet, [[0, pool], [10 * DAY, base + 1]] if in_time else pool),
        head(tail, base + random.choice([-1, 0, 0, 1])),
        flux(crest, [[0, 0], [DAY, rain], [5 * DAY, rain], [5 * DAY, 0]] if in_time else rain),
    ]
    regions = [{"material": name, "points": one} for name, one in zip(soils, zones, strict=True)]
    theta = [random.choice([2, 10, 30]), random.choice([1, 3])]
    given = study(
        {"type": "section", "element_size": 0.85, "regions": regions},
        soils,
        seepage(*boundaries, times=[30 * DAY] * in_time),
        field={"type": "cholesky", "theta": theta},
    )
    if random.random() < 0.4:
        return given
    return given.with_settings({"water.boundaries": boundaries[:2]})


@cache
def _mesh(shape):
    return zoned_section(shape).mesh()


def solved_flow(seed, in_time=False):
    """One realisation's outcome, and its flow if it has one."""
    model = model_of(zoned_section(seed, in_time), mesh=_mesh(seed % SHAPES))
    (outcome,) = model.solve([Draw(seed, 0)], Request())
    realisation = model.sampler.realise(Draw(seed, 0))[0]
    return outcome, model.prepared._flow(realisation) if outcome.status == "solved" else None


def unaccounted_share(flow):
    """Inflow less outflow and the gain in storage, over the larger of inflow and outflow.

    It is summed over the boundary's nodes alone, so any water lost inside would show.
    """
    history, entered, left = flow.history, 0.0, 0.0
    for index in range(len(history.steps) > 1, len(history.steps)):
        state = history.state(index)
        crossing = np.where(state.held, state.inflow, state.problem.conditions.supply)
        length = state.problem.duration if index else 1
        entered += length * crossing.clip(min=0).sum()
        left -= length * crossing.clip(max=0).sum()
    first, last = (
        one.medium.stored(one.pressure).sum() for one in (history.steps[0], history.steps[-1])
    )
    return abs(entered - left - (last - first)) / max(entered, left)
