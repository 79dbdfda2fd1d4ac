"""What the geometries that make their own mesh share: the size of their elements."""

from abc import abstractmethod
from collections.abc import Sequence

from rfemkit.experimental import element_size_for_field
from rfemkit.fem import Mesh
from rfemkit.plugin import MeshRequest, Part
from rfemkit.roles import Geometry


class BaseGeometry(Part, Geometry):
    """A geometry that is meshed as the study requests.

    Parameters
    ----------
    element_size
        The largest side of an element. By default it follows the section and theta. With
        `method.refine = false`, it is the size to aim for.
    """

    def mesh(self, load_ends: Sequence[float] = ()) -> Mesh:
        return self.mesh_for(MeshRequest(load_ends))

    @abstractmethod
    def mesh_for(self, request: MeshRequest) -> Mesh: ...


def chosen_size(given: float | None, request: MeshRequest, own: float, area: float) -> float:
    """The size to use: the `given` one as it is or as a ceiling, or else the geometry's `own`."""
    if given and not request.refines:
        return given
    for_fields = [element_size_for_field(theta, area) for theta in request.thetas.values()]
    return min(given or own, own, *for_fields)
