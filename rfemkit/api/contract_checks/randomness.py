"""The contracts of distributions, trends, covariances and field generators."""

import numpy as np
from scipy.integrate import quad

from rfemkit.api.contract_checks.whole_study import demand, sent, trial_study
from rfemkit.contracts.building import build
from rfemkit.contracts.correlation import SQUARE, FieldSupports
from rfemkit.contracts.limit_state import Draw
from rfemkit.fields.averages import average_variances
from rfemkit.fields.covariance_check import variance_ratios


def _grid(across: int, up: int, cell: tuple[float, float] = (1, 1)) -> FieldSupports:
    return FieldSupports((SQUARE + np.indices((across, up)).reshape(2, -1).T[:, None]) * cell)


_CELLS = _grid(6, 4)


def check_distribution(distribution: object) -> None:
    """Check that a `distribution` rises, is finite far into both tails, and has its moments."""
    built = sent(build("distribution", distribution))
    gaussian = np.linspace(-9, 9, 3601)
    values = built.from_normal(gaussian)
    demand(np.shape(values) == gaussian.shape, "from_normal must keep its argument's shape")
    demand(np.isfinite(values).all(), "from_normal must be finite out to 9 standard deviations")
    demand((np.diff(values) >= 0).all(), "from_normal must never fall")
    density = np.exp(-(gaussian**2) / 2)
    mean = np.average(values, weights=density)
    found = mean, np.sqrt(np.average((values - mean) ** 2, weights=density))
    said = built.moments()
    demand(
        np.allclose(said, found, 0, 0.01 * found[1]), f"moments() says {said}, but they are {found}"
    )


def check_trend(trend: object) -> None:
    """Check that a `trend` gives each point one finite mean, which depends on no other point."""
    built, mesh = sent(build("trend", trend)), trial_study(None, {}).mesh()
    points = mesh.centroids.copy()
    means = built.means(50.0, mesh, points)
    demand(np.array_equal(points, mesh.centroids), "means must not change the points")
    demand(
        np.shape(means) == (len(points),), f"means gave the shape {np.shape(means)}, not (point,)"
    )
    demand(np.isfinite(means).all(), "means must be finite")
    demand(
        np.allclose(built.means(50.0, mesh, points[2::-1]), means[2::-1]),
        "a point's mean depends on the other points. Take levels and extents from the mesh",
    )


def check_covariance(covariance: object) -> None:
    """Check that a `covariance` is 1 at no lag, never rises, integrates to theta, and is valid."""
    rho = sent(build("covariance", covariance)).correlation
    lags = np.linspace(0, 10, 201)
    table = rho(*np.meshgrid(lags, lags))
    demand(np.isclose(table[0, 0], 1), f"the correlation at no lag is {table[0, 0]}, not 1")
    demand(
        max(np.diff(table, axis=k).max() for k in (0, 1)) <= 1e-12,
        "the correlation must never rise",
    )
    for axis in np.eye(2):
        scale = 2 * quad(lambda lag, axis=axis: rho(*(lag * axis[:, None]))[0], 0, np.inf)[0]
        demand(
            abs(scale - 1) < 0.01, f"its scale of fluctuation is {scale:.3g} theta; rescale the lag"
        )
    points = np.indices((15, 15)).reshape(2, -1) / 6
    lowest = np.linalg.eigvalsh(rho(*np.abs(points[:, :, None] - points[:, None])))[0]
    demand(lowest > -1e-8, f"it is not positive semi-definite in two dimensions ({lowest:.2g})")


def check_field(field: object) -> None:
    """Check that a `field` generator's map is linear, has its transpose, and keeps the variance.

    Each cell must have its variance within 3%, and an average over neighbours within 25%.
    """
    built = build("field", field)
    linear_map = sent(built.linear_map(_CELLS))
    matrix = np.array([linear_map.transpose(row) for row in np.eye(len(_CELLS))])
    demand(matrix.shape[1] == linear_map.dimension, "transpose must give `dimension` numbers")
    normals = Draw(0, 0).normals(linear_map.dimension)
    demand(
        np.allclose(linear_map.apply(normals), matrix @ normals), "transpose is not that of apply"
    )
    ratio = (matrix**2).sum(1) / average_variances(built.correlation(), _CELLS)
    demand(
        np.abs(ratio - 1).max() < 0.03,
        f"variances are {ratio.min():.3g} to {ratio.max():.3g} of the exact",
    )
    along, across = np.minimum(built.correlation().scales(2), 1e3) / 4
    triangles = FieldSupports(_grid(20, 10).polygons[:, [0, 1, 2, 2]] + [500.0, -30.0])
    sections = {
        "60 by 20 unit squares": _grid(60, 20),
        "40 by 20 cells of a quarter of theta": _grid(40, 20, (along, across)),
        "200 triangles away from the origin": triangles,
    }
    for name, cells in sections.items():
        ratios = variance_ratios(built.linear_map(cells), built.correlation(), cells)
        for what, ratio, allowed in zip(("cells", "patches"), ratios, (0.03, 0.25), strict=True):
            demand(
                np.abs(ratio - 1).max() < allowed,
                f"on {name}, the variances of {what} are {ratio.min():.3g} to {ratio.max():.3g} "
                "of the exact",
            )
