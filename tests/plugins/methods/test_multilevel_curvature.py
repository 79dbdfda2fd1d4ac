"""multilevel where the margin is curved, and where its surrogate is confidently wrong."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import chi2, norm

from helpers.studies import multilevel, normal, run
from rfemkit import Study
from rfemkit_plugins.methods.multilevel.mechanism_surrogate import MechanismSurrogate


def formula(margin, count):
    """Of the standard normals x0, x1 and so on. As in a slope, an sd moves the factor by 10%."""
    return Study(
        parameters={f"x{i}": normal(0, 1) for i in range(count)},
        analysis={"type": "formula", "value": f"= exp(0.1 * ({margin}))", "threshold": 1},
    )


def paraboloid(beta, bend, axes):
    """It bends away from the origin, so that the margin is convex, if `bend` is positive."""
    squares = " + ".join(f"x{i} * x{i}" for i in range(1, axes + 1))
    pf = quad(lambda r: norm.sf(beta + bend * r) * chi2.pdf(r, axes), 0, 200, epsabs=0)[0]
    return formula(f"{beta} - x0 + {bend} * ({squares})", axes + 1), pf


HYPERBOLA = "2 + 1.5 * (sqrt(x1 * x1 + 1) - x1) - x0"


def levelling_off():
    """As in a soft layer's depth: the margin falls steeply at first, and then hardly at all."""
    pf = quad(lambda x: norm.sf(2 + 1.5 * (np.hypot(x, 1) - x)) * norm.pdf(x), -9, 9, epsabs=0)[0]
    return formula(HYPERBOLA, 2), pf


def two_modes():
    """A convex margin, and a steep plane in another variable that the first hides at the origin."""
    study = formula(f"min({HYPERBOLA}, 3 * (3.5 - x2))", 3)
    return study, 1 - (1 - levelling_off()[1]) * norm.cdf(3.5)


def linear():
    """With a threshold of 0, the margin is the quantity itself, and is no logarithm of a ratio."""
    settings = {"analysis.value": "= 1 + 0.6 * x0 + 0.8 * x1 - 0.01 * x2", "analysis.threshold": 0}
    return formula("x0", 3).with_settings(settings)


CURVED = {
    "convex": paraboloid(2.5, 0.2, 4),
    "concave": paraboloid(4, -0.08, 4),
    "levelling_off": levelling_off(),
    "two_modes": two_modes(),
    "corner": (formula("max(2 - x0, 1.5 - x1)", 2), norm.sf(2) * norm.sf(1.5)),
    "saddle": (
        formula("3 - x0 * x1", 2),
        2 * quad(lambda x: norm.sf(3 / x) * norm.pdf(x), 0, 9)[0],
    ),
    "linear": (linear(), norm.sf(1)),
}


def over_seeds(study, pf, seeds):
    """It checks the bias and the coverage, and returns the mean number of solves."""
    results = [run(study.with_settings({"method": multilevel(seed=s)})) for s in range(seeds)]
    held = sum(one.pf_interval[0] <= pf <= one.pf_interval[1] for one in results)
    ratios = np.array([one.pf / pf for one in results])
    solves = np.mean([one.solves for one in results])
    print(
        f"{held} of {seeds}; ratio {ratios.mean():.3f}, sd {ratios.std():.3f}; {solves:.0f} solves"
    )
    assert held >= 0.88 * seeds
    assert abs(ratios.mean() - 1) < 0.04 and ratios.std() < 0.13
    return solves


@pytest.mark.long
@pytest.mark.parametrize("name", CURVED)
def test_a_curved_margin_is_unbiased_and_covered_at_the_usual_cost(name):
    """That is 200 solves, and the 51 more that a formula's initial design has."""
    assert over_seeds(*CURVED[name], 60) < 251


def misread(monkeypatch, error):
    """The surrogate's samples get an `error`, of which its cross-validation knows nothing."""
    sample = MechanismSurrogate._sample

    def wrong(self, density, block):
        found = sample(self, density, block)
        return replace(found, margins=found.margins + error(found.margins))

    monkeypatch.setattr(MechanismSurrogate, "_sample", wrong)


ERRORS = {  # 0.01 is a tenth of an sd, and moves pf by about a third
    "low": lambda margins: -0.01,
    "high": lambda margins: 0.01,
    "scattered": lambda margins: 0.04 * np.sin(1e5 * margins),
}


@pytest.mark.long
@pytest.mark.parametrize(
    "name, error", [*(("levelling_off", error) for error in ERRORS), ("concave", "high")]
)
def test_a_confidently_wrong_surrogate_keeps_an_honest_interval(monkeypatch, name, error):
    misread(monkeypatch, ERRORS[error])
    over_seeds(*CURVED[name], 50)
