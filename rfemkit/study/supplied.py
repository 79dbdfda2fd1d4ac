"""A fixed property that the user gives by position: on a grid, or as a function of x and y."""

import reprlib
from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import PlainValidator, WithJsonSchema, model_validator

from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError, check_limit
from rfemkit.core.parts import Part
from rfemkit.mesh.bricks import brick_points
from rfemkit.mesh.polygons import gauss_points

MOST_GRID_VALUES = 10_000_000
FEWEST_POINTS, MOST_POINTS = 3, 10  # along each side of an element, for its average
MOST_IN_A_SOLID = 5
_ROWS = {"type": "array", "items": {"type": "array", "items": {"type": "number"}}}


class Supplied(Part):
    """Values by position, which are averaged anew over the elements of each mesh.

    In a solid they are the same at every z, and its cells may stand in place of the polygons.
    """

    @abstractmethod
    def element_values(self, polygons: Floats) -> Floats:
        """The average over each of some `polygons`, shaped (element, 4, 2)."""


def _numbers(given: Any) -> Floats:
    """An xarray DataArray with the dimensions x and y is put in the order (y, x)."""
    if tuple(getattr(given, "dims", ())) == ("x", "y"):
        given = given.T
    try:
        array = np.asarray(given)
    except ValueError:
        raise InputError("its rows differ in length; give each the same number.") from None
    if array.dtype.kind not in "iuf":
        raise InputError(f"got {reprlib.repr(given)}; give numbers.")
    check_limit(array.size, MOST_GRID_VALUES, "values", "Give a coarser grid.")
    array = np.array(array, float, order="C")
    array.flags.writeable = False
    return array


def _lines(given: Any) -> Floats:
    lines = _numbers(given)
    steps = np.diff(lines) if lines.ndim == 1 and np.isfinite(lines).all() else np.zeros(0)
    if not len(steps) or not ((steps > 0).all() or (steps < 0).all()):
        raise InputError(
            f"got {reprlib.repr(lines.tolist())}; give one list of two or more positions, which "
            "rise or fall throughout."
        )
    return lines


class Grid(Supplied):
    """A material's property, given at the points of a grid. Each element takes its average.

    The grid must cover the material, to within half of its outermost spacing.

    Parameters
    ----------
    x, y
        The positions of its columns, and the elevations of its rows.
    values
        A row for each `y`, with a value for each `x`. NaN is allowed away from the material.
    interpolation
        "linear", or "nearest" if each value stands for the cell round its point.
    average
        "arithmetic", or "geometric", which is how the elements of a lognormal field are averaged.

    Examples
    --------
    >>> Grid(x=[0, 60], y=[0, 20], values=[[60, 60], [30, 30]]).values.shape
    (2, 2)
    """

    x: Annotated[Floats, PlainValidator(_lines)]
    y: Annotated[Floats, PlainValidator(_lines)]
    values: Annotated[Floats, PlainValidator(_numbers), WithJsonSchema(_ROWS)]
    interpolation: Literal["linear", "nearest"] = "linear"
    average: Literal["arithmetic", "geometric"] = "arithmetic"

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if self.values.shape != (shape := (len(self.y), len(self.x))):
            raise InputError(
                f"got the shape {self.values.shape}; give {shape}: a row for each y, with a value "
                "for each x.",
                "values",
            )
        if self.average == "geometric" and (self.values <= 0).any():
            least = np.nanmin(self.values)
            raise InputError(f"got {least:g}; a geometric average needs more than 0.", "values")
        return self

    def element_values(self, polygons: Floats) -> Floats:
        """The average over each of some `polygons`, shaped (element, 4, 2)."""
        from scipy.interpolate import RegularGridInterpolator

        spacing = min(np.abs(np.diff(lines)).min() for lines in (self.x, self.y))
        wanted = 2 * np.median(np.ptp(polygons, axis=1)) / spacing
        points, weights = _points_in(polygons, int(np.clip(wanted, FEWEST_POINTS, MOST_POINTS)))
        x, y = (self._within(name, points[..., axis]) for axis, name in enumerate("xy"))
        read = RegularGridInterpolator((self.y, self.x), self.values.copy(), self.interpolation)
        values = _finite(read((y, x)), points, "the grid has")
        if self.average == "geometric":
            return np.exp((weights * np.log(values)).sum(1))
        return (weights * values).sum(1)

    def _within(self, name: str, positions: Floats) -> Floats:
        lines = np.sort(getattr(self, name))
        low, high = 1.5 * lines[[0, -1]] - 0.5 * lines[[1, -2]]
        if positions.min() < low or positions.max() > high:
            raise InputError(
                f"the grid runs from {lines[0]:.8g} to {lines[-1]:.8g}, but the material from "
                f"about {positions.min():.4g} to {positions.max():.4g}. Extend it, or check its "
                "origin.",
                name,
            )
        return np.clip(positions, lines[0], lines[-1])


class PositionFunction(Supplied):
    """A function of arrays of x and y. From a store, `function` is only its name."""

    function: Callable[[Floats, Floats], Any] | str

    @property
    def name(self) -> str:
        if isinstance(self.function, str):
            return self.function
        return getattr(self.function, "__name__", type(self.function).__name__)

    def element_values(self, polygons: Floats) -> Floats:
        if isinstance(self.function, str):
            raise InputError(
                f"got only the name of a function, {self.function!r}, as a file cannot hold its "
                "code. Run the study from Python, with the same out if there is a stored run, and "
                "use that result; or give a grid."
            )
        points, weights = _points_in(polygons, FEWEST_POINTS)
        x, y = points.reshape(-1, 2).T.copy()
        try:
            values = np.broadcast_to(np.asarray(self.function(x, y), float), x.shape)
        except Exception as error:
            raise InputError(
                f"the function failed ({type(error).__name__}: {error}). It must take two arrays, "
                "x and y, and give a value for each point. np.vectorize makes one that does."
            ) from error
        values = _finite(values.reshape(weights.shape), points, "the function gives")
        return (weights * values).sum(1)


def _points_in(cells: Floats, order: int) -> tuple[Floats, Floats]:
    """The x and y of Gauss points in each cell, and their weights, which sum to 1."""
    if cells.shape[2] == 2:
        return gauss_points(cells, order)
    points, volumes = brick_points(cells, min(order, MOST_IN_A_SOLID))
    return points[..., :2], volumes / volumes.sum(1, keepdims=True)


def _finite(values: Floats, points: Floats, subject: str) -> Floats:
    if (bad := ~np.isfinite(values)).any():
        x, y = points[bad][0]
        raise InputError(
            f"{subject} {values[bad][0]} near ({x:.6g}, {y:.6g}), inside the material. Give a "
            "finite number there."
        )
    return values


def supplied_from(given: Any) -> Supplied | None:
    """A grid or a function, from its object or its table; or None if it is neither."""
    if isinstance(given, Supplied):
        return given
    if not isinstance(given, Mapping):
        is_function = callable(given) and not isinstance(given, type)
        return PositionFunction(function=given) if is_function else None
    kind = getattr(given, "kind", None)
    if "distribution" in given or (kind and not issubclass(kind, Supplied)):
        return None
    if "function" in given:
        return PositionFunction(**given)
    return Grid(**given) if given.keys() & {"x", "y", "values"} else None
