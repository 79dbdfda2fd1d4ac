"""How much water a soil holds under suction, and how well it then conducts."""

import reprlib
from collections.abc import Mapping
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from rfemkit.experimental import suggest
from rfemkit.plugin import Floats, InputError, NotNegative, Number, Part, Positive

DRIEST = 1e-10  # the least relative conductivity
KNOTS = 500

Share = Annotated[Number, Field(ge=0, le=1)]


class RetentionCurves(NamedTuple):
    """Points joined by straight lines, from a suction head of 0. Past the last, nothing changes."""

    suction_head: Floats
    water_content: Floats
    relative_conductivity: Floats


class VanGenuchten(Part):
    """The retention curve of van Genuchten (1980), with Mualem's conductivity.

    At a suction head s, the share of drainable water left is S = (1 + (alpha s)^n)^-m, with
    m = 1 - 1/n. The relative conductivity is sqrt(S) (1 - (1 - S^(1/m))^m)^2. Both are straight up
    to s = 0.01 / alpha, since for n < 2 the conductivity would start infinitely steeply.

    Parameters
    ----------
    type
        The curve of van Genuchten and Mualem, which takes the next four keys.
    alpha
        The inverse of a suction head, such as 1/m. It is not per kPa.
    n
        The exponent, which is greater for a more uniform soil.
    saturated, residual
        The volumetric water content with no suction, and when it is dry.
    """

    type: Literal["van_genuchten"] = "van_genuchten"
    alpha: Annotated[Number, Field(ge=1e-9, le=1e9)]
    n: Annotated[Number, Field(gt=1, le=20)]
    saturated: Share
    residual: Share

    @model_validator(mode="after")
    def _check_contents(self) -> Self:
        if self.residual >= self.saturated:
            message = f"got {self.residual:g}; give less than saturated, {self.saturated:g}."
            raise InputError(message, "residual")
        return self

    def curves(self) -> RetentionCurves:
        """The water content and the relative conductivity, finely tabulated."""
        scaled, m = np.append(0, np.geomspace(1e-2, 1e5, KNOTS)), 1 - 1 / self.n
        power = 1 / (1 + scaled**self.n)
        conductivity = power ** (m / 2) * (1 - (1 - power) ** m) ** 2
        content = self.residual + (self.saturated - self.residual) * power**m
        return RetentionCurves(scaled / self.alpha, content, np.maximum(conductivity, DRIEST))


class RetentionTable(Part):
    """A retention curve and a conductivity curve, given as points.

    Between them, the water content and the logarithm of conductivity are linear in the logarithm of
    suction; or from a suction of 0, in suction itself. Past the last point, nothing changes.

    Parameters
    ----------
    type
        A table of points, which takes the next three keys.
    suction_head
        Rising from 0, as a length: suction divided by the unit weight of water.
    water_content
        The volumetric water content at each.
    relative_conductivity
        The conductivity at each over the saturated one, so it starts at 1.
    """

    type: Literal["table"] = "table"
    suction_head: Annotated[tuple[NotNegative, ...], Field(min_length=2, max_length=1000)]
    water_content: tuple[Share, ...]
    relative_conductivity: tuple[Annotated[Positive, Field(le=1)], ...]

    @model_validator(mode="after")
    def _check_points(self) -> Self:
        suctions = self.suction_head
        if suctions[0] != 0 or (np.diff(suctions) <= 0).any():
            message = f"got {reprlib.repr(suctions)}; start at 0, and let each exceed the last."
            raise InputError(message, "suction_head")
        for key in "water_content", "relative_conductivity":
            values = getattr(self, key)
            if (count := len(values)) != len(suctions):
                message = f"got {count} values; give one for each of {len(suctions)} suctions."
                raise InputError(message, key)
            if len(rises := np.flatnonzero(np.diff(values) > 0)):
                index = int(rises[0]) + 1
                message = f"got {values[index]:g} after {values[index - 1]:g}; it cannot rise."
                raise InputError(f"{message} List the values from wet to dry.", key, index)
        if (first := self.relative_conductivity[0]) != 1:
            message = f"it starts at {first:g}. Divide it by the saturated conductivity."
            raise InputError(message, "relative_conductivity")
        return self

    def curves(self) -> RetentionCurves:
        """The water content and the relative conductivity, finely tabulated."""
        given = np.array(self.suction_head)
        between = np.geomspace(given[1], given[-1], KNOTS)[1:-1]
        suctions = np.unique([*np.linspace(0, given[1], 40), *between, *given])

        def stretched(suction: Floats) -> Floats:
            return np.minimum(suction / given[1], 1) + np.log(np.maximum(suction / given[1], 1))

        at, known = stretched(suctions), stretched(given)
        conductivity = np.exp(np.interp(at, known, np.log(self.relative_conductivity)))
        content = np.interp(at, known, self.water_content)
        return RetentionCurves(suctions, content, np.maximum(conductivity, DRIEST))


_KINDS: dict[str, type[VanGenuchten | RetentionTable]] = {
    "van_genuchten": VanGenuchten,
    "table": RetentionTable,
}


def _retention(given: object) -> VanGenuchten | RetentionTable | None:
    if given is None or isinstance(given, VanGenuchten | RetentionTable):
        return given
    if not isinstance(given, Mapping):
        raise InputError(f'got {reprlib.repr(given)}; give a table with type = "van_genuchten".')
    name = given.get("type", "table" if "suction_head" in given else "van_genuchten")
    if not isinstance(name, str) or name not in _KINDS:
        raise InputError(
            f"got {reprlib.repr(name)}. {suggest(name, _KINDS)}", "type", code="unknown_name"
        )
    return _KINDS[name](**given)


Retention = Annotated[VanGenuchten | RetentionTable | None, PlainValidator(_retention)]
