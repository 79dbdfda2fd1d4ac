"""Refusing a section in which a random boundary would move something that must stay."""

import numpy as np

from rfemkit.fem import Mesh
from rfemkit.plugin import Floats, InputError, MeshRequest
from rfemkit_plugins.geometries.boundaries.tops import REACH
from rfemkit_plugins.geometries.boundaries.veneers import Veneers
from rfemkit_plugins.geometries.file_groups import spot


def check_faces(veneers: Veneers) -> None:
    """A top may slide on a vertical face. No veneer can carry it round the foot of one."""
    for foot, crest in veneers.frame.faces:
        toe, levels = veneers.frame.levels[0, foot], veneers.extremes[..., crest]
        if (passes := (levels.min(0) < toe) & (levels.max(0) > toe)).any():
            raise InputError(
                f"within {REACH:g} standard deviations, its top passes the foot of the vertical "
                f"face at x = {veneers.frame.x[foot]:.6g}, where no mesh can follow it. Give that "
                "face a batter, such as 1 in 10.",
                "layers",
                int(passes.argmax()),
                code="unsupported",
            )


def check_request(veneers: Veneers, request: MeshRequest) -> None:
    for name, line in request.lines.items():
        _check_still(veneers, np.array(line, float), f"the line {name!r}")
    x = np.clip(request.load_ends, *veneers.tops.span)
    _check_still(veneers, np.column_stack([x, veneers.frame.at(x)[0]]), "the end of a load")


def check_mesh(veneers: Veneers, mesh: Mesh) -> None:
    """A support or a named line may stretch along itself, but its ends must stay."""
    x, y = mesh.points[mesh.top[:, 2]].T
    ground = mesh.top[veneers.frame.at(x)[0] - y < 1e-4 * mesh.size, 2]
    lines = {**{one.name: one.edges for one in mesh.supports}, **mesh.curves, "": mesh.boundary}
    for name, edges in lines.items():
        is_upright = np.ptp(mesh.points[edges[:, :2], 0], axis=1) < 1e-7 * mesh.size
        corners = edges[~is_upright & ~np.isin(edges[:, 2], ground), :2]
        ends = np.flatnonzero(np.bincount(edges[:, :2].ravel()) == 1)
        what = f"the line {name!r}" if name else "a hole or a pit"
        _check_still(veneers, mesh.points[np.append(corners, ends)], what)


def _check_still(veneers: Veneers, points: Floats, what: str) -> None:
    frame, close = veneers.frame, 1e-4 * np.ptp(veneers.frame.levels)
    travel = np.abs([veneers.roomy.levels, *veneers.extremes] - veneers.tops.drawn(frame.x)).max(0)
    x, remedy = frame.x_of(points), 'Make its level a random parameter, as in top = "= level".'
    moves = (frame.shares(points) * frame.at(x, travel)).sum(0) > close
    if not moves.any():
        for own in veneers.outcrops:
            is_between = (x > own.ends.min() + close) & (x < own.ends.max() - close)
            moves |= is_between & (own.shares(frame, points) > 1e-4)
        remedy = "Give the ground a point at that x, which holds it in its place."
    if moves.any():
        message = f"a random boundary would move {what}, at {spot(points[moves.argmax()])}."
        raise InputError(f"{message} {remedy}", code="unsupported")
