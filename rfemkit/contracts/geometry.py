"""The role of a geometry, and what the other parts of a study may ask of its mesh."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from rfemkit.contracts.motion import Motion
from rfemkit.contracts.reader import Drawing
from rfemkit.core.roles import Role, with_defaults
from rfemkit.mesh.extrusion import Extrusion
from rfemkit.mesh.frame import Frame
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
    is_extruded
        Whether the section will be drawn out into a solid, and so can afford few elements.
    theta_along
        The shortest theta along z, of any field.
    """

    load_ends: Sequence[float] = ()
    points: Sequence[MeshPoint] = ()
    lines: Mapping[str, Sequence[tuple[float, float]]] = field(default_factory=dict)
    singular_points: Sequence[tuple[float, float]] = ()
    materials: Sequence[str] = ()
    thetas: Mapping[str, float] = field(default_factory=dict)
    refines: bool = False
    widening: int = 0
    is_extruded: bool = False
    theta_along: float = math.inf


class Geometry(Role):
    """The role of a section's shape."""

    @abstractmethod
    def mesh(self, load_ends: Sequence[float]) -> Mesh:
        """Mesh the section, with its regions and supports.

        Parameters
        ----------
        load_ends
            The x at which loads start and stop. Put nodes on the ground there, if you can.
        """

    def mesh_for(self, request: MeshRequest) -> Mesh:
        """Mesh round the points and along the lines of a `request`. By default, `mesh` serves."""
        return self.mesh(list(request.load_ends))

    @property
    def has_open_sides(self) -> bool:
        """Whether it takes a request's `widening`. If so, a run widens it until it settles."""
        return False

    def extrusion(self) -> Extrusion | None:
        """If the section is to be drawn out along z into a solid, how."""
        return None

    def motion(self) -> Motion | None:
        """If some of its boundaries are random, how they move the mesh. It is not yet promised."""
        return None

    def frame(self) -> Frame | None:
        """The lines that make up all of it, if its mesh may stretch with them. It is not promised.

        Without one, a random parameter in the geometry needs a new mesh for each draw.
        """
        return None

    def drawing(self) -> Drawing | None:
        """Its drawing, in the section's coordinates. Parts name a layer as { drawn = "LAYER" }."""
        return None

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        own = vars(cls)
        if "mesh" in own and "mesh_for" not in own and cls.mesh_for is not Geometry.mesh_for:
            raise TypeError(
                f"{cls.__name__}.mesh would never be called, since the class inherits a mesh_for. "
                "Override mesh_for instead."
            )


def motion_of(geometry: object) -> Motion | None:
    found = None if geometry is None else with_defaults(geometry, Geometry).motion()
    return found if isinstance(found, Motion) else None


def drawing_of(geometry: object) -> Drawing | None:
    found = with_defaults(geometry, Geometry).drawing()
    return found if isinstance(found, Drawing) else None
