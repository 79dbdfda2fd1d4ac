"""What the geometries share: a length, which makes a solid, and the size of their elements."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import ValidationError, WrapValidator, model_validator

from rfemkit.experimental import Extrusion, element_size_for_field, element_size_for_solid
from rfemkit.fem import Mesh
from rfemkit.plugin import InputError, MeshRequest, Part
from rfemkit.roles import Geometry


def _ends(given: Any, validate: Callable[[Any], Any]) -> Any:
    try:
        return validate(given)
    except ValidationError:
        raise InputError(
            f'got {given!r}; give "fixed", "smooth" or "free", or a list of two, one for each end.'
        ) from None


End = Literal["fixed", "smooth", "free"]
Ends = Annotated[End | tuple[End, End], WrapValidator(_ends)]


class Extrudable(Part, Geometry):
    """A section, which a length turns into a solid.

    Parameters
    ----------
    length
        Draws the section out from z = 0 to this, with its layers, water and loads.
    ends
        "fixed" holds an end still, as an abutment does. "smooth" lets the soil slide along it, as
        at a plane of symmetry, and "free" does not hold it. Give one, or one for each end from
        z = 0. They are fixed by default, and a block's are free.
    """

    default_ends: ClassVar[End] = "fixed"

    if TYPE_CHECKING:  # each subclass declares these, in its own order of keys
        length: float | None
        ends: Ends | None

    @model_validator(mode="after")
    def _check_ends(self) -> Self:
        if self.ends and not self.length:
            raise InputError(
                "missing; only a solid has ends. Give it, or remove ends.",
                "length",
                code="missing_key",
            )
        return self

    def extrusion(self) -> Extrusion | None:
        if self.length is None:
            return None
        ends = self.ends or self.default_ends
        both = ends if isinstance(ends, tuple) else (ends, ends)
        return Extrusion(self.length, both, getattr(self, "element_size", None))


class BaseGeometry(Extrudable):
    """A geometry that is meshed as the study requests.

    Parameters
    ----------
    element_size
        The largest side of an element. By default it follows the section and theta. With
        `method.refine = false`, it is the size to aim for.

    Its other keys, `length` and `ends`, are described on `Extrudable`.
    """

    def mesh(self, load_ends: Sequence[float] = ()) -> Mesh:
        return self.mesh_for(MeshRequest(load_ends))

    @abstractmethod
    def mesh_for(self, request: MeshRequest) -> Mesh: ...


def chosen_size(given: float | None, request: MeshRequest, own: float, area: float) -> float:
    """The size to use: the `given` one as it is or as a ceiling, or else the geometry's `own`."""
    if given and not request.refines:
        return given
    if request.is_extruded:
        return min(given or np.inf, element_size_for_solid(own, request.thetas.values(), area))
    for_fields = [element_size_for_field(theta, area) for theta in request.thetas.values()]
    return min(given or own, own, *for_fields)
