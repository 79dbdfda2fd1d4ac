"""Where a section is held: as the user says, or by the default rule."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Literal

import numpy as np
from pydantic import PlainValidator

from rfemkit.experimental import held_directions, suggest
from rfemkit.fem import Mesh, Support
from rfemkit.plugin import Bools, Floats, InputError, Ints, Part, at
from rfemkit_plugins.arguments import Line
from rfemkit_plugins.geometries.file_groups import spot

Kind = Literal["fixed", "roller"]
NEARLY_VERTICAL = np.tan(np.radians(5))
NOT_HELD = "these leave the body free to slide or turn as a whole. Fix its base, or add a roller."


class Polyline(Part):
    """A support along the part of the boundary that these points trace."""

    kind: Kind
    points: Line


def _support(given: object) -> object:
    if isinstance(given, Mapping):
        return Polyline(**given)
    if isinstance(given, Polyline) or given in ("fixed", "roller"):
        return given
    raise InputError(f'got {given!r}; give "fixed", "roller", or a table with kind and points.')


GivenSupports = dict[str, Annotated[Kind | Polyline, PlainValidator(_support)]]


def with_supports(
    mesh: Mesh,
    given: GivenSupports | None,
    curves: Mapping[str, Ints],
    in_holes: Bools | None = None,
) -> Mesh:
    """The mesh with its supports and curves. Those given replace the default ones entirely.

    By default, the edges of the boundary that are `in_holes` are free.
    """
    with at("supports"):
        if given is None:
            outer = mesh.boundary if in_holes is None else mesh.boundary[~in_holes]
            supports = _by_default(mesh, outer)
        else:
            supports = [_as_given(mesh, name, entry, curves) for name, entry in given.items()]
    notes = list(mesh.notes)
    if unused := [name for name in curves if isinstance((given or {}).get(name), Polyline | None)]:
        notes.append(f"These physical curves are not used as supports: {', '.join(unused)}.")
    whole = {
        name: mesh.edges_through(nodes) for name, nodes in curves.items() if (nodes >= 0).all()
    }
    held = tuple(support for support in supports if len(support.edges))
    mesh = replace(mesh, supports=held, notes=tuple(notes), curves=whole)
    _check_held(mesh)
    return mesh


def _as_given(mesh: Mesh, name: str, entry: Kind | Polyline, curves: Mapping[str, Ints]) -> Support:
    if isinstance(entry, Polyline):
        with at(name, "points"):
            return Support(name, entry.kind, mesh.boundary[_along(mesh, np.array(entry.points))])
    if name not in curves:
        hint = suggest(name, curves) if curves else 'Give it as {kind = "fixed", points = [...]}.'
        message = f"the geometry has no physical curve of this name. {hint}"
        raise InputError(message, name, code="unknown_name")
    if not np.isin(curves[name], mesh.boundary[:, 2]).all():
        raise InputError(
            "part of this curve is not on the boundary, so it cannot be a support.", name
        )
    return Support(name, entry, mesh.boundary[np.isin(mesh.boundary[:, 2], curves[name])])


def _along(mesh: Mesh, polyline: Floats) -> Bools:
    chosen = np.zeros(len(mesh.boundary), bool)
    for start, end in pairwise(polyline):
        on = np.isin(mesh.boundary[:, 2], mesh.edges_along(start, end)[:, 2])
        covered, length = mesh.length_of(mesh.boundary[on]), np.hypot(*(end - start))
        if abs(covered - length) > 2e-5 * mesh.size:
            raise InputError(
                f"only {covered:.6g} of the {length:.6g} from {spot(start)} to {spot(end)} runs "
                "along the boundary from node to node. Follow the outline."
            )
        chosen |= on
    return chosen


def _by_default(mesh: Mesh, boundary: Ints) -> list[Support]:
    """The underside is fixed, steps included. Vertical edges at the extreme x are on rollers."""
    close = 1e-7 * mesh.size
    start, end, middle = mesh.points[boundary].swapaxes(0, 1)
    run, rise = (end - start).T
    left, right = mesh.points[:, 0].min(), mesh.points[:, 0].max()
    x = np.array([start[:, 0], end[:, 0]])
    extreme = np.minimum(x.min(0) - left, right - x.max(0)) <= close
    vertical, under = np.abs(run) <= close, run > close
    leaning = extreme & ~vertical & (np.abs(run) < NEARLY_VERTICAL * np.abs(rise))
    if leaning.any():
        raise _ambiguous(middle[leaning][0], "is nearly vertical, so it may be a side or a face")
    spans = np.flatnonzero(under)[np.argsort(start[under, 0])]
    for first, second in pairwise(spans):
        if start[second, 0] < end[first, 0] - close:
            higher = max(middle[first], middle[second], key=lambda point: point[1])
            raise _ambiguous(higher, "faces down above other soil, as at an overhang or a hole")
    while (steps := vertical & ~extreme & ~under & np.isin(boundary, boundary[under]).any(1)).any():
        under |= steps
    return [
        Support("base", "fixed", boundary[under]),
        Support("sides", "roller", boundary[vertical & extreme]),
    ]


def _ambiguous(where: Floats, fault: str) -> InputError:
    return InputError(
        f"the boundary at {spot(where)} {fault}. Mend the outline, or give the supports."
    )


def _check_held(mesh: Mesh) -> None:
    """No rigid motion may leave every held direction still."""
    x, y = ((mesh.points - mesh.points.mean(0)) / mesh.size).T
    zero, one = 0 * x, 0 * x + 1
    motions = np.stack([np.stack([one, zero, -y], 1), np.stack([zero, one, x], 1)], 1)
    stopped = motions[held_directions(mesh)]
    if len(stopped) < 3 or np.linalg.matrix_rank(stopped, 1e-6) < 3:
        raise InputError(NOT_HELD, "supports")
