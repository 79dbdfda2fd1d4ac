"""A property's mean, trend, cov, theta and noise, from its measurements."""

from typing import Annotated, Literal

import numpy as np

from rfemkit.contracts.building import filled_by
from rfemkit.contracts.correlation import Covariance
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError
from rfemkit.core.parts import Flag, Number, Part
from rfemkit.core.threads import one_thread
from rfemkit.fitting.fitted_field import Estimated, FittedField, UsedReadings
from rfemkit.fitting.likelihood import Likelihood
from rfemkit.fitting.profile import profile_intervals
from rfemkit.inputs.measurements import Measurements, rows_named, thin

FEWEST, MOST = 20, 800  # readings
LOOSE = 10  # an interval that spans more than this ratio fixes nothing


class FitOptions(Part):
    """The arguments of `rfemkit.fit`."""

    measurements: Measurements
    distribution: Literal["lognormal", "normal"]
    trend: Flag
    datum: Number | None
    covariance: Annotated[Covariance, filled_by("covariance")]


def fit_field(options: FitOptions) -> tuple[FittedField, UsedReadings]:
    """Restricted maximum likelihood, with 95% profile-likelihood intervals."""
    source, logarithmic = options.measurements, options.distribution == "lognormal"
    table = _usable(options)
    table = table[thin(table, MOST, run=2)]  # neighbours tell noise from a short theta
    if source.depth:
        level: float | str = "surface"
        depth = table[:, 1]
    else:
        level = float(source.readings[:, 1].max()) if options.datum is None else options.datum
        depth = level - table[:, 1]
    points, values = np.column_stack([table[:, 0], depth]), table[:, 2]
    basis = np.column_stack([np.ones(len(depth)), depth])[:, : 1 + options.trend]
    with one_thread():
        line, likelihood, best = _fit_line(points, values, basis, logarithmic, options.covariance)
        found = _estimates(likelihood, best, line, logarithmic)
    whitened = likelihood.solved(best).whitened
    residuals = _relative(values, basis @ (line + best[4:]), logarithmic)
    fitted = FittedField(
        measurements=source,
        distribution=options.distribution,
        covariance=options.covariance,
        datum=level if options.trend else None,
        parameters=found,
        warnings=_warnings(found, whitened, source),
    )
    return fitted, UsedReadings(points, values, residuals, whitened / np.exp(best[3]))


def _usable(options: FitOptions) -> Floats:
    table = options.measurements.readings
    if len(table) < FEWEST or len(np.unique(table[:, 1])) < 3 or np.ptp(table[:, 2]) == 0:
        raise InputError(
            f"a fit needs {FEWEST} readings that vary, at three depths or more; there are "
            f"{len(table)}."
        )
    impossible = table[:, 2] <= 0 if options.distribution == "lognormal" else table[:, 2] < 0
    if impossible.any():
        raise InputError(
            f"{rows_named(table[impossible])} cannot be a {options.distribution} soil property. "
            "Leave gaps empty."
        )
    if options.datum is not None and (options.measurements.depth or not options.trend):
        raise InputError("it applies only to a trend in elevations. Remove it.", "datum")
    return table


def _relative(values: Floats, centre: Floats, logarithmic: bool) -> Floats:
    return np.log(values / centre) if logarithmic else values / centre - 1


def _fit_line(
    points: Floats, values: Floats, basis: Floats, logarithmic: bool, covariance: Covariance
) -> tuple[Floats, Likelihood, Floats]:
    """Gauss-Newton on the line that the residuals divide by: the median, or a normal's mean.

    A first few steps take the readings as independent, so that few need the covariance.
    """
    line, best = np.append(values.mean(), np.zeros(basis.shape[1] - 1)), None
    for round_ in range(30):
        centre = basis @ line
        residuals, design = _relative(values, centre, logarithmic), basis / centre[:, None]
        if round_ < 10:
            step = np.linalg.lstsq(design, residuals)[0]
        else:
            likelihood = Likelihood(points, residuals, design, covariance)
            best = likelihood.best(best)
            step = best[4:]
            if np.abs(design @ step).max() < 0.01:
                return line, likelihood, best
        line = line + step * min(1, 0.5 / max(np.abs(design @ step).max(), 1e-12))
    raise InputError(
        "no straight trend with a constant cov fits these readings. Fit each layer alone."
    )


def _estimates(
    likelihood: Likelihood, best: Floats, line: Floats, logarithmic: bool
) -> dict[str, Estimated]:
    def quantities(p: Floats) -> Floats:
        variance = np.minimum(np.exp(2 * p[3]), 50)
        means = (line[:, None] + p[4:]) * (np.exp(variance / 2) if logarithmic else 1)
        cov = np.sqrt(np.expm1(variance) if logarithmic else variance)
        return np.vstack([means, cov, np.exp(p[1]), np.exp(p[0]), np.sqrt(p[2] * variance)])

    names = [
        *["mean", "gradient"][: len(line)],
        "cov",
        "theta_vertical",
        "theta_horizontal",
        "relative_error",
    ]
    rows = np.hstack([quantities(best[:, None]), profile_intervals(likelihood, best, quantities)])
    found = {name: Estimated(*row) for name, row in zip(names, rows.tolist(), strict=True)}
    for name, axis in ("theta_vertical", 1), ("theta_horizontal", 0):
        (least, most), (value, low, high) = np.exp(likelihood.bounds[axis]), found[name]
        ends = 0.0 if low < 1.1 * least else low, np.inf if high > most / 1.1 else high
        found[name] = Estimated(value if least < most else np.nan, *ends)
    if found["theta_vertical"].high == np.inf:  # the site may be a small part of one large swing
        for name in names[: len(line) + 1]:
            found[name] = found[name]._replace(
                low=found[name].low if name == "cov" else -np.inf, high=np.inf
            )
    if found["mean"].value >= 0:
        found["mean"] = found["mean"]._replace(low=max(found["mean"].low, 0.0))
    return found


def _warnings(found: dict[str, Estimated], whitened: Floats, source: Measurements) -> list[str]:
    warnings = []
    for name in "cov", "theta_vertical", "theta_horizontal":
        _, low, high = found[name]
        if high > LOOSE * low:
            remedy = (
                "Sweep the property's own theta, as in materials.soil.cohesion.field.theta, over "
                "that range, and design for the worst case."
                if "theta" in name
                else "Take it from other sites too."
            )
            warnings.append(
                f"These data cannot fix {name}: it may be anything from {low:.3g} to "
                f"{high:.3g}. {remedy}"
            )
    if found["mean"].value < 0:
        warnings.append(
            "The mean at the datum is negative, which a study refuses. Give a lower datum."
        )
    if (worst := np.abs(whitened).max() / whitened.std()) > 5:
        warnings.append(
            f"A reading is {worst:.0f} standard deviations from its neighbours. Look for "
            "outliers or layers."
        )
    if source.depth:
        warnings.append(
            "Readings at one depth are taken as level. On sloping ground, give elevations."
        )
    return warnings
