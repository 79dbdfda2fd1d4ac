"""The checks that a plugin keeps its role's contract."""

import pickle
from typing import Any

import cloudpickle
import numpy as np
from scipy.integrate import quad

from rfemkit.api.study import Study
from rfemkit.contracts.building import build
from rfemkit.contracts.field_supports import SQUARE, FieldSupports
from rfemkit.contracts.limit_state import Draw
from rfemkit.contracts.registry import installed
from rfemkit.core.outcome import Request
from rfemkit.running.study_model import model_of
from rfemkit.sampling.averages import average_variances
from rfemkit.sampling.generator_check import variance_ratios


def _grid(across: int, up: int, cell: tuple[float, float] = (1, 1)) -> FieldSupports:
    return FieldSupports((SQUARE + np.indices((across, up)).reshape(2, -1).T[:, None]) * cell)


_CELLS = _grid(6, 4)


def _demand(holds: Any, message: str) -> None:
    if not holds:
        raise AssertionError(message)


def _copy(part: Any) -> Any:
    return pickle.loads(cloudpickle.dumps(part))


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
    _demand(found is kind, f"the {role} {name!r} is {found!r}, not {kind!r}")


def check_distribution(distribution: object) -> None:
    """Check that a `distribution` rises, is finite far into both tails, and has its moments."""
    built = _copy(build("distribution", distribution))
    gaussian = np.linspace(-9, 9, 3601)
    values = built.from_normal(gaussian)
    _demand(np.shape(values) == gaussian.shape, "from_normal must keep its argument's shape")
    _demand(np.isfinite(values).all(), "from_normal must be finite out to 9 standard deviations")
    _demand((np.diff(values) >= 0).all(), "from_normal must never fall")
    density = np.exp(-(gaussian**2) / 2)
    mean = np.average(values, weights=density)
    found = mean, np.sqrt(np.average((values - mean) ** 2, weights=density))
    said = built.moments()
    _demand(
        np.allclose(said, found, 0, 0.01 * found[1]), f"moments() says {said}, but they are {found}"
    )


def check_covariance(covariance: object) -> None:
    """Check that a `covariance` is 1 at no lag, never rises, integrates to theta, and is valid."""
    rho = _copy(build("covariance", covariance)).correlation
    lags = np.linspace(0, 10, 201)
    table = rho(*np.meshgrid(lags, lags))
    _demand(np.isclose(table[0, 0], 1), f"the correlation at no lag is {table[0, 0]}, not 1")
    _demand(
        max(np.diff(table, axis=k).max() for k in (0, 1)) <= 1e-12,
        "the correlation must never rise",
    )
    for axis in np.eye(2):
        scale = 2 * quad(lambda lag, axis=axis: rho(*(lag * axis[:, None]))[0], 0, np.inf)[0]
        _demand(
            abs(scale - 1) < 0.01, f"its scale of fluctuation is {scale:.3g} theta; rescale the lag"
        )
    points = np.indices((15, 15)).reshape(2, -1) / 6
    lowest = np.linalg.eigvalsh(rho(*np.abs(points[:, :, None] - points[:, None])))[0]
    _demand(lowest > -1e-8, f"it is not positive semi-definite in two dimensions ({lowest:.2g})")


def check_field(field: object) -> None:
    """Check that a `field` generator's map is linear, has its transpose, and keeps the variance.

    Each cell must have its variance within 3%, and an average over neighbours within 25%.
    """
    built = build("field", field)
    linear_map = _copy(built.linear_map(_CELLS))
    matrix = np.array([linear_map.transpose(row) for row in np.eye(len(_CELLS))])
    _demand(matrix.shape[1] == linear_map.dimension, "transpose must give `dimension` numbers")
    normals = Draw(0, 0).normals(linear_map.dimension)
    _demand(
        np.allclose(linear_map.apply(normals), matrix @ normals), "transpose is not that of apply"
    )
    ratio = (matrix**2).sum(1) / average_variances(built.correlation(), _CELLS)
    _demand(
        np.abs(ratio - 1).max() < 0.03,
        f"variances are {ratio.min():.3g} to {ratio.max():.3g} of the exact",
    )
    along, across = np.minimum(built.correlation().theta, 1e3) / 4
    triangles = FieldSupports(_grid(20, 10).polygons[:, [0, 1, 2, 2]] + [500.0, -30.0])
    sections = {
        "60 by 20 unit squares": _grid(60, 20),
        "40 by 20 cells of a quarter of theta": _grid(40, 20, (along, across)),
        "200 triangles away from the origin": triangles,
    }
    for name, cells in sections.items():
        ratios = variance_ratios(built.linear_map(cells), built.correlation(), cells)
        for what, ratio, allowed in zip(("cells", "patches"), ratios, (0.03, 0.25), strict=True):
            _demand(
                np.abs(ratio - 1).max() < allowed,
                f"on {name}, the variances of {what} are {ratio.min():.3g} to {ratio.max():.3g} "
                "of the exact",
            )


def check_study(study: Study) -> None:
    """Check a part of any role, by running a small `study` that uses it.

    It must survive the trip to a worker, give each realisation an outcome that depends on no other,
    give verdicts that agree with its values, and give the same result twice.
    """
    first, second = (_copy(study).run(workers=1, progress=False).to_dict() for _ in range(2))
    _demand(first == second, "two runs differ: take all randomness from the seed or the normals")
    model, draws = model_of(study), [Draw(0, index) for index in range(5)]
    together = model.evaluate(draws, Request("value", first["threshold"]))
    for outcome in together:
        _demand(not np.isnan(outcome.value), f"a realisation has no value: {outcome.reason}")
    values = [outcome.value for outcome in together]
    alone = [
        _copy(model).evaluate([draw], Request("value", first["threshold"]))[0].value
        for draw in draws
    ]
    _demand(values == alone, f"outcomes depend on their batch: {values} together, {alone} alone")
    if first["threshold"] is not None:
        verdicts = model.evaluate(draws, Request("verdict", first["threshold"]))
        for verdict, outcome in zip(verdicts, together, strict=True):
            tied = abs(outcome.value - first["threshold"]) <= 2 * outcome.resolution
            agree = verdict.is_below(first["threshold"]) == outcome.is_below(first["threshold"])
            _demand(
                agree or tied,
                f"a verdict of {verdict.status} disagrees with the value {outcome.value}",
            )
