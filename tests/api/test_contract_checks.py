"""The checks that plugin authors run: the built-ins pass them, and faulty parts do not."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import rfemkit_plugins as parts
from helpers.analyses import MeanStrength
from helpers.studies import EXAMPLES, lognormal, monte_carlo, slope
from rfemkit import testing
from rfemkit.contracts.registry import ROLES
from rfemkit.fem import Cone, Mesh
from rfemkit.plugin import BaseLoad, Columns, Draws, Estimate, Part, Sounding, fails
from rfemkit_plugins.fields.cholesky import MatrixMap

CLAY = slope(5, soil={"cohesion": lognormal(45, 0.4)}, field={"theta": 10}, method=monte_carlo(3))


def test_the_built_ins_keep_their_contracts():
    for distribution in (
        parts.Normal(mean=1, sd=2),
        parts.Lognormal(mean=5, cov=1.5),
        parts.Bounded(low=0, high=1, scale=9),
    ):
        testing.check_distribution(distribution)
    for covariance in "markov", "separable_markov", "gaussian":
        testing.check_covariance(covariance)
    for generator in parts.LAS, parts.Cholesky, parts.Circulant:
        testing.check_field(generator(theta=[4, 1]))
    for solver in "limit", "viscoplastic":
        testing.check_study(CLAY.with_settings({"analysis.solver": solver}))


WET = {"table": [[0, 15], [40, 9], [60, 9]], "unit_weight": 9.81}
NAIL = {
    "type": "reinforcement",
    "points": [[30, 14], [2, 4]],
    "strength": lognormal(200, 0.1),
    "bond": math.inf,
}
ROCK = {"type": "hoek_brown", "unit_weight": 25, "intact_strength": 3000, "gsi": 30, "mi": 10}
BUILT_IN = [
    ("trend", {"gradient": 2, "datum": "surface"}),
    ("field", {"type": "karhunen_loeve", "theta": [8, 3]}),
    ("geometry", {"type": "slope", "height": 10, "gradient": 1, "element_size": 5}),
    ("material", {"unit_weight": 20, "cohesion": 9, "friction_angle": 30, "tensile_strength": 0}),
    ("material", {"type": "shansep", "unit_weight": 18, "ratio": lognormal(0.3, 0.2), "pop": 30}),
    ("material", ROCK),
    ("water", WET | {"shift": {"distribution": "normal", "mean": 0, "sd": 0.5}}),
    ("load", {"type": "surcharge", "x": [5, 17], "pressure": 20}),
    ("load", {"type": "seismic", "kh": 0.1, "direction": "right"}),
    ("structure", NAIL),
    ("solver", "limit"),
    ("solver", "viscoplastic"),
    ("analysis", "gravity_increase"),
    ("method", "form"),
    ("method", "fosm"),
    ("method", "deterministic"),
    ("method", monte_carlo(40)),
]


@pytest.mark.parametrize("role, part", BUILT_IN, ids=[role for role, _ in BUILT_IN])
def test_a_built_in_passes_its_roles_check(role, part):
    assert getattr(testing, f"check_{role}")(part) is None


def test_every_role_has_a_check_and_an_example():
    guide = (EXAMPLES.parent / "plugin-examples.md").read_text(encoding="utf-8")
    for role in ROLES:
        assert f"check_{role}" in testing.__all__ and f"\ntesting.check_{role}(" in guide


@pytest.mark.parametrize(
    "name, file, columns",
    [
        ("table", "soundings.csv", Columns(value="su", x="x", y="elevation")),
        ("gef", "dike/cones/CPT1.gef", None),
        ("dxf", "dike/section.dxf", None),
        ("rfem_dat", "slope.dat", None),
    ],
)
def test_a_built_in_reader_passes(name, file, columns):
    assert testing.check_reader(name, EXAMPLES / file, columns) is None


class FromTheTop(Part):
    def means(self, mean, mesh, points):
        return mean + points[:, 1].max() - points[:, 1]


class Clockwise(parts.Block):
    def mesh_for(self, request):
        mesh = super().mesh_for(request)
        return Mesh(mesh.points * [-1, 1], mesh.cells, supports=mesh.supports)


class ReducesTheSine(parts.MohrCoulomb):
    def cones(self, values, reduction):
        return [Cone(*(term / reduction for term in super().cones(values, 1.0)[0]))]


class TensionPositive(parts.WaterTable):
    def prepare_pressure(self, site):
        solve = super().prepare_pressure(site).solve
        return SimpleNamespace(
            soil_properties=(), solve=lambda *given: lambda probes: -solve(*given)(probes)
        )


class OnEachNode(BaseLoad):
    def force(self, body, values):
        nodes = np.flatnonzero(body.mesh.points[:, 1] == 20)
        return body.nodal_force(nodes, np.tile([0.0, -10.0], (len(nodes), 1)))


class Misplaced(parts.Reinforcement):
    def members(self, site):
        (bar,) = super().members(site)
        bar.links = {k: replace(one, elements=0 * one.elements) for k, one in bar.links.items()}
        return [bar]


class Generous(parts.Limit):
    def prepare(self, body):
        engine = super().prepare(body)
        solve = engine.solve
        engine.solve = lambda problems, request: [o.scaled(1.1) for o in solve(problems, request)]
        return engine


class HalfTheSlope(parts.StrengthReduction):
    def prepare(self, site):
        prepared = super().prepare(site)
        solve = prepared.solve

        def halved(outcome):
            own = outcome.derivatives or ()
            return replace(
                outcome, derivatives=[{k: v / 2 for k, v in d.items()} for d in own] or None
            )

        prepared.solve = lambda *arguments: list(map(halved, solve(*arguments)))
        return prepared


class CountsTheSafe(Part):
    def run(self, limit_state):
        outcomes = limit_state.evaluate(Draws(0, 0, 20), "verdict")
        return Estimate(pf=float(np.mean([not fails(limit_state, one) for one in outcomes])))


class Trusting(Part):
    @property
    def file_suffixes(self):
        return (".txt",)

    def read_soundings(self, path, columns):
        depths, values = np.array([row.split() for row in path.read_text().splitlines()], float).T
        return [Sounding("A", depths=depths, values={"su": values})]


def test_a_reader_that_trusts_its_file_is_caught(tmp_path):
    (tmp_path / "a.txt").write_text("1 20\n2 30\n")
    with pytest.raises(AssertionError, match="an empty file raises ValueError"):
        testing.check_reader(Trusting(), tmp_path / "a.txt")


class Median(parts.Lognormal):
    def from_normal(self, gaussian):
        return self.mean * np.exp(self.cov * gaussian)


class DecayLength(Part):
    def correlation(self, x, y):
        return np.exp(-np.hypot(x, y))


class PointValues(parts.Cholesky):
    def linear_map(self, supports):
        return MatrixMap(np.eye(len(supports)))


class Batched(MeanStrength):
    def solve(self, realisations, request):
        return super().solve(realisations, request)[::-1]


@pytest.mark.parametrize(
    "check, part, said",
    [
        (testing.check_distribution, Median(mean=5, cov=0.5), "moments"),
        (testing.check_covariance, DecayLength(), "is 2 theta"),
        (testing.check_field, PointValues(theta=2), "variances are"),
        (testing.check_study, CLAY.with_settings({"analysis": Batched()}), "depend on their batch"),
        (testing.check_trend, FromTheTop(), "depends on the other points"),
        (testing.check_geometry, Clockwise(width=1, height=1, element_size=0.5), "anticlockwise"),
        (
            testing.check_material,
            ReducesTheSine(unit_weight=20, cohesion=10, friction_angle=30),
            "must halve c and tan",
        ),
        (testing.check_water, TensionPositive(**WET), "Compression is positive"),
        (testing.check_load, OnEachNode(), "half the size"),
        (
            testing.check_structure,
            Misplaced(points=NAIL["points"], strength=9, bond=9),
            "not in its element",
        ),
        (testing.check_solver, Generous(), "a block of strength 346.4 gives 38"),
        (testing.check_analysis, HalfTheSlope(), "differences give"),
        (testing.check_method, CountsTheSafe(), "for a pf of 0.27"),
    ],
)
def test_faulty_parts_are_caught(check, part, said):
    with pytest.raises(AssertionError, match=said):
        check(part)
