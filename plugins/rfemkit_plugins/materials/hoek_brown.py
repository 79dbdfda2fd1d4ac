"""The generalised Hoek-Brown criterion for a rock mass."""

from functools import partial
from typing import ClassVar

import numpy as np

from rfemkit.fem import AnyCone, Values
from rfemkit.plugin import Floats, MaybeRandom
from rfemkit_plugins import papers
from rfemkit_plugins.materials.base import BaseMaterial, above_zero
from rfemkit_plugins.materials.envelope import EnvelopePoint, curved_cones


class HoekBrown(BaseMaterial):
    """A rock mass in which s1 = s3 + intact_strength (mb s3 / intact_strength + s)^a.

    s1 and s3 are effective compressions, and mb, s and a follow the 2002 edition. Strength
    reduction divides the shear strength at each normal stress, and not `intact_strength`.

    Parameters
    ----------
    intact_strength
        The intact rock's uniaxial compressive strength, in the study's units: 30 MPa is 30000 kPa.
    gsi
        The geological strength index, from 0 to 100.
    mi
        The intact rock's constant, from about 4 for claystone to 32 for granite.
    disturbance
        D, from 0 for undisturbed rock to 1 for heavily blasted rock.
    unit_weight, pore_pressure_ratio, correlations
        As in `mohr_coulomb`.
    conductivity, conductivity_ratio, specific_storage, retention
        As in `mohr_coulomb`, for seepage.

    Examples
    --------
    >>> rock = HoekBrown(unit_weight=25, intact_strength=30_000, gsi=40, mi=10)
    """

    references = (papers.HOEK_BROWN,)
    limits_tension: ClassVar[bool] = True

    intact_strength: MaybeRandom
    gsi: MaybeRandom
    mi: MaybeRandom
    disturbance: MaybeRandom = 0.0

    def valid_range(self, name: str, values: Values) -> tuple[float, Floats | float]:
        if name in ("intact_strength", "mi"):
            return above_zero(self, name), 100.0 if name == "mi" else np.inf
        own = {"gsi": (0.0, 100.0), "disturbance": (0.0, 1.0)}
        return own.get(name) or super().valid_range(name, values)

    def assumptions(self) -> list[str]:
        return ["the rock is alike in every direction, so no single joint or bed controls it."]

    def cones(self, values: Values, reduction: float) -> list[AnyCone]:
        gsi, disturbance = values["gsi"][:, None], values["disturbance"][:, None]
        mb = values["mi"][:, None] * np.exp((gsi - 100) / (28 - 14 * disturbance))
        s = np.exp((gsi - 100) / (9 - 3 * disturbance))
        a = 0.5 + (np.exp(-gsi / 15) - np.exp(-20 / 3)) / 6
        scale = values["intact_strength"][:, None] / mb
        return curved_cones(partial(_envelope, a, a * mb * scale ** (1 - a)), s * scale, reduction)


def _envelope(a: Floats, size: Floats, parameter: Floats) -> EnvelopePoint:
    """Balmer's form. With u = exp(parameter) as s3 from the apex, and m = ds1/ds3 - 1:

    s1 - s3 = u m / a;   normal = u + (s1 - s3) / (m + 2);   shear = (normal - u) sqrt(m + 1)
    """
    u, m = np.exp(parameter), size * np.exp((a - 1) * parameter)
    over, root = 1 / (m + 2), np.sqrt(m + 1)
    beyond, slope = u * m * over / a, m / (2 * root)
    normal_rate = u + beyond * (1 + 2 * (a - 1) * over)
    slope_rate = slope * (a - 1) * (m + 2) / (2 * m + 2)
    return EnvelopePoint(u + beyond, beyond * root, slope, normal_rate, slope_rate)
