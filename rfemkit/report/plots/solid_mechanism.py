"""A solid's slide: displaced in perspective, lifted off its slip surface, and in plan."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.ticker import MaxNLocator

from rfemkit.core.arrays import Floats
from rfemkit.core.outcome import Outcome
from rfemkit.report.data.cuts import SHOWN, Y, ground_from_above
from rfemkit.report.data.section_view import SiteMarks
from rfemkit.report.data.slide_view import SPEED, VELOCITY, SlideView
from rfemkit.report.data.surfaces import Simplices, face_triangles, joined, polylines
from rfemkit.report.plots import solid_marks
from rfemkit.report.plots.maps import draw_colour_bar, draw_lines, draw_outline
from rfemkit.report.plots.members import STRUCTURES
from rfemkit.report.plots.perspective import Scene
from rfemkit.report.plots.raster import Raster
from rfemkit.report.plots.views import View

MOVED = 0.09  # of the slide's size: how far its fast parts are displaced
INTO_HOLLOW = 38  # degrees above the level, from which the slip surface is seen
PLAN_PIXELS, ARROWS = 420, 11  # across the slide
# They leave out blue, which is the water's, and dark shades, on which lines and arrows are lost.
DEPTHS = ListedColormap(colormaps["RdPu"](np.linspace(0.03, 0.68, 256)))
SPEEDS = ListedColormap(colormaps["YlOrRd"](np.linspace(0, 0.78, 256)))
FROM_BELOW = np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]])


def draw_movement(
    axes: Axes, view: View, slide: SlideView, outcome: Outcome, marks: SiteMarks
) -> None:
    """The body, displaced along its velocity. The slide is coloured by its speed."""
    size = np.ptp(view.mesh.corners[slide.mechanism.slide.elements], axis=(0, 1))
    reach = MOVED * np.cbrt(size.prod()) / slide.fast

    def moved(points: Floats, velocity: Floats) -> Floats:
        speed = np.linalg.norm(velocity, axis=-1, keepdims=True)
        return points + reach * velocity / np.maximum(speed / (1.3 * slide.fast), 1)

    def displaced(pieces: Simplices) -> Floats:
        return moved(pieces.points, pieces.corners[..., VELOCITY])

    scene, still = Scene(view), slide.skin.where_less(SPEED, slide.level)
    sliding = slide.skin.where_less(SPEED, slide.level, -1)
    scene.add_soil(Simplices(displaced(still), still.elements))
    scene.add_values(displaced(sliding), sliding.corners[..., SPEED] / slide.fast)
    for lines, style in scene.mesh_lines(slide.table):
        scene.add_lines(displaced(lines), **style)
    scene.add_lines(displaced(slide.rim), color="black", linewidth=1.2)
    for load in (one for one in marks.loads if one.ends):
        patch = solid_marks.patch_of(view.mesh, load)
        on_ground = np.isfinite(patch[..., Y])
        patch[on_ground] = moved(patch[on_ground], slide.velocity_at(patch[on_ground]))
        solid_marks.add_slab(scene, patch, solid_marks.PLAIN_LOAD)
    _add_water_and_members(scene, outcome, slide)
    scene.draw(axes, scale := ScalarMappable(Normalize(0, 1), SPEEDS))
    draw_colour_bar(axes, scale, "relative speed", extend="max", height=0.7)
    axes.set_title("The slide, displaced")


def draw_slip_surface(
    axes: Axes, view: View, slide: SlideView, outcome: Outcome, marks: SiteMarks
) -> None:
    """The body without the mass that slides. The hollow is coloured by its depth."""
    scene, slip = (
        Scene(view, INTO_HOLLOW, has_gaps=bool(view.mesh.refinement)),
        slide.slip_surface.points,
    )
    depths = _depths_of(view, slip)
    scene.add_soil(slide.skin.where_less(SPEED, slide.level))
    scene.add_values(slip, depths)
    for lines, style in scene.mesh_lines(slide.table):
        scene.add_lines(lines.where_less(SPEED, slide.level).points, **style)
    levels = _depth_levels(depths.max(initial=0), view)
    with_depths = Simplices(np.dstack([slip, depths]), slide.slip_surface.elements)
    contours = joined([with_depths.where_equal(3, level) for level in levels[1:]])
    scene.add_lines(contours.points, color=(0, 0, 0, 0.45), linewidth=0.4)
    scene.add_lines(slide.rim.points, color="black", linewidth=1.2)
    for load in (one for one in marks.loads if one.ends):
        solid_marks.add_rim(
            scene,
            solid_marks.rim_of(solid_marks.patch_of(view.mesh, load)),
            solid_marks.PLAIN_LOAD,
        )
    _add_water_and_members(scene, outcome, slide)
    scene.draw(axes, scale := ScalarMappable(Normalize(0, levels[-1]), DEPTHS))
    draw_colour_bar(axes, scale, view.units.axis("depth"), height=0.7)
    axes.set_title("The slip surface, with the slide removed")


def _depths_of(view: View, triangles: Floats) -> Floats:
    if not len(triangles):
        return np.zeros((0, 3))
    levels = view.mesh.ground_level(triangles.reshape(-1, 3)).reshape(-1, 3)
    return np.maximum(levels - triangles[..., Y], 0)


def _add_water_and_members(scene: Scene, outcome: Outcome, slide: SlideView) -> None:
    solid_marks.add_water(scene, outcome.water, slide.skin)
    solid_marks.add_members(scene, [one.line for one in outcome.members], color=STRUCTURES[0])


def _depth_levels(deepest: float, view: View) -> Floats:
    rounded = MaxNLocator(7, steps=[1, 2, 2.5, 5, 10])
    return np.asarray(rounded.tick_values(0, max(0.995 * deepest, 1e-6 * view.mesh.size)))


def depths_in_plan(slide: SlideView) -> tuple[Floats, Floats, Floats]:
    """A grid's x and z, and on it the depth of the slide's underside, or NaN beside the slide."""
    mass = joined([slide.slip_surface, slide.skin.where_less(SPEED, slide.level, -1)]).points
    seen = mass @ FROM_BELOW.T
    below = Raster.of(seen, mass[..., Y], seen.reshape(-1, 3), PLAN_PIXELS).mended()
    ground = face_triangles(slide.mesh, slide.mesh.top).points
    above = Raster.of(ground[..., [0, 2, 1]], ground[..., Y], seen.reshape(-1, 3), PLAN_PIXELS)
    depths = above.values - below.values
    x, z = (below.origin[i] + below.side * (0.5 + np.arange(depths.shape[1 - i])) for i in (0, 1))
    return x, z, np.maximum(depths, 0)


def draw_plan(axes: Axes, view: View, slide: SlideView, marks: SiteMarks) -> None:
    """The slide's outline and depth, and the way that the ground moves."""
    mesh, (x, z, depths) = view.mesh, depths_in_plan(slide)
    levels = _depth_levels(np.nan_to_num(depths).max(), view)
    bands = axes.contourf(x, z, np.minimum(depths, levels[-1]), levels, cmap=DEPTHS)
    draw_colour_bar(axes, bands, view.units.axis("depth"), ticks=levels)
    draw_outline(axes, ground_from_above(mesh))
    solid_marks.draw_relief(axes, mesh)
    rim = face_triangles(mesh, mesh.top, slide.table).where_equal(SPEED, slide.level)
    draw_lines(
        axes, polylines(rim.points[..., SHOWN[Y]]), color="black", linewidth=1.3, label="_rim"
    )
    spacing = max(max(np.ptp(x), np.ptp(z)) / ARROWS, mesh.size / 45)
    grid = (np.arange(own[0] + np.ptp(own) % spacing / 2, own[-1], spacing) for own in (x, z))
    points = np.stack(np.meshgrid(next(grid), [0], next(grid)), -1).reshape(-1, 3)
    points[:, Y] = mesh.ground_level(points)
    draw_arrows(axes, slide, points[np.isfinite(points[:, Y])], Y, spacing)
    solid_marks.draw_loads(axes, view, marks.loads)
    solid_marks.draw_soundings(axes, mesh, marks.measured)
    solid_marks.name_bends(axes, view)
    solid_marks.draw_section_lines(axes, view)
    view.set_axes(axes)
    axes.set_title("The slide in plan")


def draw_arrows(axes: Axes, slide: SlideView, points: Floats, axis: int, spacing: float) -> None:
    """The velocity at those `points` that slide, as it is seen along an `axis`."""
    velocity = slide.velocity_at(points)
    speed = np.linalg.norm(velocity, axis=1, keepdims=True)
    fast = np.clip(np.hypot(*velocity[:, SHOWN[axis]].T).max(initial=0), slide.fast / 3, slide.fast)
    arrows = velocity[:, SHOWN[axis]]
    arrows = arrows / np.maximum(np.hypot(*arrows.T), fast)[:, None]
    is_shown = (speed[:, 0] > slide.level) & (np.hypot(*arrows.T) > 0.2)
    if is_shown.any():
        shown = *points[is_shown][:, SHOWN[axis]].T, *arrows[is_shown].T
        sizes: dict[str, Any] = {
            "scale": 1.2 / spacing,
            "width": 0.011,
            "units": "inches",
            "scale_units": "xy",
        }
        axes.quiver(*shown, angles="xy", pivot="middle", color="0.15", **sizes)


def slip_lines_in(view: View, slide: SlideView) -> list[Floats]:
    """Where a section meets the slip surface."""
    return polylines(view.plane(view.axis).trace(slide.slip_surface))
