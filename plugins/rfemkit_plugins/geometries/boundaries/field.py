"""A random shift or thickness over a site, as a truncated Karhunen-Loeve expansion."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh
from scipy.ndimage import map_coordinates

from rfemkit import Property
from rfemkit.experimental import to_normal
from rfemkit.fem import Values
from rfemkit.plugin import Floats, InputError
from rfemkit_plugins.distributions.by_moments import Normal

STATIONS = 241  # along a section
STATIONS_IN_PLAN, STATIONS_IN_THETA = 1600, 8  # the most in a solid, and what is enough
MOST_MODES, MOST_MODES_IN_PLAN = 30, 100
ENOUGH, LEAST, LEAST_IN_PLAN = 0.995, 0.9, 0.8  # shares of the variance
SLIGHT = 0.005  # the share of a mode that is not worth its cost, once there is the least
FARTHEST = 5.0  # standard deviations, past which a borehole contradicts the distribution


class Found(NamedTuple):
    """What some boreholes found: their x and z, the values, and the standard error of each."""

    places: Floats
    values: Floats
    errors: Floats


class BoundaryField:
    """One number, unless it has a field or was `found` at some places.

    Otherwise its Gaussian is kriged on those, and what is left is split by its eigenvectors. It
    covers a `span` of x, and a `length` of z from 0, which is 0 for a plane section.
    """

    def __init__(
        self, name: str, given: Property, span: Floats, length: float, found: Found
    ) -> None:
        for key in "trend", "bias":
            if getattr(given, key) is not None:
                message = "a boundary has none. Draw its mean as the top."
                raise InputError(message, key, code="unsupported")
        self.name, self._distribution = name, given.distribution
        self.given, self.readings = given, len(found.values)
        self._correlation = given.field.correlation() if given.field else None
        thetas = self._correlation.scales(3)[::2] if self._correlation else np.full(2, math.inf)
        self.mean, self.theta_along = (
            given.distribution.moments()[0],
            thetas[1] if length else math.inf,
        )
        self._axes = _grid(span, length, thetas)
        stations = np.stack(np.meshgrid(*self._axes, indexing="ij"), -1).reshape(-1, 2)
        self.is_one_number = given.field is None and not len(found.values)
        if given.characteristic is not None and not self.is_one_number:
            message = "a boundary that has a field or was measured has none. Remove one of them."
            raise InputError(message, "characteristic", code="unsupported")
        centre: Floats = np.zeros(len(stations))
        covariance = self._between(stations, stations)
        if len(found.values):
            centre, explained = self._kriged(found, stations)
            covariance = covariance - explained
        modes, self.share = _modes(covariance, self.theta_along < math.inf)
        self._table = np.column_stack([centre, modes]).reshape(*map(len, self._axes), -1)
        self._names = [f"{name}.mode_{k + 1}" for k in range(modes.shape[1])]

    def variables(self) -> dict[str, Property]:
        if self.is_one_number:
            return {
                self.name: Property(self._distribution, characteristic=self.given.characteristic)
            }
        return dict.fromkeys(self._names, Property(Normal(mean=0, sd=1)))

    def realised(self, values: Values) -> Callable[[Floats], Floats]:
        """It gives one realisation's departure from the mean, at rows of x and z."""
        if self.is_one_number:
            return lambda places: np.full(len(places), values[self.name][0] - self.mean)
        gaussians = self._table @ [1, *(values[name][0] for name in self._names)]
        table = (
            self._distribution.from_normal(gaussians.ravel()).reshape(gaussians.shape) - self.mean
        )
        first, spans = np.array([(one[0], np.ptp(one) or 1) for one in self._axes]).T
        per_length = (np.array(table.shape) - 1) / spans
        return lambda at: map_coordinates(
            table, ((at - first) * per_length).T, order=1, mode="nearest"
        )

    def departure(self, gaussian: float) -> float:
        """From the mean, at one quantile of its distribution before any borehole."""
        return float(self._distribution.from_normal(np.array([gaussian]))[0] - self.mean)

    def _between(self, first: Floats, second: Floats) -> Floats:
        along, aside = np.moveaxis(first[:, None] - second, -1, 0)
        if self._correlation is None:
            return np.ones_like(along)
        return self._correlation.at(along, 0 * along, aside if aside.any() else None)

    def _kriged(self, found: Found, stations: Floats) -> tuple[Floats, Floats]:
        """The Gaussian's mean, and the covariance that the boreholes remove."""
        gaussians = to_normal(self._distribution, found.values)
        ahead, behind = (self._distribution.from_normal(gaussians + step) for step in (1e-3, -1e-3))
        noise = found.errors * 2e-3 / np.maximum(ahead - behind, 1e-30)
        among = self._between(found.places, found.places) + np.diag(noise**2)
        misfits = np.linalg.solve(among, gaussians) / np.sqrt(np.diag(np.linalg.inv(among)))
        if (worst := np.maximum(np.abs(misfits), np.abs(gaussians))).max() > FARTHEST:
            x, value = found.places[worst.argmax(), 0], found.values[worst.argmax()]
            raise InputError(
                f"the borehole at x = {x:g} makes it {value:.4g}, which is at odds with this "
                "distribution, or with the others. Check it, or give a larger sd, a field with a "
                "shorter theta, or a larger borehole_error."
            )
        weights = np.linalg.solve(among, across := self._between(found.places, stations))
        return gaussians @ weights, across.T @ weights


def _grid(span: Floats, length: float, thetas: Floats) -> tuple[Floats, Floats]:
    """The x and the z of the stations."""
    if not length or thetas[1] == math.inf:
        return np.linspace(span[0], span[1], STATIONS), np.zeros(1)
    counts = np.maximum(STATIONS_IN_THETA * np.array([np.ptp(span), length]) / thetas, 2)
    counts *= min(math.sqrt(STATIONS_IN_PLAN / counts.prod()), 2)
    along, aside = np.clip(np.ceil(counts), 2, STATIONS_IN_PLAN // 2).astype(int).tolist()
    return np.linspace(span[0], span[1], along), np.linspace(0, length, aside)


def _modes(covariance: Floats, is_in_plan: bool) -> tuple[Floats, float]:
    """The largest, as (station, mode), and their share of the variance.

    They are scaled up to the whole variance at each station, so that leaving out the rest is safe.
    """
    most, least = (MOST_MODES_IN_PLAN, LEAST_IN_PLAN) if is_in_plan else (MOST_MODES, LEAST)
    size = len(covariance)
    largest = eigh(covariance, subset_by_index=[max(size - most, 0), size - 1])
    variances, shapes = (one[..., ::-1] for one in largest)
    shares = np.cumsum(variances) / np.trace(covariance)
    is_enough = (shares >= ENOUGH) | ((shares >= least) & (np.diff(shares, append=1) < SLIGHT))
    count = int(np.append(is_enough[:-1], True).argmax()) + 1
    if (share := float(shares[count - 1])) < least:
        raise InputError(
            f"it is so rough that {most} waves over the site hold only {share:.0%} of its "
            'variance. Give a longer theta, or covariance = "gaussian".',
            "field",
            code="too_large",
        )
    signs = np.sign(np.random.default_rng(0).random(size) @ shapes)  # which eigh leaves open
    modes = (shapes * signs)[:, :count] * np.sqrt(variances[:count])
    lacking = np.maximum(np.diag(covariance), 0) / np.maximum((modes**2).sum(1), 1e-300)
    return modes * np.sqrt(lacking)[:, None], share
