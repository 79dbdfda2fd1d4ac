"""A geometry whose numbers follow random parameters, such as a height, as one mesh that stretches.

That serves if the section keeps its form out to rare values, and if nothing else needs the nodes to
stay where they are. Otherwise each draw is meshed anew.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from rfemkit.contracts.building import build
from rfemkit.contracts.geometry import Geometry
from rfemkit.contracts.motion import Motion
from rfemkit.contracts.site import Load
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError, UnresolvedError, at
from rfemkit.core.notices import Notice
from rfemkit.core.parts import building_at_once
from rfemkit.core.roles import with_defaults
from rfemkit.fem.ground import Values
from rfemkit.mesh.frame import Frame
from rfemkit.mesh.plane import Mesh
from rfemkit.study.drawn_parameters import as_properties, drawing, drawn_in
from rfemkit.study.inputs import StudyInputs, parts_to_mesh, thetas_of, written_tables
from rfemkit.study.parameters import Parameters
from rfemkit.study.property import Property
from rfemkit.study.settings import substituted
from rfemkit.study.uncertain_part import correlation_matrix

RARE = 4.5  # standard deviations, out to which the mesh must follow
MOST_SHRINKING, MOST_GROWTH = 0.9, 3.0  # of any width or thickness, that far out
FIELD_STRETCH = 0.101  # the greatest cov of the section's proportions, if fields stretch with it
FIELD_STEEPENING = 0.02  # and that of the gradient of a face
DRAWS, BAND_STATIONS = 200, 241


@dataclass(frozen=True, eq=False)
class Stretching(Motion):
    """`table` is the geometry's, with its formulas. The loads end at the x that stay `still`."""

    at_mean: Geometry
    table: Any
    parameters: Parameters
    still: Sequence[float]

    @cached_property
    def names(self) -> list[str]:
        return self.parameters.random_behind(self.table)

    def properties(self) -> Mapping[str, Property]:
        return as_properties(self.names, self.parameters)

    def assumptions(self) -> list[Notice]:
        text = f"One mesh stretches with {', '.join(self.names)}, and any field stretches with it."
        remedy = "With geometry.remesh = true, each draw is meshed anew."
        return [Notice("stretching_mesh", text, remedy)]

    def moves(self, mesh: Mesh, values: Values) -> Floats:
        with drawing(drawn := drawn_in(values)):
            frame = self._frame_with(drawn)
        stretches = self._stretches_to(frame)
        if frame is None or stretches is None or stretches.min() <= 0:
            raise UnresolvedError(
                "its section has another form than at the mean, so the mesh cannot follow it. Give "
                "geometry.remesh = true"
            )
        return self._frame.moves_to(frame, self.still, mesh.points)

    def bands(self) -> dict[str, Floats]:
        """Those of the ground, and of any tops of layers."""
        x = np.linspace(self._frame.x[0], self._frame.x[-1], BAND_STATIONS)
        rho = correlation_matrix(self.parameters.as_part(self.names))
        gaussians = np.random.default_rng(0).multivariate_normal(0 * rho[0], rho, DRAWS)
        frames = (self._frame_at(dict(zip(self.names, row, strict=True))) for row in gaussians)
        found = np.quantile([one.at(x) for one in frames if one], [0.05, 0.5, 0.95], axis=0)
        drawn = range(len(self._frame.corners) or 1)
        return {
            f"line {k}": np.vstack([x, found[:, k]])
            for k in drawn
            if np.ptp(found[:, k], axis=0).any()
        }

    def keeps_its_form(self) -> bool:
        """Whether it does so at rare values. The effects of several add as independent ones do."""
        changes = []
        for name in self.names:
            each = [self._stretches_to(self._frame_at({name: far})) for far in (-RARE, RARE)]
            if any(one is None for one in each):
                return False
            changes.append(np.array([*each, np.ones_like(each[0])]) - 1)
        shrinking, growth = (np.linalg.norm(end(changes, 1), axis=0) for end in (np.min, np.max))
        return bool(shrinking.max() < MOST_SHRINKING and growth.max() < MOST_GROWTH)

    def distorts_fields(self) -> bool:
        """Its limit on a gradient is tight, as a steeper face shortens theta, which is unsafe."""
        own = self._frame
        frames = (self._frame_at({name: 1.0}) or own for name in self.names)
        before, *after = (np.diff(one.levels[0]) / np.diff(one.x) for one in (own, *frames))
        is_face = (np.abs(before) > 1e-6) & (np.abs(before) < 1e5)
        steepening = np.linalg.norm(np.array(after)[:, is_face] / before[is_face] - 1, axis=0)
        return bool(steepening.max(initial=0) > FIELD_STEEPENING or self._spread() > FIELD_STRETCH)

    def _spread(self) -> float:
        """The greatest cov of the section's depth anywhere, or of the width of a slope."""
        own, changes = self._frame, []
        is_slope = np.abs(np.diff(own.levels[0])) > 0
        for name in self.names:
            frames = own, self._frame_at({name: 1.0}) or own
            before, after = (
                np.append(np.diff(one.x)[is_slope], np.ptp(one.levels, axis=0)) for one in frames
            )
            changes.append(np.divide(after - before, before, out=0 * before, where=before > 0))
        return float(np.linalg.norm(changes, axis=0).max())

    @cached_property
    def _frame(self) -> Frame:
        found = self.at_mean.frame()
        assert found is not None
        return found

    def _stretches_to(self, frame: Frame | None) -> Floats | None:
        return self._frame.stretches_to(frame, self.still) if frame else None

    def _frame_at(self, gaussians: Mapping[str, float]) -> Frame | None:
        """With some parameters at these quantiles, and the others at their means."""
        try:
            return self._frame_with(
                {k: self.parameters.quantile(k, g) for k, g in gaussians.items()}
            )
        except InputError:
            return None

    def _frame_with(self, drawn: Mapping[str, float]) -> Frame | None:
        with at("geometry"), building_at_once():
            other = build("geometry", substituted(self.table, self.parameters.values(drawn)))
        lengths = (one and one.length for one in (other.extrusion(), self.at_mean.extrusion()))
        return other.frame() if len(set(lengths)) == 1 else None


def stretching_of(study: StudyInputs, parameters: Parameters) -> Stretching | None:
    """For a study whose geometry has random parameters; or None if each draw needs its own mesh."""
    geometry, parts = with_defaults(study.geometry, Geometry), parts_to_mesh(study).values()
    loads = [with_defaults(one, Load) for one in study.loads]
    requests = [with_defaults(one, Load).mesh_request() for one in parts if one]
    given = [one for part in study.materials.values() for one in part.properties().values()]
    if (
        geometry.frame() is None
        or study.verification
        or any(one.lines or one.points for one in requests)
        or any(one.pit() or one.plan() for one in loads)
        or any(isinstance(one, np.ndarray) or getattr(one, "measurements", None) for one in given)
    ):
        return None
    ends = [*(one.ends() for one in loads), *(one.load_ends for one in requests)]
    found = Stretching(geometry, written_tables(study)["geometry"], parameters, [*chain(*ends)])
    if not found.keeps_its_form() or (thetas_of(study, np.inf) and found.distorts_fields()):
        return None
    return found
