"""The question of which value of one key meets a target."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from rfemkit.core.dotted_keys import split_key
from rfemkit.core.errors import InputError
from rfemkit.core.parts import Number, Part


class Design(Part):
    """A search for the value of one key that meets a target. Give one of the three targets.

    Parameters
    ----------
    key
        The dotted key to vary, such as "geometry.gradient" or "parameters.berm".
    between
        The least and the greatest value to consider.
    beta, pf
        The reliability index, or the probability of failure, to reach.
    at_mean
        The quantity to reach with mean properties, such as a factor of safety.

    Examples
    --------
    >>> Design(key="geometry.gradient", between=[1, 4], beta=3.8).target
    ('beta', 3.8)
    """

    key: str
    between: tuple[Number, Number]
    beta: Annotated[Number, Field(ge=-5, le=7)] | None = None
    pf: Annotated[Number, Field(ge=1e-12, lt=1)] | None = None
    at_mean: Number | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.one_of("beta", "pf", "at_mean")
        if self.between[0] >= self.between[1]:
            raise InputError(f"got {list(self.between)}; give the lesser value first.", "between")
        words = split_key(self.key)
        if words[0] in ("design", "sweep", "method") or words[-1] == "element_size":
            raise InputError(f"got {self.key!r}; name a key of the section or its loads.", "key")
        return self

    @property
    def target(self) -> tuple[str, float]:
        """The name of the figure to reach, and its value."""
        return next((k, v) for k, v in self if k in ("beta", "pf", "at_mean") and v is not None)
