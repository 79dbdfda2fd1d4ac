"""The middle of the framework needs only `Cells`, so a plugin's solid passes through it."""

from dataclasses import dataclass, field
from itertools import product

import numpy as np
import pytest

import rfemkit as rf
from helpers.studies import monte_carlo, normal, run
from rfemkit.experimental import Cells
from rfemkit.plugin import Correlation, Outcome, Part, Status, square_root
from rfemkit_plugins import SeparableMarkov
from rfemkit_plugins.fields.cholesky import MatrixMap

COUNT, SIDE = 12, 2.0


@dataclass(frozen=True, eq=False)
class Bricks(Cells):
    """A row of cubes along z."""

    points: np.ndarray
    cells: np.ndarray
    regions: dict = field(default_factory=dict)
    supports: tuple = ()
    notes: tuple = ()

    corners = property(lambda self: self.points[self.cells])
    measures = property(lambda self: np.ptp(self.corners, axis=1).prod(1))
    centroids = property(lambda self: self.corners.mean(1))


class Row(Part):
    def mesh(self, load_ends):
        points = [(*xy, z) for z, xy in product(range(COUNT + 1), [(0, 0), (1, 0), (1, 1), (0, 1)])]
        return Bricks(SIDE * np.array(points), 4 * np.arange(COUNT)[:, None] + np.arange(8))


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
    geometry=Row(),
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


@pytest.mark.parametrize(
    "settings, named",
    [
        ({"analysis": "strength_reduction"}, "this analysis"),
        ({"method.refine": True}, "refinement"),
    ],
)
def test_what_works_only_in_the_plane_refuses_a_solid_by_name(settings, named):
    with pytest.raises(rf.InputError, match=f"{named}.* needs a plane mesh") as refusal:
        run(SOLID.with_settings(settings))
    assert refusal.value.code == "unsupported"


def test_a_store_refuses_a_solid(tmp_path):
    with pytest.raises(rf.InputError, match="a store needs a plane mesh"):
        SOLID.run(1, progress=False, out=tmp_path)
