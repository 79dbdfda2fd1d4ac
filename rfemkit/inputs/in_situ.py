"""The state in which a study's soil consolidated."""

from typing import Annotated, Self

from pydantic import model_validator

from rfemkit.contracts.building import filled_by
from rfemkit.contracts.site import Water
from rfemkit.core.errors import InputError
from rfemkit.core.parts import Part
from rfemkit.inputs.property import random_properties


class InSitu(Part):
    """The state in which the soil consolidated, for materials such as `shansep`. It has no loads.

    A study with such a material must give it.

    Parameters
    ----------
    without
        The materials that were not yet placed, such as a new fill. For an old bank, it is empty.
    water
        The water then. By default it is the study's, at its start. It is required if the study's
        water is random, or changes in a sweep, in a design or under `survived`.

    Examples
    --------
    >>> InSitu(without=["fill"]).without
    ('fill',)
    """

    without: tuple[str, ...] = ()
    water: Annotated[Water, filled_by("water")] | None = None

    @model_validator(mode="after")
    def _check_water(self) -> Self:
        for name in random_properties(self.water) if self.water else ():
            message = "this water is not drawn at random. Give a number, or a random parameter."
            raise InputError(message, "water", name)
        return self
