"""Seepage that is described wrongly is refused by name, or pointed out."""

import pytest

import rfemkit as rf
from helpers.flow_cases import box, flux, head, section, seepage, study, van_genuchten
from helpers.studies import changed, factor, lognormal, normal, run, slope, warned
from rfemkit.evaluation.study_model import model_of
from rfemkit.fem import Discretisation
from rfemkit.plugin import Loading

LEFT, RIGHT = head("left", 18), head("right", 10)
WET = slope(5, soil={"conductivity": 1e-6}, water=seepage(LEFT, RIGHT))
TABLE = {"suction_head": [0, 1], "water_content": [0.4, 0.2], "relative_conductivity": [1, 0.1]}


def water(*boundaries, **more):
    return {"water": seepage(*boundaries, **more)}


def analysis(**keys):
    return {"analysis": {"type": "seepage", **keys}}


@pytest.mark.parametrize(
    "settings, message",
    [
        (water(), r"water\.boundaries: they fix no head anywhere"),
        (water(flux("ground", 1e-7)), "they fix no head anywhere"),
        (water(head("left", -1)), "they fix no head anywhere"),
        (water(LEFT, cutoffs=[[[10, 0], [10, 20]]]), "in the part that the cutoffs close"),
        (water(LEFT, head([[5, 0], [5, 10]], 9)), r"boundaries\.1\.along: it misses the outline"),
        (water(head([[-1, 0], [-1, 20]], 18)), r"boundaries\.0\.along.*only 0 of its 20"),
        (water(head([[0, 0], [0, 18]], 18)), r"boundaries\.0\.along.*only 15 of its 18"),
        (water(LEFT, head([[0, 5], [0, 10]], 9)), r"1\.along: it overlaps boundaries\.0 at \(0, 7"),
        (water(head("lefft", 18)), "no curve 'lefft'. Did you mean 'left'"),
        (water(LEFT, cutoffs=[[[0, 0], [10, 0]]]), r"cutoffs\.0: it runs along the outline"),
        (water({**LEFT, "flux": 1}), r"boundaries\.0: give exactly one of head and flux"),
        (water(LEFT, flux("ground", -1)), r"boundaries\.1\.flux: it is -1; it must be at least 0"),
        (water(head("left", [[5, 1], [2, 1]])), r"head\.1\.0: got 2; list the times in order"),
        (water(head("left", [1, 2])), r"head\.0: got 1; give a pair"),
        (water(head("left", [[t, 1] for t in range(501)])), "give 2 to 500 pairs"),
        (water(head("left", lognormal(9, 0.1, field={"theta": 1}))), "one number for the whole"),
        (
            water(LEFT, initial={"table": [[0, 9], [60, 9]]}),
            r"water\.times: .* give a time after 0",
        ),
        (
            {
                **water(initial={"table": [[0, 9], [50, 9]]}, times=[1]),
                "soil": {"retention": TABLE},
            },
            r"initial\.table: it runs from x = 0 to 50",
        ),
        (water(LEFT, head("right", 13)), r"at \(60, 10\) the head on the outline falls by 3"),
        (water(LEFT, head([[20, 20], [30, 15]], 3)), "1: it lies wholly above its head of 3"),
        (water(LEFT, flux("right", 1e-9)), "1: it has a flux, yet drains the section"),
        (
            water(LEFT, head([[60, 0], [60, 10], [40, 10], [30, 15]], normal(13, 1))),
            r"1\.along: it ends at \(30, 15\), .* about 0\.02\. .* up the bank, to \(\d+, 20\)",
        ),
        (water(LEFT, RIGHT, unit_weight=62.4), r"water\.unit_weight: got 62\.4"),
        (analysis(quantity="exit_gradient"), r"analysis\.depth: missing; at \(40, 10\)"),
        ({"soil": {"conductivity": None}}, r"needs materials\.soil\.conductivity"),
        ({"soil": {"conductivity": 0}}, "conductivity: it is 0"),
        ({"soil": {"cohesion": None}}, r"materials\.soil\.cohesion: missing"),
        ({"soil": {"friction_angle": 30, "suction_friction_angle": 9}}, "it has no suction"),
        ({"soil": {"friction_angle": 9, "suction_friction_angle": 20}}, "it must be 0 to 9"),
        ({"soil": {"retention": van_genuchten(1, 1)}}, r"retention\.n: got 1"),
        ({"soil": {"retention": van_genuchten(1, 2, 0.1, 0.3)}}, "give less than saturated"),
        ({"soil": {"retention": {**TABLE, "water_content": [0.2, 0.4]}}}, "from wet to dry"),
        ({"soil": {"retention": {**TABLE, "relative_conductivity": [0.1, 0.1]}}}, "Divide it"),
        ({"soil": {"retention": {"type": "gardner"}}}, "Choose from: table, van_genuchten"),
        (analysis(quantity="uplift"), r"analysis\.along: missing"),
        (analysis(depth=1), "only exit_gradient takes it"),
        (analysis(along="base"), r"analysis\.along: all of it is sealed"),
        (analysis(along=[[5, 0], [5, 10]]), "Keep it on the outline"),
        (analysis(quantity="exit_gradient", depth=99), "reaches out of the section"),
        ({**analysis(), "water": None}, 'needs water of type = "seepage"'),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(rf.InputError, match=message):
        run(changed(WET, **settings))


def test_a_boundary_that_strays_from_a_drawn_section_is_refused_by_name():
    for line in [[0, 0], [0, 12]], [[0, 0], [0.5, 10]]:
        given = study(section(2, box(10, 10)), {"conductivity": 1}, seepage(head(line, 9)))
        with pytest.raises(rf.InputError, match=r"boundaries\.0\.along"):
            run(given)


@pytest.mark.parametrize(
    "settings, message",
    [
        (water(head("left", normal(18, 1)), RIGHT), "at (0, 20), with a probability of about 0.02"),
        (water(LEFT, flux("ground", 0.01)), "1e+04 times the soil's conductivity"),
        (water(head("left", 19), flux("ground", 0)), "pore pressure reaches the weight"),
        (
            {**water(LEFT, flux("ground", [[0, 1e-7], [1e6, 0]])), "soil": {"retention": TABLE}},
            "starts steady under the full flux",
        ),
        (
            {"water": None, "soil": {"friction_angle": 30, "suction_friction_angle": 9}},
            "suction_friction_angle adds no strength",
        ),
    ],
)
def test_warnings(settings, message):
    assert message in warned(changed(WET, **settings))


def test_a_sound_study_has_no_warning_and_unused_times_are_named():
    silt = changed(WET, soil={"cohesion": 10, "friction_angle": 25})
    result = run(changed(silt, water__times=[5]))
    assert not result.warnings and result.timeline is None and result.at_mean == factor(silt)
    assert "times is not used" in str(result.assumptions)


def test_an_analysis_that_cannot_follow_the_water_is_refused():
    changing = changed(WET, soil={"retention": TABLE}, **water(head("left", [[0, 18], [9, 17]])))
    model = model_of(changing)
    with pytest.raises(rf.InputError, match="it changes in time"):
        Loading(model.site, Discretisation(model.site.mesh)).apply(model.sampler.mean_realisation())
