"""A .geo file may only build geometry, unless the command line or Python trusts it."""

import pytest

import rfemkit as rf
from rfemkit.cli import main
from rfemkit_plugins import ImportedMesh
from rfemkit_plugins.geometries.gmsh_tools.geo_script import geometry_only

SQUARE = """
Point(1) = {0, 0, 0, 2}; Point(2) = {4, 0, 0, 2}; Point(3) = {4, 4, 0, 2}; Point(4) = {0, 4, 0, 2};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
"""
STUDY = """
geometry = { type = "mesh", file = "section.geo" }
materials.soil = { unit_weight = 20, cohesion = 50 }
analysis = "block_compression"
method = { refine = false }
"""


def script(folder, text, name="section.geo"):
    (folder / name).write_text(text)
    return folder / name


def writing(folder):
    """A statement that leaves a file behind."""
    return f'Printf("ran") > "{(folder / "mark").as_posix()}";\n'


def copied(folder, text):
    (folder / "copies").mkdir()
    return geometry_only(script(folder, text), folder / "copies").read_text()


@pytest.mark.parametrize(
    "text, said",
    [
        ('SystemCall "echo";', "line 1: SystemCall"),
        ('\n/* "\n */ System "echo";', "line 3: System"),
        ('name = "//"; NonBlockingSystemCall "echo";', "NonBlockingSystemCall"),
        ("name = '/*'; SystemCall 'echo'; other = '*/';", "SystemCall"),
        ('Macro M\nSystemCall StrCat("ec", "ho");\nReturn\nCall M;', "SystemCall"),
        ('x = 1SystemCall "echo";', "SystemCall"),
        ('StringToName[StrCat("System", "Call")] "echo";', "StringToName"),
        ("If (0)\nname = \"EndIf SystemCall 'echo'; //\";\nEndIf", "can take the EndIf"),
        ("If (0)\nxEndIfExit = 1;\nEndIf", "can take the EndIf"),
        (r'name = "a\"; Exit; //";', "no backslash"),
        ('Printf("a") > "mark";', "Printf must"),
        ('Printf("a") >> StrCat("ma", "rk");', "Printf must"),
        ('name = Sprintf("%n", 1);', "Sprintf must"),
        ('Save "mark.msh";', "Save"),
        ("Exit;", "Exit"),
        ("Sleep 5;", "Sleep is no variable"),
        ('SetName "mark";', "SetName is no variable"),
        ("Plugin(Annotate).Run;", "Plugin"),
        ("Field[1] = ExternalProcess;", "ExternalProcess"),
        ('General.TextEditor = "echo";', "General.TextEditor"),
        ('General /**/ . LogFileName = "mark";', "General.LogFileName"),
        ('Solver.Executable0 = "echo";', "Solver"),
        ('Geometry.DoubleClickedPointCommand = "echo";', "names a command"),
        ('DefineConstant[ a = {1, GmshOption "General.TextEditor"} ];', "GmshOption"),
        ('Include StrCat("other", ".geo");', "Include must name its file in plain quotes"),
        ('name = "other.geo"; Merge name;', "Merge must name"),
        ('Merge "other.msh";', "Merge takes only"),
        ('Merge "other.py";', "Merge takes only"),
        ('Include "other.geo";', "other.geo, line 1: SystemCall"),
        ('Merge "other.geo";', "other.geo, line 1: SystemCall"),
        ('Include "missing.geo";', "cannot read the file"),
        ("/* never closed", "not closed"),
    ],
)
def test_what_does_not_build_geometry_is_refused(text, said, tmp_path):
    script(tmp_path, 'SystemCall "echo";\n', "other.geo")
    with pytest.raises(rf.InputError, match=said):
        copied(tmp_path, text)


def test_a_command_that_poses_as_a_variable_never_reaches_gmsh(tmp_path):
    words = copied(tmp_path, 'SetName = 1; SetName "mark"; // SystemCall "echo";').split()
    assert "SetName" not in words and "SystemCall" not in words


def test_loops_macros_fields_options_and_includes_build_their_geometry(tmp_path):
    script(tmp_path, "Macro Corner\nPoint(i) = {xs[i - 1], y~{i}, 0};\nReturn\n", "corner.inc")
    text = """
    SetFactory("OpenCASCADE"); Include "corner.inc";
    DefineConstant[ width = {5, Min 1, Max 9, Name "Parameters/Width"} ];
    xs[] = {0, width, width, 0}; y_1 = 0; y_2 = 0; y_3 = Sqrt(9); y_4 = .3e1;
    For i In {1:#xs[]}
      Call Corner;
    EndFor
    For i In {1:4}
      If (i < 4 && width >= 2) Line(i) = {i, i + 1}; Else Line(i) = {4, 1}; EndIf
    EndFor
    Curve Loop(1) = {1:4}; Plane Surface(1) = {1}; Printf("%g; done", width > 1);
    Physical Surface(Sprintf("Formation %g", 2)) = {1};
    Field[1] = MathEval; Field[1].F = "0.5 + x / 10"; Background Field = 1;
    Mesh.MeshSizeMax = 4; Mesh.MeshSizeMin = Mesh.MeshSizeMax / 8; Mesh.RecombineAll = 1;"""
    mesh = ImportedMesh(file=script(tmp_path, text)).mesh()
    assert mesh.areas[mesh.regions["Formation 2"]].sum() == pytest.approx(15) and len(mesh) > 15


def test_a_side_file_is_not_run(tmp_path):
    script(tmp_path, writing(tmp_path), "section.geo.opt")
    script(tmp_path, writing(tmp_path), "part.geo.opt")
    script(tmp_path, SQUARE, "part.geo")
    mesh = ImportedMesh(file=script(tmp_path, 'Merge "part.geo";\n')).mesh()
    assert mesh.areas.sum() == pytest.approx(16) and not (tmp_path / "mark").exists()


def test_gmshs_own_errors_keep_their_line_and_names(tmp_path):
    with pytest.raises(rf.InputError, match="variable 'late'"):
        ImportedMesh(file=script(tmp_path, f"early = late;\nlate = 1;{SQUARE}")).mesh()


def test_only_a_flag_or_an_argument_trusts_it(tmp_path, capsys):
    path, mark = script(tmp_path, writing(tmp_path) + SQUARE), tmp_path / "mark"
    study = str(script(tmp_path, STUDY, "study.toml"))
    for key in "trust_scripts", "geometry.trust_scripts", "geometry.is_trusted":
        assert main(["check", study, "--set", f"{key}=true"]) == 2
    assert main(["check", study]) == 2 and "--trust-scripts" in capsys.readouterr().err
    assert not mark.exists()
    for trusted in (
        lambda: main(["check", study, "--trust-scripts"]),
        lambda: rf.load(study, trust_scripts=True).with_settings({"analysis.threshold": 1}).mesh(),
        ImportedMesh(file=rf.TrustedScript(path)).mesh,
    ):
        trusted()
        mark.unlink()


def test_a_sweep_may_name_trusted_scripts(tmp_path):
    script(tmp_path, SQUARE)
    script(tmp_path, writing(tmp_path) + SQUARE, "other.geo")
    sweep = 'sweep = [{ keys = ["geometry.file"], values = ["section.geo", "other.geo"] }]'
    study = script(tmp_path, STUDY + sweep, "study.toml")
    with pytest.raises(rf.InputError, match="may only build geometry"):
        rf.load(study).with_settings({"sweep.0.values": ["other.geo"]}).check()
    options = ["--trust-scripts", "--json", "--workers", "1"]
    assert main(["run", str(study), *options]) == 0 and (tmp_path / "mark").exists()
