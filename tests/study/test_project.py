"""The title block, and the fingerprint of the inputs."""

import shutil

import pytest

import rfemkit as rf
from helpers.studies import EXAMPLES, ONE_SOLVE, changed, lognormal, monte_carlo, run, slope

CLAY = slope(5, soil={"cohesion": lognormal(45, 0.4)}, method=monte_carlo(3))


@pytest.mark.long
def test_a_stored_run_may_be_retitled(tmp_path):
    first = changed(CLAY, project=rf.Project(title="Draft")).run(1, out=tmp_path)
    second = changed(CLAY, project={"title": "= Issued", "checker": "B"}).run(1, out=tmp_path)
    assert first.fingerprint == second.fingerprint == rf.open_result(tmp_path).fingerprint
    assert "<h1>= Issued</h1>" in (tmp_path / "report.html").read_text("utf-8")


def test_a_title_is_no_formula_beside_parameters():
    study = changed(
        CLAY, parameters={"w": 20}, soil={"unit_weight": "= w"}, project={"title": "= w"}
    )
    assert study.with_settings({"parameters.w": 19}).project.title == "= w"


def test_each_input_changes_the_fingerprint():
    changes = [
        {},
        {"materials.soil.unit_weight": 20.0001},
        {"method.seed": 2},
        {"geometry.element_size": 4},
        {"materials.soil.unit_weight": lambda x, y: 20},
        {"materials.soil.unit_weight": lambda x, y: 21},
    ]
    assert len({run(CLAY.with_settings(one)).fingerprint for one in changes}) == len(changes)


def test_the_fingerprint_follows_a_files_content_and_not_its_place(tmp_path, needs_gmsh):
    shutil.copy(EXAMPLES.parents[1] / "meshes" / "embankment.geo", moved := tmp_path / "moved.geo")
    study = rf.load(EXAMPLES / "embankment.toml").with_settings({"method": ONE_SOLVE})
    elsewhere = study.with_settings({"geometry.file": str(moved)})
    assert run(elsewhere).fingerprint == (original := run(study).fingerprint)
    moved.write_text(moved.read_text() + "\nMesh.MeshSizeFactor = 1.5;\n")
    assert run(study.with_settings({"geometry.file": str(moved)})).fingerprint != original


@pytest.mark.parametrize(
    "project, said",
    [
        ({"titel": "A"}, "project.titel: unknown key.*title"),
        ({"units": {"lenght": "m"}}, "project.units.lenght: unknown key.*length"),
        ({"units": "SI"}, "project.units: got 'SI'.*table"),
        ({"reference": 1042}, "project.reference: got 1042.*text, in quotes"),
    ],
)
def test_mistakes(project, said):
    with pytest.raises(rf.InputError, match=said):
        changed(CLAY, project=project)
