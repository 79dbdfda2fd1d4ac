"""The role of a geometry, and what the other parts of a study may ask of its mesh."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, runtime_checkable

from rfemkit.contracts.site_files import Drawing
from rfemkit.fem.mesh import Mesh


class MeshPoint(NamedTuple):
    """A place that should have a node.

    Attributes
    ----------
    x, y
        A point inside the section or on its outline.
    size
        The size of the elements there, if it should be less than that of the rest.
    """

    x: float
    y: float
    size: float | None = None


@dataclass(frozen=True, eq=False)
class MeshRequest:
    """What the parts of a study need of the mesh.

    Attributes
    ----------
    load_ends
        The x of each place on the ground where a load starts or stops.
    points
        Other places that should have a node. A geometry with a fixed mesh ignores both of these.
    lines
        Named polylines, each a sequence of (x, y), along which element edges must run. Each is in
        `mesh.curves` afterwards. A mesh that does not follow one is refused.
    singular_points
        Ends of those lines, at which flow or stress may be infinite. A geometry that can should
        refine there, unless the point is a corner that sticks out of the section.
    materials
        The names of the study's materials, for a geometry that must match its regions to them.
    """

    load_ends: Sequence[float] = ()
    points: Sequence[MeshPoint] = ()
    lines: Mapping[str, Sequence[tuple[float, float]]] = field(default_factory=dict)
    singular_points: Sequence[tuple[float, float]] = ()
    materials: Sequence[str] = ()


@runtime_checkable
class Geometry(Protocol):
    """The role of a section's shape."""

    def mesh(self, load_ends: Sequence[float]) -> Mesh:
        """Mesh the section, with its regions and supports.

        Parameters
        ----------
        load_ends
            The x at which loads start and stop. Put nodes on the ground there, if you can.
        """


@runtime_checkable
class MeshesOnRequest(Protocol):
    """A geometry that can also mesh round points and along lines."""

    def mesh_for(self, request: MeshRequest) -> Mesh:
        """Mesh the section as the `request` asks. It is called for points, lines or a drawing."""


@runtime_checkable
class RequestsMesh(Protocol):
    """Water, a load or an analysis that needs points or lines in the mesh."""

    def mesh_request(self) -> MeshRequest:
        """What this part needs. The framework joins it with what the other parts need."""


@runtime_checkable
class HasDrawing(Protocol):
    """A geometry from a drawing, whose layers other parts may name as { drawn = "LAYER" }."""

    def drawing(self) -> Drawing | None:
        """Its lines in the section's coordinates, or None if it was not given a drawing."""


def drawing_of(geometry: object) -> Drawing | None:
    found = (
        geometry.drawing()
        if isinstance(geometry, HasDrawing) and isinstance(geometry, MeshesOnRequest)
        else None
    )
    return found if isinstance(found, Drawing) else None
