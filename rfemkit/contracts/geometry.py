"""The role of a geometry, and what the other parts of a study may ask of its mesh."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, runtime_checkable

from rfemkit.contracts.reader import Drawing
from rfemkit.mesh.plane import Mesh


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
    thetas
        The shortest theta in each material that has a field, for a geometry that chooses its sizes.
    refines
        Whether the study refines its mesh. A size that was given is then only a ceiling.
    widening
        How many times the section should be doubled in reach, by level ground at each side whose
        place was left open. A geometry that does so sets `Mesh.drawn_span`.
    """

    load_ends: Sequence[float] = ()
    points: Sequence[MeshPoint] = ()
    lines: Mapping[str, Sequence[tuple[float, float]]] = field(default_factory=dict)
    singular_points: Sequence[tuple[float, float]] = ()
    materials: Sequence[str] = ()
    thetas: Mapping[str, float] = field(default_factory=dict)
    refines: bool = False
    widening: int = 0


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
        """Mesh the section as the `request` asks. It is called in place of `mesh`."""


@runtime_checkable
class HasOpenSides(Protocol):
    """A geometry that takes a request's `widening`. A run widens it until the answer is settled."""

    @property
    def has_open_sides(self) -> bool:
        """Whether the place of either side was left open."""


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
