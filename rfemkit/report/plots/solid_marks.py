"""What stands on a solid or runs through it: its water, loads, members and soundings."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_hex, to_rgb

from rfemkit.core.arrays import Floats
from rfemkit.core.water_picture import WaterLine, WaterPicture
from rfemkit.mesh.solid import Solid
from rfemkit.report.data.cuts import SHOWN, Plane, X, Y, Z
from rfemkit.report.data.section_view import LoadView
from rfemkit.report.data.sounding_profiles import SoundingReadings
from rfemkit.report.data.surfaces import SHARP_TURN, Simplices
from rfemkit.report.plots.members import STRUCTURES
from rfemkit.report.plots.perspective import Scene
from rfemkit.report.plots.views import LETTERS, View
from rfemkit.report.plots.water import WATER

PATCH_POINTS = 17  # along each side of a load
SLAB = 0.012  # of the body's size: the thickness with which a load is drawn
MOST_NAMED = 15
PLAIN_LOAD = "#404040"  # beside colours that stand for values
BEHIND_TEXT = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5}


def _unowned(corners: Floats) -> Simplices:
    return Simplices(corners, np.zeros(len(corners), int))


def segments_of(line: Floats) -> Floats:
    return np.stack([line[:-1], line[1:]], 1)


def water_surface(water: WaterPicture) -> Floats:
    """The water's levels and any free surface, as segments in x and y."""
    found = [one.segments for one in water.lines if one.kind == "level"]
    if net := water.net:
        corners = np.column_stack([net.points, net.pressure_head])[net.triangles]
        found.append(
            _unowned(corners).where_equal(2, -1e-9 * float(np.ptp(net.points))).corners[..., :2]
        )
    return np.concatenate([np.zeros((0, 2, 2)), *found])


def levels_at(segments: Floats, x: float) -> Floats:
    """The y at which each of some segments in the section passes this x."""
    return _unowned(segments).where_equal(X, x).corners[:, 0, Y]


def water_in(view: View, water: WaterPicture) -> WaterPicture:
    """The section's water, as a section across the solid or along it shows it."""
    if view.axis == Z:
        return water
    x, (near, far) = view.plane(X).position, _ends(view.mesh)
    levels = [[[near, y], [far, y]] for y in levels_at(water_surface(water), x)]
    depths = (levels_at(segments_of(np.vstack([one, one[:1]])), x) for one in water.ponds)
    ponds = [
        np.array([[near, y.min()], [far, y.min()], [far, y.max()], [near, y.max()]])
        for y in depths
        if len(y)
    ]
    lines = [WaterLine("level", "water level", np.array(levels))] if levels else []
    return WaterPicture(lines, ponds)


def _ends(mesh: Solid) -> tuple[float, float]:
    return mesh.points[:, Z].min(), mesh.points[:, Z].max()


def _along_solid(mesh: Solid, segments: Floats) -> Floats:
    """The triangles that some segments of the section sweep out."""
    near, far = (Plane(Z, z).in_space(segments) for z in _ends(mesh))
    return np.concatenate(
        [np.concatenate([near, far[:, 1:]], 1), np.concatenate([far, near[:, :1]], 1)]
    )


def add_water(scene: Scene, water: WaterPicture | None, surface: Simplices) -> None:
    """Ponds tint what they cover. The water's level is a line wherever it meets the `surface`."""
    if water is None:
        return
    mesh = scene.view.mesh
    for corners in water.ponds:
        pond = shapely.make_valid(shapely.Polygon(corners)).buffer(-1e-4 * mesh.size, 1)
        for ring in shapely.get_rings(shapely.get_parts(pond.simplify(1e-5 * mesh.size))):
            scene.ponds.append(_along_solid(mesh, segments_of(shapely.get_coordinates(ring))))
    levels = water_surface(water)
    for z in _ends(mesh) if mesh.section else ():
        scene.add_lines(Plane(Z, z).in_space(levels), color=WATER, linewidth=1.3)
    if len(levels) and not mesh.section:  # a volume has one table, and its ends may be of any shape
        x, y = levels[np.argsort(levels[:, 0, X]), 0].T
        heights = surface.points[..., [Y]] - np.interp(surface.points[..., [X]], x, y)
        line = _unowned(np.concatenate([surface.points, heights], 2)).where_equal(3, 0)
        scene.add_lines(line.points, color=WATER, linewidth=1.3)


def add_members(scene: Scene, lines: Sequence[Floats], **style: Any) -> None:
    """A row of members runs all along the solid, and is drawn on its ends."""
    segments = np.concatenate([np.zeros((0, 2, 2)), *map(segments_of, lines)])
    for z in _ends(scene.view.mesh):
        scene.add_lines(Plane(Z, z).in_space(segments), linewidth=1.4, **style)


def draw_member_rows(axes: Axes, view: View, lines: Sequence[Floats]) -> None:
    """In a section along the solid, each row of members that crosses it is a row of dots."""
    for line in lines:
        for y in levels_at(segments_of(line), view.plane(X).position):
            axes.plot(_ends(view.mesh), [y, y], ":", color=STRUCTURES[0], linewidth=1.6)


def patch_of(mesh: Solid, load: LoadView) -> Floats:
    """A grid of points on the ground under a load, (x, z, 3). Beside the ground, y is NaN."""
    low, high = np.array([load.ends, load.plan[:2] if load.plan else _ends(mesh)]).T
    square = np.stack(np.meshgrid(*[np.linspace(-1, 1, PATCH_POINTS)] * 2, indexing="ij"), -1)
    if load.plan and load.plan.is_round:
        square = square * np.sqrt(1 - square[..., ::-1] ** 2 / 2)
    points = np.insert((low + high + square * (high - low)) / 2, Y, 0, axis=2)
    levels = mesh.ground_level(points.reshape(-1, 3)).reshape(points.shape[:2])
    points[..., Y] = np.where(np.isfinite(levels), levels, np.nan)
    return points


def rim_of(grid: Floats) -> Floats:
    """The points round a grid, back to the first."""
    return np.vstack([grid[0], grid[1:, -1], grid[-1, -2::-1], grid[-2::-1, 0]])


def add_slab(scene: Scene, patch: Floats, colour: str) -> None:
    """A load, as a thin slab on its `patch` of the ground."""
    top = patch + np.array([0, SLAB * scene.view.mesh.size, 0])
    for grid in top, np.stack([rim_of(patch), rim_of(top)]):
        a, b, c, d = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
        triangles = np.stack([a, b, c, a, c, d], 2).reshape(-1, 3, 3)
        scene.add_coloured(triangles[np.isfinite(triangles).all((1, 2))], load_shade(colour))
    for rim in rim_of(patch), rim_of(top):
        add_rim(scene, rim, colour)


def add_rim(scene: Scene, rim: Floats, colour: str) -> None:
    segments = segments_of(rim)
    scene.add_lines(segments[np.isfinite(segments).all((1, 2))], color=colour, linewidth=1.2)


def load_colour(load: LoadView) -> str:
    return f"C{(3 + load.index) % 10}"


def load_label(load: LoadView) -> str:
    return load.name + "".join(f", {name} {value:.4g}" for name, value in load.values.items())


def load_shade(colour: str) -> str:
    return to_hex(tuple(0.55 + 0.45 * np.array(to_rgb(colour))))


def draw_loads(axes: Axes, view: View, loads: Sequence[LoadView], is_filled: bool = False) -> None:
    """In plan, their outlines; and in a section, a thick line where it passes under one."""
    for load in (one for one in loads if one.ends):
        patch = patch_of(view.mesh, load)
        colour = load_colour(load) if is_filled else PLAIN_LOAD
        if view.name == "plan":
            face = load_shade(colour) if is_filled else "none"
            style: dict[str, Any] = {
                "facecolor": face,
                "edgecolor": colour,
                "zorder": 2.5,
            }
            axes.fill(*rim_of(patch)[:, SHOWN[Y]].T, linewidth=1.5, label=load_label(load), **style)
            continue
        plane = view.plane(view.axis)
        if len(ends := plane.trace(_unowned(segments_of(rim_of(patch))))[:, 0, 0]):
            points = plane.in_space(np.linspace([ends.min(), 0], [ends.max(), 0], 40))
            line = points[:, SHOWN[plane.axis][0]], view.mesh.ground_level(points)
            axes.plot(
                *line,
                color=colour,
                linewidth=3.5,
                solid_capstyle="butt",
                label=load_label(load),
            )


def draw_relief(axes: Axes, mesh: Solid) -> None:
    """In plan, sloping ground is shaded."""
    normals, corners = mesh.face_normals(mesh.top), mesh.points[mesh.face_corners[mesh.top]]
    steepness = np.hypot(normals[:, X], normals[:, Z]) / np.linalg.norm(normals, axis=1)
    shades = np.repeat(1 - 0.16 * np.sqrt(steepness)[:, None], 3, 1)
    faces: Any = corners[..., SHOWN[Y]]
    axes.add_collection(PolyCollection(faces, color=shades, linewidths=0.3, zorder=0))


def name_bends(axes: Axes, view: View) -> None:
    """In plan, a section's crests are named over the page's top edge, and its toes under it."""
    if (section := view.mesh.section) is None:
        return
    ends = section.points[section.top[:, 1::-1]]
    ends = ends[np.argsort(ends[:, 0, X])]
    run, rise = (ends[:, 1] - ends[:, 0]).T
    turns = np.diff(np.degrees(np.arctan2(rise, run))) * (ends[1:, 0] == ends[:-1, 1]).all(1)
    (left, top), (right, bottom) = view.limits
    for name, sign, z, side in ("crest", -1, top, "bottom"), ("toe", 1, bottom, "top"):
        x = ends[1:, 0, X][sign * turns > SHARP_TURN]
        for group in np.split(x, 1 + np.flatnonzero(np.diff(x) > 0.1 * (right - left))):
            if 0 < len(group) <= 2:
                style: dict[str, Any] = {"ha": "center", "va": side, "fontsize": 8}
                axes.annotate(
                    name, (group.mean(), z), (0, -2 * sign), textcoords="offset points", **style
                )


def sounding_tops(mesh: Solid, measured: Sequence[SoundingReadings]) -> list[tuple[str, Floats]]:
    """Each sounding once, with its point on the ground."""
    places = {(one.name, *one.points[0, ::2]): one.points[0] for one in measured}
    tops = np.reshape(list(places.values()), (-1, 3)).copy()
    tops[:, Y] = mesh.ground_level(tops)
    return [(key[0], top) for key, top in zip(places, tops, strict=True)]


def draw_soundings(axes: Axes, mesh: Solid, measured: Sequence[SoundingReadings]) -> None:
    """In plan, with their names if they are few."""
    if not measured:
        return
    names, tops = zip(*sounding_tops(mesh, measured), strict=True)
    places = np.array(tops)[:, SHOWN[Y]]
    axes.plot(*places.T, "v", color="black", markeredgecolor="white", label="soundings", zorder=4)
    style: dict[str, Any] = {"textcoords": "offset points", "fontsize": 8, "bbox": BEHIND_TEXT}
    for name, place in zip(names, places, strict=True) if len(names) <= MOST_NAMED else ():
        axes.annotate(name[:20], place, (0, 6), ha="center", parse_math=False, **style)


def draw_section_lines(axes: Axes, view: View, which: Sequence[int] = (Z, X)) -> None:
    """In plan, where the sections lie, with a letter at each end."""
    for axis in which:
        ends = view.limits
        ends[:, SHOWN[Y].index(axis)] = view.focus[axis]
        axes.plot(*ends.T, color="0.15", linewidth=0.7, linestyle=(0, (9, 2, 1, 2)), zorder=2.6)
        for end, other in pairwise([*ends, ends[0]]):
            inward = 8 * np.sign(other - end) * [1, -1]
            style: dict[str, Any] = {"ha": "center", "va": "center", "bbox": BEHIND_TEXT}
            axes.annotate(LETTERS[axis], end, inward, textcoords="offset points", **style)
