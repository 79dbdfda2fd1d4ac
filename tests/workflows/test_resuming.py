"""Resuming and replaying when something has changed: a library, a plugin or a file."""

import errno
import shutil
import sqlite3
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg.lapack import dpotrf

import rfemkit as rf
from helpers.studies import ROOT, changed, factor, lognormal, monte_carlo, run, slope
from rfemkit.api import output_folder
from rfemkit.evaluation import reproducibility
from rfemkit.fem import Collapse, Discretisation
from rfemkit.plugin import Draw, Estimate, HomogeneousSoil, Part, square_root
from rfemkit.storage import database
from rfemkit_plugins import Limit, Lognormal, Section, StrengthReduction

CLAY = slope(5, soil={"cohesion": lognormal(50, 0.4)}, field={"theta": 10}, method=monte_carlo(6))
VANES = ROOT / "tests" / "data" / "format_1" / "vanes.csv"


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    monkeypatch.setattr(output_folder, "save", lambda folder, result: None)


def keep(study, folder):
    return study.run(workers=1, progress=False, out=folder)


def upgrade(monkeypatch, library):
    real = reproducibility.version
    monkeypatch.setattr(
        reproducibility, "version", lambda name: "99" if name == library else real(name)
    )


def change_the_random_stream(monkeypatch):
    normals = Draw.normals
    monkeypatch.setattr(Draw, "normals", lambda draw, count: -normals(draw, count))


def test_a_run_resumes_across_a_harmless_upgrade(tmp_path, monkeypatch):
    keep(CLAY, tmp_path)
    upgrade(monkeypatch, "numpy")
    longer = changed(CLAY, method__samples=9)
    assert keep(longer, tmp_path).to_dict() == run(longer).to_dict()


@pytest.mark.parametrize("only_pf", [False, True])
def test_another_random_stream_is_reported_and_the_result_still_opens(
    tmp_path, monkeypatch, only_pf
):
    study = changed(CLAY, method__only_pf=only_pf)
    figures = keep(study, tmp_path).to_dict()
    upgrade(monkeypatch, "numpy")
    change_the_random_stream(monkeypatch)
    opened = rf.open_result(tmp_path)
    assert opened.to_dict() == figures and opened.replay().outcome.value == opened.at_mean
    for attempt in lambda: opened.replay(3), opened.example, lambda: keep(study, tmp_path):
        with pytest.raises(rf.InputError, match=r"computed with numpy \S+ \(now 99\)"):
            attempt()


def test_an_upgrade_that_changes_only_the_realisations_is_caught(tmp_path, monkeypatch):
    keep(CLAY, tmp_path)
    upgrade(monkeypatch, "scipy")
    monkeypatch.setattr(Lognormal, "from_normal", lambda self, gaussian: 50 * np.exp(gaussian))
    with pytest.raises(rf.InputError, match=r"one realisation gave .* with scipy"):
        keep(CLAY, tmp_path)


def test_a_plugin_that_was_edited_is_caught(tmp_path, monkeypatch):
    keep(CLAY, tmp_path)
    monkeypatch.setattr(Lognormal, "moments", lambda self: (60, 20))
    with pytest.raises(rf.InputError, match="a plugin whose code changed"):
        keep(CLAY, tmp_path)
    with pytest.raises(rf.InputError, match="the analysis at the mean was stored as"):
        rf.open_result(tmp_path).replay()


def test_a_mesh_that_gmsh_now_numbers_differently(tmp_path, monkeypatch):
    outline = [[0, 0], [50, 0], [50, 5], [35, 5], [15, 15], [0, 15]]
    geometry = Section(element_size=5, regions=[{"material": "soil", "points": outline}])
    study = changed(CLAY, geometry=geometry)
    first, mesh = keep(study, tmp_path), study.mesh()
    assert first.versions["gmsh"] == reproducibility.version("gmsh")
    upgrade(monkeypatch, "gmsh")
    monkeypatch.setattr(Section, "mesh_for", lambda *_: replace(mesh, cells=mesh.cells[::-1]))
    assert np.array_equal(
        keep(changed(study, method__samples=8), tmp_path).values[:6], first.values
    )
    monkeypatch.setattr(Section, "mesh_for", lambda *_: replace(mesh, points=mesh.points * 1.01))
    with pytest.raises(rf.InputError, match=r"different mesh. It was computed with gmsh"):
        keep(study, tmp_path)


def test_rounding_does_not_choose_the_square_root():
    lags = np.subtract.outer(*[np.arange(12.0)] * 2)
    random, branches = np.random.default_rng(0), set()
    for length in np.geomspace(5, 20, 40):
        smooth = np.exp(-((lags / length) ** 2))
        for noise in 2e-16 * random.standard_normal((4, 12, 12)):
            matrix = smooth * (1 + noise + noise.T)
            assert square_root(matrix) == pytest.approx(square_root(smooth), abs=1e-4)
            branches.add((length, dpotrf(matrix)[1] == 0))
    assert len(branches) > 40  # rounding does decide whether Cholesky's factor exists


def test_a_passing_error_is_tried_again(tmp_path):
    class Flaky(Lognormal):
        def from_normal(self, gaussian):
            if licence_is_down and gaussian.mean() > 0:
                raise OSError("no licence")
            return super().from_normal(gaussian)

    study, licence_is_down = changed(CLAY, soil={"cohesion": Flaky(mean=50, cov=0.4)}), True
    assert keep(study, tmp_path).unresolved > 0
    licence_is_down = False
    assert np.array_equal(keep(study, tmp_path).values, run(CLAY).values)
    assert rf.open_result(tmp_path).unresolved == 0


def test_an_analysis_may_return_the_solvers_own_outcomes(tmp_path):
    class Bare:
        assumptions = ()

        def __init__(self, site):
            self.body = Discretisation(site.mesh)
            self.engine = Limit().prepare(self.body)

        def check(self, realisation):
            pass

        def solve(self, realisations, request):
            weight = self.body.body_force(-realisations[0].ground.values("unit_weight"), 1)
            problems = [Collapse(r.ground, "strength", weight, 0 * weight) for r in realisations]
            return self.engine.solve(problems, request)

    class Mine(StrengthReduction):
        def prepare(self, site):
            return Bare(site)

    assert keep(changed(CLAY, analysis=Mine()), tmp_path).values == pytest.approx(run(CLAY).values)


def measured(file):
    given = {"file": file, "y": "y", "value": "su", "relative_error": 0.1}
    return changed(CLAY, soil={"cohesion.measurements": given})


def test_conditioned_and_plain_points_have_outcomes_of_their_own(tmp_path):
    class Both(Part):
        def run(self, limit_state):
            found = [
                limit_state.evaluate([HomogeneousSoil((50.0,), on)])[0].value
                for on in (False, True)
            ]
            return Estimate(details={"found": found})

    result = keep(changed(measured(VANES), method=Both(), method__refine=False), tmp_path)
    plain, conditioned = result.details["found"]
    assert plain == factor(CLAY) > 1.05 * conditioned


def test_a_title_row_does_not_block_a_resume_but_a_changed_reading_does(tmp_path):
    file = shutil.copy(VANES, tmp_path / "vanes.csv")
    first = keep(measured(file), tmp_path / "out")
    file.write_text("Vane tests\n\n" + file.read_text())
    assert keep(measured(file), tmp_path / "out").to_dict() == first.to_dict()
    file.write_text(file.read_text().replace("31", "32"))
    with pytest.raises(rf.InputError, match=r"measurements\.readings"):
        keep(measured(file), tmp_path / "out")


def test_a_disk_without_locks_is_named_as_that(tmp_path, monkeypatch):
    fcntl = pytest.importorskip("fcntl")

    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    other = sqlite3.connect(tmp_path / database.FILE_NAME, isolation_level=None)
    other.execute("BEGIN EXCLUSIVE")  # SQLite reports ENOLCK as busy, just as it does this
    monkeypatch.setattr(fcntl, "lockf", refuse)
    with pytest.raises(rf.InputError, match="has no file locks"):
        keep(CLAY, tmp_path)
    other.close()
