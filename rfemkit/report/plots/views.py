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
ROOM = 0.2  # of a slide's extent and its depth, on each side of it
NOTABLE = 0.15  # of the slide's movement or the ground's area, for which the viewer changes sides


class _Asked(Part):
    view: str | None = None
    at: Number | None = None


@dataclass(frozen=True, eq=False)
class View:
    """One view of a solid. Sections and cut-aways pass through the `focus`.

    `sides` holds the signs of x and z towards the viewer. `at` is the position that was asked for.
    The `window` holds the least and the greatest coordinates of a slide, with some room round it.
    """

    mesh: Solid
    name: str
    focus: Floats
    sides: Floats
    units: UnitLabels
    at: float | None = None
    window: Floats | None = None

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
        return f"Section at {self.place(self.axis)}"

    @property
    def lettered_title(self) -> str:
        """For a section whose line is drawn on a plan."""
        if self.at is not None or self.name not in ("across", "along"):
            return self.title
        return f"Section {LETTERS[self.axis]}-{LETTERS[self.axis]}, at {self.place(self.axis)}"

    @property
    def limits(self) -> Floats:
        """The least and the greatest of a flat view's two coordinates, shaped (2, 2).

        It shows the whole body, unless the `window` is much narrower. A plan is cropped less often.
        """
        whole = np.array([self.mesh.points.min(0), self.mesh.points.max(0)])
        if self.window is not None and self.at is None:
            window = np.clip(self.window, *whole)
            share = np.ptp(window, axis=0) / np.ptp(whole, axis=0)
            is_cropped = (share < (0.4 if self.axis == Y else 0.75)) & [True, False, True]
            whole = np.where(is_cropped, window, whole)
        return whole[:, SHOWN[self.axis]]

    def set_axes(self, axes: Axes) -> None:
        """Seen from above, with x to the right, z runs down the page."""
        (low, high), (across, up) = self.limits, SHOWN[self.axis]
        axes.set(xlabel=self.units.axis("xyz"[across]), ylabel=self.units.axis("xyz"[up]))
        width, height = high - low
        axes.xaxis.set_major_locator(FewTicks(int(np.clip(3 * width / height, 2, 6))))
        axes.use_sticky_edges = False
        axes.margins(y=0.04)
        spare = 0.015 * max(width, height)
        axes.set_xlim(low[0] - spare, high[0] + spare)
        if self.axis == Y:  # with room for the names of crests and toes
            axes.set_ylim(high[1] + 3.5 * spare, low[1] - 3.5 * spare)
            axes.yaxis.set_major_locator(FewTicks(int(np.clip(6 * height / width, 2, 6))))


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
    window = None
    if isinstance(interest, Mechanism):
        corners = mesh.corners[interest.slide.elements].reshape(-1, 3)
        room = ROOM * np.ptp(corners, axis=0) + ROOM * interest.slide.depth
        window = np.array([corners.min(0) - room, corners.max(0) + room])
        velocity = interest.velocity[mesh.corner_nodes].mean(1)
        speed = np.linalg.norm(velocity, axis=1)
        movement = mesh.volumes @ velocity / max(mesh.volumes @ speed, 1e-300)
        heading = movement if np.abs(movement[::2]).max() > NOTABLE else heading
        interest = speed * interest.slide.elements
    sides = np.where(heading[::2] < -NOTABLE * max(np.abs(heading[::2]).max(), 1e-6), -1.0, 1.0)
    weights = np.zeros(len(mesh)) if interest is None else np.abs(np.nan_to_num(interest))
    return View(mesh, name, busiest_point(mesh, weights), sides, units, asked.at, window)
