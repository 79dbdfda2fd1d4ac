"""A property's mean, trend, cov, theta and noise, from its measurements."""

import reprlib
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, PlainValidator

from rfemkit.contracts.building import filled_by
from rfemkit.contracts.correlation import Covariance
from rfemkit.core.arrays import Floats
from rfemkit.core.dotted_keys import join_key
from rfemkit.core.errors import InputError
from rfemkit.core.parts import Flag, NotNegative, Number, Part
from rfemkit.core.threads import one_thread
from rfemkit.fitting.advice import fit_warnings, layers_warning, wild_warnings
from rfemkit.fitting.fitted_field import Estimated, FittedField, UsedReadings
from rfemkit.fitting.layering import layers_in
from rfemkit.fitting.likelihood import Likelihood
from rfemkit.fitting.plausible_scales import assumed_scales
from rfemkit.fitting.profile import profile_intervals
from rfemkit.fitting.selection import FEWEST, in_material, kept_for_fit
from rfemkit.fitting.smoothing import Smoothing
from rfemkit.inputs.measurements import Measurements
from rfemkit.inputs.readings import Readings
from rfemkit.inputs.study import StudyInputs

SCALES = "theta_horizontal", "theta_vertical"
CONE_FACTOR_COV = 0.15


def _a_study(given: object) -> object:
    if given is not None and not isinstance(given, StudyInputs):
        raise InputError(f"got {reprlib.repr(given)}; give a Study, such as rfemkit.load returns.")
    return given


class FitOptions(Part):
    """The arguments of `rfemkit.fit`."""

    measurements: Measurements
    distribution: Literal["lognormal", "normal"]
    trend: Flag
    datum: Number | None
    covariance: Annotated[Covariance, filled_by("covariance")]
    study: Annotated[StudyInputs | None, PlainValidator(_a_study)]
    material: str | None
    averaging: NotNegative | None
    cone_factor_cov: Annotated[Number, Field(ge=0, le=1)] | None
    one_layer: Flag


def fit_field(options: FitOptions) -> tuple[FittedField, UsedReadings]:
    """Restricted maximum likelihood, with 95% profile-likelihood intervals."""
    read = in_material(options.measurements, options.study, options.material)
    layers = "" if options.one_layer else layers_warning(read, *layers_in(read))
    try:
        _check_usable(read, options)
        with one_thread():
            return _fit_one_layer(read, options, layers)
    except InputError as error:
        raise InputError(f"{error.message} {layers}".strip(), *error.place) from None


def _fit_one_layer(
    read: Readings, options: FitOptions, layers: str
) -> tuple[FittedField, UsedReadings]:
    logarithmic, y = options.distribution == "lognormal", read.table[:, 1]
    level = float(y.max()) if options.datum is None else options.datum
    depths = y if read.by_depth else level - y
    basis = np.column_stack([np.ones(len(y)), depths])[:, : 1 + options.trend]
    kept, smoothing = kept_for_fit(read, depths, options.averaging, options.covariance, logarithmic)
    points, values = (
        np.column_stack([read.table[:, 0], depths, read.offsets])[kept],
        read.table[:, 2],
    )
    line, likelihood, best = _fit_line(
        points, values[kept], basis[kept], logarithmic, options.covariance, smoothing
    )
    found, mean_error = _estimates(likelihood, best, line, logarithmic)
    assumed = assumed_scales(points, *(found[name] for name in SCALES))
    best, found = _with_scales_held(likelihood, best, line, logarithmic, found, assumed)
    whitened = likelihood.solved(best).whitened / np.exp(best[3])
    residuals = _relative(values, np.maximum(basis @ (line + best[4:]), 1e-300), logarithmic)
    wild = [] if layers else wild_warnings(read, residuals, kept, whitened)
    mean_error = min(mean_error, float(np.exp(best[3])))  # what a single reading would leave
    key = f"materials.{join_key(options.material or 'soil')}.cohesion"
    fitted = FittedField(
        measurements=options.measurements,
        distribution=options.distribution,
        covariance=options.covariance,
        datum=("surface" if read.by_depth else level) if options.trend else None,
        parameters=found,
        warnings=[
            *read.warnings,
            *([layers] if layers else [*wild, *fit_warnings(found, assumed, read, key)]),
        ],
        averaging=smoothing.length,
        assumed=assumed,
        errors={"mean": mean_error} | _cone_error(options),
        is_layered=bool(layers),
        material=options.material,
    )
    return fitted, UsedReadings(points, values[kept], residuals[kept], whitened, read)


def _cone_error(options: FitOptions) -> dict[str, float]:
    given = options.cone_factor_cov
    if given is None and not options.measurements.cone:
        return {}
    return {"cone_factor": CONE_FACTOR_COV if given is None else given}


def _check_usable(read: Readings, options: FitOptions) -> None:
    table = read.table
    if len(table) < FEWEST or len(np.unique(table[:, 1])) < 3 or np.ptp(table[:, 2]) == 0:
        raise InputError(
            f"a fit needs {FEWEST} readings that vary, at three depths or more; there are "
            f"{len(table)}."
        )
    impossible = table[:, 2] <= 0 if options.distribution == "lognormal" else table[:, 2] < 0
    if impossible.any():
        cause = "Check the cone's units and the unit weight. " * bool(options.measurements.cone)
        raise InputError(
            f"{read.only(impossible).named()} cannot be a {options.distribution} soil property. "
            f"{cause}Leave gaps empty, or leave such readings out with --levels or --valid."
        )
    if options.datum is not None and (read.by_depth or not options.trend):
        raise InputError("it applies only to a trend in elevations. Remove it.", "datum")


def _relative(values: Floats, centre: Floats, logarithmic: bool) -> Floats:
    return np.log(values / centre) if logarithmic else values / centre - 1


def _fit_line(
    points: Floats,
    values: Floats,
    basis: Floats,
    logarithmic: bool,
    covariance: Covariance,
    smoothing: Smoothing,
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
            likelihood = Likelihood(points, residuals, design, covariance, smoothing)
            best = likelihood.best(best)
            step = best[4:]
            if np.abs(design @ step).max() < 0.01:
                return line, likelihood, best
        line = line + step * min(1, 0.5 / max(np.abs(design @ step).max(), 1e-12))
    raise InputError(
        "no straight trend with a constant cov fits these readings. Fit each layer alone."
    )


def _quantities(p: Floats, line: Floats, logarithmic: bool) -> Floats:
    """From parameters as columns: the mean, any gradient, cov, both thetas and the noise."""
    variance = np.minimum(np.exp(2 * p[3]), 50)
    means = (line[:, None] + p[4:]) * (np.exp(variance / 2) if logarithmic else 1)
    cov = np.sqrt(np.expm1(variance) if logarithmic else variance)
    return np.vstack([means, cov, np.exp(p[1]), np.exp(p[0]), np.sqrt(p[2] * variance)])


def _estimates(
    likelihood: Likelihood, best: Floats, line: Floats, logarithmic: bool
) -> tuple[dict[str, Estimated], float]:
    """The parameters, and the relative standard error of the mean over all the readings' depths.

    That comes from its interval, and so allows for the doubt about theta.
    """

    def quantities(p: Floats) -> Floats:
        return np.vstack([_quantities(p, line, logarithmic), likelihood.centre @ p[4:]])

    names = [*["mean", "gradient"][: len(line)], "cov", *SCALES[::-1], "relative_error"]
    rows = np.hstack([quantities(best[:, None]), profile_intervals(likelihood, best, quantities)])
    found = {name: Estimated(*row) for name, row in zip(names, rows[:-1].tolist(), strict=True)}
    for axis, name in enumerate(SCALES):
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
    return found, float(np.ptp(rows[-1, 1:]) / 3.92)


def _with_scales_held(
    likelihood: Likelihood,
    best: Floats,
    line: Floats,
    logarithmic: bool,
    found: dict[str, Estimated],
    assumed: dict[str, float],
) -> tuple[Floats, dict[str, Estimated]]:
    """The other values must go with the scales that are assumed. The intervals stay."""
    known = [name for name, one in found.items() if not np.isnan(one.value)]
    held = [axis for axis, name in enumerate(SCALES) if name in assumed and name in known]
    if not held:
        return best, found
    start = best.copy()
    start[held] = np.log([assumed[SCALES[axis]] for axis in held])
    best = likelihood.best(start, held)
    values = dict(
        zip(found, _quantities(best[:, None], line, logarithmic)[:, 0].tolist(), strict=True)
    )
    return best, found | {
        name: Estimated(v := values[name], min(found[name].low, v), max(found[name].high, v))
        for name in known
    }
