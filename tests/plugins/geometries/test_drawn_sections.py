"""Sections as people draw them: layer lines, lenses, holes, rounded corners, and CAD."""

import ezdxf
import numpy as np
import pytest
import shapely
from hypothesis import example, given, settings
from hypothesis import strategies as st

import rfemkit as rf
from helpers.studies import CLASSICAL, run, section
from rfemkit.experimental import held_directions
from rfemkit_plugins import Layers, Section
from rfemkit_plugins.geometries.polygons.tiling import Shape, tiles

CLAY, FILL = [(0, 0), (60, 0), (60, 4), (0, 8)], [(0, 8), (40, 16 / 3), (20, 15), (0, 15)]
GROUND = [(0, 20), (20, 20), (40, 10), (60, 10)]
BOX = [(0, 0), (20, 0), (20, 8), (0, 8)]
MISS = st.just(0.0) | st.floats(-0.005, 0.005)


def areas(geometry):
    mesh = geometry.mesh()
    return {name: mesh.areas[cells].sum() for name, cells in mesh.regions.items()}


def tiled(*outlines, snap=0.018):
    shapes = [
        Shape(f"m{i}", [np.array(p, float)], 1, (i,), f"m{i}") for i, p in enumerate(outlines)
    ]
    return tiles(shapes, snap, straighten=True)


@given(st.lists(MISS, min_size=16, max_size=16), st.booleans())
@example([0.0] * 9 + [-0.004] + [0.0] * 6, False)
def test_corners_that_miss_by_rounding_are_snapped(misses, reverse):
    outlines = np.array([CLAY, FILL]) + np.reshape(misses, (2, 4, 2))
    shapes = [one.polygon for one in tiled(*outlines[:: -1 if reverse else 1])[0]]
    whole = shapely.union_all(shapes)
    assert whole.geom_type == "Polygon" and not whole.interiors
    assert whole.area == pytest.approx(sum(one.area for one in shapes), 1e-9)
    assert whole.area == pytest.approx(360 + shapely.Polygon(FILL).area, abs=0.8)
    x = shapely.get_coordinates(whole)[:, 0]
    assert np.ptp(x[x < 1]) < 1e-5 and np.ptp(x[x > 59]) < 1e-5


def test_a_seam_thinner_than_the_snap_stays():
    seam, top = (
        [(0, 8), (20, 8), (20, 8.01), (0, 8.01)],
        [(0, 8.01), (9, 8.01), (20, 8.01), (9, 12)],
    )
    shapes, notes = tiled(BOX, seam, top)
    assert shapes[1].polygon.area == pytest.approx(0.2) and not notes


@pytest.mark.parametrize(
    "y, said",
    [(5.3, r"corner \(40, 5.3\) is 0.033 too far in"), (5.4, r"gap at \(40, 5.4\).* by 0.067")],
)
def test_a_true_miss_is_located_and_its_advice_works(y, said):
    fill = [FILL[0], (40, y), *FILL[2:]]
    with pytest.raises(rf.InputError, match=said) as caught:
        tiled(CLAY, fill)
    assert "snapped" in tiled(CLAY, fill, snap=float(str(caught.value).split("= ")[-1][:-1]))[1][0]


def test_lenses_are_cut_out_of_what_holds_them():
    outlines = {
        "low": [(0, 0), (20, 0), (20, 4), (0, 4)],
        "across": [(2, 3), (8, 3), (8, 6), (2, 6)],
        "high": [(0, 4), (20, 4), (20, 8), (0, 8)],
        "within": [(3, 4.5), (4, 4.5), (4, 5.5), (3, 5.5)],
        "at_side": [(15, 1), (20, 1), (20, 2), (15, 2)],
    }
    regions = [{"material": name, "points": points} for name, points in outlines.items()]
    found = areas(Section(element_size=2, regions=regions))
    assert found == pytest.approx({"low": 69, "across": 17, "high": 68, "within": 1, "at_side": 5})


@pytest.mark.long
def test_the_roof_of_a_hole_falls_as_that_of_a_notch_in_half_the_section():
    """A plug with vertical sides is an upper bound: 2 c / (unit weight x width) = 2."""
    soil, method = {"unit_weight": 10, "cohesion": 20}, {"refine": True, "target_error": 0.02}
    whole = section([(0, 0), (24, 0), (24, 10), (0, 10)], soil, 0.5, method=method)
    whole = whole.with_settings({"geometry.holes": [[(11, 6), (13, 6), (13, 8), (11, 8)]]})
    outline = [(0, 0), (12, 0), (12, 6), (11, 6), (11, 8), (12, 8), (12, 10), (0, 10)]
    held = {"base": [0, 1], "low": [1, 2], "high": [5, 6], "side": [7, 0]}
    supports = {
        name: {
            "kind": "fixed" if name == "base" else "roller",
            "points": [outline[i] for i in ends],
        }
        for name, ends in held.items()
    }
    half = section(outline, soil, 0.5, method=method).with_settings({"geometry.supports": supports})
    assert 2 > run(whole).at_mean == pytest.approx(run(half).at_mean, rel=0.02)


def test_a_hole_has_no_supports_and_is_no_ground():
    hole = [(9, 3), (11, 3), (11, 5), (9, 5)]
    study = section(BOX, {"conductivity": 1}, 2, analysis="seepage", water={
        "type": "seepage",
        "unit_weight": 10,
        "boundaries": [{"along": "ground", "head": 9}, {"along": "base", "head": 8}],
    }).with_settings({"geometry.holes": [hole]})  # fmt: skip
    mesh = study.mesh()
    near = np.abs(mesh.points - [10, 4]).max(1) < 1.01
    assert mesh.areas.sum() == pytest.approx(156) and not held_directions(mesh)[near].any()
    assert 0.9 * 20 / 8 < run(study).at_mean < 20 / 8
    with pytest.raises(rf.InputError, match=r"holes.0: it reaches the section's outline"):
        study.with_settings({"geometry.holes.0.0": [9, -1]}).mesh()


def layers(*tops, ground=GROUND, **more):
    strata = [{"material": "m0"}, *({"material": f"m{i}", "top": t} for i, t in enumerate(tops, 1))]
    return Layers(**{"ground": ground, "base": 0, "element_size": 5, "layers": strata, **more})


def test_layers_pinch_out_at_the_ground_and_at_each_other():
    lens = {"material": "lens", "points": [(45, 1), (55, 1), (55, 4), (45, 4)]}
    found = areas(
        layers(15, [(70, 0), (30, 0), (10, 20), (-5, 20)], ground=GROUND[::-1], lenses=[lens])
    )
    assert found == pytest.approx({"m0": 62.5, "m1": 437.5 - 30, "m2": 400, "lens": 30})


def test_a_top_that_follows_the_ground_but_for_rounding_leaves_no_sliver():
    geometry = layers([(0, 16.667), (26.667, 16.667), (40.001, 9.999), (59.999, 10)])
    assert areas(geometry) == pytest.approx({"m0": 77.78, "m1": 822.22}, abs=0.05)
    assert geometry.mesh().areas.min() > 0.5


@pytest.mark.long
@settings(max_examples=40)
@given(st.lists(st.lists(st.integers(-20, 220), min_size=4, max_size=4), min_size=1, max_size=3))
def test_any_layer_lines_give_the_areas_of_thin_slices(tops):
    tops = [np.column_stack([[0, 17, 43, 60], np.array(top) / 10]) for top in tops]
    x = np.arange(0.005, 60, 0.01)
    levels = np.array([np.interp(x, *np.array(line).T) for line in [GROUND, *tops]])
    under = np.clip(np.maximum.accumulate(levels[::-1])[::-1], 0, levels[0]).sum(1) / 100
    expected = under - np.append(under[1:], 0)
    if expected.min() < 1e-9:
        with pytest.raises(rf.InputError, match="nothing is left"):
            areas(layers(*tops))
    elif expected.min() > 0.5:
        assert list(areas(layers(*tops)).values()) == pytest.approx(expected, abs=0.5)


@pytest.mark.parametrize(
    "make, said",
    [
        (lambda: layers(5, 8), "layers.1: nothing is left of 'm1'"),
        (lambda: layers([(0, 5), (50, 5)]), "layers.1.top: it runs from x = 0 to 50"),
        (lambda: layers(None), "layers.1.top: missing"),
        (lambda: layers("low"), "layers.1.top: got 'low'"),
        (lambda: layers(base=12), r"base: got 12, and the ground falls to \(40, 10\)"),
        (lambda: layers(ground=[(0, 9), (9, 9), (8, 5), (20, 5)]), r"turns back at \(9, 9\)"),
    ],
)
def test_faulty_layers(make, said):
    with pytest.raises(rf.InputError, match=said):
        make().mesh()


def drawn(folder, draw, materials=("clay",), geometry=(), **more):
    document = ezdxf.new()
    draw(document, document.modelspace())
    document.saveas(folder / "a.dxf")
    return rf.Study(
        geometry={"type": "section", "file": folder / "a.dxf", "element_size": 3, **dict(geometry)},
        materials={name: {"unit_weight": 20, "cohesion": 50} for name in materials},
        **{"analysis": "strength_reduction", **CLASSICAL, **more},
    )


def polyline(space, layer, points, close=True):
    space.add_lwpolyline(points, "xyb", close=close, dxfattribs={"layer": layer})


def test_a_drawing_with_loose_lines_arcs_hatches_and_a_mirrored_block(tmp_path):
    def draw(document, space):
        for start, end in zip(BOX, np.roll(BOX, -1, 0), strict=True):
            space.add_line(start, end + 0.001, dxfattribs={"layer": "Soft Clay"})
        space.add_hatch(dxfattribs={"layer": "SOFT CLAY"}).paths.add_polyline_path(BOX)
        polyline(document.blocks.new("MOUND"), "0", [(0, 0, 0), (6, 0, 1)])  # half a disc
        space.add_blockref("MOUND", (7, 8), {"layer": "FILL", "xscale": -1})
        space.add_circle((10, 12), 9, {"layer": "SEARCH"})
        polyline(space, "FRAME", [(-5, -5), (30, -5), (30, 30), (-5, 30)])
        space.add_mtext("A note")

    mesh = drawn(tmp_path, draw, ["soft_clay", "fill"]).mesh()
    fill = mesh.regions["fill"]
    assert mesh.areas[fill].sum() == pytest.approx(4.5 * np.pi, 0.01)
    assert mesh.areas[fill] @ mesh.centroids[fill, 0] / mesh.areas[fill].sum() == pytest.approx(
        4, 0.01
    )
    assert mesh.areas[mesh.regions["soft_clay"]].sum() == pytest.approx(160, 1e-3)
    assert all(word in " ".join(mesh.notes) for word in ("1 MTEXT", "SEARCH (1), FRAME (1)"))


def with_lens(document, space):
    polyline(space, "CLAY", BOX)
    polyline(space, "PEAT", [(5, 2), (9, 2), (9, 4), (5, 4)])


@pytest.mark.parametrize(
    "draw, geometry, said",
    [
        (with_lens, {}, r"layer 'PEAT' has an area at \(7, 3\) that looks like soil"),
        (with_lens, {"layers": {"CLAI": "clay"}}, "layers: .*Did you mean 'CLAY'"),
        (with_lens, {"scale": 1000, "holes": ["peat"]}, "limit is 50,000"),
        (
            lambda d, s: polyline(s, "CLAY", BOX, False),
            {},
            r"end loose at \(0, [08]\) and \(0, [08]\)",
        ),
        (
            lambda d, s: [
                with_lens(d, s),
                polyline(s, "CLAY", [(0, 8), (9, 12), (19, 8.5)], False),
            ],
            {},
            "do not close",
        ),
        (lambda d, s: polyline(s, "CLAY", 1000 * np.array(BOX)), {}, "give scale = 0.001"),
        (lambda d, s: s.add_text("x"), {}, "no lines in its model space"),
    ],
)
def test_a_doubtful_drawing_is_refused(tmp_path, draw, geometry, said):
    with pytest.raises(rf.InputError, match=said):
        drawn(tmp_path, draw, geometry=geometry).mesh()


def test_water_and_nails_come_from_the_drawing(tmp_path):
    def draw(document, space):
        polyline(space, "0", 1000 * np.array([(0, 0), (20, 0), (20, 4), (12, 4), (10, 8), (0, 8)]))
        polyline(space, "WATER", [(20000, 3000), (12000, 3000)], False)
        polyline(space, "WATER", [(0, 6000), (12000, 3000)], False)
        space.add_line((5500, 4000), (11500, 5000), {"layer": "NAILS"})
        space.add_line((10500, 7000), (4500, 6000), {"layer": "NAILS"})

    nails = {
        "type": "reinforcement",
        "points": {"drawn": "nails", "start": "right"},
        "strength": "= t",
        "bond": np.inf,
    }
    parts = {"water": {"table": {"drawn": "WATER"}, "unit_weight": 10}, "parameters": {"t": 50}}
    study = drawn(tmp_path, draw, geometry={"scale": 0.001}, structures=[nails], **parts)
    assert study.water.table == ((0, 6), (12, 3), (20, 3))
    assert [one.points for one in study.structures] == [
        ((10.5, 7), (4.5, 6)),
        ((11.5, 5), (5.5, 4)),
    ]
    stronger = study.with_settings({"parameters.t": 90})
    assert stronger.structures[1].strength == 90 and "factor of safety" in str(run(stronger))
    with pytest.raises(rf.InputError, match="changes the drawing"):
        stronger.with_settings({"geometry.scale": 0.002})
    with pytest.raises(rf.InputError, match=r"structures.0.points.start: missing"):
        study.with_settings({"structures": [nails | {"points": {"drawn": "NAILS"}}]})
    with pytest.raises(rf.InputError, match=r"water.table: drawn needs a geometry with a drawing"):
        section(BOX, {"unit_weight": 20, "cohesion": 50}, 2, **parts)


def test_still_water_fills_a_hole():
    """So the soil round it stands as dry soil of the buoyant weight does."""
    hole = {"geometry.holes": [[(9, 4), (11, 4), (11, 6), (9, 6)]]}
    water = {"table": [(0, 8), (20, 8)], "unit_weight": 10}
    wet = section(BOX, {"unit_weight": 18, "cohesion": 15, "friction_angle": 20}, 2, water=water)
    dry = section(BOX, {"unit_weight": 8, "cohesion": 15, "friction_angle": 20}, 2)
    wet, dry = (run(study.with_settings(hole)).at_mean for study in (wet, dry))
    assert wet == pytest.approx(dry, rel=0.005)
