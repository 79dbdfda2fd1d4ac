"""Random layer boundaries, against sections that are drawn and meshed anew, and differences."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.stats import norm

import rfemkit as rf
from helpers.studies import changed, factor, lognormal, monte_carlo, normal, run
from rfemkit.api.contract_checks.whole_study import check_gradients
from rfemkit.contracts.limit_state import Draw
from rfemkit.evaluation.moving_ground import moved_ground
from rfemkit.evaluation.study_model import model_of
from rfemkit.plugin import Request
from rfemkit.report.data.input_table import input_table

pytestmark = pytest.mark.usefixtures("needs_gmsh")

WAVY = {"theta": 8, "covariance": "gaussian"}
REFINED = {"type": "deterministic", "refine": True}
WATER = {"table": [[0, 2], [16, 0], [28, 0]], "unit_weight": 9.81}


def bank(till=(), clay=(), **changes):
    """A fill on soft clay, over a till whose top is at -2."""
    layers = [
        {"material": "fill"},
        {"material": "clay", "top": 0, **dict(clay)},
        {"material": "till", "top": -2, **dict(till)},
    ]
    study = rf.Study(
        geometry={
            "type": "layers",
            "ground": [[0, 4], [6, 4], [16, 0], [28, 0]],
            "base": -8,
            "layers": layers,
        },
        materials={
            "fill": {"unit_weight": 20, "cohesion": 5, "friction_angle": 34},
            "clay": {"unit_weight": 16, "cohesion": 13},
            "till": {"unit_weight": 20, "cohesion": 100},
        },
        analysis={"type": "strength_reduction", "threshold": 1.1},
        method={"type": "deterministic", "refine": False},
    )
    return changed(study, **changes)


def seamed(thickness, shift=None, **changes):
    """A seam within the clay."""
    layers = [
        {"material": "fill"},
        {"material": "clay", "top": 0},
        {"material": "seam", "top": -1.5, "shift": shift, "thickness": thickness},
        {"material": "till"},
    ]
    soils = {"materials__seam": {"unit_weight": 16, "cohesion": 9}, "materials__clay__cohesion": 18}
    return bank(geometry__layers=layers, **soils, **changes)


def value_at(study, *normals):
    return model_of(study).solve([np.array(normals, float)], Request())[0].value


def converged(study):
    return factor(changed(study, method=REFINED))


def moved_by(rise, top=-2):
    """A till whose borehole says that it is this much above where its mesh was drawn."""
    level = np.interp(14, [0, 28], np.broadcast_to(top, 2)) + rise
    line = np.column_stack([[0, 28], np.broadcast_to(top, 2)]).tolist()
    return {
        "top": line,
        "shift": normal(0, 0.5),
        "boreholes": [[14, level]],
        "borehole_error": 1e-4,
    }


@pytest.mark.long
@pytest.mark.parametrize("sds", [-3, 3])
def test_a_moved_mesh_gives_the_factor_of_one_drawn_anew(sds):
    moved, drawn = converged(bank(moved_by(0.5 * sds))), converged(bank({"top": -2 + 0.5 * sds}))
    assert moved == pytest.approx(drawn, rel=0.015)


@pytest.mark.long
@pytest.mark.parametrize("rise", [0.5, 1.0, 1.3, 1.8])
def test_it_does_so_through_a_pinch_out(rise):
    """The till rises through the seam, first at the right and then everywhere."""

    def study(**till):
        layers = [
            {"material": "fill"},
            {"material": "clay", "top": 0},
            {"material": "seam", "top": -2},
            {"material": "till", **till},
        ]
        return changed(seamed(1), geometry__layers=layers)

    top = [[0, -3.6 + rise], [28, -2.2 + rise]]
    drawn = converged(
        study(top=top) if rise < 1.6 else bank({"top": top}, materials__clay__cohesion=18)
    )
    moved = converged(study(**moved_by(rise, (-3.6, -2.2))))
    assert moved == pytest.approx(drawn, rel=0.015)


def test_a_fixed_shift_or_thickness_is_drawn():
    drawn = factor(bank({"top": -2.5}))
    assert factor(bank({"shift": -0.5})) == drawn == factor(bank({"top": None}, {"thickness": 2.5}))


def cutting(top=6.2, run=3, seam=(), **changes):
    """A weak seam crops out on a face that is 6 high, over a toe at 5."""
    layers = [
        {"material": "clay"},
        {"material": "seam", "top": top, "thickness": 0.5, **dict(seam)},
        {"material": "till"},
    ]
    soils = {"clay": (25, 27), "seam": (12, 12), "till": (40, 33)}
    study = bank(
        geometry={
            "type": "layers",
            "ground": [[0, 5], [10, 5], [10 + run, 11], [24 + run, 11]],
            "base": 0,
            "layers": layers,
        },
        materials={
            name: {"unit_weight": 20, "cohesion": cohesion, "friction_angle": angle}
            for name, (cohesion, angle) in soils.items()
        },
    )
    return changed(study, **changes)


@pytest.mark.long
@pytest.mark.parametrize("sds", [-3, 3])
@pytest.mark.parametrize(("top", "run"), [(6.0, 3), (6.0, 12), (4.8, 6), (8, 0)])
def test_it_does_so_where_a_seam_crops_out_and_passes_the_toe(top, run, sds):
    found = {"shift": normal(0, 0.4), "boreholes": [[3, top + 0.4 * sds]], "borehole_error": 1e-4}
    tension = {"tension_cutoff": bool(run)}  # or a vertical face would not stand
    drawn = converged(cutting(top + 0.4 * sds, run, **tension))
    assert converged(cutting(top, run, found, **tension)) == pytest.approx(drawn, rel=0.015)


def test_the_factor_is_smooth_as_a_seam_rises_up_a_face():
    """Its slopes then add up to its change."""
    model, normals = model_of(cutting(7.5, 12, {"shift": normal(0, 0.5)})), np.linspace(-3, 3, 7)
    outcomes = model.solve(list(normals[:, None]), Request("gradient"))
    values, slopes = np.array([(one.value, one.gradient[0][0]) for one in outcomes]).T
    assert np.diff(values) == pytest.approx((slopes[1:] + slopes[:-1]) / 2, abs=0.01)
    assert np.ptp(values) > 0.2


@pytest.mark.long
def test_a_trend_stays_where_it_is():
    su = lognormal(10, 0.1, trend={"gradient": 1.5, "datum": 0})
    moved = converged(bank(moved_by(-1.5), materials__clay__cohesion=su))
    drawn = converged(bank({"top": -3.5}, materials__clay__cohesion=su))
    assert moved == pytest.approx(drawn, rel=0.005)


@st.composite
def layered_slopes(draw):
    """A face of any steepness, with two tops anywhere in it or under it."""
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    run, (upper, lower) = random.choice([0.6, 3, 12]), np.sort(random.uniform(2, 9, 2))[::-1]
    dipping = [[0, upper + 1], [24 + run, upper + 0.2]]
    seam = {
        "material": "seam",
        "top": dipping,
        "shift": normal(0, 0.6, field={**WAVY, "theta": 15}),
    }
    till = {"material": "till", "top": lower, "shift": normal(0, random.uniform(0.1, 0.8))}
    return cutting(run=run, geometry__layers=[{"material": "clay"}, seam, till])


@given(layered_slopes())
@settings(max_examples=3, deadline=None)
def test_any_draw_keeps_the_outline_and_gives_each_soil_its_true_area(study):
    model, ground = model_of(study), np.array(study.geometry.ground)
    x = np.linspace(0, ground[-1, 0], 3000)
    for index in range(8):
        realisation = model.sampler.realise(Draw(3, index))[0]
        mesh = moved_ground(model.site, realisation).site.mesh
        surface, seam, till, _ = model.site.motion._tops.realised(realisation.motion)(
            np.c_[x, 0 * x]
        )
        till = np.clip(till, 0, surface)
        true = np.trapezoid([till, np.clip(seam, till, surface) - till], x)
        assert mesh.areas.min() > 0
        assert mesh.areas.sum() == pytest.approx(np.trapezoid(ground[:, 1], ground[:, 0]))
        areas = [mesh.areas[mesh.regions[name]].sum() for name in ("till", "seam")]
        assert areas == pytest.approx(true, abs=1.0)


SHIFTED = {"shift": normal(0, 0.5)}
SOFT = {"type": "shansep", "unit_weight": 16, "ratio": 0.3, "pop": 40}
UPLIFT = {"type": "blanket_uplift", "aquifer": "till"}
FLOW = {
    "analysis": {"type": "seepage", "threshold": 1},
    "water": {
        "type": "seepage",
        "unit_weight": 9.81,
        "boundaries": [
            {"along": [[0, 4], [6, 4]], "head": 5},
            {"along": [[16, 0], [28, 0]], "head": 0},
        ],
    },
    **{f"materials__{k}__conductivity": v for k, v in {"fill": 1, "clay": 0.1, "till": 2}.items()},
}
GRADIENTS = {
    "dry": lambda: bank(SHIFTED),
    "a field": lambda: bank({"shift": normal(0, 0.5, field=WAVY)}),
    "a seam": lambda: seamed(lognormal(0.5, 0.3), normal(0, 0.3)),
    "a history": lambda: bank(
        SHIFTED, water=WATER, materials__clay=SOFT, in_situ={"without": ["fill"]}
    ),
    "a bar": lambda: bank(
        SHIFTED,
        structures=[
            {
                "type": "reinforcement",
                "points": [[12, 1.2], [2, -4]],
                "strength": 80,
                "bond": 15,
                "plate": 50,
            }
        ],
    ),
    "a pile": lambda: bank(
        SHIFTED,
        structures=[
            {
                "type": "pile",
                "points": [[12, 1.6], [12, -6]],
                "diameter": 0.4,
                "spacing": 3,
                "moment": 60,
                "limiting_pressure": 120,
            }
        ],
    ),
    "gravity": lambda: bank(
        SHIFTED,
        analysis="gravity_increase",
        loads=[{"type": "surcharge", "x": [1, 5], "pressure": 10}],
    ),
    "an outcrop": lambda: cutting(7.5, 12, SHIFTED),
    "a trend": lambda: bank(
        SHIFTED, materials__clay__cohesion=lognormal(10, 0.01, trend={"gradient": 1.5, "datum": 0})
    ),
    "an earthquake": lambda: bank(SHIFTED, analysis="yield_acceleration"),
    "uplift": lambda: bank(
        SHIFTED, water={**WATER, "by_material": {"till": [[0, 3], [28, 1]]}}, analysis=UPLIFT
    ),
    "seepage": lambda: bank(SHIFTED, **FLOW),
    "random soil": lambda: bank(
        SHIFTED, materials__clay__cohesion=lognormal(13, 0.1), field={"theta": 6}
    ),
}


QUICK = "dry", "a field", "a history", "a trend", "uplift", "seepage"


@pytest.mark.parametrize(
    "name", [pytest.param(k, marks=[] if k in QUICK else pytest.mark.long) for k in GRADIENTS]
)
def test_gradients_match_differences(name):
    model = model_of(study := GRADIENTS[name]())
    (outcome,) = model.solve([np.full(model.sampler.dimension, 0.1)], Request("gradient"))
    assert abs(outcome.gradient[-1][0]) > 1e-4
    check_gradients(study)


@pytest.mark.parametrize(
    "method",
    ["form", {"type": "multilevel", "refine": False}],
    ids=str,
)
@pytest.mark.long
def test_pf_is_the_chance_of_the_critical_level(method):
    study = bank(SHIFTED, analysis__threshold=1.15)
    critical = brentq(lambda normal: value_at(study, normal) - 1.15, -4, 0, xtol=0.01)
    result = run(changed(study, method=method))
    low, high = result.pf_interval or (0.9 * result.pf, 1.1 * result.pf)
    assert low < norm.cdf(critical) < high


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3))
def test_multilevel_follows_a_factor_that_is_convex_in_the_level(seed):
    """Each stored mechanism then reads too low away from its own level."""
    study, levels = bank(SHIFTED, analysis__threshold=1.15), np.linspace(-5, 2, 29)
    margins = np.log([value_at(study, one) / 1.15 for one in levels])
    exact = np.trapezoid(norm.pdf(levels) * norm.sf((margins - 4.5e-4) / 0.03), levels)
    method = {"type": "multilevel", "refine": False, "seed": seed}
    result = run(changed(study, method=method, analysis__model_factor=lognormal(1, 0.03)))
    assert result.pf == pytest.approx(exact, rel=0.3)


def test_boreholes_narrow_a_boundary_as_kriging_does():
    keys = {"shift": normal(0, 0.5, field=WAVY), "boreholes": [[14, -2.6]], "borehole_error": 0.1}
    ((x, low, middle, high),) = bank(keys).geometry.motion().bands().values()
    weight = 0.25 * np.exp(-np.pi * ((x - 14) / 8) ** 2) / 0.26
    assert middle == pytest.approx(-2 - 0.6 * weight, abs=0.05)
    assert (high - low) / 3.29 == pytest.approx(np.sqrt(0.25 - 0.26 * weight**2), rel=0.1)


@pytest.mark.long
def test_a_run_is_stored_and_replays_with_its_own_layers(tmp_path):
    study = bank({"shift": normal(0, 0.5, field=WAVY)}, method=monte_carlo(4))
    result = study.run(1, progress=False, out=tmp_path)
    replay = rf.open_result(tmp_path).replay(3)
    assert replay.outcome.value == pytest.approx(result.values[3], rel=2e-3)
    assert 0.05 < np.abs(replay.mesh.points - study.mesh().points).max() < 2


@pytest.mark.long
def test_workers_and_survival_take_it():
    study = bank(
        SHIFTED, method=monte_carlo(24), loads=[{"type": "surcharge", "x": [1, 5], "pressure": 40}]
    )
    study = changed(study, analysis__threshold=1)
    assert (run(study).values == study.run(2, progress=False).values).all()
    assert run(study).pf > 0 == run(changed(study, survived=[{"loads.0.pressure": 41}])).pf


def test_a_result_shows_a_boundary_as_it_was_given_and_not_by_its_modes():
    keys = {"shift": normal(0, 0.5, field={**WAVY, "theta": 30}), "boreholes": [[25, -2]]}
    study = bank(
        keys,
        method={"type": "fosm", "refine": False},
        materials__clay__cohesion=lognormal(13, 0.05),
    )
    shares, (_, shift) = run(study).details["variance_shares"], input_table(model_of(study)).random
    assert [*shares] == ["clay.cohesion", "geometry.layers.2.shift"] and min(shares.values()) > 0.1
    assert sum(shares.values()) == pytest.approx(1)
    assert (shift.sd, shift.theta[0], shift.notes[1]) == (0.5, 30, "it was found at 1 place")


EUROCODE = {"standard": "en1997_2004", "approach": "DA3"}


@pytest.mark.long
@pytest.mark.parametrize(("given", "top"), [({}, -2.822), ({"characteristic": -0.3}, -2.3)])
def test_a_verification_takes_the_worse_fractile_of_a_level(given, top):
    studies = bank({"shift": normal(0, 0.5, **given)}), bank({"top": top})
    moved, drawn = (run(changed(one, verification=EUROCODE, method=REFINED)) for one in studies)
    assert moved.verification["overdesign"] == pytest.approx(
        drawn.verification["overdesign"], rel=0.01
    )


def test_it_is_random_by_default():
    assert type(bank(SHIFTED).with_settings({"method": {}}).method).__name__ == "Multilevel"


def test_measurements_are_values_of_the_shift_itself(tmp_path):
    (tmp_path / "holes.csv").write_text("x,y,shift\n5,-2.4,-0.4\n20,-1.7,0.3\n")
    table = {"file": str(tmp_path / "holes.csv"), "y": "y", "value": "shift"}
    measured = bank({"shift": normal(0, 0.5, field=WAVY, measurements=table)})
    logged = bank({"shift": normal(0, 0.5, field=WAVY), "boreholes": [[5, -2.4], [20, -1.7]]})
    (first,), (second,) = (one.geometry.motion().bands().values() for one in (measured, logged))
    assert first == pytest.approx(second)
    assert np.interp([5, 20], first[0], first[2]) == pytest.approx([-2.4, -1.7], abs=0.02)


SOLID = {"geometry__length": 30, "geometry__element_size": 4, "geometry__ends": "smooth"}
IN_PLAN = {"shift": normal(0, 0.5, field={"theta": 20, "covariance": "gaussian"})}


def test_in_a_solid_a_boundary_has_its_covariance_along_the_slope_and_honours_a_borehole():
    tops = bank({**IN_PLAN, "boreholes": [[2, 28, -2.8]]}, **SOLID).geometry.motion()._tops
    names, places = [*tops.fields[0].variables()], np.array([[24, 2], [24, 12], [2, 28.0]])
    units = np.vstack([np.zeros(len(names)), np.eye(len(names))])[..., None]
    mean, *moved = (tops.realised(dict(zip(names, one, strict=True)))(places)[2] for one in units)
    covariance = (np.array(moved) - mean).T @ (np.array(moved) - mean)
    assert mean == pytest.approx([-2, -2, -2.8], abs=0.02) and covariance[2, 2] < 0.06**2
    assert covariance[0, :2] == pytest.approx(0.25 * np.exp([0, -np.pi / 4]), rel=0.04)


@pytest.mark.long
def test_a_solid_between_smooth_ends_gives_the_factor_of_its_section():
    plane = value_at(bank(SHIFTED, water=WATER, geometry__element_size=4), -2)
    solid = bank(SHIFTED, water=WATER, **SOLID)
    assert value_at(solid, -2) == pytest.approx(plane, rel=2e-3)
    check_gradients(solid)


@pytest.mark.long
def test_a_solid_fails_where_its_clay_is_deepest():
    holes = [[x, z, -3.2 if z < 10 else -1] for x in (5, 15, 25) for z in (0, 30)]
    study = bank({**IN_PLAN, "boreholes": holes}, **SOLID)
    outcome, z = (model := model_of(study)).solve_mean(), model.site.mesh.points[:, 2]
    near, far = (np.abs(outcome.mechanism.velocity[z == end]).sum() for end in (0, 30))
    deep, shallow = (factor(bank({"top": top}, **SOLID)) for top in (-3.2, -1))
    assert deep < outcome.value < shallow and near > 2 * far
    check_gradients(study)


@pytest.mark.parametrize(
    ("study", "said"),
    [
        (lambda: cutting(5.5, 0, SHIFTED), "layers.1: within 5 .* foot of the vertical face"),
        (
            lambda: cutting(
                7, 12, SHIFTED, loads=[{"type": "surcharge", "x": [15, 25], "pressure": 9}]
            ),
            "would move the end of a load, at .15, .*Give the ground a point",
        ),
        (lambda: bank(IN_PLAN, verification=EUROCODE), "shift.field: a verification takes"),
        (lambda: bank(clay={"thickness": 2}), "layers.2.top: the thickness of the layer above"),
        (lambda: bank({"thickness": 2}), "the last layer reaches the base"),
        (lambda: bank({"boreholes": [[3, -2]]}), "boreholes: they narrow"),
        (
            lambda: bank({**SHIFTED, "boreholes": [[3, -7]]}),
            "borehole at x = 3 makes it -5, which is at odds",
        ),
        (
            lambda: bank({"shift": normal(0, 0.5, field={"theta": 0.5})}),
            "shift.field: it is so rough",
        ),
        (lambda: bank({**SHIFTED, "boreholes": [[3, -2]]}, **SOLID), "give its x, its z and what"),
        (
            lambda: bank(IN_PLAN, water=WATER, analysis=UPLIFT, **SOLID),
            "uplift needs layers that are",
        ),
        (
            lambda: bank(IN_PLAN, **{**FLOW, **SOLID, "analysis": "strength_reduction"}),
            "any water but one table",
        ),
        (lambda: bank(SHIFTED, geometry__holes=[[[3, -5], [4, -5], [4, -4]]]), "would move a hole"),
    ],
)
def test_refusals(study, said):
    with pytest.raises(rf.InputError, match=said):
        run(study())
