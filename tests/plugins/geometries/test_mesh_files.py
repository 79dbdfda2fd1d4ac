import re
import subprocess
import sys

import meshio
import numpy as np
import pytest
import skfem

import rfemkit as rf
from helpers.studies import CLASSICAL, ROOT, factor, run
from rfemkit_plugins import ImportedMesh

GEO = (ROOT / "meshes" / "embankment.geo").read_text().replace("size = 1.0", "size = 2.0")
AREAS = {"stiff_clay": 176, "soft_clay": 176, "fill": 144}
SOILS = {name: {"unit_weight": 20, "cohesion": 30} for name in AREAS}
SAVE = """
import gmsh, sys
gmsh.initialize()
gmsh.open(sys.argv[1])
gmsh.model.mesh.generate(2)
gmsh.write(sys.argv[2])
"""


@pytest.fixture(autouse=True)
def skip_without_gmsh(request):
    if "tmp_path" in request.fixturenames:  # those that write a file, for gmsh to mesh
        request.getfixturevalue("needs_gmsh")


def geo_file(folder, text):
    (folder / "section.geo").write_text(text)
    return folder / "section.geo"


def msh_file(folder, text):
    subprocess.run(
        [sys.executable, "-c", SAVE, geo_file(folder, text), folder / "section.msh"],
        check=True,
        capture_output=True,
    )
    return folder / "section.msh"


def study(file, **geometry):
    return rf.Study(
        geometry=ImportedMesh(file=file, **geometry),
        materials=SOILS,
        analysis="strength_reduction",
        **CLASSICAL,
    )


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    return factor(study(geo_file(tmp_path_factory.mktemp("geo"), GEO)))


@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize(
    "extra",
    [
        "",
        "Mesh.Binary = 1; Mesh.ElementOrder = 2;",
        "Mesh.ElementOrder = 2; Mesh.SecondOrderIncomplete = 1; ReverseMesh Surface{2};",
        "Geometry.AutoCoherence = 0; Translate {512345.6, 6789012.3, 0} { Point{1:9}; }",
    ],
    ids=["text", "binary-quad9", "quad8-clockwise", "survey"],
)
def test_every_form_of_a_mesh_gives_the_same_section(tmp_path, reference, version, extra):
    text = GEO.replace("Recombine Surface{1, 2, 3}", "Recombine Surface{1, 3}")
    file = msh_file(tmp_path, f"{text}\nMesh.MshFileVersion = {version};\n{extra}\n")
    named = study(file, supports={"base": "fixed", "sides": "roller"})
    mesh = named.mesh()
    assert {name: mesh.areas[cells].sum() for name, cells in mesh.regions.items()} == pytest.approx(
        AREAS
    )
    assert 0 < mesh.is_triangle.sum() < len(mesh)
    by_default = run(study(file))
    assert factor(named) == pytest.approx(by_default.at_mean) == pytest.approx(reference, rel=0.015)
    assert "not used as supports: base, sides" in " ".join(by_default.assumptions)


@pytest.mark.parametrize("version", [2.2, 4.1])
def test_numbered_groups_that_share_a_number_across_dimensions(tmp_path, version):
    text = GEO
    for number, name in [*enumerate(AREAS, 1), (1, "base"), (2, "sides")]:
        text = text.replace(f'"{name}"', str(number))
    file = msh_file(tmp_path, f"{text}\nMesh.MshFileVersion = {version};\n")
    mesh = ImportedMesh(file=file, supports={"1": "fixed", "2": "roller"}).mesh()
    assert (
        sorted(mesh.regions) == ["1", "2", "3"]
        and mesh.points[mesh.supports[0].edges, 1].max() == 0
    )


@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize("group", ['"all"', "9"])
def test_a_surface_in_two_groups_is_refused(tmp_path, version, group):
    text = f"{GEO}\nPhysical Surface({group}) = {{1}};\nMesh.MshFileVersion = {version};\n"
    with pytest.raises(rf.InputError, match=r"is in both|in 2 physical groups"):
        ImportedMesh(file=msh_file(tmp_path, text)).mesh()


@pytest.mark.parametrize("save", [geo_file, msh_file])
def test_a_surface_outside_every_group_is_not_dropped(tmp_path, save):
    with pytest.raises(rf.InputError, match="surface 3 is in no Physical Surface"):
        ImportedMesh(file=save(tmp_path, GEO.replace('Physical Surface("fill") = {3};', ""))).mesh()


@pytest.mark.parametrize(
    "text, said", [("Exit;\n", "gmsh made no mesh"), ("Point(1) = {0, 0;\n", "syntax error")]
)
def test_bad_scripts(tmp_path, text, said):
    with pytest.raises(rf.InputError, match=said):
        ImportedMesh(file=rf.TrustedScript(geo_file(tmp_path, text))).mesh()


def test_a_msh_file_is_never_run_and_a_cut_one_is_refused(tmp_path):
    whole = msh_file(tmp_path, GEO).read_bytes()
    for content in (
        f'Printf("ran") > "{tmp_path}/ran";\n'.encode(),
        b"",
        whole[: len(whole) // 2],
        whole[:-60],
    ):
        (tmp_path / "bad.msh").write_bytes(content)
        with pytest.raises(rf.InputError, match="not a gmsh mesh that can be read"):
            ImportedMesh(file=tmp_path / "bad.msh").mesh()
    assert not (tmp_path / "ran").exists()


POINTS = [
    [0, 0],
    [1, 0],
    [1, 1],
    [0, 1],
    [2, 0],
    [2, 1],
    [1, 0.5],
    [2, 0.5],
    [1, 0],
    [1, 1],
    [2, 2],
    [1, 2],
]


@pytest.mark.parametrize(
    "cells, said",
    [
        ([[0, 1, 2, 3], [8, 4, 5, 9]], r"at \(1, 0.5\) without sharing nodes"),
        ([[0, 1, 2, 3], [1, 4, 7, 6], [6, 7, 5, 2]], r"without sharing nodes"),
        ([[0, 1, 2, 3], [2, 5, 10, 11]], r"2 pieces"),
        ([[0, 1, 3, 2]], r"crosses itself"),
        ([[0, 1, 2, 3], [0, 4, 5, 3]], r"overlap"),
    ],
)
def test_unsound_meshes_are_refused(cells, said):
    with pytest.raises(rf.InputError, match=said):
        ImportedMesh(source=meshio.Mesh(np.array(POINTS, float), [("quad", cells)])).mesh()


def test_other_planes_and_cell_types_are_refused():
    tilted = np.array([[0, 0, 0], [1, 0, 0], [1, 0, 1], [0, 1, 1.0]])
    for cells, said in (
        ([("triangle", [[0, 1, 2]])], "z varies"),
        ([("polygon", [[0, 1, 2, 3]])], "polygon"),
    ):
        with pytest.raises(rf.InputError, match=said):
            ImportedMesh(source=meshio.Mesh(tilted, cells)).mesh()


@pytest.mark.parametrize("shape", [skfem.MeshTri, skfem.MeshQuad])
def test_a_scikit_fem_mesh_reaches_prandtl_from_above(shape):
    """Triangles without their bubble read 543 here, and with too few points, below 514."""
    mesh = shape.init_tensor(np.linspace(0, 2, 41), np.linspace(0, 1, 21)).with_subdomains(
        {"clay": lambda x: x[0] > -1}
    )
    footing = rf.Study(
        geometry=ImportedMesh(source=mesh),
        materials={"clay": {"unit_weight": 0, "cohesion": 100}},
        loads=[{"type": "footing", "x": [0, 0.5], "free": False}],
        analysis="bearing_capacity",
        **CLASSICAL,
    )
    assert 514.2 < factor(footing) < 533


def areas_of(file):
    mesh = ImportedMesh(file=file).mesh()
    return {name: mesh.areas[cells].sum() for name, cells in mesh.regions.items()}


SHAPE, LAST_SURFACE, GROUPS = re.split(r"(?=Curve Loop\(3\)|Recombine)", GEO)


@pytest.mark.parametrize(
    "text",
    [
        SHAPE + "Mesh 2;\n" + LAST_SURFACE + GROUPS,
        SHAPE + LAST_SURFACE + " ".join(GROUPS.split()),
        GEO + "Mesh.SaveParametric = 1; Mesh.FirstNodeTag = 100; Mesh.SaveAll = 1;\n",
        GEO + "Mesh.PartitionCreateGhostCells = 1; Mesh 2; PartitionMesh 2;\n",
        GEO + "Mesh 2; PartitionMesh 2;\n",
    ],
    ids=["meshed-part-way", "no-newline", "options", "ghost-cells", "partitions"],
)
def test_no_soil_is_lost_from_a_script(tmp_path, text):
    assert areas_of(geo_file(tmp_path, text)) == pytest.approx(AREAS)


def test_an_included_script_may_lack_its_final_newline(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "shape.geo").write_text(SHAPE)
    (tmp_path / "parts" / "all.geo").write_text(f'Include "shape.geo";\n{LAST_SURFACE.strip()}')
    main = geo_file(tmp_path, f'Include "parts/all.geo";\n{GROUPS}')
    assert areas_of(main) == pytest.approx(AREAS)


HIDDEN = "Hide {Surface{3};} Mesh.MeshOnlyVisible = 1;"


@pytest.mark.parametrize(
    "save, extra, said",
    [
        (geo_file, HIDDEN, "surface 3 is hidden"),
        (msh_file, HIDDEN, "surface 3 has no cells"),
        (msh_file, HIDDEN + "Mesh.MshFileVersion = 2.2;", "'fill' has no cells"),
        (msh_file, "Mesh.SaveAll = 1; Mesh.MshFileVersion = 2.2;", "Mesh.SaveAll"),
        (msh_file, "Mesh.SaveParametric = 1;", "Mesh.SaveParametric off"),
        (msh_file, "Mesh 2; PartitionMesh 2;", "before it is partitioned"),
        (geo_file, "Compound Surface{1, 2};", "would move the boundary"),
        (msh_file, "Compound Surface{1, 2};", "is a Compound Surface"),
    ],
)
def test_a_file_that_would_lose_soil_is_refused_with_its_own_remedy(tmp_path, save, extra, said):
    with pytest.raises(rf.InputError, match=said):
        areas_of(save(tmp_path, f"{GEO}{extra}\n"))


def test_a_compound_within_one_material_is_meshed(tmp_path):
    text = GEO.replace('Physical Surface("soft_clay") = {2};', "")
    text = text.replace('("stiff_clay") = {1}', '("stiff_clay") = {1, 2}')
    found = areas_of(geo_file(tmp_path, f"{text}Compound Surface{{1, 2}};\n"))
    assert found == pytest.approx({"stiff_clay": 352, "fill": 144})


def test_an_outline_that_crosses_itself_is_refused_at_once(tmp_path):
    text = GEO.replace("{18, 14, 0", "{-9, 12, 0").replace("{0, 14, 0", "{18, 14, 0")
    with pytest.raises(rf.InputError, match="outline of surface 3 crosses itself"):
        areas_of(geo_file(tmp_path, text))


@pytest.mark.parametrize("extra", ["Mesh.MshFileVersion = 2.2;", "Mesh.SaveAll = 1;"])
def test_a_curve_and_a_surface_may_share_a_name(tmp_path, extra):
    file = msh_file(tmp_path, f'{GEO}Physical Curve("fill") = {{1, 2}};{extra}\n')
    mesh = ImportedMesh(file=file, supports={"fill": "fixed"}).mesh()
    assert np.ptp(mesh.points[mesh.supports[0].edges], axis=(0, 1)) == pytest.approx([44, 4])
    assert areas_of(file) == pytest.approx(AREAS)
