"""The checks that serve every role, and the small slope that parts are tried on."""

import pickle
from collections.abc import Mapping
from typing import Any

import cloudpickle
import numpy as np

from rfemkit.api.study import Study
from rfemkit.contracts.limit_state import Draw
from rfemkit.contracts.registry import installed
from rfemkit.core.outcome import Request
from rfemkit.evaluation.study_model import model_of
from rfemkit.results.result import Result
from rfemkit.study.method_choice import ON_ONE_MESH

GRADIENT_STEP, GRADIENT_TOLERANCE = 0.2, 0.2  # in standard deviations; as a share


def demand(holds: Any, message: str) -> None:
    if not holds:
        raise AssertionError(message)


def sent(part: Any) -> Any:
    """A part as a worker receives it."""
    return pickle.loads(cloudpickle.dumps(part))


def trial_study(study: Study | None, settings: Mapping[str, Any]) -> Study:
    """The author's study or else the small slope, with these settings, at mean properties."""
    clay = {"unit_weight": 20, "cohesion": {"distribution": "lognormal", "mean": 50, "cov": 0.3}}
    slope: dict[str, Any] = {
        "geometry": {
            "type": "slope",
            "height": 10,
            "gradient": 2,
            "crest_width": 20,
            "toe_width": 20,
            "element_size": 5,
        },
        "materials": {"soil": clay},
        "field": {"theta": 20},
        "analysis": "strength_reduction",
    }
    one_run: dict[str, Any] = {"method": ON_ONE_MESH, "sweep": [], "design": None}
    return (study or Study(**slope)).with_settings({**one_run, **settings})


def result_of_trial(study: Study) -> Result:
    result = sent(study).run(workers=1, progress=False)
    assert isinstance(result, Result)
    return result


def check_registered(role: str, name: str, kind: type) -> None:
    """Check that an installed package offers a class under a name, and that no other plugin does.

    Parameters
    ----------
    role, name
        Such as "distribution" and "weibull".
    kind
        The class that they should lead to.
    """
    found = installed().find(role, name)
    demand(found is kind, f"the {role} {name!r} is {found!r}, not {kind!r}")


def check_study(study: Study) -> None:
    """Check a part of any role, by running a small `study` that uses it.

    It must survive the trip to a worker, give each realisation an outcome that depends on no other,
    give verdicts that agree with its values, and give the same result twice.
    """
    first, second = (sent(study).run(workers=1, progress=False).to_dict() for _ in range(2))
    demand(first == second, "two runs differ: take all randomness from the seed or the normals")
    model, draws = model_of(study), [Draw(0, index) for index in range(5)]
    request = Request("value", threshold := first["threshold"])
    together = model.evaluate(draws, request)
    for outcome in together:
        demand(not np.isnan(outcome.value), f"a realisation has no value: {outcome.reason}")
    values = [outcome.value for outcome in together]
    alone = [sent(model).evaluate([draw], request)[0].value for draw in draws]
    demand(values == alone, f"outcomes depend on their batch: {values} together, {alone} alone")
    if threshold is not None:
        verdicts = model.evaluate(draws, Request("verdict", threshold))
        for verdict, outcome in zip(verdicts, together, strict=True):
            tied = abs(outcome.value - threshold) <= 2 * outcome.resolution
            demand(
                tied or verdict.is_below(threshold) == outcome.is_below(threshold),
                f"a verdict of {verdict.status} disagrees with the value {outcome.value}",
            )


def check_gradients(study: Study) -> None:
    """If the study gives a gradient, compare it with a central difference along it."""
    model = model_of(study)
    centre = 0.5 * Draw(0, 0).normals(model.sampler.dimension)
    (outcome,) = model.solve([centre], Request("gradient", None, 1e-4))
    if outcome.gradient is None or not (slope := model.sampler.by_normals(outcome.gradient)).any():
        return
    said = float(np.linalg.norm(slope))
    step = GRADIENT_STEP * slope / said
    behind, ahead = model.solve([centre - step, centre + step], Request("value", None, 1e-4))
    found = (ahead.value - behind.value) / (2 * GRADIENT_STEP)
    noise = (ahead.resolution + behind.resolution) / (2 * GRADIENT_STEP)
    demand(
        abs(found - said) <= GRADIENT_TOLERANCE * said + noise,
        f"its derivatives give a slope of {said:.3g}, and differences give {found:.3g}",
    )
