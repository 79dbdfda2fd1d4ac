"""Reading meshes of volumes: what is accepted, and what is refused."""

import meshio
import numpy as np
import pytest
import skfem

import rfemkit as rf
from helpers.volumes import (
    HELD,
    PAD,
    SLOPE,
    STRUCTURED,
    VOLUMES,
    as_meshio,
    box,
    geo_file,
    msh_file,
    study_of,
    turned,
)
from rfemkit.experimental import FACES
from rfemkit.plugin import MeshRequest
from rfemkit_plugins import ImportedMesh

SIDES = dict.fromkeys(["left", "right", "near", "far"], "roller")
IN_A_BOX = {"base": "fixed", **SIDES}
UNIT = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1.0]])
long = pytest.mark.long


@pytest.fixture(autouse=True)
def skip_without_gmsh(request):
    if "tmp_path" in request.fixturenames:  # those that write a file, for gmsh to mesh
        request.getfixturevalue("needs_gmsh")


def areas(mesh):
    """Each support's area, as a vector along its outward normal, and as a whole."""
    normals = {one.name: mesh.face_normals(one.faces) for one in mesh.supports}
    return {name: [*own.sum(0), np.linalg.norm(own, axis=1).sum()] for name, own in normals.items()}


def check_is_the_slope(mesh):
    assert {k: mesh.volumes[own].sum() for k, own in mesh.regions.items()} == pytest.approx(VOLUMES)
    expected = {"base": [0, -1200, 0, 1200], "ends": [0, 0, 0, 1200], "sides": [-200, 0, 0, 400]}
    for name, found in areas(mesh).items():
        assert found == pytest.approx(expected[name], abs=1e-4)
    for shape, elements in mesh.by_shape():
        nodes = mesh.nodes_of(shape, elements) - mesh.points[0]
        straight = shape.corner_shares(shape.nodes) @ nodes[:, : len(shape.corners)]
        assert nodes == pytest.approx(straight, abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("up", ["y", "z"])
def test_any_numbering_of_tetrahedra_gives_the_same_solid(seed, up):
    random = np.random.default_rng(seed)
    axes = [0, 1, 2] if up == "y" else [0, 2, 1]
    source = as_meshio(box(jitter=0.2, seed=seed), lambda points: points[:, axes])
    for block in source.cells:
        block.data = random.permuted(block.data, axis=1)
    mesh = ImportedMesh(source=source, supports=IN_A_BOX, up=up).mesh()
    assert mesh.volumes.min() > 0 and mesh.volumes.sum() == pytest.approx(12)
    assert areas(mesh)["base"] == pytest.approx([0, -6, 0, 6])
    assert areas(mesh)["far"] == pytest.approx([0, 0, 6, 6])
    a, b, c, d = mesh.points[mesh.cells[:, :4].T]
    diagonals = np.linalg.norm([a + c - b - d, a + b - c - d, a + d - b - c], axis=2)
    assert (diagonals[0] <= diagonals.min(0) * (1 + 1e-5)).all()


@pytest.mark.parametrize(
    "first, second", [(skfem.MeshTet1, skfem.MeshTet2), (skfem.MeshHex1, skfem.MeshHex2)]
)
def test_curved_cells_keep_their_curves(first, second):
    """The ground is the parabola y = 2 + x^2 / 10, which cells of second order follow exactly."""
    straight = box(first)
    points = second.from_mesh(straight).doflocs.copy()
    points[1] *= 1 + points[0] ** 2 / 20
    source = second(points, straight.t).with_boundaries(straight.boundaries)
    mesh = ImportedMesh(source=source, supports=IN_A_BOX).mesh()
    assert mesh.volumes.sum() == pytest.approx(12 + 2 * 0.9, rel=1e-3)
    x, y, _ = mesh.on_faces(mesh.top, np.array([[0.3, 0.6]])).points[:, 0].T
    assert y == pytest.approx(2 + x**2 / 10)


def test_a_cell_that_would_fold_is_made_straighter():
    middles = UNIT[[[0, 1], [1, 2], [0, 2], [0, 3], [1, 3], [2, 3]]].mean(1)
    middles[0] += [0, 0.4, 0.4]
    cells = [("tetra10", [range(10)]), ("triangle", [[0, 1, 3]])]
    source = meshio.Mesh(np.vstack([UNIT, middles]), cells, cell_sets={"base": [[], [0]]})
    mesh = ImportedMesh(source=source, supports={"base": "fixed"}, up="y").mesh()
    assert 0 < mesh.volumes[0] < 1 / 6 and "1 curved cells were made straighter" in mesh.notes[0]


MORE = [[1, 1, 1], [1, 0, 0], [0.2, 0.2, 0.2], [1, 1, 0], [0.5, 0.5, 0], [-1, 0, 0], [0, -1, 0]]


@pytest.mark.parametrize(
    "cells, said",
    [
        ({"tetra": [[0, 1, 2, 3], [5, 2, 3, 4]]}, "leaves a crack"),
        ({"tetra": [[0, 1, 2, 3], [1, 8, 3, 4], [8, 2, 3, 4]]}, "leaves a crack"),
        ({"tetra": [[0, 1, 2, 3], [1, 2, 3, 6]]}, "cells overlap"),
        ({"tetra": [[0, 1, 2, 3], [1, 2, 3, 4], [1, 2, 3, 7]]}, "cells overlap"),
        ({"tetra": [[0, 1, 2, 3], [0, 9, 10, 3]]}, "2 pieces"),
        ({"tetra": [[0, 1, 2, 7]]}, r"\(0.5, 0.5, 0\) has no volume"),
        ({"tetra": [[0, 1, 2, 11]]}, "names a node that the mesh lacks"),
        ({"wedge": [[0, 1, 2, 3, 3, 4]]}, "repeats a corner"),
        ({"pyramid": [[0, 1, 7, 2, 3]]}, "pyramid cells.*remove Recombine"),
    ],
)
def test_unsound_volumes_are_refused(cells, said):
    with pytest.raises(rf.InputError, match=said):
        ImportedMesh(source=meshio.Mesh(np.vstack([UNIT, MORE]), cells)).mesh()


@pytest.mark.parametrize(
    "keys, said",
    [
        ({"supports": None}, "supports: missing.*left, right, base"),
        ({"supports": {"bse": "fixed"}}, "no physical surface of this name.*base"),
        ({"supports": {"middle": "fixed"}}, "middle: part of this surface is not on the boundary"),
        ({"supports": {"base": {"kind": "fixed", "points": [[0, 0], [3, 0]]}}}, "only a section"),
        ({"supports": {"base": "roller", "left": "roller"}}, "free to slide"),
        ({"supports": SIDES}, "free to slide"),
        ({"walls": ["top"]}, "'top', which is no support"),
        ({"up": "z"}, 'up: got "z".*Give "y"'),
        ({"supports": {"base": "fixed", "near": "fixed"}}, "up: missing.*do not show"),
        ({"length": 3}, "a solid already"),
    ],
)
def test_wrong_keys_are_refused(keys, said):
    source = box()
    middle = source.facets_satisfying(lambda x: np.isclose(x[0], 1))
    source = source.with_boundaries({"middle": middle})
    with pytest.raises(rf.InputError, match=said):
        study_of({"source": source, "supports": IN_A_BOX} | keys).mesh()


def test_inclined_rollers_that_let_the_body_slide_are_refused():
    source = as_meshio(box(), lambda points: turned(points, 31))
    supports = dict.fromkeys(["base", "left", "right"], "roller")
    with pytest.raises(rf.InputError, match="free to slide"):
        ImportedMesh(source=source, supports=supports).mesh()


@pytest.mark.parametrize("up, said", [(None, "suggest that the file's z is up"), ("y", 'Give "z"')])
def test_a_model_with_z_up_is_never_taken_to_have_y_up(up, said):
    source = as_meshio(box(), lambda points: points[:, [0, 2, 1]])
    with pytest.raises(rf.InputError, match=said):
        ImportedMesh(source=source, supports=IN_A_BOX, up=up).mesh()


def test_walls_are_not_sides():
    mesh = ImportedMesh(source=box(), supports=IN_A_BOX, walls=["left", "near", "far"]).mesh()
    (right,) = (one.faces // FACES for one in mesh.supports if one.name == "right")
    assert sorted(mesh.side_elements) == sorted(right)


def test_a_section_takes_walls_but_not_z_up():
    section = skfem.MeshQuad().refined(1)
    assert not len(ImportedMesh(source=section, walls=["sides"]).mesh().side_elements)
    with pytest.raises(rf.InputError, match="up: the mesh is a section"):
        ImportedMesh(source=section, up="z").mesh()


def test_a_script_of_volumes(tmp_path):
    check_is_the_slope(ImportedMesh(file=geo_file(tmp_path, SLOPE), supports=HELD).mesh())


@long
@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize("text", [SLOPE, STRUCTURED], ids=["tetrahedra", "bricks-and-prisms"])
@pytest.mark.parametrize(
    "extra",
    [
        "",
        "Mesh.Binary = 1; Mesh.ElementOrder = 2;",
        "Mesh.ElementOrder = 2; Mesh.SecondOrderIncomplete = 1;",
        "Geometry.AutoCoherence = 0; Translate {512345.6, 300, 6789012.3} { Point{:}; }",
    ],
    ids=["text", "binary-complete", "incomplete", "survey"],
)
def test_every_form_of_a_mesh_gives_the_same_solid(tmp_path, version, text, extra):
    if "Translate" in extra:
        text, extra = text.replace("low[] =", f"{extra}\nGeometry.AutoCoherence = 1;\nlow[] ="), ""
    file = msh_file(tmp_path, f"{text}\nMesh.MshFileVersion = {version};\n{extra}")
    mesh = ImportedMesh(file=file, supports=HELD).mesh()
    check_is_the_slope(mesh)
    assert len(list(mesh.by_shape())) == (2 if "Recombine" in text else 1)


@long
@pytest.mark.parametrize("save", [geo_file, msh_file])
def test_bricks_and_prisms_with_z_up(tmp_path, save):
    text = STRUCTURED.replace("{0, 0, 20}", "{0, 20, 0}").replace(
        "low[] =", "Rotate {{1, 0, 0}, {0, 0, 0}, Pi / 2} { Surface{1, 2}; }\nlow[] ="
    )
    mesh = ImportedMesh(file=save(tmp_path, text), supports=HELD, up="z").mesh()
    check_is_the_slope(mesh)
    assert mesh.points.max(0) == pytest.approx([60, 15, 20])


TWO_BOXES = """
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 2, 1, 2}; Box(2) = {0, 1, 0, 1, 1, 2}; MeshSize{ PointsOf{ Volume{:}; } } = 1;
Physical Volume("soil") = {1, 2}; Physical Surface("base") = {3};
"""


@long
@pytest.mark.parametrize("save", [geo_file, msh_file])
@pytest.mark.parametrize(
    "text, said",
    [
        (SLOPE.replace('Physical Volume("bank")', "//"), "volume 2 is in no Physical Volume"),
        (SLOPE + 'Physical Volume("all") = {1, 2};', "is in both|in 2 physical groups"),
        (SLOPE + "Recombine Surface{1};", "pyramid"),
        (SLOPE + 'Physical Surface("base") += {low[5]};', "not on the boundary"),
        (TWO_BOXES, "leaves a crack"),
        (TWO_BOXES.replace("{0, 1, 0,", "{0.2, 0.9, 0.2,"), "meet or overlap"),
    ],
    ids=["no-group", "two-groups", "pyramids", "inside", "unmerged", "overlapping"],
)
def test_faulty_files_are_refused(tmp_path, save, text, said):
    with pytest.raises(rf.InputError, match=said):
        ImportedMesh(file=save(tmp_path, text), supports=HELD).mesh()


@long
@pytest.mark.parametrize("version", [2.2, 4.1])
def test_a_mesh_saved_without_its_volumes_is_refused(tmp_path, version):
    text = SLOPE.replace("Physical Volume", "//") + f"Mesh.MshFileVersion = {version};"
    with pytest.raises(rf.InputError, match="put its volumes in a Physical Volume"):
        ImportedMesh(file=msh_file(tmp_path, text), supports=HELD).mesh()


@long
@pytest.mark.parametrize("size", ["h = 0.001;", "h = 3;", "h = 1000;", "h = 0;"])
def test_a_script_that_is_to_be_refined_starts_from_a_few_hundred_elements(tmp_path, size):
    geometry = ImportedMesh(file=geo_file(tmp_path, SLOPE.replace("h = 8;", size)), supports=HELD)
    mesh = geometry.mesh_for(MeshRequest(refines=True))
    check_is_the_slope(mesh)
    assert 200 < len(mesh) <= 350 and "sizes were multiplied by" in mesh.notes[0]
    assert np.array_equal(mesh.points, geometry.mesh_for(MeshRequest(refines=True)).points)


@long
@pytest.mark.parametrize("text", [SLOPE + "Mesh 3;", STRUCTURED], ids=["meshed", "structured"])
def test_what_a_script_fixes_is_kept(tmp_path, text):
    text = text.replace(
        "low[] =", "Transfinite Curve{:} = 4;\nlow[] =" if "Layers" in text else "low[] ="
    )
    geometry = ImportedMesh(file=geo_file(tmp_path, text.replace("h = 8", "h = 4")), supports=HELD)
    assert len(geometry.mesh_for(MeshRequest(refines=True))) == len(geometry.mesh())


@long
@pytest.mark.parametrize(
    "text",
    [
        SLOPE.replace("h = 8", "h = 0.008"),
        SLOPE.replace("h = 8", "h = 0.5"),
        TWO_BOXES + "Transfinite Curve{:} = 900; Transfinite Surface{:}; Transfinite Volume{:};",
    ],
    ids=["millimetres", "fine", "structured"],
)
def test_a_script_past_the_limit_is_refused_before_it_is_meshed(tmp_path, text):
    with pytest.raises(rf.InputError, match=r"would have about .* the limit is 100,000") as caught:
        ImportedMesh(file=geo_file(tmp_path, text), supports=HELD).mesh()
    assert caught.value.code == "too_large"


@long
def test_a_coarse_mesh_follows_a_curved_surface(tmp_path):
    text = """
    SetFactory("OpenCASCADE");
    Box(1) = {-10, -10, -10, 20, 10, 20}; Sphere(2) = {0, 0, 0, 4};
    BooleanDifference(3) = { Volume{1}; Delete; }{ Volume{2}; Delete; };
    Physical Surface("base") = Surface In BoundingBox{-11, -11, -11, 11, -9, 11};
    """
    geometry = ImportedMesh(file=geo_file(tmp_path, text), supports={"base": "fixed"})
    hollow = 4000 - geometry.mesh_for(MeshRequest(refines=True)).volumes.sum()
    assert hollow == pytest.approx(2 / 3 * np.pi * 4**3, rel=0.01)


@long
def test_a_script_of_volumes_may_only_build_geometry(tmp_path):
    file = geo_file(tmp_path, f'{PAD}Save "{(tmp_path / "mark.msh").as_posix()}";')
    with pytest.raises(rf.InputError, match="Save can run a command"):
        ImportedMesh(file=file).mesh()
    assert not (tmp_path / "mark.msh").exists()
