"""A solid as the model understood it, in perspective."""

from itertools import chain

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from rfemkit.core.arrays import Floats
from rfemkit.report.data.section_view import LoadView, SectionView
from rfemkit.report.data.surfaces import face_triangles, material_numbers
from rfemkit.report.plots import solid_marks
from rfemkit.report.plots.maps import support_style
from rfemkit.report.plots.members import STRUCTURES
from rfemkit.report.plots.perspective import Scene
from rfemkit.report.plots.views import View

MARKERS = 14  # of a support, along the body
ARROW = 0.06  # of the body's size


def draw_body(axes: Axes, view: View, section: SectionView) -> list[Artist]:
    """Its mesh, materials, supports, water, loads and soundings. Returns the loads' swatches."""
    mesh, scene = view.mesh, Scene(view)
    skin, loads = face_triangles(mesh, mesh.boundary), [one for one in section.loads if one.ends]
    scene.add_soil(skin, material_numbers(mesh, section.materials))
    for lines, style in scene.mesh_lines(mesh.points):
        scene.add_lines(lines.points, **style)
    solid_marks.add_water(scene, section.water, skin)
    solid_marks.add_members(scene, list(chain(*section.structures.values())), color=STRUCTURES[0])
    for load in loads:
        patch, colour = solid_marks.patch_of(mesh, load), solid_marks.load_colour(load)
        solid_marks.add_slab(scene, patch, colour)
        scene.add_lines(_arrows(scene, load, patch), color=colour, linewidth=1.1)
    rise = np.array([0, ARROW * mesh.size / 2, 0])
    tops = np.reshape(
        [top for _, top in solid_marks.sounding_tops(mesh, section.measured)], (-1, 3)
    )
    scene.add_lines(np.stack([tops, tops + rise], 1), color="black", linewidth=0.8)
    scene.draw(axes)
    if len(tops):
        axes.plot(*scene.shown(tops + rise).T, "kv", markeredgecolor="white", label="soundings")
    for support in mesh.supports:
        centres = mesh.points[mesh.face_corners[support.faces]].mean(1)
        faces_viewer = mesh.face_normals(support.faces) @ scene.camera[2] > 0
        places = scene.shown(_thinned(centres[faces_viewer], mesh.size / MARKERS))
        axes.plot(*places.T, **support_style(support.name, support.kind))
    return [
        Patch(
            facecolor=solid_marks.load_shade(colour),
            edgecolor=colour,
            label=solid_marks.load_label(load),
        )
        for load in loads
        for colour in [solid_marks.load_colour(load)]
    ]


def _thinned(points: Floats, spacing: float) -> Floats:
    """In each box of a grid, the point that is nearest to its centre."""
    boxes = np.floor(points / spacing)
    order = np.argsort(np.linalg.norm(points / spacing - boxes - 0.5, axis=1), kind="stable")
    return points[order[np.unique(boxes[order], axis=0, return_index=True)[1]]]


def _arrows(scene: Scene, load: LoadView, patch: Floats) -> Floats:
    """Their shafts and barbs, as segments. A load with one arrow in its section has one here."""
    size, (across, up) = scene.view.mesh.size, load.arrows[1] if load.arrows else (0.0, -1.0)
    middle = len(patch) // 2
    if load.arrows and len(load.arrows[0]) == 1:
        tips = np.array([[*load.arrows[0][0], patch[middle, middle, 2]]])
    else:
        tips = patch[1:-1, 1:-1].reshape(-1, 3)
        tips = _thinned(tips[np.isfinite(tips).all(1)], size / MARKERS)
    tips = tips + np.array([0, solid_marks.SLAB * size, 0])
    shaft = -ARROW * size * np.array([across, up, 0]) / (np.hypot(across, up) or 1)
    aside = 0.1 * np.cross(shaft, scene.camera[2])
    ends = shaft, 0.3 * shaft + aside, 0.3 * shaft - aside
    return np.concatenate([np.stack([tips, tips + end], 1) for end in ends])
