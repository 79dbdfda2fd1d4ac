"""A solid in parallel perspective, with one scale along all three axes."""

from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import to_rgb, to_rgba_array

from rfemkit.core.arrays import Floats, Ints
from rfemkit.report.data.cuts import X, Y, Z
from rfemkit.report.data.surfaces import Simplices, material_numbers, surface_lines
from rfemkit.report.plots.maps import FewTicks, draw_lines, soil_style
from rfemkit.report.plots.raster import Raster, camera
from rfemkit.report.plots.views import View
from rfemkit.report.plots.water import WATER

PIXELS = 1100
AZIMUTH, ELEVATION = 42, 27
LIGHT = np.array([-0.35, 0.75, 0.56])  # from above, and from the side of the end that is seen
AMBIENT = 0.68  # the brightness of a face in the shade
TINT = 0.3  # of the colour of water, on what lies under it
MARGIN = 0.085  # of the picture's size, for the axes' numbers

EDGE = {"color": (0, 0, 0, 0.22), "linewidth": 0.3}
BORDER = {"color": "0.25", "linewidth": 0.6}
CREASE = {"color": "black", "linewidth": 0.8}


@dataclass(eq=False)
class Scene:
    """Surfaces and lines, which are gathered and drawn at once so that they hide each other."""

    view: View
    elevation: float = ELEVATION
    ambient: float = AMBIENT
    has_gaps: bool = False
    ponds: list[Floats] = field(default_factory=list)
    _surfaces: list[tuple[Floats, Floats, Floats]] = field(default_factory=list)
    _lines: list[tuple[Floats, dict[str, Any]]] = field(default_factory=list)
    _raster: Raster | None = None

    @property
    def camera(self) -> Floats:
        x, z = self.view.sides * [np.sin(np.radians(AZIMUTH)), np.cos(np.radians(AZIMUTH))]
        return camera(np.degrees(np.arctan2(x, z)), self.elevation)

    def add_coloured(self, triangles: Floats, colours: Any) -> None:
        """Triangles, (triangle, 3, 3), with one colour for all or one for each."""
        each = np.broadcast_to(to_rgba_array(colours)[:, :3], (len(triangles), 3))
        self._surfaces.append((triangles, each, np.full(triangles.shape[:2], np.nan)))

    def add_soil(self, pieces: Simplices, numbers: Ints | None = None) -> None:
        """Triangles in the colours of their materials, whose `numbers` are given by element."""
        numbers = material_numbers(self.view.mesh) if numbers is None else numbers
        colours = to_rgba_array([soil_style(index)[0] for index in range(numbers.max() + 1)])
        self.add_coloured(pieces.points, colours[numbers[pieces.elements]])

    def add_values(self, triangles: Floats, values: Floats) -> None:
        """Triangles with a value for each, or for each corner. Those without one are grey."""
        each = np.broadcast_to(values if values.ndim == 2 else values[:, None], triangles.shape[:2])
        self._surfaces.append((triangles, np.full((len(triangles), 3), 0.93), each))

    def add_lines(self, segments: Floats, **style: Any) -> None:
        self._lines.append((segments, style))

    def mesh_lines(self, table: Floats) -> list[tuple[Simplices, dict[str, Any]]]:
        """The lines of the body's boundary, with their styles. The `table` is by node."""
        lines = surface_lines(self.view.mesh, self.view.mesh.boundary)
        styled = (lines.edges, EDGE), (lines.borders, BORDER), (lines.creases, CREASE)
        return [(Simplices(table[own], np.zeros(len(own), int)), style) for own, style in styled]

    def on_page(self, points: Floats) -> Floats:
        return (points - self.view.focus) @ self.camera.T

    def shown(self, points: Floats) -> Floats:
        """Once it is drawn, the places on the page of those `points` that nothing hides."""
        assert self._raster is not None
        places = self.on_page(points)
        return places[self._raster.shows(places), :2]

    def draw(self, axes: Axes, scale: ScalarMappable | None = None) -> None:
        """The `scale` gives the colours of the values."""
        in_space, colours, values = map(np.concatenate, zip(*self._surfaces, strict=True))
        triangles, ponds = self.on_page(in_space), [self.on_page(one) for one in self.ponds]
        lines = [(self.on_page(segments), style) for segments, style in self._lines]
        frame = np.vstack(
            [one.reshape(-1, 3) for one in (triangles, *ponds, *(own for own, _ in lines))]
        )
        raster = Raster.of(triangles, values, frame, PIXELS)
        self._raster = raster = raster.mended() if self.has_gaps else raster
        is_body = raster.which >= 0
        which, found = raster.which[is_body], raster.values[is_body]
        own = colours[which]
        if scale is not None:
            own[np.isfinite(found)] = scale.to_rgba(found[np.isfinite(found)])[:, :3]
        light = LIGHT * [self.view.sides.prod(), 1, 1]
        picture = np.full((*is_body.shape, 3), 255, np.uint8)
        picture[is_body] = 255 * own * _brightness(triangles, light, self.ambient)[which, None]
        if ponds:
            water = np.concatenate(ponds)
            nearness = Raster.of(water, water[..., 0], frame, PIXELS).nearness
            is_wet = nearness > raster.nearness
            picture[is_wet] = (1 - TINT) * picture[is_wet] + 255 * TINT * np.array(to_rgb(WATER))
        axes.imshow(picture, origin="lower", extent=raster.extent)
        for segments, style in lines:
            draw_lines(axes, raster.shown_parts(segments), solid_capstyle="round", **style)
        self._draw_axes(axes, frame[:, :2])

    def _draw_axes(self, axes: Axes, frame: Floats) -> None:
        """x and z run along the near edges of the base, and y up the edge on the left."""
        view, points = self.view, self.view.mesh.points
        box = np.array([points.min(0), points.max(0)])
        near = np.where(np.insert(view.sides, 1, -1) > 0, box[1], box[0])
        feet = np.array(list(product(box[:, X], box[:1, Y], box[:, Z])))
        left, ends = feet[self.on_page(feet)[:, 0].argmin()], [frame]
        size = np.ptp(frame, axis=0).max()
        outward = self.camera[:2, ::2] * view.sides
        for axis, start, away in (
            (X, near, outward[:, 1]),
            (Z, near, outward[:, 0]),
            (Y, left, [-1, 0]),
        ):
            line = np.array([start, start])
            line[:, axis] = box[:, axis]
            ends.append(self.on_page(line)[:, :2])
            if axis == Y:  # it stands clear of anything that bulges
                ends[-1][:, 0] = min(ends[-1][0, 0], frame[:, 0].min())
            label = view.units.axis("xyz"[axis])
            _draw_axis(axes, ends[-1], box[:, axis], np.divide(away, np.hypot(*away)), size, label)
        low, high = np.vstack(ends).min(0), np.vstack(ends).max(0)
        low, high = (
            low - MARGIN * size * np.array([1.3, 0.5]),
            high + MARGIN * size * np.array([0.6, 0.15]),
        )
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xticks=[], yticks=[])
        axes.set_axis_off()


def _draw_axis(
    axes: Axes, ends: Floats, span: Floats, away: Floats, size: float, label: str
) -> None:
    """A line between two `ends` on the page, with its numbers on the side that is `away`."""
    run = ends[1] - ends[0]
    intervals = int(np.clip(11 * np.hypot(*run) / size, 3, 6))
    values = np.array(FewTicks(intervals).tick_values(*span))
    places = ends[0] + np.outer((values - span[0]) / np.ptp(span), run)
    marks = np.stack([places, places + 0.012 * size * away], 1)
    draw_lines(axes, np.concatenate([ends[None], marks]), color="0.2", linewidth=0.7)
    style: dict[str, Any] = {"textcoords": "offset points", "annotation_clip": False}
    style |= {"ha": "left" if away[0] > 0 else "right", "va": "top" if away[1] else "center"}
    numbers = [f"{value:.10g}" for value in values]
    for number, place in zip(numbers, marks[:, 1], strict=True):
        axes.annotate(number, place, tuple(2 * away), fontsize=8, **style)
    reach = 17 + 5 * max(map(len, numbers), default=0)
    turn = 0 if away[1] else 90
    axes.annotate(label, ends.mean(0), tuple(reach * away), fontsize=9, rotation=turn, **style)


def _brightness(triangles: Floats, light: Floats, ambient: float) -> Floats:
    """Lambert's law, for whichever side of each triangle faces the viewer."""
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    lit = np.sign(normals[:, 2]) * (normals @ light) / (np.linalg.norm(normals, axis=1) + 1e-300)
    return np.asarray(ambient + (1 - ambient) * np.clip(lit / 0.9, 0, 1))
