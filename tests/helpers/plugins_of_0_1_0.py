"""A plugin of every role, as it would have been written for rfemkit 0.1.0. Never modernise these.

tests/data/plugins_of_0_1_0.json holds what that release gave for STUDIES. It was written, with that
release installed, by: python tests/helpers/plugins_of_0_1_0.py
"""

import json
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

import numpy as np
from scipy.special import ndtr

import rfemkit as rf
from rfemkit.fem import Cone, Discretisation, Dual, Mesh, Support
from rfemkit.plugin import (
    Correlation,
    Draws,
    Estimate,
    MaybeRandom,
    Outcome,
    Part,
    Status,
    UncertainPart,
    average_covariances,
    fails,
    square_root,
)
from rfemkit.roles import Material
from rfemkit_plugins import Limit, Section, Slope, StrengthReduction, WaterTable

RECORDED = Path(__file__).parents[1] / "data" / "plugins_of_0_1_0.json"


class Flat(Part):
    low: float
    width: float

    def moments(self):
        return self.low + self.width / 2, self.width / np.sqrt(12)

    def from_normal(self, gaussian):
        return self.low + self.width * ndtr(gaussian)


class Crust(Part):
    def means(self, mean, mesh, points):
        return mean * (1 + np.exp(points[:, 1] - mesh.ground_level(points[:, 0])))


class SecondOrder(Part):
    def correlation(self, x, y):
        return (1 + 4 * np.hypot(x, y)) * np.exp(-4 * np.hypot(x, y))


class Matrix:
    def __init__(self, root):
        self.root, self.dimension = root, len(root)

    def apply(self, normals):
        return self.root @ normals

    def transpose(self, weights):
        return weights @ self.root


class Direct(Part):
    theta: float

    def correlation(self):
        return Correlation(SecondOrder(), (self.theta, self.theta))

    def linear_map(self, supports):
        return Matrix(square_root(average_covariances(self.correlation(), supports)))


class Cut(Part):
    """A vertical cut, meshed with a column line at each end of a load."""

    def mesh(self, load_ends):
        x, y = np.unique([*np.linspace(0, 12, 7), *load_ends]), np.linspace(0, 6, 4)
        node = np.arange(len(x) * len(y)).reshape(len(y), len(x))
        corners = np.stack([node[:-1, :-1], node[:-1, 1:], node[1:, 1:], node[1:, :-1]], -1)
        bare = Mesh.from_corners(
            np.stack(np.meshgrid(x, y), -1).reshape(-1, 2), corners.reshape(-1, 4)
        )
        held = (
            Support("base", "fixed", bare.edges_on(1, 0)),
            Support("back", "roller", bare.edges_on(0, 0)),
        )
        return Mesh(bare.points, bare.cells, {}, held, ("It is a cut.",))


class Stretched(Section):
    def mesh(self, load_ends=()):
        mesh = super().mesh(load_ends=load_ends)
        return replace(mesh, points=mesh.points * [1, 2])


class Capped(UncertainPart):
    unit_weight: MaybeRandom
    strength: MaybeRandom
    correlations: tuple = ()

    def cones(self, values, reduction):
        strength = values["strength"] / reduction
        frictional = Cone(head=0.8 * strength, slope=0 * strength - 0.3 / reduction)
        return [frictional, frictional._replace(head=strength, slope=0 * frictional.slope)]

    def is_associated(self):
        return True

    def assumptions(self):
        return []


class Perched(UncertainPart):
    """It has a helper whose name a later role might have wanted."""

    level: MaybeRandom

    def prepare(self, mesh):
        return mesh.points[:, 0].max()

    def pressure(self, mesh, values):
        fall = 5 / self.prepare(mesh)
        return lambda p: 10 * np.maximum(values["level"][0] - fall * p[..., 0] - p[..., 1], 0)


class Brackish(WaterTable):
    def pressure(self, mesh, values):
        fresh = super().pressure(mesh, values)
        return lambda points: 1.5 * fresh(points)


class Push(UncertainPart):
    size: MaybeRandom

    def ends(self):
        return [9.0]

    def acceleration(self, values):
        return 0.05, 0.0

    def force(self, body, values):
        node = np.abs(body.mesh.points - [9, 99]).sum(1).argmin()
        return body.nodal_force(np.array([node]), np.array([[0, -values["size"][0]]]))


class Cautious(Part):
    """The limit solver, with a tenth taken off."""

    def prepare(self, body):
        return CautiousEngine(Limit().prepare(body))

    def describe(self, associated):
        return "A tenth was taken off."


class CautiousEngine:
    def __init__(self, inner):
        self.inner = inner

    def solve(self, problems, request):
        for problem in problems:
            head, slope = cones = problem.ground.cones()
            assert head is cones.head and slope is cones.slope
        return [self.lowered(one) for one in self.inner.solve(problems, request)]

    def lowered(self, outcome):
        if d := outcome.dual:
            d = Dual(
                head=d.head,
                slope=0.9 * d.slope,
                reduction=d.reduction,
                live=0.9 * d.live,
                dead=d.dead,
            )
            d = replace(d, head=0.9 * d.head)
        return replace(outcome.scaled(0.9), dual=d)


class Utilisation(Part):
    """One over the factor of safety, with derivatives made from the built-in's."""

    quantity: ClassVar[str] = "utilisation"
    fails_below: ClassVar[bool] = False

    def failure_threshold(self, at_mean):
        return 1.0

    def prepare(self, site):
        assert all(isinstance(material, Material) for material in site.materials.values())
        return Inverted(site)


class Inverted:
    assumptions = ()

    def __init__(self, site):
        self.site, self.inner = site, StrengthReduction().prepare(site)
        self.points = Discretisation(site.mesh).points

    def check(self, realisation):
        assert self.site.water.pressure(self.site.mesh, realisation.water)(self.points).any()

    def solve(self, realisations, request):
        found = []
        for one in self.inner.solve(realisations, replace(request, threshold=None)):
            rate = -1 / one.value**2
            by = one.derivatives and [{k: rate * v for k, v in d.items()} for d in one.derivatives]
            found.append(
                Outcome(Status.SOLVED, 1 / one.value, mechanism=one.mechanism, derivatives=by)
            )
        return found


class Steepness(Part):
    def run(self, limit_state):
        outcomes = limit_state.evaluate(Draws(3, 0, 4), "gradient")
        slopes = [limit_state.by_normals(one.gradient) for one in outcomes]
        return Estimate(
            pf=float(np.mean([fails(limit_state, one) for one in outcomes])),
            details={
                "slopes": np.concatenate(
                    [[s.sum(), np.abs(s).sum(), s[-1]] for s in slopes]
                ).tolist()
            },
        )


TABLE = {"table": [[0, 15], [40, 9], [60, 9]], "unit_weight": 10, "shift": Flat(low=-1, width=2)}
BASE = rf.Study(
    geometry=Slope(height=10, gradient=2, element_size=5),
    materials={
        "soil": {
            "unit_weight": Flat(low=18, width=3),
            "cohesion": Flat(low=5, width=20),
            "friction_angle": 25,
        }
    },
    field=Direct(theta=8),
    water=TABLE,
    analysis="strength_reduction",
    method=Steepness(),
)
STUDIES = {
    "every_role": rf.Study(
        geometry=Cut(),
        materials={
            "soil": Capped(
                unit_weight=20, strength=rf.Property(Flat(low=25, width=30), trend=Crust())
            )
        },
        field=Direct(theta=4),
        water=Perched(level=Flat(low=4, width=2)),
        loads=[Push(size=Flat(low=10, width=20))],
        analysis=StrengthReduction(solver=Cautious()),
        method=Steepness(),
    ),
    "an_analysis_round_a_built_in": BASE.with_settings({"analysis": Utilisation()}),
    "a_subclass_of_the_water_table": BASE.with_settings({"water": Brackish(**TABLE)}),
    "a_subclass_of_the_section": BASE.with_settings(
        {
            "geometry": Stretched(
                element_size=20,
                regions=[
                    {
                        "material": "soil",
                        "points": [[0, 0], [60, 0], [60, 5], [40, 5], [20, 10], [0, 10]],
                    }
                ],
            ),
            "field": None,
        }
    ),
}


def figures(result):
    return [
        result.at_mean,
        result.pf,
        *result.outcomes["value"].tolist(),
        *result.details["slopes"],
    ]


if __name__ == "__main__":
    found = {name: figures(study.run(1, progress=False)) for name, study in STUDIES.items()}
    RECORDED.write_text(json.dumps(found) + "\n")
