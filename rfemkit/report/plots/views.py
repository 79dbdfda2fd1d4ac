"""The ways in which a solid may be seen, and the axes of those that are flat."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError, suggest
from rfemkit.core.outcome import Mechanism
from rfemkit.core.parts import Number, Part
from rfemkit.mesh.cells import Cells
from rfemkit.mesh.solid import Solid
from rfemkit.report.data.cuts import (
    SHOWN,
    Cut,
    Plane,
    X,
    Y,
    Z,
    busiest_point,
    cut_by,
    ground_from_above,
    plane_through,
)
from rfemkit.report.plots.maps import FewTicks
from rfemkit.report.text.phrases import UnitLabels

VIEWS = "perspective", "plan", "across", "along"
AXES = {"plan": Y, "across": Z, "along": X}  # to which each flat view is square
LETTERS = {Z: "A", X: "B"}
NOTABLE = 0.15  # of the slide's movement or the ground's area, for which the viewer changes sides


class _Asked(Part):
    view: str | None = None
    at: Number | None = None


@dataclass(frozen=True, eq=False)
class View:
    """One view of a solid. Sections and cut-aways pass through the `focus`.

    `sides` holds the signs of x and z towards the viewer. `at` is the position that was asked for.
    """

    mesh: Solid
    name: str
    focus: Floats
    sides: Floats
    units: UnitLabels
    at: float | None = None

    @property
    def axis(self) -> int:
        return AXES[self.name]

    def position(self, axis: int) -> float:
        return float(self.focus[axis] if self.at is None else self.at)

    def plane(self, axis: int) -> Plane:
        return plane_through(self.mesh, axis, self.position(axis))

    @property
    def is_ground(self) -> bool:
        """Whether it is a plan of the ground, and not a level section."""
        return self.name == "plan" and self.at is None

    def cut(self) -> Cut:
        if self.is_ground:
            return ground_from_above(self.mesh)
        return cut_by(self.mesh, self.plane(self.axis))

    def place(self, axis: int) -> str:
        """Such as "z = 10 m"."""
        unit = self.units.after("x").replace("$", r"\$")
        return f"{'xyz'[axis]} = {self.position(axis):.8g}{unit}"

    @property
    def title(self) -> str:
        if self.name == "perspective":
            return f"Cut away at {self.place(X)} and {self.place(Z)}"
        if self.name == "plan":
            return "The ground in plan" if self.is_ground else f"Plan at {self.place(Y)}"
        letter = f" {LETTERS[self.axis]}-{LETTERS[self.axis]}," if self.at is None else ""
        return f"Section{letter} at {self.place(self.axis)}"

    def label_axes(self, axes: Axes) -> None:
        """Seen from above, with x to the right, z runs down the page."""
        across, up = (self.units.axis("xyz"[one]) for one in SHOWN[self.axis])
        axes.set(xlabel=across, ylabel=up)
        size = np.ptp(self.mesh.points, axis=0)
        axes.xaxis.set_major_locator(
            FewTicks(
                int(
                    np.clip(
                        7
                        * size[SHOWN[self.axis][0]]
                        / max(size[X], 1.6 * size[SHOWN[self.axis][1]]),
                        2,
                        6,
                    )
                )
            )
        )
        axes.yaxis.set_inverted(self.axis == Y)


def view_of(
    mesh: Cells,
    name: str | None,
    at: float | None,
    units: UnitLabels,
    interest: Mechanism | Floats | None,
    known: Sequence[str] = VIEWS,
) -> View | None:
    """The view that a user asked for, or None for a plane mesh. The first `known` is the default.

    It looks at the `interest`, which is a mechanism, or a weight for each element.
    """
    asked = _Asked(view=name, at=at)
    if not isinstance(mesh, Solid):
        if name is not None or at is not None:
            message = "only a solid has views, and this is a plane section. Leave it out."
            raise InputError(message, "at" if name is None else "view", code="unsupported")
        return None
    if (name := name or known[0]) not in known:
        raise InputError(f"got {name!r}. {suggest(name, known)}", "view", code="unknown_name")
    if at is not None and name not in AXES:
        raise InputError(f'got {at:g}, but it is for "across", "along" or "plan".', "at")
    normals = mesh.face_normals(mesh.top)
    heading = normals.sum(0) / np.abs(normals[:, 1]).sum()  # downhill
    if isinstance(interest, Mechanism):
        velocity = interest.velocity[mesh.corner_nodes].mean(1)
        speed = np.linalg.norm(velocity, axis=1)
        movement = mesh.volumes @ velocity / max(mesh.volumes @ speed, 1e-300)
        heading = movement if np.abs(movement[::2]).max() > NOTABLE else heading
        interest = speed * interest.slide.elements
    sides = np.where(heading[::2] < -NOTABLE * max(np.abs(heading[::2]).max(), 1e-6), -1.0, 1.0)
    weights = np.zeros(len(mesh)) if interest is None else np.abs(np.nan_to_num(interest))
    return View(mesh, name, busiest_point(mesh, weights), sides, units, asked.at)
