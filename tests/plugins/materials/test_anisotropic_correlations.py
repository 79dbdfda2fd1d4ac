"""The three strengths of an anisotropic clay vary together."""

import numpy as np
import pytest

import rfemkit as rf
from helpers.studies import changed, lognormal, run, slope

MEANS = {"compression": 60, "shear": 45, "extension": 30}
STRENGTHS = {name: lognormal(mean, 0.2) for name, mean in MEANS.items()}
CLAY = slope(5, materials={"soil": {"type": "anisotropic_clay", "unit_weight": 17, **STRENGTHS}})


def correlations(study, names=tuple(MEANS)):
    drawn = study.draw(2000, names, seed=1)
    return np.corrcoef([np.log(drawn[name][:, 0]) for name in names])


def test_by_default_the_index_is_that_of_one_lognormal_strength():
    result, spread = run(changed(CLAY, method="form")), np.sqrt(np.log(1.04))
    assert result.beta == pytest.approx(np.log(result.at_mean) / spread - spread / 2, abs=0.02)


def test_under_a_field_they_keep_their_proportions():
    drawn = changed(CLAY, field={"theta": 10}).draw(3)
    assert drawn["extension"] == pytest.approx(drawn["compression"] / 2, rel=1e-4)


def test_a_pair_that_is_listed_overrides_the_default():
    pair = {"between": ["shear", "compression"], "rho": 0.5}
    found = correlations(changed(CLAY, soil={"strength_correlation": 0, "correlations": [pair]}))
    assert found[np.triu_indices(3, 1)] == pytest.approx([0.5, 0, 0], abs=0.06)


def test_a_correlation_with_one_strength_holds_for_all():
    pair = {"between": ["unit_weight", "shear"], "rho": 0.6}
    study = changed(CLAY, soil={"unit_weight": lognormal(17, 0.05), "correlations": [pair]})
    assert correlations(study, ("unit_weight", *MEANS))[0, 1:] == pytest.approx(0.6, abs=0.05)


@pytest.mark.parametrize(
    "soil, place",
    [
        ({"shear": 45}, "shear"),
        ({"shear": "= 45 * k"}, "shear"),
        ({"shear": lognormal(45, 0.2, field={"theta": 5})}, r"shear\.field"),
        ({"shear": lognormal(45, 0.2, bias=lognormal(1, 0.1))}, r"shear\.bias"),
    ],
)
def test_strengths_that_cannot_vary_together_are_refused_unless_that_is_meant(soil, place):
    study = changed(CLAY, parameters={"k": lognormal(1, 0.2)})
    with pytest.raises(rf.InputError, match=rf"materials\.soil\.{place}: "):
        run(changed(study, soil=soil))
    run(changed(study, soil={**soil, "strength_correlation": 0}))


def test_formulas_of_one_parameter_serve_as_strengths_or_as_their_bias():
    study = changed(CLAY, parameters={"k": lognormal(1, 0.2)})
    run(changed(study, soil={name: f"= {mean} * k" for name, mean in MEANS.items()}))
    run(changed(study, soil={name: one | {"bias": "= k"} for name, one in STRENGTHS.items()}))
