"""What the framework knows of a mesh of any dimension."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from rfemkit.core.arrays import Floats, Ints
from rfemkit.core.errors import InputError


class Cells(ABC):
    """The elements of a body in two or three dimensions. y is up, and z runs along the slope.

    Sampling, evaluation, the methods and the workers need no more of a mesh than this. A subclass
    has the attributes below, which mean what they do in `Mesh`.
    """

    points: Floats
    cells: Ints
    regions: Mapping[str, Ints]
    supports: tuple[Any, ...]
    notes: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def dim(self) -> int:
        """The number of coordinates."""
        return self.points.shape[1]

    @property
    def measure_name(self) -> str:
        """What its `measures` are called."""
        return "area" if self.dim == 2 else "volume"

    @property
    @abstractmethod
    def corners(self) -> Floats:
        """Each element's corners, shaped (element, corner, dim). One with fewer repeats some."""

    @property
    @abstractmethod
    def measures(self) -> Floats:
        """Each element's area, or its volume."""

    @property
    @abstractmethod
    def centroids(self) -> Floats:
        """Each element's centroid, shaped (element, dim)."""

    @cached_property
    def size(self) -> float:
        """The longest side of the bounding box."""
        return float(np.ptp(self.points, axis=0).max())

    @cached_property
    def element_size(self) -> float:
        """The side of a square, or a cube, with the median element's measure."""
        return float(np.median(self.measures) ** (1 / self.dim))


def require_plane(dim: int, what: str, remedy: str = "Use a plane section.") -> None:
    """Refuse a solid, for something that so far works only in the plane."""
    if dim != 2:
        raise InputError(
            f"{what} needs a plane mesh, and this is a solid. {remedy}", code="unsupported"
        )
