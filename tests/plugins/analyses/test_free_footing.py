"""Footings that slide and tilt, and line and horizontal loads."""

from itertools import product

import numpy as np
import pytest

import rfemkit as rf
from helpers import general_oracle as oracle
from helpers.gradients import assert_gradients_match_differences
from helpers.studies import changed, factor, lognormal, normal, run, section, slope

CLAY = {"unit_weight": 0, "cohesion": 100}
LEVEL, CREST = (
    [[0, 0], [5, 0], [5, 2], [0, 2]],
    [[-3, -1], [7, -1], [7, 2], [2, 2], [-2, 0], [-3, 0]],
)


def footing(outline=LEVEL, soil=CLAY, size=0.4, more=(), **keys):
    loads = [{"type": "footing", "x": [2, 3], "rough": True, **keys}, *more]
    return section(outline, soil, size, loads=loads, analysis="bearing_capacity")


def green(h):
    """The vertical pressure over su, under a horizontal one of h su."""
    return 1 + np.pi - np.arcsin(h) + np.sqrt(1 - h**2)


@pytest.mark.parametrize("h", [pytest.param(0, marks=pytest.mark.long), -0.75])
def test_an_inclined_load_has_greens_capacity(h):
    found = factor(footing(size=0.1, inclination=np.degrees(np.arctan(h / green(abs(h))))))
    assert 0.997 < found / (100 * green(abs(h))) < 1.025


def test_under_a_steep_load_it_slides():
    """The soil that slides with it is as thick as an element, so the error halves with them."""
    coarse, fine = (factor(footing(inclination=30, size=size)) for size in (0.2, 0.1))
    assert 2 * fine - coarse == pytest.approx(100 * np.sqrt(3), rel=0.015)


def test_an_earthquake_shakes_a_free_footings_own_load():
    kh = 0.5 / green(0.5)
    shaken = factor(footing(size=0.1, more=[{"type": "seismic", "kh": kh, "direction": "left"}]))
    assert shaken == pytest.approx(100 * green(0.5), rel=0.025)
    inclined = footing(size=0.1, inclination=-np.degrees(np.arctan(kh)))
    assert shaken == pytest.approx(factor(inclined), rel=1e-3)


def test_an_eccentric_load_lifts_the_far_edge():
    """Meyerhof's effective width is a lower bound, and the true capacity is a few per cent more."""
    assert 1 < factor(footing(eccentricity=0.25, size=0.15)) / (514.2 * 0.5) < 1.15


def at_a_crest(**keys):
    soil = {"unit_weight": 20, "cohesion": 10, "friction_angle": 25}
    return factor(footing(CREST, soil, 0.6, **keys))


def test_a_positive_inclination_is_to_the_right_and_so_away_from_a_face_on_the_left():
    assert at_a_crest(inclination=6) > 1.1 * at_a_crest(inclination=-6)


def test_a_positive_eccentricity_is_to_the_right_and_so_away_from_a_face_on_the_left():
    """By Meyerhof's rule it acts as a narrower footing that is centred on the load.

    That footing stands back from the face when the load is on the right, and so carries more.
    """
    away, toward = at_a_crest(eccentricity=0.08), at_a_crest(eccentricity=-0.08)
    assert away > 1.05 * toward
    for found, effective in (away, [2.16, 3]), (toward, [2, 2.84]):
        assert 1 < found / (0.84 * at_a_crest(x=effective)) < 1.15


def test_a_footing_is_free_unless_it_is_propped():
    sand = {"unit_weight": 20, "cohesion": 0, "friction_angle": 38}
    by_default, propped = (footing(CREST, sand, 0.6, **keys) for keys in ({}, {"free": False}))
    assert by_default == footing(CREST, sand, 0.6, free=True)
    assert factor(by_default) < 0.9 * factor(propped)


def test_a_smooth_free_footing_has_prandtls_capacity():
    assert 1 < factor(footing(size=0.15, rough=False)) / (100 * (2 + np.pi)) < 1.03


@pytest.mark.parametrize(
    "keys, settings",
    [
        ({"x": [0, 1]}, {}),
        ({"outline": CREST, "x": [0, 1], "rough": False}, {}),
        ({"rough": False, "more": [{"type": "seismic", "kh": 0.1, "direction": "left"}]}, {}),
        ({}, {"analysis__solver": "viscoplastic"}),
    ],
    ids=["half", "smooth on a slope", "smooth and shaken", "viscoplastic"],
)
def test_where_it_cannot_be_free_the_remedy_works(keys, settings):
    study = changed(footing(size=1, **keys), **settings)
    with pytest.raises(rf.InputError, match="free = false"):
        run(study)
    assert factor(changed(study, loads__0__free=False)) > 0


def random_footing():
    soil = {"unit_weight": 18, "cohesion": lognormal(20, 0.3), "friction_angle": 15}
    shaking = {"type": "seismic", "kh": lognormal(0.08, 0.3), "direction": "right"}
    keys = {"inclination": normal(5, 1.5), "eccentricity": normal(-0.12, 0.02), "more": [shaking]}
    tight = {"type": "limit", "tolerance": 2e-4}
    return changed(footing(soil=soil, size=1, **keys), field={"theta": 2}, analysis__solver=tight)


def test_a_free_footing_agrees_with_clarabel():
    ours, theirs = oracle.both_answers(random_footing(), oracle.mohr_coulomb)
    assert ours == pytest.approx(theirs, rel=1e-3)


def test_gradients_match_differences():
    assert_gradients_match_differences(random_footing(), step=0.2)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"inclination": 5, "rough": False}, "inclination: a smooth footing slides"),
        ({"eccentricity": 0.6}, "eccentricity"),
        ({"eccentricity": 0.1, "free": False}, "free: got false"),
        ({"x": [0, 1], "free": True}, "x: a free footing must be clear of the supports"),
    ],
)
def test_a_footing_that_cannot_be_is_refused(keys, message):
    with pytest.raises(rf.InputError, match=rf"loads\.0\.{message}"):
        run(footing(size=1, **keys))


def least_on_a_circle(horizontal):
    """The slope's factor of safety by moments, with 450 down and this force at (16, 20)."""

    def on_circle(circle):
        x, y, radius = circle
        angles = np.linspace(-np.pi / 2, np.pi / 2, 20_001)
        arms, drops = radius * np.sin(angles), radius * np.cos(angles)
        heights = np.maximum(np.interp(x + arms, [20, 40], [20, 10]) - (y - drops), 0)
        step = angles[1] - angles[0]
        driving = -20 * step * np.sum(heights * drops * arms) + 450 * (x - 16)
        resisting = 50 * radius**2 * step * np.count_nonzero(heights)
        return resisting / (driving + horizontal * (y - 20))

    # The radius is such that the circle comes up at the far edge of the load, which is 3 wide.
    centres = product(np.arange(28, 33, 0.5), np.arange(21, 27, 0.5))
    return min(on_circle((x, y, np.hypot(x - 14.5, y - 20))) for x, y in centres)


def test_a_line_load_is_a_narrow_surcharge():
    line = {"type": "line_load", "point": [16, 20], "width": 3, "vertical": 450, "horizontal": 90}
    strip = {"type": "surcharge", "x": [14.5, 17.5], "pressure": 150, "horizontal": 30}
    found = factor(slope(loads=[line]))
    assert found == pytest.approx(factor(slope(loads=[strip])), rel=1e-3)
    # The horizontal force acts just below the slip circle's centre, so its effect is only 3%.
    effect = 1 - found / factor(slope(loads=[line | {"horizontal": -90}]))
    assert effect == pytest.approx(1 - least_on_a_circle(90) / least_on_a_circle(-90), rel=0.2)


def test_the_gradients_by_a_line_load_match_differences():
    sizes = {"vertical": lognormal(300, 0.3), "horizontal": normal(50, 30)}
    line = {"type": "line_load", "point": [16, 20], "width": 3, **sizes}
    assert_gradients_match_differences(slope(loads=[line]), step=0.3)


def test_a_line_load_in_the_air_is_refused():
    with pytest.raises(rf.InputError, match=r"loads\.0\.point: .* outside the ground"):
        run(slope(loads=[{"type": "line_load", "point": [16, 24], "width": 1, "vertical": 50}]))
