"""Values by element on a solid: on a section, or in perspective with a corner cut away."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable

from rfemkit.core.arrays import Floats
from rfemkit.report.data.cuts import X, Z, cut_by
from rfemkit.report.data.section_view import SiteMarks
from rfemkit.report.data.surfaces import Simplices, face_triangles, joined
from rfemkit.report.plots import solid_marks
from rfemkit.report.plots.maps import Colours, draw_colour_bar, draw_elements
from rfemkit.report.plots.perspective import BORDER, CREASE, EDGE, Scene
from rfemkit.report.plots.views import View

TRUE_COLOURS = 0.84  # the brightness in the shade, at which a colour can still be read off its bar


def draw_values(axes: Axes, view: View, values: Floats, colours: Colours, marks: SiteMarks) -> None:
    if view.name == "perspective":
        _draw_cut_away(axes, view, values, colours, marks)
    else:
        cut = view.cut()
        draw_elements(axes, cut, values[cut.elements], colours.spanning(values))
        solid_marks.draw_loads(axes, view, marks.loads)
        if view.name == "plan":
            solid_marks.draw_soundings(axes, view.mesh, marks.measured)
            solid_marks.name_bends(axes, view)
        view.set_axes(axes)
    axes.set_title(view.title)


def _draw_cut_away(
    axes: Axes, view: View, values: Floats, colours: Colours, marks: SiteMarks
) -> None:
    """The corner between the focus and the viewer is left out."""
    mesh, scene = view.mesh, Scene(view, ambient=TRUE_COLOURS)
    (along, across), (x_side, z_side) = (view.plane(X), view.plane(Z)), view.sides

    def kept(pieces: Simplices) -> Simplices:
        nearer = pieces.where_less(*along, -x_side)
        return joined([pieces.where_less(*along, x_side), nearer.where_less(*across, z_side)])

    skin = kept(face_triangles(mesh, mesh.boundary))
    scene.add_values(skin.points, values[skin.elements])
    for lines, style in scene.mesh_lines(mesh.points):
        if style is not EDGE:
            scene.add_lines(kept(lines).points, **style)
    for plane, other, side in (along, across, z_side), (across, along, x_side):
        cut = cut_by(mesh, plane)
        fan = [(0, corner, corner + 1) for corner in range(1, cut.polygons.shape[1] - 1)]
        triangles = plane.in_space(cut.polygons[:, fan]).reshape(-1, 3, 3)
        face = Simplices(triangles, np.repeat(cut.elements, len(fan))).where_less(*other, -side)
        scene.add_values(face.points, values[face.elements])
        for segments, style in (cut.outline, CREASE), (cut.borders, BORDER):
            lines = Simplices(plane.in_space(segments), np.zeros(len(segments), int))
            scene.add_lines(lines.where_less(*other, -side).points, **style)
    scene.add_lines(
        face.where_equal(other.axis, other.position + 1e-6 * mesh.size * side).points, **CREASE
    )
    for load in (one for one in marks.loads if one.ends):
        solid_marks.add_rim(
            scene,
            solid_marks.rim_of(solid_marks.patch_of(mesh, load)),
            solid_marks.PLAIN_LOAD,
        )
    colours = colours.spanning(values)
    scene.draw(axes, scale := ScalarMappable(colours.norm, colours.shades))
    draw_colour_bar(axes, scale, colours.label, colours.ticks, colours.extend, height=0.7)
