"""The RFEM programs' inputs, against closed forms."""

import math
import tomllib

import numpy as np
import pytest

import rfemkit as rf
from helpers.dat_files import LAYOUTS, dat
from helpers.site_files import written
from helpers.studies import run
from rfemkit.cli import main
from rfemkit_plugins import SeparableMarkov


def study(folder, program, *correlations, **changes):
    return rf.load(written(folder, "input.dat", dat(program, correlations, **changes)))


@pytest.mark.parametrize(
    "program, changes, exact, allowed",
    [
        ("rslope2d", {}, 1.47, 0.03),  # Taylor's chart
        ("rbear2d", {}, 100 * (2 + math.pi), 0.02),
        ("rpill2d", {"phi": "30 0 d", "psi": "30 0 d"}, 200 * math.sqrt(3), 0.005),
        ("rearth2d", {}, 10 / 3, 0.06),  # Rankine
        ("rearth2d", {"step": "1e-5 0.001 0.001"}, 30, 0.06),
        ("rflow2d", {}, 3 / 2, 0.03),  # a sheet pile through half of a layer
        ("rflow2d", {"walls": "0", "columns": "10", "rows": "4"}, 3 * 4 / 10, 1e-6),
        ("rdam2d", {}, 2 * 3**2 / (2 * 4), 0.01),  # Dupuit's flow, which is exact here
    ],
)
def test_the_value_at_the_mean(tmp_path, program, changes, exact, allowed):
    assert run(study(tmp_path, program, **changes)).at_mean == pytest.approx(exact, rel=allowed)


@pytest.mark.long
def test_rough_ends_strengthen_a_squat_pillar(tmp_path):
    """Prandtl's wide squeezed layer has a mean pressure of c (pi / 2 + width / 2 height)."""
    found = run(study(tmp_path, "rpill2d", count="48 8", rough=".TRUE.")).at_mean
    assert found == pytest.approx(100 * (math.pi / 2 + 3), rel=0.05)


@pytest.mark.long
@pytest.mark.parametrize(
    "program, changes, low, high",
    [
        ("rdam2d", {"top": "2", "base": "12", "drain": "3 0.3", "count": "24 10"}, 1.5, 3),
        ("rslope2d", {"toe": "0"}, 1.5, 2),
        ("rslope2d", {"toe": "0", "foundation": "0", "c": "10 0 d", "phi": "20 0 d"}, 1.3, 1.45),
        ("rearth2d", {"wall": "5 t"}, 2.3, 2.7),  # Coulomb's horizontal force is 2.57
        ("rbear2d", {"phi": "20 0 d", "count": "24 6"}, 1100, 1500),  # Prandtl's is 1,483
    ],
)
def test_other_options(tmp_path, program, changes, low, high):
    assert low < run(study(tmp_path, program, **changes)).at_mean < high


def test_a_pillar_in_three_dimensions_stands_along_the_programs_z(tmp_path):
    found = study(
        tmp_path,
        "rpill3d",
        "c phi 0.3",
        phi="0.5 0.1 tl",
        samples="9",
        seed="4",
        covariance="dlsep3",
    )
    assert np.ptp(found.mesh().points, axis=0) == pytest.approx([1, 2, 1.5])
    assert len(found.mesh()) == 24 and found.field.theta == (1, 3, 2)
    assert found.field.covariance == SeparableMarkov()
    assert (found.method.samples, found.method.seed) == (9, 4)
    assert found.materials["soil"].correlations[0].rho == 0.3


@pytest.mark.long
def test_a_tall_pillar_of_clay_crushes_at_twice_its_cohesion(tmp_path):
    found = run(study(tmp_path, "rpill3d", count="3 3 9")).at_mean
    assert found == pytest.approx(200, rel=0.02)


def test_distributions_correlations_and_the_field(tmp_path):
    changes = {"phi": "0.5 0.1 TLognormal", "gam": "0 0 b 18 22 0 1", "psi": "5 1 normal"}
    found = study(tmp_path, "rslope2d", "c  PHI -0.4", "c e 0.2", samples="30", seed="7", **changes)
    soil = found.materials["soil"]
    assert soil.tan_friction.distribution.moments() == pytest.approx((0.5, 0.1))
    assert soil.unit_weight.distribution.moments()[0] == pytest.approx(20)
    assert [(p.between, p.rho) for p in soil.correlations] == [(("cohesion", "tan_friction"), -0.4)]
    assert (found.method.samples, found.method.seed, found.field.theta) == (30, 7, (2, 1))
    assert found.analysis.solver.max_iterations == 500
    assert study(tmp_path, "rflow2d", samples="9", **{"flag 11": "t"}).field is None


@pytest.mark.parametrize("samples", ["0", "5"])
@pytest.mark.parametrize("program", LAYOUTS)
def test_the_programs_settings_are_written_out(tmp_path, program, samples):
    found = study(tmp_path, program, samples=samples)
    assert not found.method.refine
    assert [load.free for load in found.loads] == [False] * (program == "rbear2d")
    assert found.water or (not found.tension_cutoff and found.analysis.count_slivers)


def test_a_cov_over_two_is_converted(tmp_path):
    found = study(tmp_path, "rslope2d", c="50 400 lognormal", samples="3")
    assert found.materials["soil"].cohesion.distribution.moments() == pytest.approx((50, 400))
    assert len(run(found).values) == 3


@pytest.mark.parametrize("program", LAYOUTS)
def test_convert_prints_the_same_study_with_its_differences(tmp_path, capsys, program):
    text = dat(program, samples="5").replace("A synthetic", 'x = 1 \x0c"').replace("\n", "\r\n")
    path = written(tmp_path, "INPUT.DAT", text)
    assert main(["convert", str(path)]) == 0
    printed = capsys.readouterr().out
    assert rf.Study(**tomllib.loads(printed)) == rf.load(path)
    assert (
        printed.startswith(f"# This is the input of {program.upper()}")
        and "not the program's" in printed
    )


@pytest.mark.parametrize(
    "text, said",
    [
        (dat("rbear2d", footing="2 4 2"), r"line 11 \(footing\): .*two footings"),
        (dat("rslope2d", covariance="dlafr2"), "no fractional Gaussian noise"),
        (dat("rslope2d", covariance="dlavx3"), "3-D"),
        (dat("rpill3d", nodes="0.3"), "not RPILL3D's"),
        (dat("rpill3d", covariance="dlafs3"), "no fractional Gaussian noise"),
        (dat("rpill3d", theta="1 1"), "line 20 .*needs 3"),
        (dat("rearth2d", c="0 0 f(phi) 1 1 tan"), "function of phi"),
        (dat("rslope2d", size="1,5"), "line 12 .*no commas"),
        (dat("rslope2d", c="50 25"), "line 15 .*needs 3"),
        (dat("rslope2d", factors=None), "missing or repeated"),
        (dat("rslope2d").replace("..  50 25", "..150 25"), "before column 50"),
        (dat("rslope2d", ["c fi 0.5"]), "line 31.*a correlation is"),
        (dat("rslope2d", ["c phi 0.5"]).replace("====\n", ""), "line 30.*a correlation is"),
        (dat("rflow2d", rows="4 4"), "reaches the base"),
        (dat("rflow2d", sd=None, theta="1 0.5"), "RSETL2D"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_what_cannot_be_read_is_refused_by_name(tmp_path, text, said):
    with pytest.raises(rf.InputError, match=said):
        rf.load(written(tmp_path, "a.dat", text))


def test_a_study_in_toml_may_have_any_suffix(tmp_path, capsys):
    main(["convert", str(written(tmp_path, "a.dat", dat("rpill2d")))])
    assert rf.load(written(tmp_path, "b.dat", capsys.readouterr().out)) == rf.load(
        tmp_path / "a.dat"
    )
