"""A material is one class, with no change to the framework or the solver."""

import pytest

import rfemkit as rf
from helpers.studies import block, factor, lognormal, monte_carlo, run, slope
from rfemkit.fem import Cone
from rfemkit.plugin import MaybeRandom, UncertainPart
from rfemkit.testing import check_study
from rfemkit_plugins import MohrCoulomb


class Capped(UncertainPart):
    """A new yield criterion: friction, up to a greatest shear strength."""

    unit_weight: MaybeRandom | None = None
    intercept: MaybeRandom
    sine: MaybeRandom
    cap: MaybeRandom
    young: MaybeRandom = 1e5
    correlations: tuple = ()

    def cones(self, values, reduction):
        cap = values["cap"] / reduction
        return [
            Cone(values["intercept"] / reduction, -values["sine"] / reduction),
            Cone(cap, 0 * cap),
        ]

    def is_associated(self):
        return True

    def assumptions(self):
        return []


@pytest.mark.parametrize("cap, strength", [(500, 2 * 40 / (1 - 0.5)), (60, 2 * 60)])
def test_a_yield_criterion_needs_only_its_cones(cap, strength):
    soil = Capped(unit_weight=0, intercept=40, sine=0.5, cap=cap)
    assert factor(block(materials={"soil": soil})) == pytest.approx(strength, rel=0.002)


def test_its_properties_may_be_random_and_have_gradients():
    soil = Capped(unit_weight=20, intercept=500, sine=0.1, cap=lognormal(50, 0.3))
    study = slope(5, materials={"soil": soil}, field={"theta": 10}, method=monte_carlo(4))
    clay = slope(5, soil={"cohesion": lognormal(50, 0.3)}, field={"theta": 10}, method=study.method)
    check_study(study)
    found, same = run(study), run(clay)
    assert found.values == pytest.approx(same.values, rel=0.002)
    assert found.influence["cap"] == pytest.approx(same.influence["cohesion"], abs=1e-4)


@pytest.mark.parametrize(
    "weight, settings, said",
    [
        (20, {"analysis__solver": "viscoplastic"}, "Capped has no stress_update"),
        (20, {"analysis__skin": {"depth": 3, "cohesion": 5}}, "no cohesion to add to"),
        (None, {}, "materials.soil: it has no unit_weight"),
    ],
)
def test_it_is_told_what_it_lacks(weight, settings, said):
    soil = Capped(unit_weight=weight, intercept=40, sine=0.2, cap=60)
    with pytest.raises(rf.InputError, match=said):
        run(slope(5, materials={"soil": soil}, **settings))


def test_a_property_stays_one_when_a_subclass_narrows_it_to_a_number():
    class Wet(MohrCoulomb):
        pore_pressure_ratio: float = 0.4

    soil = {"unit_weight": 20, "cohesion": 20, "friction_angle": 25}
    expected = factor(slope(5, soil={**soil, "pore_pressure_ratio": 0.4}))
    assert factor(slope(5, materials={"soil": Wet(**soil)})) == expected


def test_a_pore_pressure_ratio_that_is_no_property_is_refused():
    class Wet(Capped):
        pore_pressure_ratio: float = 0.4

    soil = Wet(unit_weight=20, intercept=40, sine=0.2, cap=60)
    with pytest.raises(rf.InputError, match="pore_pressure_ratio is not among its properties"):
        run(slope(5, materials={"soil": soil}))
