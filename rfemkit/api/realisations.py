"""Many realisations as arrays."""

import os
import reprlib
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from rfemkit.core.errors import InputError, suggest
from rfemkit.mesh.plane import Mesh
from rfemkit.workflows.ensemble import Stack

if TYPE_CHECKING:
    import xarray


class Realisations(Mapping[str, np.ndarray]):
    """Arrays by name, each with a row for each realisation, from `Study.draw` or `Result.arrays`.

    A soil's property, such as "cohesion", has a column for each element of the mesh, with NaN in
    materials that lack it. Any other, such as "parameters.river", has one number in each row. A
    draw whose parameters make no valid study is all NaN.

    Attributes
    ----------
    mesh
        The study's mesh, with its `points`, `cells`, `centroids`, `areas` and `regions`.
    rows
        The number of each realisation: its place in the seed's sample, or in `Result.outcomes`.
    """

    mesh: Mesh
    rows: np.ndarray

    def __init__(self, stack: Stack) -> None:
        self.mesh, self.rows, self._stack = stack.mesh, stack.rows, stack

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._stack.arrays:
            raise KeyError(f"there is no array {name!r}. {suggest(name, self)}")
        return self._stack.arrays[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._stack.arrays)

    def __len__(self) -> int:
        return len(self._stack.arrays)

    def __repr__(self) -> str:
        lines = (f"  {name}: {array.shape}" for name, array in self.items())
        return "\n".join([f"{len(self.rows)} realisations on {len(self.mesh)} elements", *lines])

    def to_npz(self, path: str | os.PathLike[str]) -> None:
        """Save the arrays at `path`, with the coordinates of `to_xarray`, for `numpy.load`."""
        arrays = {name: values for name, (_, values) in self._coordinates().items()} | dict(self)
        with open(path, "wb") as file:
            np.savez(file, format_version=1, **arrays)  # type: ignore[arg-type]

    def to_xarray(self) -> "xarray.Dataset":
        """A Dataset over `realisation`, `element` and `node`. It needs xarray.

        Each element has the `x` and `y` of its centroid, its `area`, its `material` and its
        `nodes`, of which a triangle lacks two (-1). Each node has `node_x` and `node_y`.
        """
        try:
            import xarray
        except ImportError:
            raise InputError("this needs xarray. Install it with `pip install xarray`.") from None
        axes = self._stack.axes
        variables = {name: (("realisation", *axes[name]), array) for name, array in self.items()}
        return xarray.Dataset(variables, self._coordinates())

    def _coordinates(self) -> dict[str, tuple[tuple[str, ...], np.ndarray]]:
        mesh, numbers = self.mesh, np.zeros(len(self.mesh), int)
        for number, elements in enumerate(self._stack.materials.values()):
            numbers[elements] = number
        return {
            "realisation": (("realisation",), self.rows),
            "x": (("element",), mesh.centroids[:, 0]),
            "y": (("element",), mesh.centroids[:, 1]),
            "area": (("element",), mesh.areas),
            "material": (("element",), np.array(list(self._stack.materials))[numbers]),
            "nodes": (("element", "slot"), mesh.cells),
            "node_x": (("node",), mesh.points[:, 0]),
            "node_y": (("node",), mesh.points[:, 1]),
        }


def names_in(given: str | Sequence[str] | None) -> list[str] | None:
    """The names of some properties, from one name or several."""
    if given is None or isinstance(given, str):
        return given if given is None else [given]
    if not np.iterable(given) or not all(isinstance(name, str) for name in given):
        raise InputError(f"got {reprlib.repr(given)}; give a name, or a list of them.", "names")
    return list(given)


def rows_in(given: Sequence[int] | np.ndarray | None, count: int) -> list[int] | None:
    """Row numbers, from a list of them or from `count` booleans."""
    if given is None:
        return None
    rows = np.asarray(given)
    if rows.dtype == bool and rows.shape == (count,):
        rows = np.flatnonzero(rows)
    if rows.ndim != 1 or rows.dtype.kind not in "iu" or not len(rows):
        raise InputError(
            f"got {reprlib.repr(given)}; give one or more whole numbers, or {count} booleans of "
            "which some are true.",
            "rows",
        )
    return rows.tolist()
