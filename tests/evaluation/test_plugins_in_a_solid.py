"""A third party's generator and analysis in a solid, which here is a row of cubes along z."""

from dataclasses import dataclass

import numpy as np
import pytest

import rfemkit as rf
from helpers.studies import monte_carlo, normal, run
from rfemkit.plugin import Correlation, Outcome, Part, Status, square_root
from rfemkit_plugins import SeparableMarkov
from rfemkit_plugins.fields.cholesky import MatrixMap

COUNT, SIDE = 12, 2.0


class AtCentres(Part):
    theta: tuple[float, ...]

    def correlation(self):
        return Correlation(SeparableMarkov(), self.theta)

    def linear_map(self, supports):
        centres = self.correlation().to_axes(supports.corners.mean(1))
        lags = np.moveaxis(centres[:, None] - centres, -1, 0)
        return MatrixMap(square_root(self.correlation().at(*lags)))


class MeanStrength(Part):
    quantity = property(lambda self: "mean_strength")
    fails_below = property(lambda self: True)
    takes_solids = property(lambda self: True)

    def failure_threshold(self, at_mean):
        return 45.0

    def prepare(self, site):
        return Averaging(site.mesh.measures / site.mesh.measures.sum())


@dataclass
class Averaging:
    weights: np.ndarray

    def check(self, realisation):
        assert len(realisation.ground) == COUNT

    def solve(self, realisations, request):
        values = (self.weights @ one.ground.values("cohesion") for one in realisations)
        return [Outcome(Status.SOLVED, v, derivatives=[{"cohesion": self.weights}]) for v in values]


SOLID = rf.Study(
    geometry={
        "type": "block",
        "width": SIDE,
        "height": SIDE,
        "length": SIDE * COUNT,
        "element_size": SIDE,
    },
    materials={"soil": {"unit_weight": 20, "cohesion": normal(50, 5)}},
    field=AtCentres(theta=(1e3, 1e3, 8)),
    analysis=MeanStrength(),
    method={"type": "form", "spatial": True, "refine": False},
)


def exact_sd(theta):
    z = SIDE * np.arange(COUNT)
    return 5 * np.sqrt(np.exp(-2 * np.abs(z[:, None] - z) / theta).mean())


@pytest.mark.parametrize("theta, along", [((1e3, 1e3, 8), 8), ((20, 1e3), 20)])
def test_a_field_varies_along_z_and_its_gradients_come_back(theta, along):
    result = run(SOLID.with_settings({"field": AtCentres(theta=theta)}))
    assert result.beta == pytest.approx(5 / exact_sd(along), rel=1e-3)


def test_a_solid_is_sampled_and_replayed():
    result = run(SOLID.with_settings({"method": monte_carlo(800)}))
    assert result.sd == pytest.approx(exact_sd(8), rel=3 / np.sqrt(2 * 800))
    assert result.replay(7).outcome.value == result.values[7]


def test_elements_that_are_long_in_z_are_warned_of():
    result = run(SOLID.with_settings({"field": AtCentres(theta=(1e3, 1e3, 1))}))
    assert "coarse_elements" in [one.code for one in result.warnings]


def test_an_analysis_that_does_not_say_it_takes_solids_is_refused():
    class OnlyInThePlane(MeanStrength):
        takes_solids = property(lambda self: False)

    with pytest.raises(rf.InputError, match="OnlyInThePlane needs a plane mesh") as refusal:
        run(SOLID.with_settings({"analysis": OnlyInThePlane()}))
    assert refusal.value.code == "unsupported"
