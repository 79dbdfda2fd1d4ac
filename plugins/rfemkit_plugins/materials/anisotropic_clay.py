"""Undrained clay whose strength depends on the direction of loading."""

from rfemkit.fem import AnyCone, GeneralCone, Values
from rfemkit.plugin import Floats, MaybeRandom
from rfemkit_plugins import papers
from rfemkit_plugins.materials.base import BaseMaterial, above_zero, own_cut_off

STRENGTHS = "compression", "extension", "shear"


class AnisotropicClay(BaseMaterial):
    """Undrained clay with three strengths, joined by Davis and Christian's ellipse.

    Three random strengths are independent unless `correlations` says otherwise, and then average
    each other out. In one clay they are closely correlated.

    Parameters
    ----------
    compression
        su when the major compression is vertical, as in the active zone behind a crest.
    extension
        su when it is horizontal, as in the passive zone at a toe.
    shear
        su in direct simple shear, along a horizontal plane.
    unit_weight, tensile_strength, pore_pressure_ratio, correlations
        As in `mohr_coulomb`.
    conductivity, conductivity_ratio, specific_storage, retention
        As in `mohr_coulomb`, for seepage.

    Examples
    --------
    >>> clay = AnisotropicClay(unit_weight=18, compression=40, extension=16, shear=26)
    """

    references = (papers.ANISOTROPIC_CLAY,)

    compression: MaybeRandom
    extension: MaybeRandom
    shear: MaybeRandom
    tensile_strength: MaybeRandom | None = None

    def valid_range(self, name: str, values: Values) -> tuple[float, Floats | float]:
        low, high = super().valid_range(name, values)
        return above_zero(self, name) if name in STRENGTHS else low, high

    def assumptions(self) -> list[str]:
        said = ["it is undrained, and its axes are vertical and horizontal."]
        random = {name for name in STRENGTHS if hasattr(getattr(self, name), "distribution")}
        if random and not any(set(pair.between) <= random for pair in self.correlations):
            said.append(
                "its three strengths do not vary together, which makes pf too low if in truth they "
                "do. Make all three random, and give their correlations."
            )
        return said

    def cones(self, values: Values, reduction: float) -> list[AnyCone]:
        """((s - centre) / a)^2 + (t / shear)^2 <= 1, where s runs from -extension to compression.

        With tension positive, s = (sx - sy) / 2 is positive under vertical compression.
        """
        half = (values["compression"] + values["extension"]) / 2
        centre = values["compression"] - half
        matrix = (0, 0, 0), (0, 1, 0), (0, 0, half / values["shear"])
        ellipse = GeneralCone((half / reduction, -centre / reduction, 0), matrix)
        return [ellipse, *own_cut_off(values, reduction)]
