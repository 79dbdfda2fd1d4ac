"""A drawing is read as CAD shows it."""

import tomllib

import ezdxf
import numpy as np
import pytest
import shapely
from ezdxf.math import Matrix44, bulge_to_arc
from ezdxf.xclip import XClip
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import affinity

import rfemkit as rf
from rfemkit_plugins import Section
from rfemkit_plugins.geometries.polygons.drawn_shapes import DrawnShapes
from rfemkit_plugins.geometries.polygons.tiling import tiles

BOX = [(0, 0), (20, 0), (20, 8), (0, 8)]
BERM = [(0, 8), (5, 8), (5, 10), (0, 10)]


class Sketch:
    def __init__(self, folder, version="R2010"):
        self.path, self.document = folder / "a.dxf", ezdxf.new(version)
        self.space = self.document.modelspace()

    def layer(self, name, state):
        layers = self.document.layers
        getattr(layers.get(name) if name in layers else layers.add(name), state)()

    def line(self, layer, points, close=True, space=None):
        space = self.space if space is None else space
        return space.add_lwpolyline(points, "xyb", close=close, dxfattribs={"layer": layer})

    def block(self, name, space=None, at=(0, 0), clip=None, **attributes):
        insert = (self.space if space is None else space).add_blockref(name, at, attributes)
        if clip:
            XClip(insert).set_block_clipping_path(clip)
        return self.document.blocks.new(name), insert

    def read(self):
        self.document.saveas(self.path)
        return Section(file=self.path).drawing()

    def soils(self, *materials, layers=None, snap=0.0):
        """Each material's ground. With no snapping, any gap or overlap is refused."""
        shapes = DrawnShapes(self.read(), layers, [], materials, None, snap or None).shapes
        pieces = tiles(shapes, snap, straighten=False)[0]
        return {
            m: shapely.union_all([p.polygon for p in pieces if p.material == m]) for m in materials
        }

    def study(self, materials=("clay",), geometry=(), **more):
        self.document.saveas(self.path)
        return rf.Study(
            geometry={"type": "section", "file": self.path, **dict(geometry)},
            materials={name: {"unit_weight": 20, "cohesion": 50} for name in materials},
            analysis="strength_reduction",
            **more,
        )


@pytest.fixture
def sketch(tmp_path):
    return Sketch(tmp_path)


@pytest.mark.parametrize(
    "outer, inner, own, state, is_shown",
    [
        ("X", "A", "CLAY", "freeze", False),
        ("A", "X", "CLAY", "freeze", False),
        ("X", "0", "CLAY", "freeze", False),
        ("A", "A", "X", "freeze", False),
        ("A", "A", "X", "off", False),
        ("X", "0", "0", "off", False),
        ("A", "X", "0", "off", False),
        ("X", "X", "CLAY", "off", True),
        ("X", "CLAY", "0", "off", True),
        ("X", "X", "CLAY", "lock", True),
    ],
)
def test_layers_hide_what_is_in_nested_blocks(sketch, outer, inner, own, state, is_shown):
    """The blocks are scaled and turned so that the inner one is sheared."""
    sketch.layer("x", state)
    first, _ = sketch.block("OUTER", layer=outer, xscale=2)
    second, _ = sketch.block("INNER", first, layer=inner, rotation=30)
    sketch.line(own, BERM, space=second)
    layers, notes = sketch.read()
    shown = [shapely.Polygon(line).area for lines in layers.values() for line in lines]
    assert shown == pytest.approx([20] if is_shown else [])
    assert any("hidden in CAD" in note for note in notes) != is_shown


def test_a_frozen_berm_is_no_soil_and_a_frozen_layer_0_hides_no_block(sketch):
    sketch.layer("OLD", "freeze")
    sketch.layer("0", "freeze")
    sketch.line("0", BOX, space=sketch.block("GROUND", layer="CLAY")[0])
    sketch.line("CLAY", BERM, space=sketch.block("BERM", layer="OLD")[0])
    assert sketch.soils("clay")["clay"].area == pytest.approx(160)
    assert "1 on CLAY (in a block on the frozen layer OLD)" in sketch.read().notes[0]


NAILS = {"type": "reinforcement", "points": {"drawn": "peat", "start": "left"}, "strength": 1}


@pytest.mark.parametrize("how", ["freeze", "off", "invisible", "frozen block", "clip"])
@pytest.mark.parametrize(
    "naming",
    [
        {"materials": ["clay", "peat"]},
        {"materials": ["peat"]},
        {"geometry": {"layers": {"CLAY": "clay", "PEAT": "clay"}}},
        {"geometry": {"holes": ["peat"]}},
        {"water": {"table": {"drawn": "PEAT"}, "unit_weight": 10}},
        {"structures": [NAILS]},
    ],
)
def test_a_study_that_names_a_hidden_layer_is_refused(sketch, how, naming):
    sketch.line("CLAY", BOX)
    block, _ = sketch.block("B", layer="OLD", clip=[(30, 0), (40, 9)] if how == "clip" else None)
    sketch.line("PEAT", [(5, 2), (9, 2), (9, 4)], space=block).dxf.invisible = how == "invisible"
    if how == "frozen block":
        sketch.layer("OLD", "freeze")
    elif how in ("freeze", "off"):
        sketch.layer("PEAT", how)
    with pytest.raises(rf.InputError, match=r"layer 'PEAT' is hidden in CAD.*thaw it"):
        sketch.study(**naming).mesh()


@settings(max_examples=15)
@given(
    turns=st.tuples(*[st.integers(0, 359)] * 2),
    scales=st.tuples(*[st.sampled_from([-2, 0.5, 1, 3])] * 2),
    is_loose=st.booleans(),
)
def test_nested_clips_turn_and_scale_with_their_blocks(tmp_path_factory, turns, scales, is_loose):
    sketch = Sketch(tmp_path_factory.mktemp("clip"))
    wide, narrow = [(-6, -6), (7, -5), (0, 9)], [(4, -1), (17, 6)]
    outer, _ = sketch.block("OUTER", at=(100, 7), clip=wide, rotation=turns[0], xscale=scales[0])
    inner, _ = sketch.block("INNER", outer, clip=narrow, rotation=turns[1], yscale=scales[1])
    inner.block.dxf.base_point = (10, 4)
    if is_loose:
        for ends in zip(BOX, np.roll(BOX, -1, 0), strict=True):
            inner.add_line(*ends, {"layer": "CLAY"})
    else:
        sketch.line("CLAY", BOX, space=inner)

    def placed(shape, x, y, turn):
        return affinity.rotate(affinity.scale(shape, x, y, origin=(0, 0)), turn, (0, 0))

    within = placed(shapely.box(-6, -4, 7, 2), 1, scales[1], turns[1]) & shapely.Polygon(wide)
    expected = affinity.translate(placed(within, scales[0], 1, turns[0]), 100, 7)
    assert (sketch.soils("clay")["clay"] ^ expected).area < 1e-9


def test_a_clip_keeps_islands_empty_and_open_lines_open(sketch):
    block, insert = sketch.block("B", clip=[(5, -1), (15, 20)])
    sketch.line("CLAY", BOX, space=block)
    sketch.line("CLAY", [(13, 2), (17, 2), (17, 4), (13, 4)], space=block)
    sketch.line("WATER", [(0, 7), (10, 6), (20, 3)], False, block)
    for ends in [(10, 0), (19, 4)], [(10, 4), (19, 0)], [(18, -1), (18, 5)]:
        block.add_line(*ends, {"layer": "NAILS"})
    assert sketch.soils("clay", layers={"CLAY": "clay"})["clay"].area == pytest.approx(76)
    water = sketch.study(water={"table": {"drawn": "WATER"}, "unit_weight": 10}).water
    assert water.table == ((5, 6.5), (10, 6), (15, 4.5))
    layers, notes = sketch.read()
    assert [len(line) for line in layers["NAILS"]] == [2, 2] and "cut to the clip" in notes[0]
    XClip(insert).disable_clipping()
    assert np.ptp(sketch.read().layers["CLAY"][0][:, 0]) == 20


def test_a_rectangular_clip_of_a_turned_block_is_square_to_the_drawing(sketch):
    """CAD keeps the corners as they were picked, with the inverse of the block's placing."""
    block, insert = sketch.block("B", at=(3, 1), clip=[(4, 4), (7, 6)], rotation=20)
    sketch.line("CLAY", BOX, space=block)
    inverse = insert.matrix44()
    inverse.inverse()
    XClip(insert).get_spatial_filter().set_inverse_insert_matrix(inverse)
    assert (sketch.soils("clay")["clay"] ^ shapely.box(4, 4, 7, 6)).area < 1e-9


@pytest.mark.parametrize(
    "change, said",
    [
        (lambda x: x.invert_clipping_path(ignore_acad_compatibility=True), "is inverted"),
        (lambda x: x.get_spatial_filter().set_transform_matrix(Matrix44.z_rotate(1)), "user coord"),
        (lambda x: x.get_spatial_filter().dxf.set("has_back_clipping_plane", 1), "back plane"),
        (lambda x: x.set_block_clipping_path([(0, 0), (5, 5), (5, 0), (0, 4)]), "crosses itself"),
    ],
)
def test_a_clip_that_is_not_read_is_refused_by_name(sketch, change, said):
    block, insert = sketch.block("B", clip=[(1, 1), (5, 1), (5, 5)])
    sketch.line("CLAY", BOX, space=block)
    change(XClip(insert))
    with pytest.raises(rf.InputError, match=f"block 'B' has a clip .*{said}"):
        sketch.read()


def test_an_array_of_blocks_within_a_scaled_block(sketch):
    outer, _ = sketch.block("OUTER", xscale=2)
    inner, insert = sketch.block("INNER", outer, layer="CLAY")
    insert.grid((1, 3), (1, 5))
    sketch.line("0", BERM, space=inner)
    assert sketch.soils("clay")["clay"].equals(shapely.box(0, 8, 30, 10))


@pytest.mark.parametrize("place", [0, 2, 4])
@pytest.mark.parametrize("kind", ["add_polyline2d", "add_polyline3d"])
def test_a_spline_fit_polyline_follows_its_curve_and_not_its_frame(sketch, place, kind):
    points = [*BOX[:place], (30, -9), (30, 30), *BOX[place:]]
    line = getattr(sketch.space, kind)(points, close=True, dxfattribs={"layer": "CLAY"})
    line.dxf.flags |= 4
    for vertex, point in zip(line.vertices, points, strict=True):
        vertex.dxf.flags |= 8 if point in BOX else 16
    assert sketch.soils("clay")["clay"].equals(shapely.Polygon(BOX))


def test_a_curve_fit_polyline_follows_its_arcs(sketch):
    quarter = np.tan(np.pi / 8)
    points = [(5, 0, quarter), (0, 5, quarter), (-5, 0, 0)]
    line = sketch.space.add_polyline2d(points, "xyb", close=True, dxfattribs={"layer": "CLAY"})
    line.dxf.flags |= 2
    line.vertices[1].dxf.flags = 1
    assert sketch.soils("clay")["clay"].area == pytest.approx(12.5 * np.pi, 0.003)


@settings(max_examples=25)
@given(
    bulge=st.floats(0.1, 1),
    cut=st.floats(0.1, 0.9),
    form=st.sampled_from(["bulge", "reversed", "arc", "hatch", "mirrored"]),
    origin=st.sampled_from([0, 455_000]),
)
def test_soils_that_share_parts_of_an_arc_tile_exactly(tmp_path_factory, bulge, cut, form, origin):
    """A channel in wide clay is filled with peat on the left and silt on the right."""
    sketch = Sketch(tmp_path_factory.mktemp("arc"))
    space, _ = sketch.block("ALL", at=(origin, origin))
    clay = [(-50, -20), (50, -20), (50, 0), (6, 0, -bulge), (-6, 0), (-50, 0)]
    sketch.line("CLAY", clay, space=space)
    centre, start, _, radius = bulge_to_arc((-6, 0), (6, 0), bulge)
    angle = 4 * np.arctan(bulge)
    x, y = centre + radius * ezdxf.math.Vec2.from_angle(start + cut * angle)
    left, right = np.tan(np.array([cut, 1 - cut]) * angle / 4)
    degrees = np.degrees([start, start + cut * angle]).tolist()
    sketch.line("SILT", [(x, y, right), (6, 0), (0, 0)], space=space)
    if form == "bulge":
        sketch.line("PEAT", [(-6, 0, left), (x, y), (0, 0)], space=space)
    elif form == "reversed":
        sketch.line("PEAT", [(x, y, -left), (-6, 0), (0, 0)], space=space)
    elif form == "mirrored":
        block, _ = sketch.block("MIRRORED", space, xscale=-1)
        sketch.line("PEAT", [(6, 0, -left), (-x, y), (0, 0)], space=block)
    elif form == "arc":
        space.add_arc(centre, radius, *degrees, dxfattribs={"layer": "PEAT"})
        sketch.line("PEAT", [(x, y), (0, 0), (-6, 0)], False, space)
    else:
        edges = space.add_hatch(dxfattribs={"layer": "PEAT"}).paths.add_edge_path()
        edges.add_arc(centre, radius, *degrees)
        edges.add_line((x, y), (0, 0))
        edges.add_line((0, 0), (-6, 0))
    areas = {name: one.area for name, one in sketch.soils("clay", "peat", "silt").items()}
    assert sum(areas.values()) == pytest.approx(2000, 1e-9)
    segment = radius**2 * (angle - np.sin(angle)) / 2
    assert areas["peat"] + areas["silt"] == pytest.approx(segment, 0.02)


def test_soils_that_share_a_spline_tile_exactly(sketch):
    controls = [(4, 8), (6, 1), (9, 7), (12, 2), (14, 8)]
    sketch.space.add_open_spline(controls, dxfattribs={"layer": "CLAY"})
    sketch.line("CLAY", [(4, 8), (0, 8), (0, 0), (20, 0), (20, 8), (14, 8)], False)
    edges = sketch.space.add_hatch(dxfattribs={"layer": "PEAT"}).paths.add_edge_path()
    edges.add_spline(control_points=controls[::-1], knot_values=[0, 0, 0, 0, 0.5, 1, 1, 1, 1])
    edges.add_line((4, 8), (4, 40))
    edges.add_line((4, 40), (14, 8))
    assert sum(one.area for one in sketch.soils("clay", "peat").values()) == pytest.approx(320)


def test_a_label_in_a_hatch_leaves_no_hole_but_an_island_does(sketch):
    paths = sketch.space.add_hatch(dxfattribs={"layer": "CLAY"}).paths
    paths.add_polyline_path(BOX)
    paths.add_polyline_path([(2, 2), (5, 2), (5, 3), (2, 3)], flags=8 | 16)
    paths.add_polyline_path([(9, 2), (11, 2), (11, 4), (9, 4)], flags=16)
    assert [shapely.Polygon(line).area for line in sketch.read().layers["CLAY"]] == [160, 4]


@pytest.mark.parametrize("version", ["R2000", "R2018"])
def test_escaped_names_match_their_materials_and_their_layers_state(tmp_path, version):
    sketch = Sketch(tmp_path, version)
    sketch.line("JÍL_Ř", BOX)
    sketch.line("ГЛИНА", BERM)
    assert sketch.soils("jíl_ř", "глина")["глина"].area == 10
    sketch.layer("ГЛИНА", "off")
    assert sketch.read().layers["ГЛИНА"] == []


@pytest.mark.parametrize("material", ["clay", 'soft "clay" \\ 1'])
def test_the_layers_that_a_refusal_suggests_are_toml(sketch, material):
    sketch.line("PLACEHOLDER", BOX)
    sketch.line("LENS", [(5, 2), (9, 2), (9, 4)])
    sketch.read()
    sketch.path.write_text(sketch.path.read_text().replace("PLACEHOLDER", 'C"LAY\\x'))
    with pytest.raises(rf.InputError) as caught:
        DrawnShapes(Section(file=sketch.path).drawing(), None, [], [material], None, None)
    suggested = str(caught.value)[str(caught.value).index("layers = ") : -1]
    assert tomllib.loads(suggested) == {"layers": {'C"LAY\\x': material}}


@pytest.mark.parametrize("code, said", [(0, ""), (6, ""), (21, "US survey feet"), (13, "UNITS 13")])
def test_every_unit_but_metres_is_noted(sketch, code, said):
    sketch.line("CLAY", BOX)
    sketch.document.units = code
    notes = " ".join(sketch.read().notes)
    assert said in notes and bool(notes) == bool(said)


def test_countless_arcs_along_one_circle_are_refused(sketch, monkeypatch):
    monkeypatch.setattr("rfemkit_plugins.readers.dxf.curves.MAX_SPLITS", 100)
    for start in range(30):
        sketch.space.add_arc((0, 0), 10, start, start + 60)
    with pytest.raises(rf.InputError, match="over 100 curves that end on each other"):
        sketch.read()


@pytest.mark.parametrize("form", ["asc", "bin"])
def test_padded_lines_and_binary_files_read_alike(sketch, form):
    sketch.line("CLAY", BOX)
    sketch.line("CLAY", BERM, space=sketch.block("B", layer="OLD")[0])
    sketch.layer("OLD", "freeze")
    sketch.document.saveas(sketch.path, fmt=form)
    if form == "asc":
        sketch.path.write_bytes(sketch.path.read_bytes().replace(b"\n", b"  \r\n"))
    (line,) = Section(file=sketch.path).drawing().layers["CLAY"]
    assert shapely.Polygon(line).area == 160
