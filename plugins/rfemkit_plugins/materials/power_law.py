"""A shear strength that is a power of the normal stress."""

from functools import partial
from typing import ClassVar

import numpy as np

from rfemkit.fem import AnyCone, Values
from rfemkit.plugin import Floats, MaybeRandom
from rfemkit_plugins.materials.base import BaseMaterial, above_zero
from rfemkit_plugins.materials.envelope import EnvelopePoint, curved_cones


class PowerLaw(BaseMaterial):
    """Rockfill or stiff clay, of strength coefficient (effective normal stress + shift)^exponent.

    Parameters
    ----------
    coefficient
        Its value depends on the unit of stress, so it must have been fitted in the study's.
    exponent
        From 0.5 to 1. Below 0.5, no Mohr circle could touch the envelope near its apex.
    shift
        The tension at which the strength vanishes.
    unit_weight, pore_pressure_ratio, correlations
        As in `mohr_coulomb`.
    conductivity, conductivity_ratio, specific_storage, retention
        As in `mohr_coulomb`, for seepage.

    Examples
    --------
    >>> rockfill = PowerLaw(unit_weight=21, coefficient=2.4, exponent=0.81)
    """

    limits_tension: ClassVar[bool] = True

    coefficient: MaybeRandom
    exponent: MaybeRandom
    shift: MaybeRandom = 0.0

    def valid_range(self, name: str, values: Values) -> tuple[float, Floats | float]:
        if name == "coefficient":
            return above_zero(self, name), np.inf
        return (0.5, 1.0) if name == "exponent" else super().valid_range(name, values)

    def assumptions(self) -> list[str]:
        return ["its coefficient is taken to have been fitted in the study's unit of stress."]

    def cones(self, values: Values, reduction: float) -> list[AnyCone]:
        envelope = partial(_envelope, values["coefficient"][:, None], values["exponent"][:, None])
        return curved_cones(envelope, values["shift"][:, None], reduction)


def _envelope(coefficient: Floats, exponent: Floats, parameter: Floats) -> EnvelopePoint:
    normal, shear = np.exp(parameter), coefficient * np.exp(exponent * parameter)
    slope = exponent * shear / normal
    return EnvelopePoint(normal, shear, slope, normal, (exponent - 1) * slope)
