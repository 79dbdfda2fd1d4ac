"""The method of slices, against published factors, closed forms and the limit solver."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rfemkit as rf
from helpers.published_slopes import study_of
from helpers.studies import changed, lognormal, monte_carlo, run, section, slope
from rfemkit.testing import check_study

# Slide2's verification manual, as xslope's pages quote it; Bishop and Morgenstern's charts, as
# Griffiths and Lane quote them; Duncan and Wright; Cho; and Taylor's stability number of 3.83.
PUBLISHED = {
    "Griffiths and Lane (1999), example 1": (1.380, None),
    "Griffiths and Lane (1999), example 5, reservoir at 3 m": (1.30, None),
    "Griffiths and Lane (1999), example 6, full dam": (1.90, None),
    "ACADS 1a": (0.987, 0.986),
    "ACADS 1c, three soils": (1.405, 1.375),
    "ACADS 1d, seismic": (1.016, 0.991),
    "Duncan and Wright (2005), submerged": (1.60, 1.60),
    "Loukidis et al. (2003), critical acceleration": (None, 1.000),
    "Cho (2010), example 2": (1.204, None),
    "Vertical cut in clay, exact": (0.766, 0.766),
}
PLANE = [[8, 20], [40, 10]]  # through the toe of the 2 in 1 slope; the wedge has an area of 60
DIP, LENGTH, WEIGHT = np.arctan2(10, 32), np.hypot(32, 10), 20 * 60


def by_slices(study, slices="spencer", **keys):
    return study.with_settings(
        {"analysis": {"type": "limit_equilibrium", "slices": slices, **keys}}
    )


def wedge(cohesion, friction, down=0.0, forwards=0.0, uplift=0.0):
    """Equilibrium of a rigid wedge on PLANE, under its weight and these further forces."""
    normal = (WEIGHT + down) * np.cos(DIP) - forwards * np.sin(DIP) - uplift
    driving = (WEIGHT + down) * np.sin(DIP) + forwards * np.cos(DIP)
    return (cohesion * LENGTH + normal * np.tan(np.radians(friction))) / driving


def on_the_plane(**changes):
    study = slope(2, soil={"cohesion": 5, "friction_angle": 20}, **changes)
    return run(by_slices(study, surface=PLANE))


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_factors(name, needs_gmsh):
    study, found = study_of(name), []
    for slices, published in zip(("bishop", "spencer"), PUBLISHED[name], strict=True):
        found.append(run(by_slices(study, slices)).at_mean)
        assert published is None or found[-1] == pytest.approx(published, rel=0.015)
    print("|", name, "| {} | {} | {:.3f} | {:.3f} |".format(*PUBLISHED[name], *found))


@pytest.mark.long
def test_a_weak_seam(needs_gmsh):
    """ACADS 3b is 3a on a given surface. A free search must do better, and no circle can."""
    study, surface = (
        study_of("ACADS 3a, weak seam"),
        [[41.85, 27.75], [44, 26.5], [63.5, 27], [73.31, 40]],
    )
    assert run(by_slices(study, surface=surface)).at_mean == pytest.approx(1.277, rel=0.005)
    free = run(by_slices(study))
    assert 1.2 < free.at_mean < 1.258
    assert (
        sum(
            np.array(free.slices["columns"]["width"])[
                np.equal(free.slices["columns"]["cohesion"], 0)
            ]
        )
        > 15
    )
    circles = run(by_slices(study, "bishop"))
    assert circles.at_mean > 1.4 and "slices_read_high" in [one.code for one in circles.warnings]


def test_a_wedge_under_its_weight():
    result = on_the_plane()
    assert result.at_mean == pytest.approx(wedge(5, 20), rel=1e-5)
    columns = {name: np.array(own) for name, own in result.slices["columns"].items()}
    assert columns["weight"].sum() == pytest.approx(WEIGHT, rel=1e-3)
    assert columns["shear_force"].sum() == pytest.approx(WEIGHT * np.sin(DIP), rel=1e-3)
    assert result.slide["area"] == pytest.approx(60, rel=1e-3)


@pytest.mark.parametrize(
    ("load", "down", "forwards"),
    [
        ({"type": "surcharge", "x": [4, 16], "pressure": 30, "horizontal": 5}, 240, 40),
        ({"type": "seismic", "kh": 0.1, "direction": "right"}, 0, 120),
        ({"type": "seismic", "kh": 0.1}, 0, 120),
        ({"type": "line_load", "point": [22, 17], "width": 0.5, "vertical": 100}, 100, 0),
        ({"type": "line_load", "point": [22, 5], "width": 0.5, "vertical": 100}, 0, 0),
        (
            {"type": "footing", "x": [12, 16], "pressure": 50, "rough": True, "inclination": 45},
            200,
            200,
        ),
    ],
)
def test_a_wedge_under_a_load(load, down, forwards):
    assert on_the_plane(loads=[load]).at_mean == pytest.approx(
        wedge(5, 20, down, forwards), rel=1e-3
    )


def test_a_wedge_takes_the_worse_of_up_and_down():
    found = on_the_plane(loads=[{"type": "seismic", "kh": 0.1, "kv": 0.2}]).at_mean
    assert found == pytest.approx(min(wedge(5, 20, d, 120) for d in (240, -240)), rel=1e-3)


def test_a_wedge_with_pore_pressure():
    found = on_the_plane(materials__soil__pore_pressure_ratio=0.3).at_mean
    assert found == pytest.approx(wedge(5, 20, uplift=0.3 * WEIGHT / np.cos(DIP)), rel=1e-3)


def test_a_submerged_wedge_has_its_buoyant_weight():
    found = on_the_plane(water={"table": [[0, 35], [60, 35]], "unit_weight": 10}).at_mean
    assert found == pytest.approx(wedge(5, 20, down=-WEIGHT / 2), rel=2e-3)


@pytest.mark.parametrize(("bond", "pull"), [(np.inf, 80), (5, 5 * 7.2)])
@pytest.mark.parametrize("reduced", [True, False])
def test_a_wedge_with_a_level_bar(bond, pull, reduced):
    """It crosses the plane at x = 24, with 7.2 of its length beyond."""
    bar = {"type": "reinforcement", "points": [[30, 15], [16.8, 15]], "strength": 80, "bond": bond}
    found = on_the_plane(structures=[{**bar, "plate": 80, "reduced": reduced}]).at_mean
    assert found == pytest.approx(
        wedge(5, 20, forwards=-pull / (found if reduced else 1)), rel=3e-3
    )


def test_anisotropic_clay_has_the_strength_of_its_base_s_direction(needs_gmsh):
    """A plane at 45 degrees shears as a compression test does, whichever way the cut faces."""
    clay = {
        "type": "anisotropic_clay",
        "unit_weight": 20,
        "compression": 40,
        "extension": 15,
        "shear": 25,
    }
    for way in 1, -1:
        outline = np.array([[0, 0], [20, 0], [20, 5], [10, 5], [10, 10], [0, 10]]) * [way, 1]
        study = by_slices(
            section(outline.tolist(), clay, 2), surface=[[5 * way, 10], [10 * way, 5]]
        )
        assert run(study).at_mean == pytest.approx(4 * 40 / (20 * 5), rel=1e-3)


@pytest.mark.long
def test_a_curved_envelope_agrees_with_the_limit_solver():
    study = slope(1).with_settings(
        {
            "materials.soil": {
                "type": "power_law",
                "unit_weight": 20,
                "coefficient": 2,
                "exponent": 0.7,
            }
        }
    )
    exact = run(study.with_settings({"method.refine": True})).at_mean
    assert run(by_slices(study)).at_mean == pytest.approx(exact, rel=0.015)


@pytest.mark.long
def test_soil_that_cannot_carry_tension_cracks(needs_gmsh):
    """Drucker's height for such a vertical cut is 2 c / weight, which is half of the usual one."""
    study = study_of("Vertical cut in clay, exact").with_settings({"tension_cutoff": True})
    result = run(by_slices(study, "bishop"))
    assert (
        result.at_mean == pytest.approx(0.4, rel=0.03)
        and result.slices["figures"]["crack_depth"] > 4
    )


def test_a_given_circle_in_clay_balances_its_moments():
    centre, radius = np.array([32, 28]), 22.0
    x = np.linspace(10, 54, 400_001)
    base, ground = (
        centre[1] - np.sqrt(radius**2 - (x - centre[0]) ** 2),
        np.interp(x, [20, 40], [20, 10]),
    )
    inside = x[ground > base]
    driving = 20 * np.trapezoid(np.maximum(ground - base, 0) * (centre[0] - x), x)
    angle = np.ptp(np.arcsin((inside - centre[0]) / radius))
    for slices in "bishop", "spencer":
        study = by_slices(slope(), slices, surface={"centre": centre.tolist(), "radius": radius})
        assert run(study).at_mean == pytest.approx(50 * angle * radius**2 / driving, rel=1e-3)


@pytest.mark.long
@settings(max_examples=4)
@given(st.floats(1, 3), st.floats(3, 30), st.floats(10, 35), st.floats(0, 0.4))
def test_any_simple_slope_agrees_with_the_limit_solver(gradient, cohesion, friction, ratio):
    soil = {"cohesion": cohesion, "friction_angle": friction, "pore_pressure_ratio": ratio}
    study = slope(2, geometry__gradient=gradient, soil=soil, method__refine=True)
    assert run(by_slices(study)).at_mean == pytest.approx(run(study).at_mean, rel=0.04)


def test_within_keeps_the_surface_inside():
    result = run(by_slices(slope(), "bishop", within=[12.5, 45]))
    x = result.slices["columns"]["x"]
    assert 12.5 <= min(x) < 13 and max(x) <= 45


def test_one_random_strength_gives_the_exact_pf(tmp_path):
    study = by_slices(slope(soil={"cohesion": lognormal(50, 0.3)}), "bishop")
    result = changed(study, method="form").run(progress=False, out=tmp_path)
    sd = np.sqrt(np.log(1.09))
    assert result.beta == pytest.approx(np.log(result.at_mean) / sd - sd / 2, abs=0.02)
    assert rf.open_result(tmp_path).slices == result.slices
    assert "shear force" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.long
def test_it_keeps_the_contract_of_an_analysis_in_a_random_field():
    study = slope(
        5, soil={"cohesion": lognormal(50, 0.3)}, field={"theta": 10}, method=monte_carlo(2)
    )
    check_study(by_slices(study, "bishop"))


@pytest.mark.long
def test_multilevel_agrees_with_monte_carlo_in_a_random_field():
    study = by_slices(
        slope(2, soil={"cohesion": lognormal(42, 0.3)}, field={"theta": 10}), "bishop"
    )
    low, high = changed(study, method=monte_carlo(600)).run(progress=False).pf_interval
    assert low < study.with_settings({"method": {"refine": False}}).run(progress=False).pf < high


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        (
            {"analysis__slices": "bishop", "analysis__surface": PLANE},
            "surface: Bishop's method needs a circle",
        ),
        ({"analysis__surface": [[0, 30], [60, 30]]}, "surface: it does not cut the ground"),
        (
            {"analysis__surface": [[8, 20], [30, -5], [50, 10]]},
            "surface: it passes under the section",
        ),
        ({"analysis__surface": [[8, 15], [30, 8]]}, "surface: it does not come out of the ground"),
        ({"analysis__surface": [[8, 20], [35, 8], [30, 7], [50, 10]]}, "surface: it doubles back"),
        (
            {"structures": [{"type": "pile", "points": [[30, 15], [30, 2]], "moment": 500}]},
            "structures.0: slices take only",
        ),
        (
            {"materials__soil__joints": [{"dip": 20, "cohesion": 1, "friction_angle": 20}]},
            "soil: slices cannot follow",
        ),
        ({"geometry__length": 20}, "limit_equilibrium"),
    ],
)
def test_what_slices_cannot_take_is_refused(changes, said):
    with pytest.raises(rf.InputError, match=said):
        run(changed(by_slices(slope()), **changes))


@pytest.mark.long
def test_a_report_shows_the_check_and_says_why_it_differs(tmp_path, needs_gmsh):
    study = study_of("ACADS 3a, weak seam")
    run(study).to_html(tmp_path / "seam.html")
    text = (tmp_path / "seam.html").read_text("utf-8")
    assert "Independent check by slices" in text and "No circle can follow the mechanism" in text
    pile = {"type": "pile", "points": [[30, 15], [30, 2]], "moment": 500}
    run(slope(structures=[pile])).to_html(tmp_path / "pile.html")
    assert "slices take only members in tension" in (tmp_path / "pile.html").read_text("utf-8")
