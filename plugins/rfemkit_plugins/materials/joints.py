"""Sets of parallel planes of weakness, smeared through a material."""

import numpy as np

from rfemkit.fem import GeneralCone, Values
from rfemkit.plugin import MaybeRandom, UncertainPart

STEEPEST = 85.0  # degrees of friction


class Joint(UncertainPart):
    """A set of joints or beds, so close together that one passes through every point.

    Parameters
    ----------
    dip
        The planes' angle in the section, in degrees anticlockwise from the horizontal. A positive
        one falls to the left, and so out of a face that looks left.
    cohesion, friction_angle
        The effective strength along them, as a stress and in degrees.
    """

    dip: MaybeRandom
    cohesion: MaybeRandom
    friction_angle: MaybeRandom

    def valid_range(self, name: str, values: Values) -> tuple[float, float]:
        return {"dip": (-270.0, 270.0), "friction_angle": (0.0, STEEPEST)}.get(name, (0.0, np.inf))


def joint_cone(values: Values, index: int, reduction: float) -> GeneralCone:
    """|shear| <= cohesion - tension tan(friction), on the plane at the angle d:

    tension = p - s cos(2 d) - t sin(2 d);   shear = t cos(2 d) - s sin(2 d)
    """
    dip, cohesion, friction = (values[f"joints.{index}.{key}"] for key in Joint.model_fields)
    cos, sin = np.cos(np.radians(2 * dip)), np.sin(np.radians(2 * dip))
    tan = np.tan(np.radians(friction)) / reduction
    matrix = (-tan, tan * cos, tan * sin), (0, -sin, cos), (0, 0, 0)
    return GeneralCone((cohesion / reduction, 0, 0), matrix)
