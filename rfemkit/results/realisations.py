"""Many realisations as arrays."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from rfemkit.core.arrays import Ints
from rfemkit.core.errors import InputError, suggest
from rfemkit.mesh.cells import Cells

if TYPE_CHECKING:
    import xarray


@dataclass(frozen=True, eq=False, repr=False)
class Realisations(Mapping[str, np.ndarray]):
    """Arrays by name, each with a row for each realisation, from `Study.draw` or `Result.arrays`.

    A soil's property, such as "cohesion", has a column for each element of the mesh, with NaN in
    materials that lack it. Any other, such as "parameters.river", has one number in each row. A
    draw whose parameters make no valid study is all NaN.

    Attributes
    ----------
    mesh
        The study's mesh, with its `points`, `cells`, `centroids`, `areas` and `regions`. A solid
        has `volumes` in place of `areas`.
    rows
        The number of each realisation: its place in the seed's sample, or in `Result.outcomes`.
    """

    mesh: Cells
    rows: np.ndarray
    _materials: Mapping[str, Ints]
    _arrays: Mapping[str, np.ndarray]

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._arrays:
            raise KeyError(f"there is no array {name!r}. {suggest(name, self)}")
        return self._arrays[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)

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
        `nodes`, of which a triangle lacks two (-1). Each node has `node_x` and `node_y`. A solid
        has `z` and `node_z` too, and `volume` in place of `area`.
        """
        try:
            import xarray
        except ImportError:
            raise InputError("this needs xarray. Install it with `pip install xarray`.") from None
        variables = {}
        for name, array in self.items():
            across = "element" if array.shape[-1] == len(self.mesh) else "node"
            variables[name] = ("realisation", across)[: array.ndim], array
        return xarray.Dataset(variables, self._coordinates())

    def _coordinates(self) -> dict[str, tuple[tuple[str, ...], np.ndarray]]:
        mesh, numbers = self.mesh, np.zeros(len(self.mesh), int)
        for number, elements in enumerate(self._materials.values()):
            numbers[elements] = number
        axes = "xyz"[: mesh.dim]
        return {
            "realisation": (("realisation",), self.rows),
            **{axis: (("element",), one) for axis, one in zip(axes, mesh.centroids.T, strict=True)},
            mesh.measure_name: (("element",), mesh.measures),
            "material": (("element",), np.array(list(self._materials))[numbers]),
            "nodes": (("element", "slot"), mesh.cells),
            **{
                f"node_{axis}": (("node",), one)
                for axis, one in zip(axes, mesh.points.T, strict=True)
            },
        }
